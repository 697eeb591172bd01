//! Mobilities with no grid and no periodic images.

mod isolated;
#[cfg(feature = "gpu")]
mod on_gpu;
mod smooth;
pub(crate) mod tensors;

pub use isolated::SelfMobility;

use crate::error::positive;
use crate::kernel::Shape;
use crate::mobility::{Interaction, check_positions, check_radii};
use crate::vector::{Vector, add, norm, scaled, sub};
use crate::{Bounds, Error, Kernel, Loads, Mobility, Result, Velocities};
use faer::Mat;
use rayon::prelude::*;
use smooth::SmoothBlobs;
use std::f64::consts::PI;
use tensors::Pair;

/// Pairs between two looks at whether to stop: about a tenth of a second.
const PAIRS_AT_ONCE: usize = 1 << 23;
/// Its position, radius, source, result and velocities, and the two ends of its drift.
const BYTES_FOR_A_PARTICLE: f64 = 320.0;

/// The Rotne-Prager-Yamakawa mobility of spheres, unbounded or above a wall.
/// [`set_particles`](Mobility::set_particles) gives them radii of their own.
///
/// It stays positive definite when spheres overlap each other or the wall. Its cost grows as the
/// square of the count, so it suits up to a few thousand particles.
///
/// ```
/// use stokeslab::{DirectSum, Loads, Mobility, Velocities};
///
/// let mut mobility = DirectSum::new(1.0, 1.0)?.above_wall(0.0)?;
/// mobility.set_positions(&[[0.0, 0.0, 9.0]])?;
/// let mut motion = Velocities::default();
/// mobility.apply_into(Loads::forces(&[[6.0 * std::f64::consts::PI, 0.0, 0.0]]), &mut motion)?;
/// assert!((motion.linear[0][0] - (1.0 - 1.0 / 16.0)).abs() < 1e-3);
/// # Ok::<(), stokeslab::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct DirectSum {
    /// The smallest.
    radius: f64,
    /// Empty unless they were given.
    radii: Vec<f64>,
    viscosity: f64,
    wall: Option<f64>,
    has_torques: bool,
    interaction: Interaction,
    positions: Option<Vec<[f64; 3]>>,
    sources: Vec<Source>,
    results: Vec<Pair>,
    #[cfg(feature = "gpu")]
    on_gpu: Option<on_gpu::OnGpu>,
}

/// A sphere during a product.
#[derive(Clone, Copy, Debug)]
struct Source {
    position: Vector,
    /// This and the rest are in units of the smallest radius.
    radius: f64,
    /// Above the wall, and at least the radius.
    height: f64,
    damping: f64,
    /// Damped already.
    loads: Pair,
}

impl DirectSum {
    /// Spheres in unbounded fluid, without torques.
    pub fn new(radius: f64, viscosity: f64) -> Result<Self> {
        Ok(Self {
            radius: positive("the radius", radius)?,
            radii: Vec::new(),
            viscosity: positive("the viscosity", viscosity)?,
            wall: None,
            has_torques: false,
            interaction: Interaction::Spheres,
            positions: None,
            sources: Vec::new(),
            results: Vec::new(),
            #[cfg(feature = "gpu")]
            on_gpu: None,
        })
    }

    /// Stokes' law for each sphere and Oseen's tensor between them, as many theories use.
    /// It takes no wall or torques, and refuses spheres that overlap.
    pub fn oseen(radius: f64, viscosity: f64) -> Result<Self> {
        Ok(Self { interaction: Interaction::Points, ..Self::new(radius, viscosity)? })
    }

    /// Puts a no-slip wall at this height, below the fluid. Positions must be set again.
    pub fn above_wall(self, z: f64) -> Result<Self> {
        if self.interaction == Interaction::Points {
            return Err(Error::refused(
                "the wall's height",
                "Oseen's tensor has no wall; use the direct sum of spheres",
            ));
        }
        if !z.is_finite() {
            return Err(Error::invalid("the wall's height", z, "a finite number"));
        }
        Ok(Self { wall: Some(z), positions: None, ..self })
    }

    /// Whether spheres take torques and have angular velocities.
    pub fn torques(self, has_torques: bool) -> Result<Self> {
        if has_torques && self.interaction == Interaction::Points {
            let problem = "Oseen's tensor takes no torques; use the direct sum of spheres";
            return Err(Error::refused("the setting for torques", problem));
        }
        Ok(Self { has_torques, ..self })
    }

    /// `radii` may be empty.
    fn check_placement(&self, positions: &[Vector], radii: &[f64]) -> Result<()> {
        check_positions(positions, self.bounds().z_range)?;
        check_memory(self.positions(), positions)?;
        if self.interaction != Interaction::Points {
            return Ok(());
        }
        let radius = |particle: usize| radii.get(particle).copied().unwrap_or(self.radius);
        for second in 0..positions.len() {
            if second % 256 == 255 {
                crate::interrupt::check()?;
            }
            for first in 0..second {
                let contact = radius(first) + radius(second);
                if norm(sub(positions[first], positions[second])) < contact * (1.0 - 1e-12) {
                    let remedy = "Oseen's tensor fails there, so keep them apart or use another mobility";
                    return Err(Error::Overlap { first, second, remedy });
                }
            }
        }
        Ok(())
    }

    /// A sphere that overlaps the wall counts as touching it, with its loads and velocities damped
    /// by its height (Balboa Usabiaga, Delmotte and Donev, J. Chem. Phys. 146, 134104, 2017).
    fn source(&self, particle: usize, position: Vector, [force, torque]: Pair) -> Source {
        let radius = self.radii.get(particle).map_or(1.0, |own| own / self.radius);
        let height = self.wall.map_or(radius, |wall| (position[2] - wall) / self.radius);
        let damping = (height / radius).min(1.0);
        let loads = [scaled(damping, force), scaled(damping / self.radius, torque)];
        Source { position, radius, height: height.max(radius), damping, loads }
    }

    /// What `source` does to `own`, before the scaling. The constants let the compiler drop terms.
    #[inline(always)]
    fn influence<const TORQUES: bool, const MIXED: bool>(&self, own: &Source, source: &Source, is_own: bool) -> Pair {
        let mut offset = scaled(1.0 / self.radius, sub(own.position, source.position));
        let loads = [source.loads[0], if TORQUES { source.loads[1] } else { [0.0; 3] }];
        let radii = if MIXED { [own.radius, source.radius] } else { [1.0; 2] };
        if self.wall.is_some() {
            offset[2] = own.height - source.height;
        }
        let direct = match self.interaction {
            Interaction::Points if !is_own => [tensors::oseen(offset, loads[0]), [0.0; 3]],
            _ if MIXED => tensors::unbounded_of_radii(offset, radii, loads),
            _ => tensors::unbounded(offset, loads),
        };
        if self.wall.is_none() {
            return direct;
        }
        let image = tensors::wall_of_radii([offset[0], offset[1]], own.height, source.height, radii, loads);
        [add(direct[0], image[0]), add(direct[1], image[1])]
    }

    fn to_velocities(&self, own: &Source, sum: Pair) -> Pair {
        let speed = own.damping / (8.0 * PI * self.viscosity * self.radius);
        [scaled(speed, sum[0]), scaled(speed / self.radius, sum[1])]
    }

    fn sum<const TORQUES: bool, const MIXED: bool>(&self, target: usize) -> Pair {
        let own = self.sources[target];
        let mut sum = [[0.0; 3]; 2];
        for (index, source) in self.sources.iter().enumerate() {
            let [linear, angular] = self.influence::<TORQUES, MIXED>(&own, source, index == target);
            sum[0] = add(sum[0], linear);
            if TORQUES {
                sum[1] = add(sum[1], angular);
            }
        }
        self.to_velocities(&own, sum)
    }

    /// As [`dense_matrix`](crate::dense_matrix), in the time of a few products. The caller checks the memory.
    pub(crate) fn matrix(&self) -> Result<Mat<f64>> {
        let positions = self.positions.as_deref().ok_or(Error::PositionsNotSet)?;
        let count = positions.len();
        let kinds = if self.has_torques { 2 } else { 1 };
        let mut matrix = Mat::zeros(3 * kinds * count, 3 * kinds * count);
        for (kind, particle, axis) in ndarray::indices((kinds, count, 3)) {
            crate::interrupt::check()?;
            let mut load = [[0.0; 3]; 2];
            load[kind][axis] = 1.0;
            let source = self.source(particle, positions[particle], load);
            let column = matrix.col_as_slice_mut(3 * (kind * count + particle) + axis).as_chunks_mut().0;
            for (target, &position) in positions.iter().enumerate() {
                let own = self.source(target, position, [[0.0; 3]; 2]);
                let motion = self.to_velocities(&own, self.influence::<true, true>(&own, &source, target == particle));
                for response in 0..kinds {
                    column[response * count + target] = motion[response];
                }
            }
        }
        Ok(matrix)
    }

    /// The loop over all pairs of the sources.
    fn sum_all(&self, results: &mut [Pair]) -> Result<()> {
        #[cfg(feature = "gpu")]
        if self.sum_on_gpu(results)? {
            return Ok(());
        }
        let is_mixed = self.radii.iter().any(|&radius| radius != self.radius);
        let sum = match (self.has_torques, is_mixed) {
            (false, false) => Self::sum::<false, false>,
            (false, true) => Self::sum::<false, true>,
            (true, false) => Self::sum::<true, false>,
            (true, true) => Self::sum::<true, true>,
        };
        let count = self.sources.len().max(1);
        let batch = (PAIRS_AT_ONCE / count).max(rayon::current_num_threads());
        for (number, results) in results.chunks_mut(batch).enumerate() {
            crate::interrupt::check()?;
            let targets = results.par_iter_mut().enumerate().with_min_len(1 + 4096 / count);
            targets.for_each(|(index, result)| *result = sum(self, number * batch + index));
        }
        Ok(())
    }
}

/// Equal blobs that interact in this way in unbounded fluid, without torques.
pub(crate) fn free_space(interaction: Interaction, radius: f64, viscosity: f64) -> Result<Box<dyn Mobility + Send>> {
    let smooth = |kernel| SmoothBlobs::new(kernel, radius, viscosity);
    Ok(match interaction {
        Interaction::Spheres => Box::new(DirectSum::new(radius, viscosity)?),
        Interaction::Points => Box::new(DirectSum::oseen(radius, viscosity)?),
        Interaction::Smooth => Box::new(smooth(Kernel::Gaussian.blob(false, 1e-7)?.force)?),
        Interaction::Semicircles { beta, half_width } => Box::new(smooth(Shape::semicircle(beta, half_width))?),
        Interaction::None => Box::new(SelfMobility::new(radius, viscosity)?),
    })
}

impl Mobility for DirectSum {
    fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        check_count(&self.radii, positions)?;
        self.check_placement(positions, &self.radii)?;
        positions.clone_into(self.positions.get_or_insert_default());
        Ok(())
    }

    fn set_particles(&mut self, positions: &[[f64; 3]], radii: &[f64]) -> Result<()> {
        check_radii(radii, positions.len())?;
        self.check_placement(positions, radii)?;
        positions.clone_into(self.positions.get_or_insert_default());
        radii.clone_into(&mut self.radii);
        self.radius = radii.iter().copied().reduce(f64::min).unwrap_or(self.radius);
        Ok(())
    }

    fn positions(&self) -> Option<&[[f64; 3]]> {
        self.positions.as_deref()
    }

    fn has_torques(&self) -> bool {
        self.has_torques
    }

    fn radius(&self) -> f64 {
        self.radius
    }

    fn radii(&self) -> Option<&[f64]> {
        (!self.radii.is_empty()).then_some(&self.radii)
    }

    fn viscosity(&self) -> f64 {
        self.viscosity
    }

    fn bounds(&self) -> Bounds {
        self.wall.map_or(Bounds::UNBOUNDED, Bounds::above_wall)
    }

    fn interaction(&self) -> Interaction {
        self.interaction
    }

    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        let positions = self.positions.as_deref().ok_or(Error::PositionsNotSet)?;
        loads.check(positions.len(), self.has_torques)?;
        let mut sources = std::mem::take(&mut self.sources);
        sources.clear();
        for (particle, &position) in positions.iter().enumerate() {
            sources.push(self.source(particle, position, loads.on(particle)));
        }
        self.sources = sources;

        let mut results = std::mem::take(&mut self.results);
        results.resize(positions.len(), [[0.0; 3]; 2]);
        self.sum_all(&mut results)?;
        out.resize(positions.len(), self.has_torques);
        for (part, velocities) in [&mut out.linear, &mut out.angular].into_iter().enumerate() {
            for (velocity, result) in velocities.iter_mut().zip(&results) {
                *velocity = result[part];
            }
        }
        self.results = results;
        out.check_finite()
    }
}

/// Asks for the memory of a product when the particles become more.
fn check_memory(old: Option<&[Vector]>, new: &[Vector]) -> Result<()> {
    if new.len() <= old.map_or(0, <[_]>::len) {
        return Ok(());
    }
    let what = || format!("the mobility of {} particles", new.len());
    crate::memory::require(BYTES_FOR_A_PARTICLE * new.len() as f64, None, what, "use fewer")
}

/// Particles with radii of their own keep their number.
fn check_count(radii: &[f64], positions: &[Vector]) -> Result<()> {
    if radii.is_empty() || radii.len() == positions.len() {
        return Ok(());
    }
    Err(Error::LengthMismatch { quantity: "positions", expected: radii.len(), found: positions.len() })
}
