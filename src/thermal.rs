//! Thermal noise and drift for any mobility, from products alone.

use crate::error::positive;
use crate::random::{Draws, Stream};
use crate::share::Share;
use crate::{Error, Loads, Mobility, Result, Velocities, lanczos, memory};

/// The step of a random finite difference, in radii.
pub(crate) const DIFFERENCE_STEP: f64 = 1e-3;
/// Unless a simulation says otherwise, a step of more radii than this is a blow-up.
pub(crate) const MAX_MOVE: f64 = 5.0;
const LANCZOS_TOLERANCE: f64 = 1e-5;
/// A particle's copies, probes and velocities in a finite difference.
const BYTES_FOR_A_DRIFT: f64 = 200.0;

/// A temperature, a time step, and which random numbers to use.
///
/// The numbers depend on the seed and the step alone, so give each time step its own number.
///
/// ```
/// use stokeslab::{Domain, Loads, Solver, Thermal};
///
/// let mut solver = Solver::builder(Domain::slit([12.0, 12.0], 0.0..=6.0)?).build()?;
/// let (dt, mut position) = (0.1, [0.0, 0.0, 3.0]);
/// let thermal = Thermal::new(1.0, dt, 42)?;
/// for step in 0..10 {
///     solver.set_positions(&[position])?;
///     let motion = solver.brownian_step(Loads::default(), thermal.at_step(step))?;
///     position = [0, 1, 2].map(|axis| position[axis] + dt * motion.linear[0][axis]);
/// }
/// assert_ne!(position, [0.0, 0.0, 3.0]);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Thermal {
    pub(crate) kbt: f64,
    pub(crate) dt: f64,
    pub(crate) draws: Draws,
    /// The longest step that is no blow-up, in radii.
    pub(crate) max_move: f64,
    /// Whether the caller answers [`Error::OutOfRange`] for a midpoint by widening the z range.
    pub(crate) can_widen: bool,
}

impl Thermal {
    /// The thermal energy `kbt`, which may be zero, and the time step `dt`, at step 0.
    pub fn new(kbt: f64, dt: f64, seed: u64) -> Result<Self> {
        if !(kbt >= 0.0 && kbt.is_finite()) {
            return Err(Error::invalid("the thermal energy", kbt, "zero or a positive, finite number"));
        }
        if !(kbt / positive("the time step", dt)?).is_finite() {
            let sentence = format!("`kbt` over `dt` is {kbt:?} / {dt:?}, which overflows; use units nearer to 1");
            return Err(Error::refused("the thermal energy", sentence));
        }
        Ok(Self { kbt, dt, draws: Draws { seed, step: 0 }, max_move: MAX_MOVE, can_widen: false })
    }

    /// The same, with the random numbers of another step.
    #[must_use]
    pub fn at_step(self, step: u64) -> Self {
        Self { draws: Draws { step, ..self.draws }, ..self }
    }

    /// The noise has this times the mobility as its covariance.
    pub(crate) fn variance(&self) -> f64 {
        2.0 * self.kbt / self.dt
    }

    /// A random direction for one particle, and the points half of `step` ahead and behind along
    /// it. At the end of the z range both are moved inside together.
    pub(crate) fn probe(
        &self,
        particle: usize,
        centre: [f64; 3],
        step: f64,
        [low, high]: [f64; 2],
    ) -> ([f64; 3], [[f64; 3]; 2]) {
        let direction = self.draws.normal_vector(Stream::Drift, particle, 0);
        let reach = (0.5 * step * direction[2]).abs();
        let centre = [centre[0], centre[1], centre[2].max(low + reach).min(high - reach)];
        let end = |side: f64| {
            let [x, y, z] = crate::vector::add_scaled(centre, 0.5 * side * step, direction);
            [x, y, z.clamp(low, high)]
        };
        (direction, [end(1.0), end(-1.0)])
    }
}

/// An unbiased estimate of `kT div M` from two products. `product` applies forces.
pub(crate) fn drift<M: Mobility + ?Sized>(
    mobility: &mut M,
    share: &Share,
    thermal: Thermal,
    out: &mut Velocities,
    product: impl Fn(&mut M, Loads, &mut Velocities) -> Result<()>,
) -> Result<()> {
    let positions = mobility.positions().ok_or(Error::PositionsNotSet)?;
    memory::require_particles(BYTES_FOR_A_DRIFT * positions.len() as f64, positions.len())?;
    let positions = positions.to_vec();
    let (step, z_range) = (DIFFERENCE_STEP * mobility.radius(), mobility.bounds().z_range);
    let numbering = share.numbering(positions.len());
    let probes =
        positions.iter().enumerate().map(|(row, &centre)| thermal.probe(numbering.of(row), centre, step, z_range));
    let (directions, ends): (Vec<_>, Vec<_>) = probes.unzip();
    let mut at_end = |side: usize, out: &mut Velocities| {
        mobility.set_positions(&ends.iter().map(|ends| ends[side]).collect::<Vec<_>>())?;
        product(mobility, Loads::forces(&directions), out)
    };
    let mut behind = Velocities::default();
    let result = share.together(|| at_end(0, out).and_then(|()| at_end(1, &mut behind)));
    mobility.set_positions(&positions)?;
    result?;
    out.add_scaled(-1.0, &behind);
    let strain = crate::deviator::flat_mut(&mut out.strain);
    for difference in out.linear.iter_mut().chain(&mut out.angular).flatten().chain(strain) {
        *difference = *difference * thermal.kbt / step;
    }
    out.check_finite()
}

/// Adds noise to `out`, which has its size already.
pub(crate) fn add_lanczos_noise(
    mobility: &mut (impl Mobility + ?Sized),
    thermal: Thermal,
    out: &mut Velocities,
) -> Result<()> {
    if thermal.kbt == 0.0 {
        return Ok(());
    }
    let (count, radius) = (out.linear.len(), mobility.radius());
    let deviates: Vec<f64> = (0..count + out.angular.len())
        .flat_map(|index| thermal.draws.normal_vector(Stream::Lanczos, index, 0))
        .collect();
    // Rotations count as speeds at the surface, so that convergence does not depend on the units.
    let length = |index: usize| if index < 3 * count { 1.0 } else { radius };
    let mut velocities = Velocities::default();
    let root = lanczos::square_root(LANCZOS_TOLERANCE, &deviates, &Share::default(), &mut |vector| {
        let loads: Vec<f64> = vector.iter().enumerate().map(|(index, value)| value * length(index)).collect();
        let (forces, torques) = loads.as_chunks().0.split_at(count);
        mobility.apply_into(
            Loads {
                forces: Some(forces),
                torques: Some(torques).filter(|torques| !torques.is_empty()),
                stresslets: None,
            },
            &mut velocities,
        )?;
        Ok(velocities.components().enumerate().map(|(index, value)| value * length(index)).collect())
    })?;
    let amplitude = thermal.variance().sqrt();
    out.components_mut()
        .zip(root)
        .enumerate()
        .for_each(|(index, (value, root))| *value += amplitude * root / length(index));
    out.check_finite()
}
