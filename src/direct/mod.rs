//! Mobilities that sum over all pairs, with no grid and no periodic images.

pub(crate) mod tensors;

use crate::error::positive;
use crate::mobility::check_positions;
use crate::vector::{add, scaled, sub};
use crate::{Bounds, Error, Loads, Mobility, Result, Velocities};
use rayon::prelude::*;
use std::f64::consts::PI;
use tensors::Pair;

/// The Rotne-Prager-Yamakawa mobility of equal spheres, unbounded or above a wall.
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
    radius: f64,
    viscosity: f64,
    wall: Option<f64>,
    has_torques: bool,
    is_oseen: bool,
    positions: Option<Vec<[f64; 3]>>,
    /// The loads on the way in, in units where the radius is 1.
    sources: Vec<Pair>,
    results: Vec<Pair>,
}

impl DirectSum {
    /// Spheres in unbounded fluid, without torques.
    pub fn new(radius: f64, viscosity: f64) -> Result<Self> {
        let (radius, viscosity) = (positive("the radius", radius)?, positive("the viscosity", viscosity)?);
        Ok(Self {
            radius,
            viscosity,
            wall: None,
            has_torques: false,
            is_oseen: false,
            positions: None,
            sources: Vec::new(),
            results: Vec::new(),
        })
    }

    /// Stokes' law for each sphere and Oseen's tensor between them, as many theories use.
    /// It takes no wall or torques, and refuses spheres that overlap.
    pub fn oseen(radius: f64, viscosity: f64) -> Result<Self> {
        Ok(Self { is_oseen: true, ..Self::new(radius, viscosity)? })
    }

    /// Puts a no-slip wall at this height, below the fluid. Positions must be set again.
    pub fn above_wall(self, z: f64) -> Result<Self> {
        if !z.is_finite() || self.is_oseen {
            return Err(Error::invalid("the wall's height", z, "a finite number, and left out with Oseen's tensor"));
        }
        Ok(Self { wall: Some(z), positions: None, ..self })
    }

    /// Whether spheres take torques and have angular velocities.
    pub fn torques(self, has_torques: bool) -> Result<Self> {
        if has_torques && self.is_oseen {
            return Err(Error::invalid("the setting for torques", true, "false with Oseen's tensor"));
        }
        Ok(Self { has_torques, ..self })
    }

    /// A sphere that overlaps the wall counts as touching it, with its loads and velocities damped
    /// by its height (Balboa Usabiaga, Delmotte and Donev, J. Chem. Phys. 146, 134104, 2017).
    fn height_and_damping(&self, position: [f64; 3]) -> (f64, f64) {
        let height = self.wall.map_or(1.0, |wall| (position[2] - wall) / self.radius);
        (height.max(1.0), height.min(1.0))
    }

    #[inline(always)]
    fn sum<const TORQUES: bool>(&self, target: usize, positions: &[[f64; 3]]) -> Pair {
        let (height, damping) = self.height_and_damping(positions[target]);
        let mut sum = [[0.0; 3]; 2];
        for (source, (&position, &[force, torque])) in positions.iter().zip(&self.sources).enumerate() {
            let mut offset = scaled(1.0 / self.radius, sub(positions[target], position));
            let loads = [force, if TORQUES { torque } else { [0.0; 3] }];
            let mut include =
                |term: Pair| sum = [add(sum[0], term[0]), if TORQUES { add(sum[1], term[1]) } else { sum[1] }];
            if self.wall.is_some() {
                let source_height = self.height_and_damping(position).0;
                offset[2] = height - source_height;
                include(tensors::wall([offset[0], offset[1]], height, source_height, loads));
            }
            include(if self.is_oseen && source != target {
                [tensors::oseen(offset, force), [0.0; 3]]
            } else {
                tensors::unbounded(offset, loads)
            });
        }
        let speed = damping / (8.0 * PI * self.viscosity * self.radius);
        [scaled(speed, sum[0]), scaled(speed / self.radius, sum[1])]
    }
}

impl Mobility for DirectSum {
    fn set_positions(&mut self, positions: &[[f64; 3]]) -> Result<()> {
        check_positions(positions, self.bounds().z_range)?;
        if self.is_oseen {
            let overlaps = |&(i, j): &(usize, usize)| {
                crate::vector::norm(sub(positions[i], positions[j])) < 2.0 * self.radius * (1.0 - 1e-12)
            };
            if let Some((first, second)) = (0..positions.len()).flat_map(|j| (0..j).map(move |i| (i, j))).find(overlaps)
            {
                return Err(Error::Overlap {
                    first,
                    second,
                    remedy: "Oseen's tensor fails there, so keep them apart or use another mobility",
                });
            }
        }
        positions.clone_into(self.positions.get_or_insert_default());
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

    fn viscosity(&self) -> f64 {
        self.viscosity
    }

    fn bounds(&self) -> Bounds {
        self.wall.map_or(Bounds::UNBOUNDED, Bounds::above_wall)
    }

    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        let positions = self.positions.as_deref().ok_or(Error::PositionsNotSet)?;
        loads.check(positions.len(), self.has_torques)?;
        let (mut sources, mut results) = (std::mem::take(&mut self.sources), std::mem::take(&mut self.results));
        sources.clear();
        sources.extend(positions.iter().enumerate().map(|(index, &position)| {
            let damping = self.height_and_damping(position).1;
            [(loads.forces, damping), (loads.torques, damping / self.radius)]
                .map(|(loads, scale)| loads.map_or([0.0; 3], |loads| scaled(scale, loads[index])))
        }));
        self.sources = sources;
        let sum = |target| {
            if self.has_torques { self.sum::<true>(target, positions) } else { self.sum::<false>(target, positions) }
        };
        (0..positions.len())
            .into_par_iter()
            .with_min_len(1 + 4096 / positions.len().max(1))
            .map(sum)
            .collect_into_vec(&mut results);
        out.resize(positions.len(), self.has_torques);
        for (part, velocities) in [&mut out.linear, &mut out.angular].into_iter().enumerate() {
            velocities.iter_mut().zip(&results).for_each(|(velocity, result)| *velocity = result[part]);
        }
        self.results = results;
        out.check_finite()
    }
}
