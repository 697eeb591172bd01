//! The measurements that `[observables]` asks for, species by species, and their tables.

use super::roster::Roster;
use crate::Result;
use crate::dynamics::Simulation;
use crate::observables::stress::Stress;
use crate::observables::{Displacement, Estimate, PairDistribution, VelocityProfile};
use crate::plot::{Chart, Mark};
use crate::scenario::config::{self, Config};
use crate::scenario::key::{Key, refused};
use crate::scenario::pictures::Units;
use crate::scenario::{Cell, Table};
use crate::vector::Vector;
use serde::{Deserialize, Serialize};

/// Each pair of species takes a search of its own.
const MOST_SPECIES_FOR_PAIRS: usize = 16;
const BARS: &str = "Bars reach one standard error to either side.";

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Measures {
    start: u64,
    every: u64,
    displacements: Vec<(usize, Displacement)>,
    velocities: Vec<(usize, VelocityProfile)>,
    pairs: Vec<([usize; 2], PairDistribution)>,
    #[serde(default)]
    pub stress: Option<Stress>,
}

/// A table, and the picture of it.
pub(super) struct Report {
    pub table: Table,
    pub chart: Chart,
}

impl Measures {
    pub fn new(config: &Config, simulation: &mut Simulation, roster: &Roster) -> Result<Self> {
        let keys = &config.observables;
        let key = Key::new("observables");
        if !keys.displacement && keys.velocity.is_none() && keys.pairs.is_none() && !keys.stress {
            let given = [("every", keys.every.is_some()), ("start", keys.start > 0)];
            key.warn_unused(&given, "without displacement, velocity, pairs or stress");
            return Ok(Self::default());
        }
        let every = keys.every.unwrap_or(config.run.output_every);
        if every == 0 {
            return Err(key.at("every").invalid(every, "at least 1"));
        }
        let interval = every as f64 * simulation.dt();
        let mut measures = Self { start: keys.start, every, ..Self::default() };
        for (species, group) in roster.present() {
            if keys.displacement {
                measures.displacements.push((species, Displacement::new(interval).map_err(|error| key.blame(error))?));
            }
            if let Some(layers) = &keys.velocity {
                let radius = roster.members.radii[group.members[0]];
                let width = layers.layer.unwrap_or(0.25 * radius);
                if width < 1e-6 * radius {
                    return Err(key.at("velocity.layer").invalid(width, "at least 1e-6 radii"));
                }
                measures
                    .velocities
                    .push((species, VelocityProfile::new(interval, width).map_err(|error| key.blame(error))?));
            }
        }
        if let Some(rings) = &keys.pairs {
            measures.pairs = pair_distributions(rings, simulation, roster)?;
        }
        if keys.stress {
            simulation.check_rheology()?;
            measures.stress = Some(Stress::default());
        }
        Ok(measures)
    }

    /// How often a run of so many steps is sampled, if anything is measured.
    pub fn samples_in(&self, steps: u64) -> Option<u64> {
        (self.every > 0).then(|| steps.checked_sub(self.start).map_or(0, |after| after / self.every + 1))
    }

    pub fn steps_to_next_sample(&self, step: u64) -> u64 {
        match step.checked_sub(self.start) {
            _ if self.every == 0 => u64::MAX,
            Some(after) => self.every - after % self.every,
            None => self.start - step,
        }
    }

    /// Takes a sample if one is due.
    pub fn observe(&mut self, simulation: &mut Simulation, roster: &Roster) -> Result<()> {
        let state = simulation.state();
        if self.every == 0 || state.step < self.start || !(state.step - self.start).is_multiple_of(self.every) {
            return Ok(());
        }
        let positions =
            |members: &[usize]| members.iter().map(|&member| state.positions[member]).collect::<Vec<Vector>>();
        for (species, displacement) in &mut self.displacements {
            displacement.add(&positions(&roster.groups[*species].counted))?;
        }
        for (species, profile) in &mut self.velocities {
            profile.add(&positions(&roster.groups[*species].counted))?;
        }
        for ([first, second], pairs) in &mut self.pairs {
            let own = positions(&roster.groups[*first].members);
            if first == second {
                pairs.add(&own)?;
            } else {
                pairs.add_between(&own, &positions(&roster.groups[*second].members))?;
            }
        }
        // At step 0 a caller has yet to add forces of their own.
        if let Some(stress) = self.stress.as_mut().filter(|_| state.step > 0) {
            stress.add(simulation.time(), simulation.rheology()?);
        }
        Ok(())
    }

    pub fn reports(&self, names: &[String], units: &Units) -> Vec<Report> {
        let mut reports = Vec::new();
        if !self.displacements.is_empty() {
            reports.push(self.displacement_report(names, units));
        }
        if !self.velocities.is_empty() {
            reports.push(self.velocity_report(names, units));
        }
        if !self.pairs.is_empty() {
            reports.push(self.pair_report(names, units));
        }
        reports.extend(self.stress.as_ref().map(|stress| super::spheres::stress_report(stress, units)));
        reports
    }

    fn displacement_report(&self, names: &[String], Units { length, time, .. }: &Units) -> Report {
        let columns = ["species", "lag", "windows", "lateral", "lateral_error", "vertical", "vertical_error"];
        let mut table = Table::new("msd", &columns);
        let mut chart = Chart::new(
            "Mean squared displacement",
            format!("lag ({time})"),
            format!("squared displacement ({length}²)"),
        )
        .caption(BARS)
        .logarithmic(true, true);
        for (species, displacement) in &self.displacements {
            let name = names[*species].as_str();
            let points = displacement.points();
            for point in &points {
                let start = vec![name.into(), point.lag.into(), (point.windows as f64).into()];
                table.rows.push(with_estimates(start, &[point.lateral, point.vertical]));
            }
            chart =
                with_curve(chart, format!("{name}, x and y"), points.iter().map(|at| (at.lag, at.lateral)).collect());
            chart = with_curve(chart, format!("{name}, z"), points.iter().map(|at| (at.lag, at.vertical)).collect());
        }
        Report { table, chart }
    }

    fn velocity_report(&self, names: &[String], Units { length, speed, .. }: &Units) -> Report {
        let columns =
            ["species", "height", "mean_height", "density", "vx", "vx_error", "vy", "vy_error", "vz", "vz_error"];
        let mut table = Table::new("velocity", &columns);
        let mut chart =
            Chart::new("Mean velocity by height", format!("z ({length})"), format!("velocity ({speed})")).caption(BARS);
        for (species, profile) in &self.velocities {
            let name = names[*species].as_str();
            let points = profile.points();
            for point in &points {
                let start = vec![name.into(), point.height.into(), point.mean_height.into(), point.density.into()];
                table.rows.push(with_estimates(start, &point.velocity));
            }
            for (axis, label) in ["x", "y"].into_iter().enumerate() {
                let curve = points.iter().map(|at| (at.mean_height, at.velocity[axis])).collect();
                chart = with_curve(chart, format!("{name}, {label}"), curve);
            }
        }
        Report { table, chart }
    }

    fn pair_report(&self, names: &[String], Units { length, .. }: &Units) -> Report {
        let mut table = Table::new("pairs", &["species", "other", "distance", "g", "g_error"]);
        let mut chart =
            Chart::new("Pair distribution", format!("distance ({length})"), "g (1 for an ideal gas)").caption(BARS);
        for (both, pairs) in &self.pairs {
            let [first, second] = both.map(|species| names[species].as_str());
            let points = pairs.points();
            for point in &points {
                table.rows.push(with_estimates(vec![first.into(), second.into(), point.distance.into()], &[point.g]));
            }
            chart =
                with_curve(chart, format!("{first}, {second}"), points.iter().map(|at| (at.distance, at.g)).collect());
        }
        Report { table, chart }
    }
}

fn pair_distributions(
    keys: &config::Rings,
    simulation: &Simulation,
    roster: &Roster,
) -> Result<Vec<([usize; 2], PairDistribution)>> {
    let key = Key::new("observables.pairs");
    if roster.present().count() > MOST_SPECIES_FOR_PAIRS {
        return Err(refused(format!("{key} takes at most {MOST_SPECIES_FOR_PAIRS} species; use fewer")));
    }
    if roster.members.radii.len() < 2 {
        return Err(refused(format!("{key} needs two particles, but there is one; leave it out")));
    }
    let bounds = simulation.mobility().bounds();
    let half_box = 0.5 * bounds.periods.iter().flatten().copied().fold(f64::INFINITY, f64::min);
    let largest = roster.members.radii.iter().copied().fold(0.0, f64::max);
    let range = key.at("range").positive_if_given(keys.range)?.unwrap_or(half_box.min(10.0 * largest));
    let empty = PairDistribution::new(&bounds, range, keys.bins).map_err(|error| key.blame(error))?;
    let mut distributions = Vec::new();
    for (first, group) in roster.present() {
        for (second, _) in roster.present() {
            if first < second || (first == second && group.members.len() > 1) {
                distributions.push(([first, second], empty.clone()));
            }
        }
    }
    Ok(distributions)
}

fn with_estimates(mut row: Vec<Cell>, estimates: &[Estimate]) -> Vec<Cell> {
    for estimate in estimates {
        row.extend([Cell::from(estimate.mean), estimate.error.into()]);
    }
    row
}

fn with_curve(chart: Chart, label: String, points: Vec<(f64, Estimate)>) -> Chart {
    let mut chart = chart.with(label, Mark::Both, points.iter().map(|(x, estimate)| [*x, estimate.mean]));
    for (x, Estimate { mean, error, .. }) in points {
        if let Some(error) = error {
            chart = chart.with_bar([x, mean], error);
        }
    }
    chart
}
