//! What a back end does for the solver. All input has been checked by the time it gets here.

use crate::random::Draws;
use crate::{Deviator, Loads, Result, Velocities};

/// Where the blobs are, in the user's units.
#[derive(Clone, Copy)]
pub(crate) struct Sites<'a> {
    pub positions: &'a [[f64; 3]],
    /// Empty if all have the smallest radius.
    pub radii: &'a [f64],
}

impl Sites<'_> {
    /// A radius in units of the smallest.
    #[inline]
    pub fn size(&self, site: usize, unit: f64) -> f64 {
        self.radii.get(site).map_or(1.0, |radius| radius / unit)
    }
}

/// What drives the flow. Sites beyond the end of a slice carry no such load.
#[derive(Clone, Copy)]
pub(crate) struct Forcing<'a> {
    pub forces: &'a [[f64; 3]],
    pub torques: &'a [[f64; 3]],
    pub stresslets: &'a [Deviator],
    /// Factors that bring the forces near 1, and the torques and stresslets.
    pub scales: [f64; 2],
    pub noise: Option<Noise>,
}

impl<'a> Forcing<'a> {
    pub fn unscaled(loads: Loads<'a>) -> Self {
        Self {
            forces: loads.forces.unwrap_or_default(),
            torques: loads.torques.unwrap_or_default(),
            stresslets: loads.stresslets.unwrap_or_default(),
            scales: [1.0; 2],
            noise: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.forces.is_empty() && self.torques.is_empty() && self.stresslets.is_empty()
    }

    /// The scaled force and torque on a site.
    #[inline(always)]
    pub fn load(&self, site: usize) -> [[f64; 3]; 2] {
        let scaled = |loads: &[[f64; 3]], scale: f64| loads.get(site).map_or([0.0; 3], |load| load.map(|x| x * scale));
        [scaled(self.forces, self.scales[0]), scaled(self.torques, self.scales[1])]
    }

    /// Writes as many as fit of a site's scaled force, torque and stresslet.
    #[inline(always)]
    pub fn write_load<T>(&self, site: usize, out: &mut [T], convert: impl Fn(f64) -> T) {
        for (value, &load) in out.iter_mut().zip(self.load(site).as_flattened()) {
            *value = convert(load);
        }
        if out.len() > 6 {
            let stresslet = self.stresslets.get(site).copied().unwrap_or_default();
            for (value, part) in out[6..].iter_mut().zip(stresslet.0) {
                *value = convert(part * self.scales[1]);
            }
        }
    }
}

/// Thermal noise for the banded solve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise {
    /// The velocities get covariance `amplitude^2 M`, in the units of the grid.
    pub amplitude: f64,
    pub draws: Draws,
    /// A mode, row and component whose deviate is 1, all others being 0.
    #[cfg(test)]
    pub unit_vector: Option<[u32; 3]>,
}

impl Noise {
    pub fn new(amplitude: f64, draws: Draws) -> Self {
        Self {
            amplitude,
            draws,
            #[cfg(test)]
            unit_vector: None,
        }
    }
}

/// The stages of a product, in the order of [`Engine::stage_seconds`].
pub(crate) const STAGES: [&str; 5] = ["bin", "spread", "fft", "solve", "interpolate"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    Bin,
    Spread,
    Fft,
    Solve,
    Interpolate,
}

/// What the last product asked of a GPU. The totals leave out the sorting of new positions.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the benchmarks read it"))]
pub(crate) struct Traffic {
    pub dispatches: usize,
    /// Global memory moved, in velocity grids.
    pub grids: f64,
    /// The bytes of each of [`STAGES`].
    pub stage_bytes: [f64; STAGES.len()],
}

/// What has passed between the host and a GPU since an engine was built.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Transfers {
    pub submissions: usize,
    /// Each is a round trip that the host waits for.
    pub read_backs: usize,
    pub bytes_up: usize,
    pub bytes_down: usize,
}

impl std::ops::Add for Transfers {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            submissions: self.submissions + other.submissions,
            read_backs: self.read_backs + other.read_backs,
            bytes_up: self.bytes_up + other.bytes_up,
            bytes_down: self.bytes_down + other.bytes_down,
        }
    }
}

pub(crate) trait Engine: Send + std::any::Any {
    /// Among ranks, divides the work anew to suit these particles. The sites and the flow are lost.
    fn balance(&mut self, _positions: &[[f64; 3]]) -> Result<()> {
        Ok(())
    }

    /// Replaces the sites. The flow of the last product survives.
    fn place(&mut self, sites: Sites) -> Result<()>;

    /// Solves for the flow if there is a `forcing`, or else keeps the last one. Then fills `out`
    /// with its velocities and strain rates, at as many sites as each list is long. The linear
    /// velocities are multiplied by the first of `scales`, and all others by the second.
    fn run(&mut self, forcing: Option<Forcing>, scales: [f64; 2], out: &mut Velocities) -> Result<()>;

    /// Gives back a device's memory. The next [`Self::place`] takes it again.
    fn release(&mut self) {}

    /// Starts timing the stages from zero.
    #[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the benchmarks read it"))]
    fn start_timing(&mut self);

    /// The time in each stage since [`Self::start_timing`], if the device can tell.
    #[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the benchmarks read it"))]
    fn stage_seconds(&self) -> Option<[f64; STAGES.len()]>;

    #[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the benchmarks read it"))]
    fn traffic(&self) -> Option<Traffic> {
        None
    }

    fn transfers(&self) -> Transfers {
        Transfers::default()
    }

    /// Measures the bytes that a GPU reads and writes in a second while it copies a buffer.
    #[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only the benchmarks read it"))]
    fn copy_bandwidth(&mut self) -> Option<f64> {
        None
    }
}

/// The near part of a split mobility. An [`Engine`] on the coarse grid does the far part.
pub(crate) trait NearField: Send + std::any::Any {
    /// Replaces the sites, and finds their pairs. Heights may lie a finite difference's step
    /// outside the range.
    fn place(&mut self, sites: Sites) -> Result<()>;

    /// Adds the velocities that the loads of `forcing` cause, times `scales`, to `out`.
    /// `out.angular` and `out.strain` may be empty.
    fn add(&mut self, forcing: &Forcing, scales: [f64; 2], out: &mut Velocities) -> Result<()>;

    /// Says that the next sites are a part of a larger system.
    #[cfg(feature = "mpi")]
    fn see_as_part_of(&mut self, _whole: crate::neighbours::Whole) {}

    /// How many pairs the last [`Self::place`] found, if the host knows.
    fn pairs(&self) -> Option<usize>;

    fn transfers(&self) -> Transfers {
        Transfers::default()
    }

    /// Gives back a device's memory. The next [`Self::place`] takes it again.
    fn release(&mut self) {}
}
