//! The fields and pictures of a finished run. Lengths are in radii, and velocities in nodes a step.

use super::plan::Plan;
use super::run::Frame;
use crate::Result;
use crate::fluids::lattice::InterfaceField;
use crate::io::{write_atomically, write_csv};
use crate::plot::{Ball, Chart, Colouring, Limits, Map, Mark, Relabelled, Snapshot};
use crate::scenario::folder::Folder;
use crate::scenario::lattice::{Sample, write_field};
use crate::scenario::pictures::Film;
use crate::vector::Vector;
use ndarray::Array2;

/// The periodic box, with the beads in its middle.
struct View<'a> {
    plan: &'a Plan,
    field: &'a InterfaceField,
    heights: Array2<f64>,
    size: [usize; 3],
    /// The unwrapped node at which it begins.
    first: [i64; 3],
    beads: &'a [Vector],
}

impl View<'_> {
    fn node(&self, place: [usize; 3]) -> [usize; 3] {
        [0, 1, 2].map(|axis| (self.first[axis] + place[axis] as i64).rem_euclid(self.size[axis] as i64) as usize)
    }

    fn coordinate(&self, axis: usize, place: f64) -> f64 {
        (self.first[axis] as f64 + place + 0.5) / self.plan.radius + if axis == 2 { self.plan.floor } else { 0.0 }
    }

    /// The place in the view that is nearest to a coordinate.
    fn place(&self, axis: usize, coordinate: f64) -> usize {
        let place = (coordinate - self.coordinate(axis, 0.0)) * self.plan.radius;
        (place.round() as i64).rem_euclid(self.size[axis] as i64) as usize
    }

    fn velocity(&self, place: [usize; 3]) -> Vector {
        let [x, y, z] = self.node(place);
        [0, 1, 2].map(|axis| self.field.velocity[(x, y, z, axis)])
    }

    /// The interface's x, y and z above a place, unless a bead is there.
    fn surface(&self, i: usize, j: usize) -> Option<Vector> {
        let [x, y, _] = self.node([i, j, 0]);
        let z = self.coordinate(2, self.heights[(x, y)] - 0.5);
        z.is_finite().then(|| [self.coordinate(0, i as f64), self.coordinate(1, j as f64), z])
    }

    /// The pieces of the interface along x, between the beads.
    fn meniscus(&self, j: usize) -> Vec<Vec<[f64; 2]>> {
        let points: Vec<_> = (0..self.size[0]).map(|i| self.surface(i, j)).collect();
        let pieces = points.split(Option::is_none).filter(|piece| piece.len() > 1);
        pieces.map(|piece| piece.iter().flatten().map(|&[x, _, z]| [x, z]).collect()).collect()
    }

    /// The circles in which a plane cuts the beads. `upright` is its second axis, after x.
    fn circles(&self, upright: usize, place: usize) -> Vec<([f64; 2], f64)> {
        let level = self.coordinate(3 - upright, place as f64);
        let cuts = self.beads.iter().map(|bead| ([bead[0], bead[upright]], 1.0 - (bead[3 - upright] - level).powi(2)));
        cuts.filter(|&(_, square)| square > 0.0).map(|(centre, square)| (centre, square.sqrt())).collect()
    }

    fn slice(&self, title: &str, upright: usize, place: usize) -> Relabelled {
        let sample = |(i, other): (usize, usize)| {
            let velocity = self.velocity(if upright == 1 { [i, other, place] } else { [i, place, other] });
            [velocity[0], velocity[upright], crate::vector::norm(velocity)]
        };
        let map = Map {
            title: title.into(),
            labels: [0, upright].map(|axis| format!("{} (radii)", ["x", "y", "z"][axis])),
            ranges: [0, upright].map(|axis| [0, self.size[axis] - 1].map(|end| self.coordinate(axis, end as f64))),
            samples: Array2::from_shape_fn((self.size[0], self.size[upright]), sample),
            discs: self.circles(upright, place),
            outlines: if upright == 2 { self.meniscus(place) } else { Vec::new() },
        };
        let outlined = if upright == 2 { "The beads and the interface" } else { "The beads" };
        map.showing("speed (nodes a step)")
            .caption(format!("White lines follow the flow within the plane. {outlined} are orange."))
    }

    fn meniscus_chart(&self, j: usize) -> Chart {
        let chart = Chart::new("The interface, in a cut through the first bead", "x (radii)", "z (radii)").to_scale();
        let mut chart = chart.with("interface", Mark::Line, []);
        for piece in self.meniscus(j) {
            chart = chart.beside(Mark::Line, piece);
        }
        chart = chart.with("beads", Mark::Discs(1.0), []);
        self.circles(2, j)
            .into_iter()
            .fold(chart, |chart, (centre, radius)| chart.beside(Mark::Discs(radius), [centre]))
    }
}

pub(super) fn write_all(folder: &Folder, plan: &Plan, field: &InterfaceField, frames: &[Frame]) -> Result<()> {
    let (last, size): (&Frame, [usize; 3]) = (&frames[frames.len() - 1], field.red.dim().into());
    let centroid = last.centroid();
    let [x, y] = [0, 1].map(|axis| (centroid[axis] * plan.radius - 0.5 * size[axis] as f64).round() as i64);
    let view = View { plan, field, heights: field.heights(), size, first: [x, y, 0], beads: &last.positions };

    write_field(folder, size, ["red", "blue", "solid"], |place| {
        let (node, [u, v, w]) = (view.node(place), view.velocity(place));
        Sample {
            point: [0, 1, 2].map(|axis| view.coordinate(axis, place[axis] as f64)),
            flow: [u, v, w, field.pressure[node]],
            scalars: [field.red[node], field.blue[node], field.is_solid[node].into()],
        }
    })?;
    let surface = ndarray::indices((size[0], size[1])).into_iter().filter_map(|(i, j)| view.surface(i, j));
    write_atomically(&folder.file("interface.csv"), |writer| write_csv(writer, &["x", "y", "z"], surface))?;

    let through_first = view.place(1, last.positions[0][1]);
    folder.draw("interface", &view.meniscus_chart(through_first))?;
    folder.draw("section", &view.slice("Flow and interface, in a cut through the first bead", 2, through_first))?;
    folder.draw("flow", &view.slice("Flow at the height of the beads", 1, view.place(2, centroid[2])))?;

    let start = frames[0].centroid();
    let mut chart = Chart::new("The centroid of the beads", "time (steps)", "shift (radii)");
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        chart = chart.with(
            name,
            Mark::Line,
            frames.iter().map(|frame| [frame.step as f64, frame.centroid()[axis] - start[axis]]),
        );
    }
    folder.draw("displacement", &chart)?;
    Film::write_whole(folder, frames.len(), |frame| snapshot(&frames[frame]))
}

fn snapshot(frame: &Frame) -> Snapshot {
    let ball = |(bead, &centre): (usize, &Vector)| Ball { centre, radius: 1.0, value: bead as f64 };
    Snapshot {
        title: format!("The beads at step {}", frame.step),
        caption: "The interface and the box are left out.".into(),
        length_unit: "radii".into(),
        balls: frame.positions.iter().enumerate().map(ball).collect(),
        colouring: Colouring::Distinct,
        limits: [Limits::NONE; 3],
        views: vec![[0, 1], [0, 2]],
        region: None,
        colour_range: None,
    }
}
