//! The kernels' calibration, and the promise of the tolerance.

use super::{Findings, STANDARD_ERRORS, Settings, largest, matrix_at, self_mobility};
use crate::calibrate::{best_beta, semicircle};
use crate::plot::{Chart, Mark};
use crate::random::Sequence;
use crate::{Backend, Geometry, Kernel, Precision, Result};

/// Widths, betas over widths and the shared radius, for forces and torques. These and the curve
/// below were measured on grids by the authors of the method.
const PAIRS: [([u32; 2], [f64; 2], f64); 5] = [
    ([5, 4], [1.3536, 1.7147], 1.5382),
    ([5, 5], [1.3055, 2.2320], 1.5598),
    ([6, 4], [1.5728, 1.5115], 1.6121),
    ([6, 5], [1.3261, 1.7584], 1.7309),
    ([6, 6], [1.3267, 2.2160], 1.7305),
];
/// The variation in percent at width 4, for beta over width from 1.3 in steps of 0.1.
const VARIATION: [f64; 11] = [4.45, 2.86, 1.81, 1.03, 0.49, 0.37, 0.58, 0.96, 1.28, 1.73, 2.32];
const POSITIONS: u32 = 400;

pub(super) fn calibration(settings: &Settings, findings: &mut Findings) -> Result<()> {
    for (widths, ratios, radius) in PAIRS {
        let [force, torque] = [0, 1].map(|kind| semicircle(widths[kind], ratios[kind] * f64::from(widths[kind])));
        let (force, torque) = (force?.force, torque?.torque);
        let name = format!("widths {} and {}", widths[0], widths[1]);
        findings.worst_relative(
            format!("{name}, the force's radius"),
            [[radius, force.exact], [radius, force.mean]],
            2e-3,
        );
        // The authors state an error of 0.37% for the torque radius of the narrowest pair.
        findings.relative(
            format!("{name}, the torque's radius"),
            radius,
            torque.exact,
            if widths == [5, 4] { 3.7e-3 } else { 2e-3 },
        );
    }
    let original: Vec<_> =
        VARIATION.iter().zip(13..).map(|(&percent, tenths)| [0.1 * f64::from(tenths), percent]).collect();
    let measured = original
        .iter()
        .map(|&[ratio, _]| Ok([ratio, 100.0 * semicircle(4, 4.0 * ratio)?.force.variation]))
        .collect::<Result<Vec<_>>>()?;
    // The original comes from 30 positions that are not published, and states no error.
    for (original, measured) in original.iter().zip(&measured) {
        findings.beside(
            format!("variation in percent at width 4, beta {:.1} widths", original[0]),
            original[1],
            measured[1],
        );
    }
    let es4 = semicircle(4, 7.14)?.force;
    let size = 32.0 / es4.exact;
    let (mut solver, mut random) = (
        settings.builder(Geometry::Periodic, [size; 2], size)?.kernel(Kernel::Es4).grid([32; 3]).build()?,
        Sequence::new(1),
    );
    let mobilities = (0..POSITIONS)
        .map(|_| Ok(self_mobility(&mut solver, random.point([0.0; 3], [size; 3]))?[0]))
        .collect::<Result<ndarray::Array1<_>>>()?;
    // That of a standard deviation from normal samples. Ours have lighter tails, so this is on the safe side.
    let standard_error = (2.0 * f64::from(POSITIONS - 1)).sqrt().recip();
    findings.relative(
        format!("variation of es4, against the solver at {POSITIONS} positions"),
        4.0 * mobilities.std(1.0),
        es4.variation,
        STANDARD_ERRORS * standard_error,
    );
    // The bound is half of the original's step.
    findings.absolute("best beta over width, at width 4", 1.8, best_beta(4)? / 4.0, 0.05);
    let chart = Chart::new(
        "How much a blob's radius depends on its place between the nodes",
        "β / width of the kernel",
        "4 standard deviations (% of the radius)",
    )
    .caption(
        "The exponential-of-a-semicircle kernel for forces, 4 nodes wide, with the shape parameter β. Line: \
             stokeslab. Markers: the original calibration by the method's authors, from one sample of 30 positions \
             on a Chebyshev grid. Nothing is fitted.",
    );
    findings.charts.push((
        "kernels",
        chart.with("stokeslab", Mark::Line, measured).with("original, 30 positions", Mark::Points, original),
    ));
    Ok(())
}

/// The truth for each kernel is that kernel on a far finer grid, in f64 on the CPU.
pub(super) fn tolerance(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let exact = Settings { backend: Backend::Cpu, precision: Precision::F64, ..*settings };
    let tolerances: Vec<f64> = (2..=12)
        .map(|digits| 1.0 / 10_f64.powi(digits))
        .filter(|&tolerance| tolerance >= settings.precision.best_tolerance())
        .collect();
    let mut chart = Chart::new(
        "The grid's true error stays below the tolerance",
        "tolerance asked for (1 / 6πηa)",
        "largest error of an entry (1 / 6πηa)",
    )
    .caption(format!(
        "Markers: stokeslab's mobility matrix for {} random blobs of radius a in a box of 7.3 × 8.1 × 3.7 \
             radii, against the same kernel on a far finer grid in f64. Entries of rotation are over 1 / 6πηa² and \
             1 / 8πηa³.",
        settings.pick(2, 6)
    ))
    .logarithmic(true, true);
    chart = chart.with("the tolerance", Mark::Guide, tolerances.iter().map(|&tolerance| [tolerance; 2]));
    let cases = [
        (Geometry::Wall, true),
        (Geometry::Slit, false),
        (Geometry::Open, true),
        (Geometry::Slit, true),
        (Geometry::Wall, false),
        (Geometry::Periodic, false),
    ];
    for (geometry, torques) in cases.into_iter().take(settings.pick(3, 6)) {
        let builder =
            |settings: &Settings| settings.builder(geometry, [7.3, 8.1], 3.7).map(|builder| builder.torques(torques));
        let mut random = Sequence::new(2);
        let positions: Vec<_> = (0..settings.pick(2, 6)).map(|_| random.point([0.0; 3], [7.3, 8.1, 3.7])).collect();
        let (mut truth, mut errors) = (None, Vec::new());
        for &tolerance in &tolerances {
            let mut solver = builder(settings)?.tolerance(tolerance).build()?;
            let kernel = solver.plan().kernel();
            let expected = match truth.take().filter(|(known, _)| *known == kernel) {
                Some((_, matrix)) => matrix,
                None if kernel == Kernel::Gaussian => {
                    matrix_at(&mut builder(&exact)?.finer_gaussian().build()?, &positions)?
                }
                None => matrix_at(&mut builder(&exact)?.kernel(kernel).grid([60, 64, 80]).build()?, &positions)?,
            };
            errors.push([tolerance, largest(matrix_at(&mut solver, &positions)? - &expected)]);
            truth = Some((kernel, expected));
        }
        let name = format!("{geometry}, {}", if torques { "torques" } else { "forces" });
        let last = tolerances[tolerances.len() - 1];
        findings.absolute(
            format!("{name}: error over tolerance, 1e-2 to {last:e}"),
            0.0,
            largest(errors.iter().map(|[tolerance, error]| error / tolerance)),
            1.0,
        );
        chart = chart.with(name, Mark::Points, errors);
    }
    findings.charts.push(("tolerance", chart));
    Ok(())
}
