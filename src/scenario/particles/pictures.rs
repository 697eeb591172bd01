//! Snapshots of a run's particles, and their animation.

use super::Live;
use super::roster::Roster;
use super::space::Space;
use crate::domain::Short;
use crate::dynamics::Simulation;
use crate::plot::{Ball, Colouring, Limits, Picture, Snapshot};
use crate::scenario::config::Config;
use crate::scenario::folder::Folder;
use crate::scenario::key::{Key, refused};
use crate::scenario::parse;
use crate::scenario::pictures::{Colour, Film, Keys, Units};
use crate::vector::{norm, sub};
use crate::{Bounds, Result};
use std::path::Path;

/// About one for each pixel. Of more, a share is drawn.
const MOST_BALLS: usize = 2_000_000;

/// The frames of the animation, which go with those of the trajectory.
#[derive(Default)]
pub(super) struct Reel {
    unwritten: Vec<(u64, Snapshot)>,
    /// Opened with the first frames to write.
    film: Option<Film>,
}

impl Reel {
    pub fn observe(&mut self, live: &Live) -> Result<()> {
        if live.config.pictures.animation {
            self.add(live.simulation().state().step, live.snapshot(&live.config)?);
        }
        Ok(())
    }

    pub fn add(&mut self, step: u64, snapshot: Snapshot) {
        self.unwritten.push((step, snapshot));
    }

    /// The checkpoint that the run went on from counts `saved_frames`.
    pub fn write(&mut self, folder: &Folder, config: &Config, saved_frames: u64) -> Result<()> {
        if !config.pictures.animation {
            return Ok(());
        }
        let step = |frame: u64| frame.saturating_mul(config.run.output_every);
        let film = match self.film.take() {
            Some(film) => film,
            None => Film::open(folder, step(saved_frames), saved_frames.checked_sub(1).map(step))?,
        };
        let film = self.film.insert(film);
        self.unwritten.drain(..).try_for_each(|(step, snapshot)| film.add(step, &snapshot))
    }

    pub fn sync(&self) -> Result<()> {
        self.film.as_ref().map_or(Ok(()), Film::sync)
    }
}

impl Live {
    /// Draws the present state as PNG or SVG. `settings` override keys of `[pictures]`, as in a scenario.
    pub fn save_snapshot(&self, path: &Path, settings: &[(String, String)]) -> Result<()> {
        let ending = path.extension().unwrap_or_default();
        if !ending.eq_ignore_ascii_case("png") && !ending.eq_ignore_ascii_case("svg") {
            return Err(refused(format!("a snapshot cannot be written as {path:?}; end the name with .png or .svg")));
        }
        let Config { pictures, swimmer, .. } = &self.config;
        let own = Config { pictures: pictures.clone(), swimmer: swimmer.clone(), ..Config::default() };
        let mut table = parse::parse("the snapshot", &own.to_toml()?)?;
        for (key, value) in settings {
            parse::set(&mut table, key, value)?;
        }
        let config = parse::config(&table, "the snapshot")?;
        config.pictures.check()?;
        warn_unused(&config.pictures, &self.setup.roster);
        self.snapshot(&config)?.save(path)
    }

    pub(super) fn snapshot(&self, config: &Config) -> Result<Snapshot> {
        let simulation = self.simulation();
        let (centres, owners) = (simulation.blobs()?, simulation.blob_owners());
        let (one_in, speed) = (one_in(centres.len())?, Speed::of(simulation));
        let of_members = self.values(colour(&config.pictures, &self.setup.roster), speed);
        let mut balls = Vec::with_capacity(centres.len() / one_in);
        for ((centre, radius), owner) in centres.into_iter().zip(simulation.blob_radii()).zip(owners) {
            if owner.is_multiple_of(one_in) {
                let value = of_members.as_ref().map_or(centre[2], |values| values[owner]);
                balls.push(Ball { centre, radius, value });
            }
        }
        Ok(self.snapshot_of(balls, config, speed, one_in))
    }

    pub(super) fn snapshot_of(&self, balls: Vec<Ball>, config: &Config, speed: Speed, one_in: usize) -> Snapshot {
        let (simulation, roster) = (self.simulation(), &self.setup.roster);
        let (keys, units) = (&config.pictures, Units::of(config));
        let speed = if speed == Speed::Mean { "mean speed from the start" } else { "speed" };
        let colouring = match colour(keys, roster) {
            Colour::Height => Colouring::Scale { label: format!("z ({})", units.length), is_from_zero: false },
            Colour::Speed => Colouring::Scale { label: format!("{speed} ({})", units.speed), is_from_zero: true },
            Colour::Species => Colouring::Named(roster.names.clone()),
            Colour::Body => Colouring::Distinct,
        };
        let (step, time) = (simulation.state().step, Short(simulation.time()));
        Snapshot {
            title: format!("Step {step}, at the time {time} ({})", units.time),
            caption: caption(roster, one_in),
            length_unit: units.length,
            balls,
            colouring,
            limits: limits(simulation.mobility().bounds(), &self.setup.space),
            views: keys.axes(),
            region: keys.region,
            colour_range: keys.colour_range,
        }
    }

    /// What the colour of each member shows, unless each blob shows its own height.
    fn values(&self, colour: Colour, speed: Speed) -> Option<Vec<f64>> {
        let (simulation, roster) = (self.simulation(), &self.setup.roster);
        let moves = simulation.state().positions.iter().zip(&self.origins).map(|(&now, &then)| sub(now, then));
        Some(match (colour, speed) {
            (Colour::Height, _) => return None,
            (Colour::Speed, Speed::Unknown) => vec![f64::NAN; roster.count()],
            (Colour::Speed, Speed::Last) => simulation.velocities().linear.iter().map(|&own| norm(own)).collect(),
            (Colour::Speed, Speed::Mean) => moves.map(|moved| norm(moved) / simulation.time()).collect(),
            (Colour::Species, _) => roster.members.species.iter().map(|&species| f64::from(species)).collect(),
            (Colour::Body, _) => molecules(roster.count(), &roster.bonds),
        })
    }
}

/// Which speed is known. A checkpoint holds no velocities, so a run that has taken no step since has only the mean from
/// the start.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Speed {
    Unknown,
    Last,
    Mean,
}

impl Speed {
    fn of(simulation: &Simulation) -> Self {
        match (simulation.velocities().linear.is_empty(), simulation.state().step) {
            (false, _) => Self::Last,
            (true, 0) => Self::Unknown,
            (true, _) => Self::Mean,
        }
    }
}

/// Of `count` balls, one in so many is drawn.
pub(super) fn one_in(count: usize) -> Result<usize> {
    let one_in = count.div_ceil(MOST_BALLS).max(1);
    let bytes = (count / one_in) as f64 * Snapshot::BYTES_PER_BALL;
    crate::memory::require(bytes, None, || "the snapshot".into(), "free some memory, and resume the run")?;
    Ok(one_in)
}

pub(super) fn colour(keys: &Keys, roster: &Roster) -> Colour {
    keys.colour.unwrap_or(if roster.present().count() > 1 { Colour::Species } else { Colour::Height })
}

pub(super) fn warn_unused(keys: &Keys, roster: &Roster) {
    let is_unused = keys.colour_range.is_some() && matches!(colour(keys, roster), Colour::Species | Colour::Body);
    Key::new("pictures").warn_unused(&[("colour_range", is_unused)], "unless pictures.colour is height or speed");
}

fn caption(roster: &Roster, one_in: usize) -> String {
    let count = |has_shape: bool| -> usize {
        roster.groups.iter().filter(|group| group.shape.is_some() == has_shape).map(|group| group.count).sum()
    };
    let counted = |count: usize, one: &str, many: &str| format!("{count} {}", if count == 1 { one } else { many });
    let particles = counted(count(false), "particle", "particles");
    let bodies = counted(count(true), "rigid body", "rigid bodies");
    let aside = if one_in > 1 { format!("; one in {one_in} is shown") } else { String::new() };
    match [count(false), count(true)] {
        [_, 0] => format!("{particles}{aside}."),
        [0, _] => format!("{bodies} of blobs{aside}."),
        _ => format!("{particles}, and {bodies} of blobs{aside}."),
    }
}

/// A number for each member, which those that bonds join share.
pub(super) fn molecules(count: usize, bonds: &[[usize; 2]]) -> Vec<f64> {
    let mut earlier: Vec<usize> = (0..count).collect();
    for bond in bonds {
        let [a, b] = bond.map(|mut member| {
            while earlier[member] != member {
                earlier[member] = earlier[earlier[member]];
                member = earlier[member];
            }
            member
        });
        earlier[a.max(b)] = a.min(b);
    }
    let (mut numbers, mut count) = (Vec::with_capacity(earlier.len()), 0.0);
    for (member, &earlier) in earlier.iter().enumerate() {
        if earlier == member {
            numbers.push(count);
            count += 1.0;
        } else {
            numbers.push(numbers[earlier]);
        }
    }
    numbers
}

/// An open side ends where the scenario's z range does.
fn limits(bounds: Bounds, space: &Space) -> [Limits; 3] {
    let given = if let Space::Periodic(domain) = space { domain.z_range() } else { Limits::NONE.ends };
    let [x, y] = [0, 1].map(|axis| bounds.periods[axis].map_or(Limits::NONE, |period| Limits::periodic(0.0, period)));
    let ends = [0, 1].map(|side| bounds.walls[side].unwrap_or(given[side]));
    [x, y, Limits { ends, walls: bounds.walls.map(|wall| wall.is_some()), is_periodic: bounds.periods[2].is_some() }]
}
