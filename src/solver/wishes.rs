//! A solver's settings on their way to other ranks.

use super::SolverBuilder;
use crate::{CustomKernel, Domain, Kernel, Result};
use serde::{Deserialize, Serialize};

/// Choices travel by name. Numbers travel as bits, since they have not been checked yet.
#[derive(Deserialize, Serialize)]
pub(crate) struct Wishes {
    geometry: String,
    box_size: [u64; 2],
    z_range: [u64; 2],
    radii: [u64; 2],
    viscosity: u64,
    kernel: Option<KernelWish>,
    tolerance: Option<u64>,
    torques: bool,
    stresslets: bool,
    points: Option<[usize; 3]>,
    mean_flow: String,
    method: String,
    backend: String,
    #[cfg(feature = "gpu")]
    adapter: Option<usize>,
    precision: Option<String>,
}

#[derive(Deserialize, Serialize)]
enum KernelWish {
    Named(String),
    Custom { width: u32, betas: [f64; 2] },
}

impl KernelWish {
    fn of(kernel: Kernel) -> Self {
        match kernel {
            Kernel::Custom(custom) => Self::Custom { width: custom.width, betas: [custom.beta, custom.torque_beta] },
            named => Self::Named(named.to_string()),
        }
    }

    fn kernel(self) -> Result<Kernel> {
        match self {
            Self::Named(name) => name.parse(),
            Self::Custom { width, betas } => {
                Ok(Kernel::Custom(CustomKernel::new(width, betas[0])?.torque_beta(betas[1])?))
            }
        }
    }
}

impl SolverBuilder {
    pub(crate) fn domain(&self) -> Domain {
        self.domain
    }
}

impl Wishes {
    pub fn of(settings: &SolverBuilder) -> Self {
        Self {
            geometry: settings.domain.geometry().to_string(),
            box_size: settings.domain.box_size().map(f64::to_bits),
            z_range: settings.domain.z_range().map(f64::to_bits),
            radii: settings.radii.map(f64::to_bits),
            viscosity: settings.viscosity.to_bits(),
            kernel: settings.kernel.map(KernelWish::of),
            tolerance: settings.tolerance.map(f64::to_bits),
            torques: settings.torques,
            stresslets: settings.stresslets,
            points: settings.points,
            mean_flow: settings.mean_flow.to_string(),
            method: settings.method.to_string(),
            backend: settings.backend.to_string(),
            #[cfg(feature = "gpu")]
            adapter: settings.adapter,
            precision: settings.precision.map(|precision| precision.to_string()),
        }
    }

    /// A setting that is missing here makes the ranks' settings differ, which they refuse.
    pub fn settings(self) -> Result<SolverBuilder> {
        let [low, high] = self.z_range.map(f64::from_bits);
        let domain = Domain::new(self.geometry.parse()?, self.box_size.map(f64::from_bits), low..=high)?;
        Ok(SolverBuilder {
            radii: self.radii.map(f64::from_bits),
            viscosity: f64::from_bits(self.viscosity),
            kernel: self.kernel.map(KernelWish::kernel).transpose()?,
            tolerance: self.tolerance.map(f64::from_bits),
            torques: self.torques,
            stresslets: self.stresslets,
            points: self.points,
            mean_flow: self.mean_flow.parse()?,
            method: self.method.parse()?,
            backend: self.backend.parse()?,
            #[cfg(feature = "gpu")]
            adapter: self.adapter,
            precision: self.precision.map(|name| name.parse()).transpose()?,
            ..SolverBuilder::new(domain)
        })
    }
}
