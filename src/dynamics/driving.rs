//! One evaluation of particles that are spun, or carried by a flow.

use super::movers::{Purpose, Surroundings, driven_particles};
use super::quaternion::IDENTITY;
use super::rigid::Pose;
use super::{Drive, ImposedFlow, Resistance, RigidBodies, RigidSolution};
use crate::{Error, Loads, Mobility, Result, Thermal};

/// The motion of a mobility's particles under a prescribed spin, an imposed flow, or both.
///
/// ```
/// use stokeslab::dynamics::Driving;
/// use stokeslab::{DirectSum, Loads, Mobility};
///
/// let mut wall = DirectSum::new(1.0, 1.0)?.above_wall(0.0)?.torques(true)?;
/// wall.set_positions(&[[0.0, 0.0, 1.2], [3.0, 0.0, 1.2]])?;
/// let rollers = Driving::new().spin([0.0, 10.0, 0.0]).solve(&mut wall, Loads::default())?;
/// assert!(rollers.velocities.linear[0][0] > 0.0 && rollers.torques[0][1] > 0.0);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Driving {
    spin: Option<[f64; 3]>,
    flow: Option<ImposedFlow>,
    settings: Resistance,
}

impl Driving {
    /// No spin and no flow yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Every particle turns at this rate, and translates freely. The mobility needs torques.
    pub fn spin(self, angular_velocity: [f64; 3]) -> Self {
        Self { spin: Some(angular_velocity), ..self }
    }

    /// Imposes a flow.
    pub fn flow(self, flow: ImposedFlow) -> Self {
        Self { flow: Some(flow), ..self }
    }

    /// Sets the tolerance and the limit on iterations.
    pub fn iteration(self, settings: Resistance) -> Self {
        Self { settings, ..self }
    }

    /// Solves at the mobility's current positions. The solution's torques are those that the spin
    /// takes, and its angular velocities are empty if the mobility has no torques. For
    /// [`Spheres`](crate::Spheres) it also has their stresslets, and the suspension's stress.
    pub fn solve(&self, mobility: &mut (impl Mobility + ?Sized), loads: Loads) -> Result<RigidSolution> {
        self.solve_in(mobility, loads, None, Purpose::Evaluation)
    }

    /// Adds noise. Under a spin its covariance is `2 kT / dt` times the mobility of particles that cannot turn.
    pub fn solve_with_noise(
        &self,
        mobility: &mut (impl Mobility + ?Sized),
        loads: Loads,
        thermal: Thermal,
    ) -> Result<RigidSolution> {
        self.solve_in(mobility, loads, Some(thermal), Purpose::Evaluation)
    }

    /// Adds that noise and its drift. The next positions are the current ones plus `dt` times the velocities.
    pub fn brownian_step(
        &self,
        mobility: &mut (impl Mobility + ?Sized),
        loads: Loads,
        thermal: Thermal,
    ) -> Result<RigidSolution> {
        self.solve_in(mobility, loads, Some(thermal), Purpose::Step)
    }

    fn solve_in(
        &self,
        mobility: &mut (impl Mobility + ?Sized),
        loads: Loads,
        thermal: Option<Thermal>,
        purpose: Purpose,
    ) -> Result<RigidSolution> {
        let count = mobility.positions().ok_or(Error::PositionsNotSet)?.len();
        let drive = self.spin.map_or(Drive::Free, Drive::Spinning);
        drive.check()?;
        if self.spin.is_some() && !mobility.has_torques() {
            return Err(Error::TorquesNotEnabled);
        }
        loads.check_for(mobility)?;
        let (stresslets, loads) = (loads.stresslets, Loads { stresslets: None, ..loads });
        if loads.check(count, mobility.has_torques())?[1] > 0.0 && self.spin.is_some() {
            let problem =
                "a prescribed spin decides the torques, so none can be given with it; leave out one of the two";
            return Err(Error::refused("the torques", problem));
        }
        let flow = self.flow.map(|flow| flow.check_for_one_solve(mobility)).transpose()?;
        let particles = RigidBodies::particles(count, drive)?.iteration(self.settings);
        let positions = mobility.positions().unwrap_or_default().to_vec();
        let pose = Pose { positions: &positions, orientations: &vec![IDENTITY; count] };
        let solution =
            driven_particles(&particles, mobility, pose, loads, Surroundings { flow, thermal, stresslets }, purpose)?;
        solution.velocities.check_finite()?;
        Ok(solution)
    }
}
