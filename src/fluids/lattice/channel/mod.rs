//! Resolved discs in a thin channel: a depth-averaged D2Q9 fluid (Uspal and Doyle, Soft Matter, 2012).

mod builder;
mod cpu;
#[cfg(feature = "gpu")]
mod gpu;
mod outline;
mod populations;
mod setup;

pub use builder::ChannelBuilder;

use super::engine::Lattice;
use super::stencil::D2Q9;
use crate::Result;
use crate::names::named_choices;
use ndarray::{Array2, Array3};
use setup::{DRIVE, FIRST_COLUMN, Setup};

/// How a link finds what returns from a disc's surface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Links {
    /// Multi-reflection, which is exact for a parabolic flow wherever the surface cuts the link.
    Quadratic,
    /// Central linear interpolation. Like the quadratic rule's, its error does not depend on the relaxation time.
    Central,
    /// Bouzidi's linear interpolation.
    Bouzidi,
    /// Halfway bounce-back, which makes a staircase of the surface.
    Plain,
}

named_choices!(Links, "the rule for links", {
    "quadratic" => Quadratic, "central" => Central, "bouzidi" => Bouzidi, "plain" => Plain
});

/// A disc at the start. A position converts into one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Disc {
    position: [f64; 2],
    diameter: f64,
    friction_ratio: Option<f64>,
    tow: Option<[f64; 3]>,
}

impl Disc {
    /// A free disc of diameter 1.
    pub fn at(position: [f64; 2]) -> Self {
        Self { position, diameter: 1.0, friction_ratio: None, tow: None }
    }

    /// Another size.
    pub fn diameter(self, diameter: f64) -> Self {
        Self { diameter, ..self }
    }

    /// Another friction on the plates than the channel's.
    pub fn friction_ratio(self, friction_ratio: f64) -> Self {
        Self { friction_ratio: Some(friction_ratio), ..self }
    }

    /// Prescribes its motion. The body force makes up for the drag of free discs only.
    pub fn towed(self, [x, y]: [f64; 2], spin: f64) -> Self {
        Self { tow: Some([x, y, spin]), ..self }
    }
}

impl From<[f64; 2]> for Disc {
    fn from(position: [f64; 2]) -> Self {
        Self::at(position)
    }
}

/// The flow at every node, indexed by x and y. The discs are in the middle along x.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChannelField {
    /// The position of the first node.
    pub origin: [f64; 2],
    /// The distance between nodes.
    pub spacing: f64,
    /// In the mid-plane. Within a disc it is the disc's.
    pub velocity: Array3<f64>,
    /// Over the density and the square of the flow's speed, with the gradient that drives the flow.
    /// Its mean is zero, and so is its value within a disc.
    pub pressure: Array2<f64>,
    /// Whether a disc covers the node.
    pub is_solid: Array2<bool>,
}

/// Discs in a thin channel, with inertia and with the flow around them resolved.
///
/// The units are those of [`models::Channel`](crate::models::Channel): the diameter and the speed of
/// the flow are 1.
///
/// ```
/// use stokeslab::fluids::lattice::LatticeChannel;
///
/// let mut channel = LatticeChannel::builder([[0.0, 2.0], [1.5, 5.0]]).width(8.0).build()?;
/// channel.advance(channel.settling_steps())?;
/// assert!((channel.velocities()[0][0] - 0.1686).abs() < 0.002);
/// # Ok::<(), stokeslab::Error>(())
/// ```
pub struct LatticeChannel {
    pub(crate) lattice: Lattice,
    setup: Setup,
    /// The units on the lattice.
    nodes: f64,
    speed: f64,
    viscosity: f64,
    settling: u64,
}

impl LatticeChannel {
    /// The paper's channel with these discs, and without side walls.
    pub fn builder(discs: impl IntoIterator<Item = impl Into<Disc>>) -> ChannelBuilder {
        ChannelBuilder::new(discs.into_iter().map(Into::into).collect())
    }

    /// Takes steps. If the flow goes unstable or a gap closes, it ends with
    /// [`Error::Stopped`](crate::Error::Stopped), and so does every later call.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.lattice.advance(steps)
    }

    /// The steps taken.
    pub fn steps(&self) -> u64 {
        self.lattice.step
    }

    /// In these first steps the centres stay in place, while the flow and their velocities settle.
    pub fn settling_steps(&self) -> u64 {
        self.settling
    }

    /// The time of one step.
    pub fn time_step(&self) -> f64 {
        self.speed / self.nodes
    }

    /// The distance between nodes.
    pub fn spacing(&self) -> f64 {
        self.nodes.recip()
    }

    /// The time since the centres began to move.
    pub fn time(&self) -> f64 {
        self.steps().saturating_sub(self.settling) as f64 * self.time_step()
    }

    /// The nodes along x and y.
    pub fn size(&self) -> [usize; 2] {
        self.setup.size
    }

    /// What it runs on, in words.
    pub fn device(&self) -> String {
        self.lattice.processor.to_string()
    }

    /// The centres. They are not wrapped into the box.
    pub fn positions(&self) -> Vec<[f64; 2]> {
        self.lattice.bodies.iter().map(|disc| [0, 1].map(|axis| (disc.centre[axis] + 0.5) / self.nodes)).collect()
    }

    /// The velocity of each disc.
    pub fn velocities(&self) -> Vec<[f64; 2]> {
        self.lattice.bodies.iter().map(|disc| [0, 1].map(|axis| disc.velocity[axis] / self.speed)).collect()
    }

    /// The angular velocities, anticlockwise.
    pub fn spins(&self) -> Vec<f64> {
        self.lattice.bodies.iter().map(|disc| disc.spin[2] / self.time_step()).collect()
    }

    /// The fluid's force along x and y and its torque on each disc, over the viscosity and the gap.
    pub fn loads(&self) -> Vec<[f64; 3]> {
        let unit = self.viscosity * self.speed;
        let loads = self.lattice.bodies.iter().map(|disc| [disc.force[0], disc.force[1], disc.torque[2] / self.nodes]);
        loads.map(|load| load.map(|part| part / unit)).collect()
    }

    /// The flow now.
    pub fn field(&mut self) -> Result<ChannelField> {
        let state = self.lattice.state()?;
        let (setup, [nx, ny]) = (&self.setup, self.setup.size);
        let drive = state.totals[DRIVE];
        let mut first = [setup.first_column(&state.bodies), 0];
        if setup.is_window {
            first[0] = state.totals[FIRST_COLUMN] as i64;
        } else if !setup.has_walls && !state.bodies.is_empty() {
            let centroid = state.bodies.iter().map(|disc| disc.centre[1]).sum::<f64>() / state.bodies.len() as f64;
            first[1] = (centroid + 1.0 - 0.5 * ny as f64).floor() as i64;
        }
        let mut field = ChannelField {
            origin: first.map(|node| (node as f64 + 0.5) / self.nodes),
            spacing: self.spacing(),
            velocity: Array3::zeros((nx, ny, 2)),
            pressure: Array2::zeros((nx, ny)),
            is_solid: Array2::default((nx, ny)),
        };
        for (i, j) in ndarray::indices((nx, ny)) {
            let place = [first[0] + i as i64, first[1] + j as i64];
            let Some(node) = setup.node(place[0], place[1]) else { continue };
            let velocity = if let Some(owner) = (state.fields[node] as usize).checked_sub(1) {
                let disc = &state.bodies[owner];
                let [x, y] = [0, 1]
                    .map(|axis| super::body::nearest_image(place[axis] as f64 - disc.centre[axis], setup.size[axis]));
                field.is_solid[(i, j)] = true;
                [disc.velocity[0] - disc.spin[2] * y, disc.velocity[1] + disc.spin[2] * x]
            } else {
                let f: [f64; 9] = std::array::from_fn(|direction| state.fields[(1 + direction) * nx * ny + node]);
                let [x, y] = [0, 1].map(|axis| f.iter().zip(D2Q9).map(|(f, e)| f * e[axis] as f64).sum::<f64>());
                field.pressure[(i, j)] = (f.iter().sum::<f64>() / 3.0 - drive * i as f64) / self.speed.powi(2);
                // After collision the momentum is ahead by half of the force.
                [x - 0.5 * drive, y].map(|momentum| momentum / (1.0 - 0.5 * setup.friction))
            };
            field.velocity[(i, j, 0)] = velocity[0] / self.speed;
            field.velocity[(i, j, 1)] = velocity[1] / self.speed;
        }
        let mean = field.pressure.sum() / field.is_solid.iter().filter(|&&is_solid| !is_solid).count() as f64;
        field.pressure.zip_mut_with(&field.is_solid, |pressure, &is_solid| *pressure -= mean * f64::from(!is_solid));
        Ok(field)
    }
}
