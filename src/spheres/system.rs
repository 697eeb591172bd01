//! The one positive definite system of stresslets, contacts and prescribed motion.
//!
//! `G` turns the unknowns `y` into loads on the blobs, and `D` holds the contacts' slack. With the
//! applied loads `f`, the blobs' motion `v0` in the ambient flow, and the wanted readings `b`,
//!
//! ```text
//! (G^T M G + D) y = G^T (M f + v0) - b,      v = M (f - G y) + v0
//! ```
//!
//! The unknowns are eleven for each sphere, then six for each contact. A sphere's force and torque
//! have no gain, and stay zero, unless its motion is prescribed. `G` is scaled so that the diagonal is near 1.

use super::conditions::Iteration;
use super::contact::{Contact, Motion, Rows};
use crate::operator::split::responses::COMPONENTS;
use crate::resident::Goal;
use crate::vector::{Vector, add, add_scaled, flat};
use crate::{Deviator, Error, Loads, Result, Solver, Velocities};
use rayon::prelude::*;

/// Contacts below which sharing a loop among threads costs more than it gains.
pub(super) const GRAIN: usize = 2048;

pub(super) type SphereRows = [f64; COMPONENTS];

#[derive(Clone, Default)]
pub(super) struct BlobLoads {
    pub forces: Vec<Vector>,
    pub torques: Vec<Vector>,
    pub stresslets: Vec<Deviator>,
}

impl BlobLoads {
    pub fn reset(&mut self, count: usize) {
        for vectors in [&mut self.forces, &mut self.torques] {
            vectors.clear();
            vectors.resize(count, [0.0; 3]);
        }
        self.stresslets.clear();
        self.stresslets.resize(count, Deviator::default());
    }

    #[inline]
    fn add(&mut self, sphere: usize, [force, torque]: Motion) {
        self.forces[sphere] = add(self.forces[sphere], force);
        self.torques[sphere] = add(self.torques[sphere], torque);
    }

    fn is_zero(&self) -> bool {
        let lists = [self.forces.as_flattened(), self.torques.as_flattened(), crate::deviator::flat(&self.stresslets)];
        lists.iter().all(|list| list.iter().all(|&load| load == 0.0))
    }

    fn apply(&self, solver: &mut Solver, out: &mut Velocities) -> Result<()> {
        // The user's loads were finite.
        solver
            .apply_into(Loads::new(&self.forces, &self.torques).with_stresslets(&self.stresslets), out)
            .map_err(|error| if matches!(error, Error::NotFinite { .. }) { Error::Overflow } else { error })
    }
}

pub(super) struct System<'a> {
    pub contacts: &'a [Contact],
    /// For each sphere, those of its force, its torque and its stresslet.
    pub gains: Vec<[f64; 3]>,
}

/// How far an iteration got.
pub(super) struct Progress {
    pub products: usize,
    pub residual: f64,
}

impl System<'_> {
    pub fn length(&self) -> usize {
        COMPONENTS * self.gains.len() + size_of::<Rows>() / size_of::<f64>() * self.contacts.len()
    }

    pub fn parts<'v>(&self, vector: &'v [f64]) -> (&'v [SphereRows], &'v [Rows]) {
        let (spheres, contacts) = vector.split_at(COMPONENTS * self.gains.len());
        (spheres.as_chunks().0, contacts.as_chunks().0)
    }

    pub fn parts_mut<'v>(&self, vector: &'v mut [f64]) -> (&'v mut [SphereRows], &'v mut [Rows]) {
        let (spheres, contacts) = vector.split_at_mut(COMPONENTS * self.gains.len());
        (spheres.as_chunks_mut().0, contacts.as_chunks_mut().0)
    }

    /// One sphere's rows of `G^T`.
    #[inline]
    pub fn read_sphere(&self, sphere: usize, motion: Motion, strain: Deviator) -> SphereRows {
        let gains = self.gains[sphere];
        std::array::from_fn(|row| {
            if row < 6 { gains[row / 3] * motion[row / 3][row % 3] } else { gains[2] * strain.0[row - 6] }
        })
    }

    /// Adds the spheres' own part of `-G y`.
    pub fn add_reactions(&self, unknowns: &[f64], loads: &mut BlobLoads) {
        for (sphere, (rows, gains)) in self.parts(unknowns).0.iter().zip(&self.gains).enumerate() {
            let [fx, fy, fz, tx, ty, tz, stresslet @ ..] = *rows;
            loads.forces[sphere] = add_scaled(loads.forces[sphere], -gains[0], [fx, fy, fz]);
            loads.torques[sphere] = add_scaled(loads.torques[sphere], -gains[1], [tx, ty, tz]);
            loads.stresslets[sphere] = loads.stresslets[sphere].add_scaled(-gains[2], Deviator(stresslet));
        }
    }

    /// Adds `-G y`.
    fn add_loads(&self, unknowns: &[f64], loads: &mut BlobLoads) {
        self.add_reactions(unknowns, loads);
        for (contact, rows) in self.contacts.iter().zip(self.parts(unknowns).1) {
            let [on_sphere, on_other] = contact.loads(rows);
            loads.add(contact.sphere, on_sphere);
            if let Some(other) = contact.other {
                loads.add(other, on_other);
            }
        }
    }

    /// Writes `G^T v - D y`.
    fn read(&self, velocities: &Velocities, unknowns: &[f64], out: &mut [f64]) {
        let motion = |sphere: usize| [velocities.linear[sphere], velocities.angular[sphere]];
        let (of_spheres, of_contacts) = self.parts_mut(out);
        for (sphere, rows) in of_spheres.iter_mut().enumerate() {
            *rows = self.read_sphere(sphere, motion(sphere), velocities.strain[sphere]);
        }
        let contacts = of_contacts.par_iter_mut().zip(self.contacts).zip(self.parts(unknowns).1);
        contacts.with_min_len(GRAIN).for_each(|((rows, contact), unknowns)| {
            let readings = contact.read(motion(contact.sphere), contact.other.map_or(Motion::default(), motion));
            *rows = std::array::from_fn(|row| readings[row] - contact.slack[row] * unknowns[row]);
        });
    }

    /// Improves `unknowns` by conjugate gradients. `velocities` go in as `v0`, and come out as `v`.
    pub fn solve(
        &self,
        solver: &mut Solver,
        settings: Iteration,
        applied: &BlobLoads,
        wanted: &[f64],
        unknowns: &mut [f64],
        velocities: &mut Velocities,
    ) -> Result<Progress> {
        let (mut loads, mut response) = (applied.clone(), Velocities::default());
        self.add_loads(unknowns, &mut loads);
        let mut products = 0;
        if !loads.is_zero() {
            loads.apply(solver, &mut response)?;
            velocities.add_scaled(1.0, &response);
            products = 1;
        }
        let mut residual = vec![0.0; unknowns.len()];
        self.read(velocities, unknowns, &mut residual);
        flat::add_scaled(&mut residual, -1.0, wanted);

        let unit = Unit::new(&residual, unknowns)?;
        let share_of = |error: f64, unknowns: &[f64]| {
            (error / (error + unit.dot(unknowns, unknowns)).max(f64::MIN_POSITIVE)).sqrt()
        };
        let mut error = unit.dot(&residual, &residual);
        let first = share_of(error, unknowns);
        // The unknowns that the residual is measured against may yet shrink.
        let most_iterations = settings.max_iterations.saturating_sub(products);
        let goal = Goal { reduction: 0.5 * settings.tolerance / first, most_iterations };
        if first > settings.tolerance
            && let Some(answer) = self.correct_on_device(solver, &residual, goal, unknowns, velocities)?
        {
            products += answer.iterations;
            let share = share_of(error * answer.reduction.powi(2), unknowns);
            if share <= settings.tolerance {
                return Ok(Progress { products, residual: share });
            }
            self.read(velocities, unknowns, &mut residual);
            flat::add_scaled(&mut residual, -1.0, wanted);
            error = unit.dot(&residual, &residual);
        }

        let (mut direction, mut change) = (residual.clone(), vec![0.0; unknowns.len()]);
        loop {
            let share = share_of(error, unknowns);
            if share <= settings.tolerance {
                return Ok(Progress { products, residual: share });
            }
            loads.reset(self.gains.len());
            self.add_loads(&direction, &mut loads);
            loads.apply(solver, &mut response)?;
            self.read(&response, &direction, &mut change);
            let length = -error / unit.dot(&direction, &change);
            if products >= settings.max_iterations || !(length > 0.0 && length.is_finite()) {
                return Err(not_converged(products, share));
            }
            flat::add_scaled(unknowns, length, &direction);
            flat::add_scaled(&mut residual, length, &change);
            velocities.add_scaled(length, &response);
            let previous = std::mem::replace(&mut error, unit.dot(&residual, &residual));
            for (direction, residual) in direction.iter_mut().zip(&residual) {
                *direction = residual + error / previous * *direction;
            }
            products += 1;
        }
    }
}

fn not_converged(iterations: usize, residual: f64) -> Error {
    let remedy = "use a larger `min_gap`, a larger `iteration_tolerance`, or a smaller `tolerance`";
    Error::NotConverged { what: "the motion of the spheres", iterations, residual, remedy }
}

/// The square of an unknown may leave the range of f64, though the unknown is within it.
struct Unit(f64);

impl Unit {
    fn new(residual: &[f64], unknowns: &[f64]) -> Result<Self> {
        // As integers, magnitudes keep their order, and NaN comes last.
        let largest = f64::from_bits(residual.iter().chain(unknowns).map(|x| x.abs().to_bits()).max().unwrap_or(0));
        if largest.is_finite() { Ok(Self(largest.max(1e-300).recip())) } else { Err(Error::Overflow) }
    }

    fn dot(&self, left: &[f64], right: &[f64]) -> f64 {
        // Separate sums fill a vector register.
        let mut sums = [0.0; 8];
        for (left, right) in left.chunks(sums.len()).zip(right.chunks(sums.len())) {
            for ((sum, left), right) in sums.iter_mut().zip(left).zip(right) {
                *sum += (left * self.0) * (right * self.0);
            }
        }
        sums.iter().sum()
    }
}
