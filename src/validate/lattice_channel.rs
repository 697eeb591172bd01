//! Resolved discs against Brinkman's equation, and the dipole model's further checks.
//!
//! The references for several discs come from a multipole solution of Brinkman's equation with no-slip side
//! walls, which shares nothing with the lattice.

use super::{Findings, Settings, Study, exponent, largest, study};
use crate::fluids::lattice::{ChannelBuilder, Disc, LatticeChannel, Scheme};
use crate::models::{Channel, Noise, Snapshot, centroid};
use crate::plot::{Chart, Mark};
use crate::{Precision, Result};
use rustfft::num_complex::Complex64;
use std::f64::consts::PI;

pub(super) const DISCS: Study = study(
    "lattice-discs",
    discs,
    "Lattice Boltzmann discs against Brinkman's equation: profile, drag, torque, far field and pairs.",
);
pub(super) const CLUSTERS: Study =
    study("channel-clusters", clusters, "Break-up and scaling of dipole clusters against Uspal and Doyle.");

const GAP: f64 = 2.0 / 3.0;

/// Places of a centre, in nodes. Errors depend on them, and are largest at the first three: on a node, and midway
/// between two. The others are spread evenly by the powers of the plastic number, from a corner between four nodes.
fn offsets(count: usize) -> impl Iterator<Item = [f64; 2]> {
    let spread = (0..).map(|index: u32| [0.754_877_666, 0.569_840_291].map(|step| (step * f64::from(index)).fract()));
    [[0.5, 0.5], [0.0, 0.5], [0.5, 0.0]].into_iter().chain(spread).take(count)
}

/// A disc's radius over the thickness of a boundary layer, and `K1 / K0` of that.
fn screening() -> (f64, f64) {
    let s = 2_f64.sqrt() / GAP;
    (s, puruspe::Kn(1, s) / puruspe::Kn(0, s))
}

/// The dipole of a towed disc, in a periodic square.
fn towed_dipole(side: f64) -> f64 {
    let (s, k) = screening();
    let alone = 0.25 * (1.0 + 2.0 * k / s);
    alone / (1.0 + PI * alone / (side * side))
}

fn drag(side: f64) -> f64 {
    4.0 * PI * screening().0.powi(2) * (2.0 * towed_dipole(side) - 0.25)
}

/// A software adapter is too slow for these, and a GPU has no f64.
fn settled(settings: &Settings, builder: ChannelBuilder) -> Result<LatticeChannel> {
    let mut channel = builder.backend(settings.for_long_runs().backend).precision(Precision::F32).build()?;
    channel.advance(channel.settling_steps())?;
    Ok(channel)
}

fn discs(settings: &Settings, findings: &mut Findings) -> Result<()> {
    profile(findings)?;
    one_disc(settings, findings)?;
    far_field(settings, findings)?;
    for resolution in settings.pick(&[10][..], &[10, 20]) {
        let pair = LatticeChannel::builder([[0.0, 2.0], [1.5, 5.0]]).width(8.0).length(18.0).resolution(*resolution);
        let found = settled(settings, pair.frozen(true))?.velocities().concat();
        let pairs = [0.168_609, -0.004_943, 0.165_312, -0.005_760].into_iter().zip(found).map(Into::into);
        findings.worst_relative(format!("two free discs, {resolution} nodes: velocities"), pairs, 0.01);
    }
    moving_drag(settings, findings)?;
    weaving_pairs(settings, findings)
}

fn profile(findings: &mut Findings) -> Result<()> {
    let errors = [(Scheme::Standard, [1.32e-3, 3.40e-4, 8.60e-5]), (Scheme::Paper, [5.83e-3, 1.67e-3, 4.43e-4])];
    for (scheme, errors) in errors {
        let mut pairs = Vec::new();
        for (resolution, expected) in [10, 20, 40].into_iter().zip(errors) {
            let empty = LatticeChannel::builder([[0.0; 2]; 0]).width(9.0).length(0.4).resolution(resolution);
            // The finest error is below the rounding of f32.
            let mut channel = empty.scheme(scheme).precision(Precision::F64).build()?;
            channel.advance(channel.settling_steps())?;
            let (field, decay) = (channel.field()?, 8_f64.sqrt() / GAP);
            let exact =
                |j: usize| 1.0 - (decay * ((j as f64 + 0.5) * field.spacing - 4.5)).cosh() / (decay * 4.5).cosh();
            pairs.push([expected, largest((0..channel.size()[1]).map(|j| field.velocity[(0, j, 0)] - exact(j)))]);
        }
        findings.worst_relative(format!("empty channel, {scheme} scheme: errors at 10, 20, 40 nodes"), pairs, 0.05);
    }
    Ok(())
}

fn one_disc(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let ((s, k), open) = (screening(), Channel::new(GAP, 25.0)?);
    let (torque, speed) = (PI * (1.0 + 0.5 * s / k), open.alpha() / (1.0 - PI * open.beta() / 64.0));
    let cases = [
        (10, 1.0, [0.02, 0.02, 0.015]),
        (10, 0.62, [0.02, 0.02, 0.015]),
        // The odd relaxation time would be 1 here, which quadratic links must avoid.
        (10, 0.875, [0.02, 0.02, 0.015]),
        (10, 2.0, [0.02, 0.02, 0.015]),
        (20, 1.0, [0.006, 0.008, 0.003]),
        (40, 1.0, [0.002, 0.003, 0.001]),
    ];
    for &(resolution, relaxation_time, bounds) in &cases[..settings.pick(5, 6)] {
        let mut pairs = [Vec::new(), Vec::new(), Vec::new()];
        for offset in offsets(settings.pick(2, 3 + 120 / resolution as usize)) {
            let disc = Disc::at(offset.map(|nodes| nodes / f64::from(resolution)));
            let square = |disc: Disc| {
                LatticeChannel::builder([disc])
                    .length(4.0)
                    .resolution(resolution)
                    .relaxation_time(relaxation_time)
                    .frozen(true)
            };
            pairs[0]
                .push([drag(4.0), -settled(settings, square(disc.towed([1.0, 0.0], 0.0)).still(true))?.loads()[0][0]]);
            pairs[1].push([torque, -settled(settings, square(disc.towed([0.0; 2], 1.0)).still(true))?.loads()[0][2]]);
            pairs[2].push([speed, settled(settings, square(disc))?.velocities()[0][0]]);
        }
        for ((name, pairs), bound) in ["drag", "torque", "free speed"].into_iter().zip(pairs).zip(bounds) {
            findings.worst_relative(
                format!("{name}, {resolution} nodes, relaxation time {relaxation_time}"),
                pairs,
                bound,
            );
        }
    }
    Ok(())
}

fn far_field(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let (side, disc) = (16.0, Disc::at([0.0; 2]).towed([1.0, 0.0], 0.0));
    let field = settled(settings, LatticeChannel::builder([disc]).length(side).still(true).frozen(true))?.field()?;
    let errors = ndarray::indices(field.pressure.dim()).into_iter().filter_map(|(i, j)| {
        let z = Complex64::new(field.origin[0] + i as f64 * field.spacing, field.origin[1] + j as f64 * field.spacing);
        let row = |n: i32| (PI * (z / side + Complex64::new(0.0, n.into()))).sin().powi(-2);
        (2.5..=4.0).contains(&z.norm()).then(|| {
            let exact = towed_dipole(side) * (PI / side).powi(2) * (-8..=8).map(row).sum::<Complex64>();
            let found = Complex64::new(field.velocity[(i, j, 0)], -field.velocity[(i, j, 1)]);
            (found - exact).norm() * z.norm_sqr() / towed_dipole(side)
        })
    });
    findings.absolute("far field against periodic dipoles, over its size", 0.0, largest(errors), 0.01);
    Ok(())
}

fn moving_drag(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let towed = LatticeChannel::builder([Disc::at([0.0; 2]).towed([1.0, 0.0], 0.0)]).length(25.0);
    let mut channel = settled(settings, towed.still(true).reynolds(0.1 * GAP))?;
    let mut drags = Vec::new();
    while channel.positions()[0][0] < 0.3 {
        channel.advance(1)?;
        drags.push(-channel.loads()[0][0]);
    }
    findings.relative(
        "drag of a moving disc, over three nodes",
        drag(25.0),
        drags.iter().sum::<f64>() / drags.len() as f64,
        0.01,
    );
    Ok(())
}

/// A pair in a channel of width 9, with its centroid 1 from the middle. The references are those of another lattice
/// code, with central links.
#[derive(Clone, Copy)]
struct Pair {
    name: &'static str,
    apart: f64,
    adjust: fn(ChannelBuilder) -> ChannelBuilder,
    /// Four times the distance at which the centroid first crosses the middle.
    wavelength: f64,
    /// Its next largest offset.
    swing: Option<f64>,
}

const PAIRS: [Pair; 5] = [
    Pair { name: "Re = 1", apart: 2.0, adjust: |pair| pair.reynolds(1.0), wavelength: 209.7, swing: Some(0.78) },
    Pair {
        name: "Re = 1, the paper's scheme",
        apart: 2.0,
        adjust: |pair| pair.reynolds(1.0).scheme(Scheme::Paper).window(true).length(20.0),
        wavelength: 207.4,
        swing: Some(0.78),
    },
    Pair {
        name: "Re = 1, 20 nodes",
        apart: 2.0,
        adjust: |pair| pair.reynolds(1.0).resolution(20).relaxation_time(1.5),
        wavelength: 211.1,
        swing: None,
    },
    Pair { name: "Re = 0.2", apart: 2.0, adjust: |pair| pair, wavelength: 197.0, swing: Some(0.939) },
    Pair { name: "Re = 0.2, 3 apart", apart: 3.0, adjust: |pair| pair, wavelength: 249.8, swing: Some(0.990) },
];

fn weaving_pairs(settings: &Settings, findings: &mut Findings) -> Result<()> {
    let mut chart =
        Chart::new("The centroid of a pair of discs", "distance (diameters)", "offset from the middle (diameters)")
            .caption(
                "All lines are from stokeslab's lattice Boltzmann discs, in a channel 9 diameters wide, between plates \
                 2/3 of a diameter apart. The friction ratio is 25. The first crossing of 0 is a quarter wavelength.",
            );
    for pair in &PAIRS[..settings.pick(1, PAIRS.len())] {
        let &Pair { name, apart, wavelength, .. } = pair;
        let swing = pair.swing.filter(|_| !settings.is_quick);
        let builder = LatticeChannel::builder([[0.0, 5.5 - 0.5 * apart], [0.0, 5.5 + 0.5 * apart]]);
        let mut channel = settled(settings, (pair.adjust)(builder.width(9.0).length(18.0)))?;
        let mut track = vec![[0.0, 1.0]];
        while track[track.len() - 1][0] < wavelength * if swing.is_some() { 0.58 } else { 0.26 } {
            channel.advance((2.0 / channel.time_step()) as u64)?;
            let [x, y] = centroid(&channel.positions());
            track.push([x, y - 4.5]);
        }
        let crossing = track
            .windows(2)
            .find(|pair| pair[1][1] < 0.0)
            .map_or(f64::NAN, |pair| pair[0][0] + (pair[1][0] - pair[0][0]) * pair[0][1] / (pair[0][1] - pair[1][1]));
        findings.relative(format!("pair, {name}: wavelength"), wavelength, 4.0 * crossing, 0.02);
        if let Some(swing) = swing {
            let found = -track.iter().map(|at| at[1]).fold(0.0, f64::min);
            findings.absolute(format!("pair, {name}: swing"), swing, found, 0.02);
        }
        chart = chart.with(name, Mark::Line, track);
    }
    findings.charts.push(("lattice-pair", chart));
    Ok(())
}

fn clusters(_: &Settings, findings: &mut Findings) -> Result<()> {
    let open = Channel::new(GAP, 25.0)?;
    // The paper shows single runs without an error. The bounds are the ranges that another code found.
    let (unbounded, confined) = (pentagon_break_up(open, 0.0)?, pentagon_break_up(open.with_width(50.0)?, 25.0)?);
    for (name, paper, [least, most], found) in
        [("no walls", 240.0, [260.0, 330.0], unbounded), ("width 50", 160.0, [264.0, 344.0], confined)]
    {
        let name = format!("pentagon, {name}: distance to break-up, by another code");
        findings.absolute(name, 0.5 * (least + most), found, 0.5 * (most - least));
        findings.beside("the same, in the paper", paper, found);
    }

    let mut chart = Chart::new(
        "A pair's wavelength, as the friction ratio varies",
        "dipole strength β (no unit)",
        "wavelength (diameters)",
    )
    .caption(
        "Both series are from stokeslab's dipole model, for two discs in a channel 9 diameters wide. The gap is \
             the plates' distance in diameters. Uspal and Doyle find one line, of slope -0.963.",
    )
    .logarithmic(true, true);
    let mut lines = Vec::new();
    for (name, gap, ratios) in [("1/3", 1.0 / 3.0, [2.0, 4.0, 10.0, 100.0]), ("2/3", GAP, [1.6, 3.0, 8.0, 100.0])] {
        let mut points = Vec::new();
        for ratio in ratios {
            let channel = Channel::new(gap, ratio)?.with_width(9.0)?;
            points.push([channel.beta(), channel.cycle(&[[0.0, 4.5], [0.0, 6.5]], 5000.0)?.wavelength]);
        }
        let slope = exponent(&points);
        findings.beside(format!("pair, gap {name}: exponent of the wavelength"), -0.963, slope);
        lines.push(points.iter().map(|[beta, wavelength]| wavelength * beta.powf(0.963)).sum::<f64>() / 4.0);
        chart = chart.with(format!("gap {name}"), Mark::Both, points);
    }
    findings.beside("pair: the line's height at gap 2/3, against that at 1/3", lines[0], lines[1]);
    findings.charts.push(("channel-scaling", chart));

    let track = open.track(&[[0.0, 0.0], [2.5, 1.0], [-0.5, 3.0]], 2000.0, 2)?;
    let sides = |at: &Snapshot| {
        let apart = |[i, j]: [usize; 2]| (at.discs[i][0] - at.discs[j][0]).hypot(at.discs[i][1] - at.discs[j][1]);
        let mut sides = [[0, 1], [0, 2], [1, 2]].map(apart);
        sides.sort_by(f64::total_cmp);
        sides
    };
    let (halfway, end) = (sides(&track[1]), sides(&track[2]));
    findings.relative("three discs, no walls: a pair keeps its distance", halfway[0], end[0], 0.05);
    findings.above("three discs, no walls: the third recedes", 1.5 * halfway[1], end[1]);

    let (eight, ratios) = (open.with_width(8.0)?, [27.5, 25.0, 25.0]);
    let column = eight.with_discs(&[1.0; 3], &ratios)?.track(&eight.column(3)?, 2000.0, 1000)?;
    let farthest = largest(column.iter().map(|snapshot| snapshot.separation(&column[0])));
    findings.above("column with one friction 10% higher: it moves", 0.1, farthest);
    findings.at_most("column with one friction 10% higher: it holds together", 8.0, farthest);
    Ok(())
}

/// The median over nine runs of the distance after which a disc has moved by a diameter.
fn pentagon_break_up(channel: Channel, middle: f64) -> Result<f64> {
    let corner = |k: i32| (0.4 * PI * f64::from(k)).sin_cos();
    let pentagon: Vec<[f64; 2]> = (0..5).map(corner).map(|(y, x)| [3.0 * x, middle + 3.0 * y]).collect();
    let mut distances = Vec::new();
    for run in 0..9 {
        let mut here = Snapshot::start(&Noise::Square.shifted(&pentagon, 0.000_25, 1, run));
        let shift =
            |here: &Snapshot| largest(here.discs.iter().zip(&pentagon).map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1])));
        while shift(&here) < 1.0 && here.distance < 1000.0 {
            here = channel.advanced(&here, 2.0)?;
        }
        distances.push(here.distance);
    }
    distances.sort_by(f64::total_cmp);
    Ok(distances[4])
}
