//! Deciding whether a GPU takes the sum over all pairs, and giving it the spheres.

use super::tensors::Pair;
use super::{DirectSum, Source};
use crate::device::Adapter;
use crate::gpu::direct::{PairSum, Sphere, Variant};
use crate::mobility::Interaction;
use crate::vector::{scaled, sub};
use crate::{Backend, Error, Precision, Result};
use std::sync::{Arc, Mutex, PoisonError};

/// With fewer spheres, the CPU is done before a GPU has answered.
const FEWEST_FOR_AUTO: usize = 256;
/// In smallest radii. Beyond these, powers of the distance and of the radii leave the range of f32.
const FARTHEST: f64 = 1e6;
const LARGEST_RADIUS: f64 = 1e3;

/// Clones share the device's buffers, and take turns.
#[derive(Clone)]
pub(super) struct OnGpu {
    backend: Backend,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
struct State {
    sum: Option<PairSum>,
    /// `Auto` has found no GPU, or one that failed.
    is_given_up: bool,
}

impl std::fmt::Debug for OnGpu {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.backend.fmt(f)
    }
}

fn adapter() -> Result<Adapter> {
    Adapter::choose(Precision::F32, Adapter::index_from_environment()?)
}

impl DirectSum {
    /// Where products run. The default is the CPU, in f64. A GPU works in f32, and [`Backend::Auto`]
    /// takes a hardware one from 256 spheres.
    pub fn backend(self, backend: Backend) -> Result<Self> {
        let has_tensor = self.interaction == Interaction::Spheres;
        if backend == Backend::Gpu {
            if !has_tensor {
                return Err(Error::refused("the back end", "Oseen's tensor runs on the CPU alone; use `Backend::Cpu`"));
            }
            adapter()?;
        }
        let on_gpu = (backend != Backend::Cpu && has_tensor).then(|| OnGpu { backend, state: Arc::default() });
        Ok(Self { on_gpu, ..self })
    }

    /// Says whether it has filled `results`.
    pub(super) fn sum_on_gpu(&self, results: &mut [Pair]) -> Result<bool> {
        let Some(OnGpu { backend, state }) = self.on_gpu.as_ref().filter(|_| !results.is_empty()) else {
            return Ok(false);
        };
        let mut state = state.lock().unwrap_or_else(PoisonError::into_inner);
        if *backend == Backend::Gpu {
            return self.run(&mut state, results).map(|()| true);
        }
        if state.is_given_up || results.len() < FEWEST_FOR_AUTO || !self.fits_f32() {
            return Ok(false);
        }
        if state.sum.is_none() && Adapter::why_auto_takes_none(Adapter::index_from_environment()?).is_some() {
            state.is_given_up = true;
            return Ok(false);
        }
        match self.run(&mut state, results) {
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) => {
                crate::warn(format!("the CPU takes over the direct sum, because on the GPU {error}"));
                *state = State { sum: None, is_given_up: true };
            }
            Ok(()) => {}
        }
        Ok(!state.is_given_up)
    }

    /// In smallest radii: from the first sphere, but in z from a wall.
    fn place_of(&self, source: &Source) -> [f64; 3] {
        let [x, y, z] = scaled(self.radius.recip(), sub(source.position, self.sources[0].position));
        [x, y, if self.wall.is_some() { source.height } else { z }]
    }

    fn fits_f32(&self) -> bool {
        let is_near = |source: &Source| self.place_of(source).iter().all(|x| x.abs() <= FARTHEST);
        self.sources.iter().all(|source| source.radius <= LARGEST_RADIUS && is_near(source))
    }

    fn run(&self, state: &mut State, results: &mut [Pair]) -> Result<()> {
        if !self.fits_f32() {
            let sentence = format!(
                "on a GPU the spheres must lie within {FARTHEST:e} radii of each other and of the wall, and their \
                 radii within a factor of {LARGEST_RADIUS}; use `Backend::Cpu`"
            );
            return Err(Error::refused("the direct sum", sentence));
        }
        let is_mixed = self.sources.iter().any(|source| source.radius != 1.0);
        let variant = Variant { has_wall: self.wall.is_some(), has_torques: self.has_torques, is_mixed };
        let sum = match &mut state.sum {
            Some(sum) if sum.variant == variant => sum,
            other => {
                let adapter = adapter()?;
                other.insert(PairSum::new(&adapter.device()?, adapter.limits(), variant)?)
            }
        };
        let loads = self.sources.iter().flat_map(|source| source.loads.as_flattened());
        let largest = loads.fold(f64::MIN_POSITIVE, |largest, load| load.abs().max(largest));
        let sphere = |source: &Source| {
            Sphere::new(self.place_of(source), source.radius, source.loads.map(|load| load.map(|part| part / largest)))
        };
        sum.run(&self.sources.iter().map(sphere).collect::<Vec<_>>(), results)?;
        for (result, source) in results.iter_mut().zip(&self.sources) {
            *result = self.to_velocities(source, result.map(|velocity| scaled(largest, velocity)));
        }
        Ok(())
    }
}
