//! The grid solver against the direct-sum tensors, which share nothing with it.

use super::{Findings, Settings, largest};
use crate::direct::tensors::{self, Pair};
use crate::kernel::gaussian_deviations;
use crate::plot::{Chart, Mark};
use crate::vector::{Vector, add_scaled};
use crate::{Geometry, Result};
use std::f64::consts::PI;

const BOX: f64 = 24.0;
const SEPARATIONS: [f64; 4] = [0.0, 3.0, 4.0, 8.0];
const TOLERANCE: f64 = 1e-4;

/// The tensors summed over the lattice of images. The tail of a square of side `n` falls as
/// `1 / n`, so two squares give the limit. `faxen_radius` enters all but a particle's own drag.
fn periodised(separation: f64, height: f64, faxen_radius: f64, loads: Pair) -> Pair {
    let mut sum = [[0.0; 3]; 2];
    for (reach, weight) in [(20, -20.5 / 20.0), (40, 40.5 / 20.0)] {
        for (i, j) in (-reach..=reach).flat_map(|i| (-reach..=reach).map(move |j| (i, j))) {
            let [x, y] = [separation + BOX * f64::from(i), BOX * f64::from(j)];
            let radius = if [x, y] == [0.0; 2] { 1.0 } else { faxen_radius };
            for term in [
                tensors::unbounded_of_radii([x, y, 0.0], [radius; 2], loads),
                tensors::wall_of_radii([x, y], height, height, [faxen_radius; 2], loads),
            ] {
                sum = [0, 1].map(|part| add_scaled(sum[part], weight / (8.0 * PI), term[part]));
            }
        }
    }
    sum
}

/// What a block's chart shows, its unit, and what the small box does to it.
fn wording(part: usize, load: usize) -> [&'static str; 3] {
    const OF_A_FORCE: &str = "The mobility exceeds 1, that of a lone sphere, because the box is small: all images \
        are pushed too, and together they drag the fluid along. Their mean flow grows with the height. In an \
        infinite box the loaded particle would have 0.93 at the height 8.";
    const OF_SHEAR: &str = "The curves do not fall to 0 far from the wall, because the box is small: the same load \
        acts on all images, and together they drive a mean flow.";
    match (part, load) {
        (0, 0) => ["x velocity per x force", "1 / 6πηa", OF_A_FORCE],
        (_, 0) => ["y spin per x force", "1 / 6πηa²", OF_SHEAR],
        (0, _) => ["x velocity per y torque", "1 / 6πηa²", OF_SHEAR],
        _ => ["y spin per y torque", "1 / 8πηa³", "A lone sphere has 1. The images' flow adds little to a rotation."],
    }
}

pub(super) fn pairs(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let heights: &[f64] =
        settings.pick(&[1.5, 2.0, 3.0, 4.0, 6.0, 8.0], &[1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 7.0, 8.0]);
    let mut solver = settings.builder(Geometry::Wall, [BOX; 2], 8.0)?.torques(true).tolerance(TOLERANCE).build()?;
    // Away from a Gaussian, its flow is that of a sphere with the same second moment.
    let deviation = gaussian_deviations()[0];
    let faxen_radius = 3_f64.sqrt() * deviation;
    // By height, separation, response and load: the solver's value, and the tensors' for spheres and for Gaussians.
    let mut table = ndarray::Array4::from_elem((heights.len(), SEPARATIONS.len(), 6, 6), [0.0; 3]);
    for (level, load) in ndarray::indices((heights.len(), 6)) {
        let (height, unit): (f64, Pair) =
            (heights[level], [0, 3].map(|first| [0, 1, 2].map(|axis| f64::from(first + axis == load))));
        let on_first = |load: Vector| SEPARATIONS.map(|separation| if separation == 0.0 { load } else { [0.0; 3] });
        solver.set_positions(&SEPARATIONS.map(|separation| [separation, 0.0, height]))?;
        let found = solver.apply_with_torques(&on_first(unit[0]), &on_first(unit[1]))?;
        for (index, separation) in SEPARATIONS.into_iter().enumerate() {
            let found = [found.linear[index], found.angular[index]].concat();
            let [spheres, gaussians] =
                [1.0, faxen_radius].map(|radius| periodised(separation, height, radius, unit).concat());
            for part in 0..6 {
                table[(level, index, part, load)] = [found[part], spheres[part], gaussians[part]]
                    .map(|value| value * PI * if part.min(load) >= 3 { 8.0 } else { 6.0 });
            }
        }
    }

    // The tensors leave out that the closest two Gaussians overlap by this share.
    let overlap = (-(0.5 * SEPARATIONS[1] / deviation).powi(2)).exp();
    let blocks = [
        ("translation", "pairs-translation", [0, 0]),
        ("rotation from a force", "pairs-coupling", [4, 0]),
        ("translation from a torque", "pairs-rolling", [0, 4]),
        ("rotation", "pairs-rotation", [4, 4]),
    ];
    for (name, file, [part, load]) in blocks {
        for (kind, indices, bound) in [("self", 0..1, TOLERANCE), ("pairs", 1..4, TOLERANCE + overlap)] {
            let in_block = |&(level, index, i, j): &(usize, usize, usize, usize)| {
                heights[level] >= 3.0 && indices.contains(&index) && i / 3 == part / 3 && j / 3 == load / 3
            };
            let difference = |source: usize| {
                let entries = table.indexed_iter().filter(|(entry, _)| in_block(entry));
                largest(entries.map(|(_, values)| values[0] - values[source]))
            };
            findings.absolute(format!("{name}, {kind}, heights from 3"), 0.0, difference(2), bound);
            findings.beside("the same against spheres", 0.0, difference(1));
        }
        let [quantity, unit, remark] = wording(part, load);
        let mut chart = Chart::new(
            format!("Particles above a wall in a small periodic box: {name}"),
            "height of the centres (radii)",
            format!("{quantity} ({unit})"),
        )
        .caption(format!(
            "Markers: stokeslab's blobs of radius a, at one height and apart along x, in a box only {BOX} radii \
             wide. Lines: theory, Swan and Brady's tensors for spheres, summed over the periodic images. Blobs and \
             spheres part ways near the wall. {remark}"
        ));
        for (index, separation) in SEPARATIONS.into_iter().enumerate() {
            let series = |source: usize| {
                heights
                    .iter()
                    .enumerate()
                    .map(|(level, &height)| [height, table[(level, index, part, load)][source]])
                    .collect::<Vec<_>>()
            };
            chart = chart
                .with(
                    if index == 0 { "the loaded one".into() } else { format!("{separation} radii away") },
                    Mark::Points,
                    series(0),
                )
                .beside(Mark::Line, series(1));
        }
        findings.charts.push((file, chart));
    }

    // The open condition is exact, so a particle at the top must not know how high the grid goes.
    let coupling = |top: f64| {
        let mut solver = settings.builder(Geometry::Wall, [12.0; 2], top)?.torques(true).tolerance(1e-5).build()?;
        let at = |height: f64| {
            solver
                .set_positions(&[[0.3, 0.2, height]])
                .and_then(|()| solver.apply_with_torques(&[[6.0 * PI, 0.0, 0.0]], &[[0.0; 3]]))
                .map(|out| out.angular[0][1])
        };
        (0..=12).map(|i| 3.0 + 0.25 * f64::from(i)).map(at).collect::<Result<Vec<_>>>()
    };
    findings.absolute(
        "coupling near an open side, against a taller grid",
        0.0,
        largest(coupling(6.0)?.into_iter().zip(coupling(10.0)?).map(|(a, b)| a - b)),
        2e-5,
    );
    Ok(())
}
