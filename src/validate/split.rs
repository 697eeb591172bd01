//! The split against the Gaussian grid at a much tighter tolerance.

use super::{Findings, Settings, largest};
use crate::plot::{Chart, Mark};
use crate::random::Sequence;
use crate::{Backend, Geometry, Loads, MeanFlow, Method, Precision, Result, Solver, SolverBuilder, Velocities};
use std::f64::consts::PI;

/// The particles whose columns of the mobility are compared.
const SOURCES: usize = 3;
/// A cut is tried where its product with the box's shorter side is at least this.
const FEWEST_RADIANS: f64 = 8.0;

#[derive(Clone, Copy)]
struct System {
    name: &'static str,
    geometry: Geometry,
    size: [f64; 3],
    /// The radius of every third particle.
    other_radius: f64,
    has_torques: bool,
    mean_flow: Option<MeanFlow>,
}

const fn system(name: &'static str, geometry: Geometry, size: [f64; 3]) -> System {
    System { name, geometry, size, other_radius: 1.0, has_torques: true, mean_flow: None }
}

/// The quick study takes the first [`QUICK_SYSTEMS`].
const SYSTEMS: [System; 16] = [
    system("a wall", Geometry::Wall, [14.0, 17.0, 5.0]),
    System { other_radius: 1.6, ..system("two species in a slit", Geometry::Slit, [15.0, 12.0, 5.0]) },
    System {
        mean_flow: Some(MeanFlow::Drop),
        ..system("an open layer, no mean flow", Geometry::Open, [11.0, 11.0, 3.0])
    },
    system("a thin slit", Geometry::Slit, [16.0, 16.0, 1.2]),
    system("a narrow periodic box", Geometry::Periodic, [4.0, 9.0, 7.0]),
    System { has_torques: false, ..system("a tall range, forces alone", Geometry::Wall, [9.0, 9.0, 62.0]) },
    system("a wide box", Geometry::Wall, [48.0, 44.0, 9.0]),
    system("an open layer", Geometry::Open, [30.0, 34.0, 6.0]),
    system("an open monolayer", Geometry::Open, [24.0, 24.0, 0.1]),
    System { mean_flow: Some(MeanFlow::NoFlux), ..system("a slit without flux", Geometry::Slit, [24.0, 24.0, 19.2]) },
    system("a narrow slit", Geometry::Slit, [4.5, 5.0, 4.0]),
    system("a tall slit", Geometry::Slit, [14.0, 14.0, 70.0]),
    system("a tall periodic box", Geometry::Periodic, [14.0, 14.0, 70.0]),
    system("a thin periodic box", Geometry::Periodic, [30.0, 30.0, 1.5]),
    System { other_radius: 3.0, ..system("radii of 1 and 3 above a wall", Geometry::Wall, [30.0, 30.0, 10.0]) },
    System { has_torques: false, ..system("a wall, forces alone", Geometry::Wall, [40.0, 40.0, 12.0]) },
];
const QUICK_SYSTEMS: usize = 6;

impl System {
    fn builder(&self, settings: &Settings) -> Result<SolverBuilder> {
        let [x, y, height] = self.size;
        let builder = settings
            .builder(self.geometry, [x, y], height)?
            .radius_range(1.0..=self.other_radius)
            .torques(self.has_torques);
        Ok(match self.mean_flow {
            Some(mean_flow) => builder.mean_flow(mean_flow),
            None => builder,
        })
    }

    /// A narrow box has fewer, since each has many images within the reach.
    fn particles(&self) -> usize {
        (0.25 * self.size[0] * self.size[1]).clamp(18.0, 120.0) as usize
    }

    /// Half of the particles overlap a source or nearly do, so some lie on a wall. One coincides with it.
    fn positions(&self) -> Vec<[f64; 3]> {
        let (mut random, height, count) = (Sequence::new(13), self.size[2], self.particles());
        let mut positions: Vec<_> = (0..count).map(|_| random.point([0.0; 3], self.size)).collect();
        for (source, z) in
            [(0.4 * height).min(0.7), height - (0.3 * height).min(1.2), 0.5 * height].into_iter().enumerate()
        {
            positions[source][2] = z;
        }
        for particle in SOURCES..count / 2 {
            let spread = [6.0 * (particle - SOURCES) as f64 / count as f64; 3];
            let [x, y, z] =
                crate::vector::add(positions[particle % SOURCES], random.point(spread.map(|side| -side), spread));
            positions[particle] = [x, y, z.clamp(0.0, height)];
        }
        positions
    }

    fn place(&self, builder: &SolverBuilder) -> Result<Solver> {
        let radii: Vec<f64> =
            (0..self.particles()).map(|particle| if particle % 3 == 2 { self.other_radius } else { 1.0 }).collect();
        let mut solver = builder.build()?;
        solver.set_particles(&self.positions(), &radii)?;
        Ok(solver)
    }

    /// The sources' columns of the mobility, in the units of the error bounds.
    fn columns(&self, solver: &mut Solver) -> Result<Vec<f64>> {
        let (mut entries, mut velocities) = (Vec::new(), Velocities::default());
        for (source, kind, axis) in ndarray::indices((SOURCES, 1 + usize::from(self.has_torques), 3)) {
            let mut load = vec![[0.0; 3]; self.particles()];
            load[source][axis] = 1.0;
            solver.apply_into(if kind == 0 { Loads::forces(&load) } else { Loads::torques(&load) }, &mut velocities)?;
            entries.extend(velocities.linear.as_flattened().iter().map(|entry| 6.0 * PI * entry));
            entries.extend(velocities.angular.as_flattened().iter().map(|entry| [6.0, 8.0][kind] * PI * entry));
        }
        Ok(entries)
    }

    /// The largest error at each tolerance, over the planner's own cut and the `cuts` that are within the tables' limits.
    fn errors(&self, settings: &Settings, tolerances: &[f64], cuts: &[f64]) -> Result<Vec<f64>> {
        let builder = self.builder(settings)?;
        let truth = builder
            .clone()
            .backend(Backend::Cpu)
            .precision(Precision::F64)
            .tolerance(0.02 * tolerances[tolerances.len() - 1]);
        let truth = self.columns(&mut self.place(&truth.kernel(crate::Kernel::Gaussian))?)?;
        let cuts = cuts.iter().filter(|&cut| cut * self.size[0].min(self.size[1]) >= FEWEST_RADIANS);
        let mut worst = Vec::new();
        for &tolerance in tolerances {
            let mut errors = Vec::new();
            for cut in cuts.clone().copied().map(Some).chain([None]) {
                let mut builder = builder.clone().method(Method::Split).tolerance(tolerance);
                builder.only_cut = cut;
                let mut solver = match self.place(&builder) {
                    Err(crate::Error::InvalidParameter { .. }) if cut.is_some() => continue,
                    outcome => outcome?,
                };
                errors.extend(self.columns(&mut solver)?.iter().zip(&truth).map(|(found, truth)| found - truth));
            }
            worst.push(largest(errors));
        }
        Ok(worst)
    }
}

pub(super) fn sweep(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let mut tolerances = settings.pick(vec![1e-2, 1e-3, 1e-5], vec![1e-2, 1e-3, 1e-4, 1e-5, 1e-6]);
    tolerances.retain(|&tolerance| tolerance >= settings.precision.best_tolerance());
    let cuts = settings.pick(&[][..], &[0.7, 3.5]);
    let mut points = Vec::new();
    for system in settings.pick(&SYSTEMS[..QUICK_SYSTEMS], &SYSTEMS) {
        let errors = system.errors(settings, &tolerances, cuts)?;
        let shares = errors.iter().zip(&tolerances).map(|(error, tolerance)| error / tolerance);
        findings.absolute(format!("largest error over the tolerance: {}", system.name), 0.0, largest(shares), 1.0);
        points.extend(tolerances.iter().zip(errors).map(|(&tolerance, error)| [tolerance, error]));
    }
    let chart = Chart::new(
        "The split's true error stays below the tolerance",
        "tolerance asked for (1 / 6πηa)",
        "largest error of an entry (1 / 6πηa)",
    )
    .caption(format!(
        "Markers: stokeslab's split against its Gaussian grid at a 50 times tighter tolerance than the tightest \
             here, for each of {} systems of 18 to 120 blobs of radius a. They cover all four geometries, boxes \
             from 4 radii wide, overlaps, and centres on a wall. Entries of rotation are over 1 / 6πηa² and 1 / \
             8πηa³.",
        points.len() / tolerances.len()
    ))
    .logarithmic(true, true);
    let promise = tolerances.iter().map(|&tolerance| [tolerance; 2]);
    findings
        .charts
        .push(("split", chart.with("the tolerance", Mark::Guide, promise).with("each system", Mark::Points, points)));
    Ok(())
}
