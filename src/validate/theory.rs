//! The solver against classical results.

use super::{Findings, Settings, exponent, largest, matrix_at, self_mobility};
use crate::calibrate::HASIMOTO;
use crate::models::Channel;
use crate::plot::{Chart, Mark};
use crate::random::Sequence;
use crate::{Geometry, Precision, Result};
use std::f64::consts::PI;

/// Three times the sum of `(m + i n)^-4` over the lattice: the first correction to `z^-2` in Weierstrass' function.
const SQUARE_LATTICE: f64 = 9.4536;

/// Faxen's series for motion along a wall, and the usual approximation of Brenner's across it.
pub(super) fn near_wall(height: f64) -> [f64; 2] {
    let (e, d) = (1.0 / height, height - 1.0);
    [
        1.0 - 9.0 / 16.0 * e + e.powi(3) / 8.0 - 45.0 / 256.0 * e.powi(4) - e.powi(5) / 16.0,
        (6.0 * d * d + 2.0 * d) / (6.0 * d * d + 9.0 * d + 2.0),
    ]
}

/// The limit of values at two box sizes, whose error falls as this power of the size.
fn extrapolated(sizes: [f64; 2], values: [f64; 2], power: i32) -> f64 {
    let weights = sizes.map(|size| size.powi(power));
    (values[1] * weights[1] - values[0] * weights[0]) / (weights[1] - weights[0])
}

pub(super) fn walls(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let profiles = |geometry, sizes: [f64; 2], top: f64, heights: &[f64]| {
        let profile = |size: f64| {
            let mut solver = settings.builder(geometry, [size; 2], top)?.build()?;
            heights.iter().map(|&height| self_mobility(&mut solver, [0.3, 0.2, height])).collect::<Result<Vec<_>>>()
        };
        Ok::<_, crate::Error>(profile(sizes[0])?.into_iter().zip(profile(sizes[1])?).collect::<Vec<_>>())
    };
    let (sizes, gap) = ([76.8, 115.2], 19.2);
    let series = [("half", [1.004, 0.418, 0.21, -0.169]), ("quarter", [0.6526, 0.1475, -0.131, -0.0644])];
    for (((name, c), e), (small, large)) in series.into_iter().zip([2.0 / gap, 4.0 / gap]).zip(profiles(
        Geometry::Slit,
        sizes,
        gap,
        &[gap / 2.0, gap / 4.0],
    )?) {
        let faxen = 1.0 - c[0] * e + e * e * e * (c[1] + e * (c[2] + e * c[3]));
        findings.relative(
            format!("slit, {name} height, Faxen"),
            faxen,
            extrapolated(sizes, [small[0], large[0]], 2),
            3e-3,
        );
    }

    let (sizes, heights) = ([72.0, 108.0], [1.5, 2.0, 3.0, 4.0, 6.0, 8.0, 10.0]);
    let measured = profiles(Geometry::Wall, sizes, 10.0, &heights)?;
    let mut chart =
        Chart::new("The mobility of one particle above a wall", "height of the centre (radii)", "mobility (1 / 6πηa)")
            .caption(
                "Markers: stokeslab's blob of radius a, extrapolated to an infinite box from periodic boxes 72 and 108 \
             radii wide. Lines: theory for a true sphere, by Faxén's series along the wall and the usual \
             approximation of Brenner's across it. A blob differs from a sphere near the wall. Far from it the \
             mobility is 1.",
            );
    // Along the wall the images' mean flow leads the error. Across it there is none.
    for (part, (name, axis, power)) in [("along, Faxen", 0, 2), ("across, Brenner", 2, 5)].into_iter().enumerate() {
        let points: Vec<_> = heights
            .iter()
            .zip(&measured)
            .map(|(&height, (small, large))| [height, extrapolated(sizes, [small[axis], large[axis]], power)])
            .collect();
        let far =
            points.iter().filter(|point| point[0] >= 4.0).map(|&[height, value]| [near_wall(height)[part], value]);
        findings.worst_relative(format!("wall, {name}, heights 4 to 10"), far, 1e-2);
        chart = chart
            .with(["along the wall", "towards it"][part], Mark::Points, points)
            .beside(Mark::Line, (15..=100).map(|i| 0.1 * f64::from(i)).map(|height| [height, near_wall(height)[part]]));
    }
    findings.charts.push(("walls", chart));
    Ok(())
}

pub(super) fn far_field(settings: &Settings, findings: &mut Findings) -> Result<()> {
    // For Gaussian blobs the series ends after its cubic term, whose coefficient is 4.
    let size = 12.0;
    let mut solver = settings.builder(Geometry::Periodic, [size; 2], size)?.tolerance(1e-5).build()?;
    let mobility = self_mobility(&mut solver, [0.3, 0.2, 0.1])?[0];
    findings.absolute("Hasimoto's constant", HASIMOTO, size * (1.0 - mobility + 4.0 / size.powi(3)), 2e-4);

    let (size, distances) = (160.0, [8.0, 10.0, 12.0, 14.0, 16.0]);
    let mut solver = settings.builder(Geometry::Slit, [size; 2], 4.0)?.mean_flow(crate::MeanFlow::NoFlux).build()?;
    let angles: Vec<f64> = (0..24).map(|i| PI * f64::from(i) / 12.0).collect();
    let probes = distances
        .iter()
        .map(|&r| [r, 0.0, 2.0])
        .chain(angles.iter().map(|angle| [14.0 * angle.cos(), 14.0 * angle.sin(), 2.0]));
    let positions: Vec<_> =
        [[0.0, 0.0, 2.0], [0.0, 0.5 * size, 2.0], [0.5 * size, 0.0, 2.0]].into_iter().chain(probes).collect();
    solver.set_positions(&positions)?;
    let velocities = solver.apply(&(0..positions.len()).map(|i| [f64::from(i == 0), 0.0, 0.0]).collect::<Vec<_>>())?;
    // By the square's symmetry, the mean of these two is the uniform part that the images add.
    let uniform = 0.5 * (velocities[1][0] + velocities[2][0]);
    let decay: Vec<_> =
        distances.iter().zip(&velocities[3..]).map(|(&r, velocity)| [r, velocity[0] - uniform]).collect();
    // Each bound is twice the leading terms that the dipole leaves out, as shares of it: the slit's slowest
    // screened mode, along the force and across it, and the images on a square lattice.
    let screenings = |r: f64| PI * r / 4.0;
    let along = |r: f64| screenings(r) * puruspe::Kn(1, screenings(r));
    let across = |r: f64| along(r) + screenings(r).powi(2) * puruspe::Kn(0, screenings(r));
    let images = |r: f64| SQUARE_LATTICE * (r / size).powi(4);
    let [nearest, farthest] = [distances[0], distances[4]];
    let bound = 2.0 * (along(nearest) + images(farthest)) / (farthest / nearest).ln();
    findings.absolute("slit, exponent of the far field", -2.0, exponent(&decay), bound);

    let (model, strength) = (Channel::new(1.0, 1.0)?, decay[3][1]);
    let dipole = |angle: &f64| model.tensor([angle.cos(), angle.sin()], [0.0; 2]).map(|row| row[0]);
    let measured: Vec<_> = velocities[3 + distances.len()..]
        .iter()
        .map(|velocity| [(velocity[0] - uniform) / strength, velocity[1] / strength])
        .collect();
    let differences = angles
        .iter()
        .zip(&measured)
        .flat_map(|(angle, measured)| [0, 1].map(|axis| measured[axis] - dipole(angle)[axis]));
    // The images act on the probe, and on the one that sets the strength.
    let bound = 2.0 * (across(14.0) + 2.0 * images(14.0));
    findings.absolute("slit, angular form against the dipole model", 0.0, largest(differences), bound);
    let mut chart = Chart::new(
        "The far field of a force in a slit is that of a source dipole",
        "angle from the force (radians)",
        "velocity / that straight ahead",
    )
    .caption(
        "Markers: stokeslab, for particles 14 radii from one that is pushed along the walls. All lie in the \
             middle of a slit 4 radii high, in a periodic box 160 radii wide with no net flux. The uniform flow of \
             the images is taken off. Lines: theory, the source dipole of a thin channel.",
    );
    for (axis, name) in ["along the force", "across it"].into_iter().enumerate() {
        chart = chart.with(
            name,
            Mark::Points,
            angles.iter().zip(&measured).map(|(&angle, measured)| [angle, measured[axis]]),
        );
        chart = chart
            .beside(Mark::Line, (0..=120).map(|i| PI * f64::from(i) / 60.0).map(|angle| [angle, dipole(&angle)[axis]]));
    }
    findings.charts.push(("far-field", chart));
    Ok(())
}

pub(super) fn symmetry(settings: &Settings, findings: &mut Findings) -> Result<()> {
    for geometry in [Geometry::Slit, Geometry::Wall, Geometry::Open, Geometry::Periodic] {
        let (mut solver, mut random) =
            (settings.builder(geometry, [9.0, 8.0], 5.0)?.torques(true).build()?, Sequence::new(1));
        let (mut asymmetries, mut smallest) = (Vec::new(), f64::INFINITY);
        for _ in 0..50 {
            let matrix = matrix_at(&mut solver, &[(); 2].map(|()| random.point([0.0, 0.0, 0.25], [9.0, 8.0, 4.75])))?;
            asymmetries.push(largest(&matrix - &matrix.t()) / largest(matrix.iter().copied()));
            let eigenvalues =
                faer::Mat::from_fn(12, 12, |i, j| matrix[(i, j)]).self_adjoint_eigenvalues(faer::Side::Lower);
            smallest = smallest.min(eigenvalues.map_or(-1.0, |eigenvalues| eigenvalues[0]));
        }
        findings.absolute(
            format!("{geometry}, asymmetry of 50 pairs"),
            0.0,
            largest(asymmetries),
            if settings.precision == Precision::F64 { 1e-13 } else { 1e-5 },
        );
        findings.above(format!("{geometry}, smallest eigenvalue"), 0.0, smallest);
    }
    Ok(())
}
