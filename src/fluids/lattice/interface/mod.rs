//! Magnetic beads at the interface of two D3Q19 fluids (Sukhov et al., J. Chem. Phys., 2019). The beads
//! follow the rules of Jansen and Harting (Phys. Rev. E, 2011).

mod builder;
mod bulk;
mod cpu;
mod field;
mod forces;
#[cfg(feature = "gpu")]
mod gpu;
mod grid;
mod mixture;
mod setup;
mod shell;
mod slabs;

pub use builder::InterfaceBuilder;
pub use field::InterfaceField;
pub use mixture::Mixture;
#[cfg(feature = "cli")]
pub(crate) use mixture::drop_of_red;
pub(crate) use setup::Filling;

use super::engine::Lattice;
use crate::Result;
use setup::{EXCESS, REMOVED, Setup};

/// Beads that float between two fluids, with inertia, wetting and menisci.
///
/// All is in lattice units: the distance of the nodes and the time of a step are 1. The box is periodic in
/// x and y, and has walls at z = 0 and at its top.
///
/// ```
/// use stokeslab::fluids::lattice::LatticeInterface;
///
/// let builder = LatticeInterface::builder([32, 32, 24], 12.0).beads(&[[16.0, 16.0, 12.0]]);
/// let mut floating = builder.weight(0.2, 100).build()?;
/// floating.advance(500)?;
/// assert!(floating.positions()[0][2] < 11.5);
/// # Ok::<(), stokeslab::Error>(())
/// ```
pub struct LatticeInterface {
    pub(crate) lattice: Lattice,
    setup: Setup,
}

impl LatticeInterface {
    /// A box of `size` nodes, with a flat interface at `height`.
    pub fn builder(size: [usize; 3], height: f64) -> InterfaceBuilder {
        InterfaceBuilder::filled(size, Filling::Layers(height - 0.5))
    }

    /// Takes steps. If the flow goes unstable, or a bead detaches or reaches a wall, it ends with
    /// [`Error::Stopped`](crate::Error::Stopped), and so does every later call.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.lattice.advance(steps)
    }

    /// The steps taken.
    pub fn steps(&self) -> u64 {
        self.lattice.step
    }

    /// The nodes along each axis.
    pub fn size(&self) -> [usize; 3] {
        self.setup.size
    }

    /// What it runs on, in words.
    pub fn device(&self) -> String {
        self.lattice.processor.to_string()
    }

    /// The centres. They are not wrapped into the box.
    pub fn positions(&self) -> Vec<[f64; 3]> {
        self.lattice.bodies.iter().map(|bead| bead.centre.map(|x| x + 0.5)).collect()
    }

    /// The velocity of each bead.
    pub fn velocities(&self) -> Vec<[f64; 3]> {
        self.lattice.bodies.iter().map(|bead| bead.velocity).collect()
    }

    /// The angular velocities.
    pub fn spins(&self) -> Vec<[f64; 3]> {
        self.lattice.bodies.iter().map(|bead| bead.spin).collect()
    }

    /// The unit vector along each magnetic moment.
    pub fn directions(&self) -> Vec<[f64; 3]> {
        self.lattice.bodies.iter().map(|bead| bead.direction).collect()
    }

    /// The force of the fluids and their interface on each bead, in the last step.
    pub fn forces(&self) -> Vec<[f64; 3]> {
        self.lattice.bodies.iter().map(|bead| bead.force).collect()
    }

    /// The fluids now.
    pub fn field(&mut self) -> Result<InterfaceField> {
        let what = || "the fields of the lattice".to_string();
        let bytes = 8.0 * (self.lattice.field_length() + 9 * self.lattice.nodes()) as f64;
        crate::memory::require(bytes, None, what, "use a lower resolution, or a smaller box")?;
        Ok(InterfaceField::new(&self.setup, &self.lattice.state()?))
    }

    /// The mass of red and of blue that moving beads and rounding have made. Our scheme has removed it,
    /// and the paper's has left it.
    pub fn mass_made(&mut self) -> Result<[f64; 2]> {
        let (totals, first) = (self.lattice.state()?.totals, if self.setup.is_paper { EXCESS } else { REMOVED });
        Ok([totals[first], totals[first + 1]])
    }
}
