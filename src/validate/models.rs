//! The swimmers and the channel, against values computed independently from their equations.

use super::{Findings, STANDARD_ERRORS, Settings, exponent, largest};
use crate::models::{Channel, Fate, Swimmer, minimum};
use crate::plot::{Chart, Mark};
use crate::{Result, parallel};

const FREQUENCIES: [f64; 4] = [0.5, 1.0, 2.0, 5.0];
/// The spacing, the speeds at those frequencies and at the peak (in 1e-5), and the peak's frequency.
const SPEEDS: [[f64; 7]; 4] = [
    [6.0, 5.597, 13.23, 15.27, 5.627, 16.03, 1.590],
    [8.0, 3.116, 7.829, 9.968, 4.075, 10.17, 1.725],
    [12.0, 1.344, 3.548, 4.920, 2.225, 4.944, 1.857],
    [16.0, 0.740, 1.997, 2.880, 1.368, 2.884, 1.923],
];

/// The frequency and the speed at the peak.
fn peak(range: [f64; 2], speed: impl Fn(f64) -> Result<f64>) -> Result<[f64; 2]> {
    let frequency = minimum(range, 1e-3 * range[0], |frequency| speed(frequency).map(|speed| -speed))?;
    Ok([frequency, speed(frequency)?])
}

pub(super) fn swimmers(_: &Settings, findings: &mut Findings) -> Result<()> {
    let speed =
        |spacing: f64, frequency: f64| Swimmer::with_springs(spacing, frequency, 1.0)?.speed().map(|speed| 1e5 * speed);
    let peaks = parallel::try_map([6.0, 8.0, 12.0, 16.0, 32.0, 64.0], |spacing| {
        peak([1.0, 3.0], |frequency| speed(spacing, frequency))
    })?;
    let mut pairs = Vec::new();
    let mut chart = Chart::new(
        "The speed of a triangle of beads and springs",
        "angular frequency (k / 6πηa)",
        "speed (10⁻⁵ k / 6πη)",
    )
    .caption(
        "Three beads of radius a, joined by springs of stiffness k, in unbounded fluid with Oseen's tensor. A \
             force of amplitude ka pumps one side. Lines: stokeslab. Markers: reference values, computed \
             independently from the same equations.",
    )
    .logarithmic(true, false);
    for row in SPEEDS {
        let curve = (0..=20)
            .map(|i| 0.3 * 1.17_f64.powi(i))
            .map(|frequency| Ok([frequency, speed(row[0], frequency)?]))
            .collect::<Result<Vec<_>>>()?;
        chart = chart
            .with(format!("sides of {} radii", row[0]), Mark::Line, curve)
            .beside(Mark::Points, (0..4).map(|i| [FREQUENCIES[i], row[i + 1]]));
        (0..4).try_for_each(|i| speed(row[0], FREQUENCIES[i]).map(|found| pairs.push([row[i + 1], found])))?;
    }
    findings.charts.push(("swimmers", chart));
    findings.worst_relative("springs, the worst of 16 speeds", pairs, 5e-3);
    findings.worst_relative(
        "springs, peak speeds",
        SPEEDS.iter().zip(&peaks).map(|(row, peak)| [row[5], peak[1]]),
        5e-3,
    );
    findings.worst_relative(
        "springs, peak frequencies",
        SPEEDS.iter().zip(&peaks).map(|(row, peak)| [row[6], peak[0]]),
        5e-3,
    );
    findings.absolute(
        "exponent of the peak, spacings 32 to 64",
        -1.97,
        exponent(&[[32.0, peaks[4][1]], [64.0, peaks[5][1]]]),
        0.01,
    );

    let floating = |moment: f64, frequency: f64| Swimmer::magnetocapillary(moment, 14.0, 0.36, frequency);
    let spacings = [(10.0, 3.1655), (50.0, 5.5547), (100.0, 7.1419), (500.0, 13.4305)]
        .map(|(moment, spacing)| Ok([spacing, floating(moment, 1.0)?.spacing()]));
    findings.worst_relative("magnetocapillary, rest spacings", spacings.into_iter().collect::<Result<Vec<_>>>()?, 1e-4);
    let speeds = [(0.01, 1.014e-7), (0.03, 3.147e-7), (0.0344, 3.2e-7), (0.1, 1.313e-7)]
        .map(|(frequency, speed)| Ok([speed, floating(100.0, frequency)?.speed()?]));
    findings.worst_relative("magnetocapillary, speeds", speeds.into_iter().collect::<Result<Vec<_>>>()?, 0.02);
    Ok(())
}

pub(super) fn channel(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let open = Channel::new(2.0 / 3.0, 25.0)?;
    let (eight, nine) = (open.with_width(8.0)?, open.with_width(9.0)?);
    findings.absolute("dipole strength beta", 1.8207, open.beta(), 5e-5);

    // The tail of the image sum is known: each of the two rows adds -2 / (4 W^2 n) along its axis.
    let (target, source, images) = ([0.0, 2.0], [1.5, 5.0], 20_000);
    let mut sum = [[-4.0 / (256.0 * (f64::from(images) + 0.5)), 0.0], [0.0; 2]];
    for (image, side) in (-images..=images).flat_map(|image| [(image, 1.0), (image, -1.0)]) {
        let tensor = open.tensor(target, [source[0], side * source[1] + 16.0 * f64::from(image)]);
        sum = [0, 1].map(|row| [sum[row][0] + tensor[row][0], sum[row][1] + side * tensor[row][1]]);
    }
    findings.absolute(
        "tensor against a sum of images",
        0.0,
        largest(sum.concat().into_iter().zip(eight.tensor(target, source).concat()).map(|(a, b)| a - b)),
        1e-10,
    );

    let column = eight.column(3)?;
    let families = [
        ("column", eight, column.clone(), 0.192_197),
        ("dimer column", nine, nine.dimer_column(3, 2.0)?, 0.191_566),
        ("double column", eight, eight.double_column(2, 3.0)?, 0.165_514),
    ];
    for (name, channel, discs, speed) in families {
        findings.absolute(format!("{name}, drift"), 0.0, largest(channel.drift(&discs)?.concat()), 1e-12);
        findings.absolute(format!("{name}, speed"), speed, channel.velocities(&discs)?[0][0], 1e-6);
    }
    let mut frequencies: Vec<f64> = eight.modes(&column)?.iter().map(|mode| mode.frequency).collect();
    frequencies.sort_by(f64::total_cmp);
    findings.worst_relative(
        "column, eigenvalues",
        [[0.017_670_5, frequencies[5]], [0.014_162_6, frequencies[4]]],
        1e-3,
    );

    let wavelength = |channel: Channel, gap: f64| {
        channel.cycle(&[[0.0, 5.5 - 0.5 * gap], [0.0, 5.5 + 0.5 * gap]], 5000.0).map(|cycle| cycle.wavelength)
    };
    findings.worst_relative(
        "pair, wavelengths",
        [[217.49, wavelength(nine, 2.0)?], [280.39, wavelength(nine, 3.0)?]],
        1e-3,
    );
    let scaling = [0.21, 0.6725, 1.135, 1.5975, 2.06].map(|beta| Ok([beta, wavelength(nine.with_beta(beta), 2.0)?]));
    findings.absolute(
        "pair, exponent of the wavelength in beta",
        -0.96,
        exponent(&scaling.into_iter().collect::<Result<Vec<_>>>()?),
        0.01,
    );

    let juggling = [[0.0, 2.25], [-3.01, 3.79554], [3.01, 3.79554]];
    let track = eight.track(&juggling, 345.0, 345)?;
    findings.absolute(
        "juggling, return after 345",
        0.0,
        largest(track[345].discs.concat().into_iter().zip(juggling.concat()).map(|(a, b)| a - b)),
        2e-4,
    );
    let chart = Chart::new("Three discs trade places in a thin channel", "x (diameters)", "y (diameters)")
        .caption(
            "stokeslab's dipole model of Uspal and Doyle's juggling cycle, in the frame of the centre of mass. The \
             flow is along x, between plates 2/3 of a diameter apart. The discs are drawn where they start. Each \
             track is a third of the cycle, in which they travel 115 diameters.",
        )
        .to_scale();
    findings.charts.push((
        "channel",
        (0..3)
            .fold(chart, |chart, disc| {
                chart
                    .with(format!("disc {disc}"), Mark::Track, track[..=115].iter().map(|at| at.discs[disc]))
                    .beside(Mark::Discs(0.5), [juggling[disc]])
            })
            .with("side walls", Mark::Guide, [[-5.0, 0.0], [5.0, 0.0]])
            .beside(Mark::Guide, [[-5.0, 8.0], [5.0, 8.0]]),
    ));

    let triangle = eight.steady(&[[0.0, 5.0], [-2.1189, 1.246_958], [2.1189, 1.246_958]])?;
    findings.absolute("metastable triangle, speed", 0.167_784, eight.velocities(&triangle)?[0][0], 1e-6);
    let fates = eight.break_up(&triangle, 0.025, 16.0, settings.pick(4000.0, 10_000.0), 20, 1)?;
    let broken = fates.iter().filter(|fate| matches!(fate, Fate::BrokeUp(_))).count() as f64;
    // The reference is a sample of 20 too, so both counts have the binomial variance.
    let (reference, runs) = (13.0_f64, 20.0);
    let standard_error = (2.0 * reference * (1.0 - reference / runs)).sqrt();
    findings.absolute(
        "metastable triangle, runs of 20 that break up",
        reference,
        broken,
        STANDARD_ERRORS * standard_error,
    );
    Ok(())
}
