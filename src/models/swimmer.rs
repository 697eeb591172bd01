//! Triangular swimmers of three beads (Sukhov et al., J. Chem. Phys., 2019).

use crate::dynamics::forces::{Capillary, Dipoles, Scene, Signal, Springs, Totals};
use crate::dynamics::{Simulation, State};
use crate::error::positive;
use crate::{DirectSum, Error, Mobility, Result};
use std::f64::consts::PI;

const PAIRS: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];
/// In radii. Beyond it the beads' coupling is lost in rounding.
const MAX_LENGTH: f64 = 1e6;

#[derive(Clone, Copy, Debug)]
enum Kind {
    Springs { amplitude: f64 },
    Magnetocapillary { moment: f64, length: f64, modulation: f64 },
}

/// Three beads of radius 1 in a horizontal plane, in units where `6 pi eta` is 1.
///
/// ```
/// let swimmer = stokeslab::models::Swimmer::with_springs(8.0, 2.0, 1.0)?;
/// assert!((swimmer.speed()? - 9.968e-5).abs() < 5e-7);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Swimmer {
    kind: Kind,
    spacing: f64,
    frequency: f64,
}

impl Swimmer {
    /// The viscosity of the model's units.
    pub const VISCOSITY: f64 = 1.0 / (6.0 * PI);

    /// Beads joined by springs of stiffness 1. The force `amplitude sin(frequency t)` pushes the
    /// first two apart.
    pub fn with_springs(spacing: f64, frequency: f64, amplitude: f64) -> Result<Self> {
        Self::new(Kind::Springs { amplitude }, spacing, frequency, amplitude)
    }

    pub(crate) fn check_capillary_length(length: f64) -> Result<()> {
        if !(length > 0.0 && length <= MAX_LENGTH) {
            return Err(Error::invalid("the capillary length", length, format!("positive and at most {MAX_LENGTH:e}")));
        }
        Ok(())
    }

    /// Floating beads, held apart by magnetic moments that follow the field. `moment` is
    /// `mu0 m^2 / (4 pi)` over the capillary strength, `length` the capillary length, and the field
    /// along x is `modulation cos(frequency t)` times the vertical one. They start at rest.
    pub fn magnetocapillary(moment: f64, length: f64, modulation: f64, frequency: f64) -> Result<Self> {
        positive("the magnetic moment", moment)?;
        Self::check_capillary_length(length)?;
        // The attraction gains on the repulsion up to 3.4 capillary lengths, and then loses again.
        let attracts = |distance: f64| puruspe::Kn(1, distance / length) / length > 3.0 * moment / distance.powi(4);
        let mut range = [0.0, 3.4 * length];
        if !attracts(range[1]) {
            return Err(Error::invalid(
                "the magnetic moment",
                moment,
                "small enough for capillarity to hold the beads together",
            ));
        }
        for _ in 0..60 {
            let middle = 0.5 * (range[0] + range[1]);
            range[usize::from(attracts(middle))] = middle;
        }
        Self::new(Kind::Magnetocapillary { moment, length, modulation }, range[1], frequency, modulation)
    }

    fn new(kind: Kind, spacing: f64, frequency: f64, drive: f64) -> Result<Self> {
        if !(spacing > 2.0 && spacing <= MAX_LENGTH) {
            let requirement = format!("more than 2, where its beads touch, and at most {MAX_LENGTH:e}");
            return Err(Error::invalid("the swimmer's spacing at rest", spacing, requirement));
        }
        if !drive.is_finite() {
            return Err(Error::invalid("the swimmer's drive", drive, "finite"));
        }
        if !(1e-6..=1e4).contains(&frequency) {
            return Err(Error::invalid("the swimmer's frequency", frequency, "from 1e-6 to 1e4"));
        }
        Ok(Self { kind, spacing, frequency })
    }

    /// The side of the triangle at rest.
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// The time step, the steps in a period, and the steps of a run. A run ends with one period
    /// after the transient has died out.
    pub fn schedule(&self) -> (f64, u64, u64) {
        let (longest_step, transient) = match self.kind {
            Kind::Springs { .. } => (0.02, 40.0),
            // The stiffness falls as the square of the spacing.
            Kind::Magnetocapillary { .. } => (0.02 * self.spacing.powi(2), 30.0 * self.spacing.powi(2)),
        };
        let period = 2.0 * PI / self.frequency;
        let steps = (period / longest_step).ceil().max(200.0);
        (period / steps, steps as u64, (steps * ((transient / period).ceil() + 1.0)) as u64)
    }

    /// The beads at rest in the plane at `height`. The third lies towards +y.
    pub fn start(&self, height: f64) -> State {
        let half = 0.5 * self.spacing;
        State::new(vec![[half, 0.0, height], [-half, 0.0, height], [0.0, 3_f64.sqrt() * half, height]])
    }

    /// Adds the swimmer's forces to a simulation that began from [`start`](Self::start).
    pub fn drive(&self, simulation: Simulation) -> Result<Simulation> {
        Ok(match self.kind {
            Kind::Springs { amplitude } => simulation
                .with_force(Springs::new(PAIRS.to_vec(), 1.0, self.spacing)?)
                .with_force(Springs::new(PAIRS[..1].to_vec(), 0.0, 0.0)?.driven(amplitude, self.frequency)),
            Kind::Magnetocapillary { moment, length, modulation } => {
                let field = Signal::from([0.0, 0.0, 1.0]).oscillating([modulation, 0.0, 0.0], [0.0; 3], self.frequency);
                // A tilted field also pushes the beads up and down, which the interface resists.
                let level = simulation.state().centroid()[2];
                let stiffness = 10.0 / self.spacing.powi(2);
                let interface = move |scene: &Scene, totals: &mut Totals| {
                    for (force, position) in totals.forces.iter_mut().zip(scene.positions) {
                        force[2] = stiffness * (level - position[2]);
                    }
                    Ok(())
                };
                simulation
                    .with_force(Capillary::new(1.0, length)?)
                    .with_force(Dipoles::induced(moment, field, 1.0)?)
                    .with_force(interface)
            }
        })
    }

    /// The mean speed towards the third bead, with Oseen's tensor as in the paper.
    pub fn speed(&self) -> Result<f64> {
        self.speed_in(DirectSum::oseen(1.0, Self::VISCOSITY)?, 0.0)
    }

    /// The same with another mobility, which needs radius 1 and [`Self::VISCOSITY`].
    pub fn speed_in(&self, mobility: impl Mobility + Send + 'static, height: f64) -> Result<f64> {
        let (dt, period, steps) = self.schedule();
        let mut simulation = self.drive(Simulation::new(mobility, self.start(height), dt)?)?;
        let mut centre_after = |steps: u64| {
            (0..steps).try_for_each(|_| simulation.advance())?;
            Ok::<_, Error>(simulation.state().centroid()[1])
        };
        let start = centre_after(steps - period)?;
        Ok((centre_after(period)? - start) / (dt * period as f64))
    }
}
