//! How a scenario runs when there are other ranks to help.

pub(crate) use super::channel::serve_copies;
pub(crate) use super::particles::divided::serve_run;
pub(crate) use super::sweep::serve_sweep;

use super::config::{Config, Geometry};
use super::driver::Run;
use super::particles::Rules;
use super::particles::divided::{DividedRun, obstacle};
use crate::{Result, crew};

/// The run, if the ranks share its particles. Otherwise the usual run calls them in for its solver or its copies.
pub(super) fn new_run(config: &Config, rules: Rules) -> Result<Option<Box<dyn Run>>> {
    if !crew::is_idle() || config.channel.as_ref().is_some_and(|keys| keys.has_copies()) {
        return Ok(None);
    }
    if let Some(what) = indivisible(config) {
        let alone = crew::require_alone(what);
        return alone.map(|()| None).map_err(|error| super::key::refused(format!("{error}, or as a --sweep")));
    }
    let Some(obstacle) = obstacle(config, rules)? else { return Ok(Some(Box::new(DividedRun::new(config)?))) };
    crate::warn(format!(
        "with {obstacle}, rank 0 holds and steps all particles, and the ranks share only the mobility"
    ));
    Ok(None)
}

fn indivisible(config: &Config) -> Option<&'static str> {
    let has_no_box =
        matches!(config.mobility.geometry, Some(Geometry::Direct | Geometry::DirectWall | Geometry::Oseen));
    let kinds = [
        (config.channel.is_some(), "a channel without an ensemble or a search"),
        (config.sheet.is_some(), "a run of sheets"),
        (config.swimmer.is_some(), "a swimmer"),
        (config.mobility.spheres, "a run of true spheres"),
        (has_no_box, "a run in a geometry without a box"),
        (!config.mobility.interactions, "a run without mobility.interactions"),
    ];
    kinds.into_iter().find(|&(applies, _)| applies).map(|(_, what)| what)
}
