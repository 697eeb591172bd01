//! One sphere and a wall, pairs, slits and chains, with no periodic images.
//!
//! The split takes a box so wide that the images do not matter. A grid takes a small one, and the
//! split's change between the two boxes is added to its result.

use super::{Blobs, Findings, Reference, Settings, TOLERANCE, closed_forms, off_by, pulled, within};
use crate::dynamics::{Driving, ImposedFlow};
use crate::spheres::two_body::stored;
use crate::vector::Vector;
use crate::{Geometry, Loads, Mobility, Result, Spheres, Velocities};
use std::f64::consts::PI;

/// The images' effect falls as the inverse of the side in an open layer, and faster between walls.
const WIDE_OPEN: f64 = 1e5;
const WIDE: f64 = 600.0;
/// The stored two-body tables are fitted anew up to so many degrees in the quick study.
const QUICK_DEGREES: usize = 60;

/// A row of a table: spheres, and what is measured on them.
struct Row {
    name: String,
    positions: Vec<Vector>,
    references: Vec<(&'static str, Reference)>,
}

/// Rows that share a fluid.
struct Group {
    geometry: Geometry,
    small_box: Vector,
    /// That of the second sphere.
    other_radius: f64,
    rows: Vec<Row>,
    measure: fn(&mut Spheres) -> Result<Vec<f64>>,
}

impl Group {
    fn values(&self, settings: &Settings, blobs: Blobs, size: Vector) -> Result<Vec<f64>> {
        let builder = blobs.builder(settings, self.geometry, size)?.radius_range(1.0..=self.other_radius);
        let (mut spheres, mut values) = (Spheres::new(builder)?.iteration_tolerance(1e-7)?, Vec::new());
        for row in &self.rows {
            let radius = |sphere: usize| if sphere == 1 { self.other_radius } else { 1.0 };
            spheres.set_particles(&row.positions, &(0..row.positions.len()).map(radius).collect::<Vec<_>>())?;
            values.extend((self.measure)(&mut spheres)?);
        }
        Ok(values)
    }

    /// For each kind of blobs, each entry with its name and reference.
    fn entries(&self, settings: &Settings) -> Result<Vec<Vec<(String, Reference, f64)>>> {
        let side = if self.geometry == Geometry::Open { WIDE_OPEN } else { WIDE };
        let wide = self.values(settings, Blobs::Split, [side, side, self.small_box[2]])?;
        let small = self.values(settings, Blobs::Split, self.small_box)?;
        let mut by_blobs = Vec::new();
        for &blobs in Blobs::of(settings) {
            let own = if blobs == Blobs::Split { small.clone() } else { self.values(settings, blobs, self.small_box)? };
            let values = (0..own.len()).map(|entry| own[entry] + wide[entry] - small[entry]);
            let named = self.rows.iter().flat_map(|row| row.named_references(blobs));
            by_blobs.push(named.zip(values).map(|((name, reference), value)| (name, reference, value)).collect());
        }
        Ok(by_blobs)
    }
}

impl Row {
    fn named_references(&self, blobs: Blobs) -> Vec<(String, Reference)> {
        // es6 may also err by 1e-3 / (6 pi) in the speed for a unit torque, which rolling is proportional to.
        let rolling = self.references.iter().find(|(name, _)| *name == "speed per torque" && blobs == Blobs::Es6);
        let named = |&(name, reference): &(&str, Reference)| {
            let allowance =
                rolling.filter(|_| name.starts_with("speed per")).map_or(0.0, |(_, own)| 4e-3 / 3.0 / own.value);
            (format!("{name}, {}", self.name), Reference { tolerance: reference.tolerance + allowance, ..reference })
        };
        self.references.iter().map(named).collect()
    }
}

fn row(name: String, positions: Vec<Vector>, names: &[&'static str], values: &[f64], percent: f64) -> Row {
    Row {
        name,
        positions,
        references: names.iter().zip(values).map(|(&name, &value)| (name, within(value, percent))).collect(),
    }
}

/// The motion under a load on one sphere that would move a lone one of radius 1 at unit speed.
fn response(spheres: &mut Spheres, sphere: usize, component: usize) -> Result<Velocities> {
    let mut loads = vec![[0.0; 3]; spheres.positions().unwrap_or_default().len()];
    loads[sphere][component % 3] = PI * if component < 3 { 6.0 } else { 8.0 };
    let mut out = Velocities::default();
    spheres.apply_into(if component < 3 { Loads::forces(&loads) } else { Loads::torques(&loads) }, &mut out)?;
    Ok(out)
}

fn sheared(spheres: &mut Spheres) -> Result<[f64; 2]> {
    let height = spheres.positions().unwrap_or_default()[0][2];
    let motion = Driving::new().flow(ImposedFlow::Shear(1.0)).solve(spheres, Loads::default())?.velocities;
    Ok([motion.linear[0][0] / height, 2.0 * motion.angular[0][1]])
}

fn rolled(spheres: &mut Spheres) -> Result<f64> {
    Ok(Driving::new().spin([0.0, 1.0, 0.0]).solve(spheres, Loads::default())?.velocities.linear[0][0])
}

/// Brenner (1961), O'Neill (1964), and Goldman, Cox and Brenner (1967).
fn wall() -> Vec<Group> {
    let names = [
        "normal drag",
        "parallel drag",
        "torque",
        "speed per torque",
        "speed per spin",
        "speed in shear",
        "spin in shear",
    ];
    let table = [
        (0.001, [1002.35, 4.6401, 3.1380, 0.04677, 0.14342, 0.39695, 0.42725], 2.0),
        (0.01, [101.896, 3.4225, 2.2408, 0.04872, 0.10772, 0.52417, 0.55231], 1.0),
        (0.1, [11.4592, 2.2643, 1.4549, 0.03604, 0.05227, 0.73889, 0.75340], 0.5),
        (0.5, [3.20539, 1.5957, 1.1105, 0.01247, 0.01385, 0.91468, 0.91686], 0.5),
    ];
    let measure = |spheres: &mut Spheres| {
        let [along, up, about] = [response(spheres, 0, 0)?, response(spheres, 0, 2)?, response(spheres, 0, 4)?];
        let determinant = along.linear[0][0] * about.angular[0][1] - along.angular[0][1] * about.linear[0][0];
        let drags = [up.linear[0][2].recip(), about.angular[0][1] / determinant, along.linear[0][0] / determinant];
        Ok([&drags[..], &[about.linear[0][0], rolled(spheres)?], &sheared(spheres)?].concat())
    };
    let rows = table
        .map(|(gap, values, percent)| row(format!("gap {gap}"), vec![[0.3, 0.2, 1.0 + gap]], &names, &values, percent));
    vec![Group {
        geometry: Geometry::Wall,
        small_box: [18.0, 18.0, 2.0],
        other_radius: 1.0,
        rows: rows.into(),
        measure,
    }]
}

/// Stimson and Jeffery (1926), and Jeffrey and Onishi (1984).
fn pairs() -> Vec<Group> {
    let names = ["along", "other along", "across", "other across", "spin", "approach"];
    let table = [
        (1.0, 0.01, [0.78369, 0.76497, 0.94842, 0.45498, 0.73258, 0.03744], 1.2),
        (1.0, 0.1, [0.83561, 0.70072, 0.97406, 0.41767, 0.87882, 0.26979], 1.2),
        (1.0, 1.0, [0.96128, 0.47076, 0.99824, 0.26857, 0.99289, 0.98104], 0.5),
        (2.0, 0.1, [0.58775, 0.45049, 0.92167, 0.29199, 0.80240, 0.16721], 2.5),
    ];
    let measure = |spheres: &mut Spheres| {
        let [along, back] = [response(spheres, 0, 0)?.linear, response(spheres, 1, 0)?.linear];
        let (across, spin) = (response(spheres, 0, 1)?.linear, response(spheres, 0, 4)?.angular[0][1]);
        Ok(vec![
            along[0][0],
            along[1][0],
            across[0][1],
            across[1][1],
            spin,
            along[0][0] - 2.0 * along[1][0] + back[1][0],
        ])
    };
    let group = |other_radius: f64| {
        let rows = table.iter().filter(|entry| entry.0 == other_radius).map(|&(_, gap, values, percent)| {
            let positions = vec![[0.3, 0.2, 0.0], [1.3 + other_radius + gap, 0.2, 0.0]];
            let mut row = row(format!("radii 1 and {other_radius}, gap {gap}"), positions, &names, &values, percent);
            if gap == 1.0 {
                // Contacts correct the approach, and leave the pair's joint motion to the Gaussians.
                let expected = 0.5 * closed_forms::joint_speed(2.0 + gap) - 0.25 * values[5];
                // A pair's joint speed is made of three entries of the blobs' mobility.
                let tolerance = 3.0 * TOLERANCE / values[1];
                row.references[1].1 =
                    Reference { value: values[1], known_error: expected / values[1] - 1.0, tolerance };
            }
            row
        });
        Group { geometry: Geometry::Open, small_box: [20.0, 20.0, 0.0], other_radius, rows: rows.collect(), measure }
    };
    vec![group(1.0), group(2.0)]
}

/// Ganatos, Pfeffer and Weinbaum (1980).
fn slits() -> Vec<Group> {
    let table = [
        (1.5, 6.0, [0.58035, 0.30740, 0.89761].map(|value| within(value, 0.5))),
        (1.1, 4.4, [0.40358, 0.08649, 0.68410].map(|value| within(value, 0.5))),
        (2.0, 4.0, [0.54178, 0.35853, 0.93194].map(|value| within(value, 1.0))),
        (1.25, 2.5, [off_by(0.33120, 1.3), off_by(0.11312, 5.5), off_by(0.70480, -1.6)]),
    ];
    let measure = |spheres: &mut Spheres| {
        let [along, up, about] = [response(spheres, 0, 0)?, response(spheres, 0, 2)?, response(spheres, 0, 4)?];
        Ok(vec![along.linear[0][0], up.linear[0][2], about.angular[0][1]])
    };
    let group = |(height, width, references): (f64, f64, [Reference; 3])| {
        let references = ["parallel", "normal", "spin"].into_iter().zip(references).collect();
        let rows =
            vec![Row { name: format!("height {height} of {width}"), positions: vec![[0.3, 0.2, height]], references }];
        Group { geometry: Geometry::Slit, small_box: [18.0, 18.0, width], other_radius: 1.0, rows, measure }
    };
    table.map(group).into()
}

/// The drags at the centre and at an end, under equal forces along `axis`.
fn chain_drags(spheres: &mut Spheres, axis: usize) -> Result<Vec<f64>> {
    let speeds = pulled(spheres, std::array::from_fn(|own| 6.0 * PI * f64::from(own == axis)))?.velocities.linear;
    Ok(vec![speeds[speeds.len() / 2][axis].recip(), speeds[0][axis].recip()])
}

/// The first is from Durlofsky, Brady and Bossis (1987); all were computed by a multipole method.
fn clusters() -> Vec<Group> {
    let line =
        |count: usize, spacing: f64, z: f64| (0..count).map(|sphere| [0.3 + spacing * sphere as f64, 0.2, z]).collect();
    let chain = |count: usize, spacing: f64, way: &str, values: [f64; 2], percent: f64, measure| Group {
        geometry: Geometry::Open,
        small_box: [count as f64 * spacing + 12.0, 16.0, 0.0],
        other_radius: 1.0,
        rows: vec![row(
            format!("chain of {count}, {way}"),
            line(count, spacing, 0.0),
            &["centre", "end"],
            &values,
            percent,
        )],
        measure,
    };
    let references =
        vec![("mobility", within(0.5779, 2.5)), ("shear", within(0.6943, 1.0)), ("rolling", off_by(0.1265, -15.0))];
    let on_a_wall = Group {
        geometry: Geometry::Wall,
        small_box: [20.0, 18.0, 2.0],
        other_radius: 1.0,
        rows: vec![Row { name: "pair on a wall".into(), positions: line(2, 2.1, 1.1), references }],
        measure: |spheres| Ok(vec![chain_drags(spheres, 0)?[0].recip(), sheared(spheres)?[0], rolled(spheres)?]),
    };
    vec![
        chain(15, 4.0, "broadside", [0.5026, 0.6179], 0.3, |spheres| chain_drags(spheres, 2)),
        chain(7, 2.2, "broadside", [0.4300, 0.5338], 1.2, |spheres| chain_drags(spheres, 2)),
        chain(7, 2.2, "lengthwise", [0.3330, 0.3770], 2.5, |spheres| chain_drags(spheres, 0)),
        on_a_wall,
    ]
}

pub(in crate::validate) fn few_spheres(settings: &Settings, findings: &mut Findings) -> Result<()> {
    for (table, groups) in
        [("sphere and wall", wall()), ("two spheres", pairs()), ("slits", slits()), ("clusters", clusters())]
    {
        let groups = groups.iter().map(|group| group.entries(settings)).collect::<Result<Vec<_>>>()?;
        for (index, &blobs) in Blobs::of(settings).iter().enumerate() {
            findings.worst_of(table, blobs, groups.iter().flat_map(|entries| entries[index].clone()));
        }
    }
    let misfit = stored::largest_misfit(settings.pick(QUICK_DEGREES, usize::MAX))?;
    findings.absolute("the stored two-body functions against a new fit", 0.0, misfit, 1e-6);
    Ok(())
}
