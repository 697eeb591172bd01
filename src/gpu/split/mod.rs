//! The split on a GPU. Its far part is a [`Scheme`](super::scheme::Scheme) for the stages of the
//! grid, and its near part an engine of its own.

mod far;
mod heights;
mod near;
mod near_shaders;
#[cfg(test)]
mod tests;

pub(crate) use near::Near;
pub(super) use near_shaders::most_steps;

use super::{Gpu, Layout};
use crate::device::{Device, Limits};
use crate::engine::{Engine, NearField};
use crate::operator::split::SplitOperator;
use crate::{Precision, Result};
use std::sync::Arc;

/// The near part alone, in f32.
#[cfg(feature = "mpi")]
pub(crate) fn near_field(device: &Device, operator: &Arc<SplitOperator>, limits: Limits) -> Result<Box<dyn NearField>> {
    let layout = Layout::of_split(&operator.split, Some(&operator.far), Precision::F32, limits)?;
    Ok(Box::new(Near::new(device, &layout, operator)?))
}

/// The far part and the near part.
pub(crate) fn engines(
    device: &Device,
    operator: &Arc<SplitOperator>,
    precision: Precision,
    limits: Limits,
) -> Result<(Box<dyn Engine>, Box<dyn NearField>)> {
    let layout = Layout::of_split(&operator.split, Some(&operator.far), precision, limits)?;
    let near = Near::new(device, &layout, operator)?;
    Ok((Box::new(Gpu::new(device, layout, operator.clone())?), Box::new(near)))
}
