//! The one error type of the library.

use crate::terms::Terms;
use std::path::PathBuf;

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. Each message is one line that names the cause and the remedy.
///
/// Particles are numbered from 0, in the order given; lines of a file from 1.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// A parameter has a value that makes no sense. Where no single value is at fault, `value` is
    /// empty and `requirement` is the whole message.
    #[error("{}", Terms::RUST.invalid(name, value, requirement))]
    InvalidParameter { name: &'static str, value: String, requirement: String },

    /// A position, load or radius is NaN or infinite.
    #[error("the {quantity} of particle {particle} is NaN or infinite; give finite numbers")]
    NotFinite { quantity: &'static str, particle: usize },

    /// A centre lies beyond a wall, or outside the range given for an open side.
    #[error("particle {particle} is at z = {z:?}, {}", outside(*low, *high))]
    OutOfRange { particle: usize, z: f64, low: f64, high: f64 },

    /// A radius is not one that the solver was built for.
    #[error("particle {particle} has radius {radius:?}, but it must be {requirement}")]
    InvalidRadius { particle: usize, radius: f64, requirement: String },

    /// Two arrays that describe the same particles differ in length.
    #[error("the number of {quantity} is {found}, but that of the particles is {expected}; give one for each")]
    LengthMismatch { quantity: &'static str, expected: usize, found: usize },

    /// A product was asked for before any positions were set.
    #[error("no positions are set; call `set_positions` first")]
    PositionsNotSet,

    /// Torques were given to a mobility built without them.
    #[error("torques and angular velocities need a mobility with rotation; give `torques(true)`")]
    TorquesNotEnabled,

    /// The kernel is too narrow to carry a torque.
    #[error("the es4 kernel is too narrow for torques; set `kernel` to es5, es6 or gaussian")]
    KernelWithoutTorques,

    /// The kernel or the precision cannot meet the tolerance.
    #[error("`tolerance` is {tolerance:e}, but {limited_by} reaches only {}; {remedy}", rounded_up(*.best))]
    UnreachableTolerance { tolerance: f64, best: f64, limited_by: String, remedy: &'static str },

    /// The forces on an open layer do not balance.
    #[error(
        "the net horizontal force ({x:.3e}, {y:.3e}) drives no bounded flow in an open layer; \
         balance the forces, or give `MeanFlow::Drop` or `MeanFlow::AllowNetForce`"
    )]
    NetForce { x: f64, y: f64 },

    /// Two particles are too close for the method.
    #[error("particles {first} and {second} overlap; {remedy}")]
    Overlap { first: usize, second: usize, remedy: &'static str },

    /// A true sphere reaches far into another, or into a wall if `other` is `None`.
    #[error(
        "sphere {particle} reaches {}; true spheres must keep apart, so move it, or use a smaller `radius`",
        intrusion(*other, *depth)
    )]
    DeepOverlap { particle: usize, other: Option<usize>, depth: f64 },

    /// An iteration did not reach its tolerance.
    #[error("{what} did not converge: the residual is {residual:.1e} after {iterations} iterations; {remedy}")]
    NotConverged { what: &'static str, iterations: usize, residual: f64, remedy: &'static str },

    /// A simulation became unstable.
    #[error("the run blew up in step {step}: particle {particle} {cause}; use a smaller `dt`, or softer forces")]
    BlowUp { step: u64, particle: usize, cause: String },

    /// A resolved fluid left the range of its method.
    #[error("the run stopped in step {step}: {cause}")]
    Stopped { step: u64, cause: String },

    /// An orientation is not a rotation.
    #[error("the orientation of particle {particle} is not a unit quaternion; give one, the scalar first")]
    NotUnitQuaternion { particle: usize },

    /// A run was stopped on request, after a checkpoint.
    #[error("stopped at step {step}, with a checkpoint; give `Existing::Resume` to go on")]
    Interrupted { step: u64 },

    /// A computation was stopped through [`with_interrupt`](crate::with_interrupt).
    #[error("the computation was stopped on request")]
    Cancelled,

    /// The result does not fit in floating point.
    #[error("the velocities overflow; use units in which the loads, radius and viscosity are nearer to 1")]
    Overflow,

    /// The job needs more memory than there is. Nothing was allocated.
    #[error("{what} needs {}, but the memory available is {}; {remedy}", Bytes(*needed), Bytes(*available))]
    NotEnoughMemory { what: String, needed: f64, available: f64, remedy: &'static str },

    /// The operating system refused memory that seemed to be free.
    #[error("the system refused {} of memory; free some, or use a smaller domain", Bytes(*needed))]
    OutOfMemory { needed: f64 },

    /// The job is beyond a stated limit other than memory.
    #[error("{what} exceeds the limit of {limit}; {remedy}")]
    TooLarge { what: String, limit: String, remedy: &'static str },

    /// The GPU back end was asked for, and no adapter can run it.
    #[error("no usable GPU adapter: {reason}; install a Vulkan, Metal or DirectX 12 driver, or use `Backend::Cpu`")]
    NoAdapter { reason: String },

    /// Double precision was asked of an adapter without it.
    #[error("the adapter {adapter:?} has no f64 in shaders; use `Precision::F32` or `Backend::Cpu`")]
    NoDoublePrecision { adapter: String },

    /// The device ran out of memory.
    #[error("the GPU ran out of memory; use a smaller box or a cheaper kernel, or `Backend::Cpu`")]
    DeviceOutOfMemory,

    /// The device stopped working, for example after a driver reset.
    #[error("the GPU device was lost ({reason}); build a new solver, or use `Backend::Cpu`")]
    DeviceLost { reason: String },

    /// The driver or wgpu refused a command.
    #[error("the GPU refused the work ({reason}); check the driver and the buffers given, or use `Backend::Cpu`")]
    Device { reason: String },

    /// Another rank of an MPI job has failed, and has the error itself.
    #[error("on rank {rank}, {message}")]
    OnRank { rank: usize, message: String },

    /// A file could not be read or written.
    #[error("cannot {action} {}: {source}", path.display())]
    Io { action: &'static str, path: PathBuf, source: std::io::Error },

    /// A file's content is wrong or ambiguous.
    #[error("{file}{}: {problem}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    Format { file: String, line: Option<usize>, problem: String },
}

impl Error {
    /// The particle that the error is about, if it is about one.
    pub fn particle(&self) -> Option<usize> {
        match self {
            Self::NotUnitQuaternion { particle }
            | Self::NotFinite { particle, .. }
            | Self::OutOfRange { particle, .. }
            | Self::DeepOverlap { particle, .. }
            | Self::InvalidRadius { particle, .. } => Some(*particle),
            _ => None,
        }
    }

    /// The same about other rows of the particles.
    pub(crate) fn renumbered(mut self, number_of: impl Fn(usize) -> usize) -> Self {
        match &mut self {
            Self::BlowUp { particle, .. } | Self::NotFinite { particle, .. } => *particle = number_of(*particle),
            Self::Overlap { first, second, .. } => (*first, *second) = (number_of(*first), number_of(*second)),
            _ => {}
        }
        self
    }

    /// What would be bad input is a blow-up when a time step brings it about.
    pub(crate) fn in_step(self, step: u64) -> Self {
        match self {
            Self::NotFinite { particle, quantity } => {
                Self::BlowUp { step, particle, cause: format!("got a {quantity} that is not finite") }
            }
            Self::DeepOverlap { particle, other, depth } => {
                let cause = format!("would reach {}, which only a repulsion prevents", intrusion(other, depth));
                Self::BlowUp { step, particle, cause }
            }
            error => error,
        }
    }

    pub(crate) fn invalid(name: &'static str, value: impl std::fmt::Debug, requirement: impl Into<String>) -> Self {
        Self::InvalidParameter { name, value: format!("{value:?}"), requirement: requirement.into() }
    }

    /// For input that is missing or at odds with other input. `sentence` has the cause and the remedy.
    pub(crate) fn refused(name: &'static str, sentence: impl Into<String>) -> Self {
        Self::InvalidParameter { name, value: String::new(), requirement: sentence.into() }
    }
}

fn intrusion(other: Option<usize>, depth: f64) -> String {
    let body = other.map_or("a wall".into(), |other| format!("sphere {other}"));
    format!("{} radii into {body}", crate::domain::Short((100.0 * depth).ceil() / 100.0))
}

fn outside(low: f64, high: f64) -> String {
    if high == f64::INFINITY {
        format!("below the wall at {low:?}; move it into the fluid")
    } else {
        format!("outside {low:?} to {high:?}; move it, or widen `z_range`")
    }
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64> {
    if value.is_finite() && value > 0.0 {
        Ok(value)
    } else {
        Err(Error::invalid(name, value, "a positive, finite number"))
    }
}

/// A whole number that may be far too long to print in full.
pub(crate) struct Count(pub f64);

impl std::fmt::Display for Count {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.0 < 1e15 { write!(f, "{:.0}", self.0) } else { write!(f, "{:.1e}", self.0) }
    }
}

/// A byte count that prints with a readable unit.
pub(crate) struct Bytes(pub f64);

impl std::fmt::Display for Bytes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut size = self.0;
        for unit in ["bytes", "kB", "MB", "GB", "TB", "PB"] {
            if size < 999.5 {
                return write!(f, "{size:.*} {unit}", usize::from(size < 99.95 && unit != "bytes"));
            }
            size /= 1000.0;
        }
        if self.0.is_finite() { write!(f, "{:.1e} bytes", self.0) } else { f.write_str("over 1e308 bytes") }
    }
}

/// To two digits, so that a bound just above a tolerance does not look equal to it.
fn rounded_up(bound: f64) -> String {
    let last_digit = 10.0_f64.powf(bound.log10().floor() - 1.0);
    format!("{:.1e}", (bound / last_digit - 1e-9).ceil() * last_digit).replace(".0e", "e")
}
