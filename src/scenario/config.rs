//! The keys of a scenario file. `docs/scenarios.md` explains them.

use crate::models::Mounting;
use crate::{Backend, Kernel, MeanFlow, Precision};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::path::PathBuf;

type Vector = [f64; 3];

/// Declares a table: each key with its type and, unless that is the type's own, its default.
macro_rules! table {
    ($($name:ident { $($key:ident: $type:ty $(= $default:expr)?),* $(,)? })*) => {$(
        #[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
        #[serde(default, deny_unknown_fields)]
        pub(super) struct $name { $(pub $key: $type),* }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: table!(@or $($default)?)),* }
            }
        }
    )*};
    (@or $default:expr) => { $default };
    (@or) => { Default::default() };
}

table! {
    Config {
        version: Option<String>,
        run: Run,
        fluid: Fluid,
        mobility: Mobility,
        particles: Option<Particles>,
        bodies: Option<Vec<Bodies>>,
        forces: Forces,
        swimmer: Option<Swimmer>,
        channel: Option<Channel>,
        sheet: Option<Sheet>,
    }
    Run {
        steps: Option<u64>,
        dt: Option<f64>,
        seed: u64,
        output_every: u64 = 100,
        checkpoint_seconds: f64 = 60.0,
        max_move: f64 = 5.0,
    }
    Fluid { viscosity: Option<f64>, kbt: f64, shear_rate: Option<f64>, poiseuille_speed: Option<f64> }
    Mobility {
        geometry: Option<Geometry>,
        r#box: Option<[f64; 2]>,
        z: Option<[f64; 2]>,
        radius: Option<f64>,
        torques: Option<bool>,
        kernel: Option<Named<Kernel>>,
        tolerance: Option<f64>,
        mean_flow: Named<MeanFlow>,
        backend: Named<Backend>,
        precision: Option<Named<Precision>>,
        iteration_tolerance: f64 = 1e-6,
    }
    Particles {
        file: Option<PathBuf>,
        frame: Option<i64>,
        columns: Option<Vec<String>>,
        positions: Option<Vec<Vector>>,
        count: Option<usize>,
        region: Option<[[f64; 2]; 3]>,
        min_distance: f64,
        radii: Option<Vec<f64>>,
    }
    Bodies {
        vertex_file: Option<PathBuf>,
        sphere_radius: Option<f64>,
        rod_length: Option<f64>,
        blobs: usize = 12,
        squirm: Option<[f64; 2]>,
        slip_file: Option<PathBuf>,
        fixed: bool,
        velocity: Option<Vector>,
        angular_velocity: Option<Vector>,
        place: Particles,
    }
    Forces {
        gravity: Option<f64>,
        force: Option<Signal>,
        torque: Option<Signal>,
        wall: Option<Repulsion>,
        pair: Option<Repulsion>,
        chains: Option<Chains>,
        springs: Option<Vec<Springs>>,
        bending: Option<Vec<Bending>>,
        capillary: Option<Capillary>,
        dipoles: Option<Dipoles>,
    }
    Signal { mean: Vector, cosine: Vector, sine: Vector, frequency: f64 }
    Repulsion { strength: Option<f64>, range: Option<f64> }
    Chains { beads: Option<usize>, stiffness: Option<f64>, length: Option<f64>, bending: f64 }
    Springs { pairs: Vec<[usize; 2]>, stiffness: Option<f64>, length: Option<f64>, amplitude: f64, frequency: f64 }
    Bending { triples: Vec<[usize; 3]>, stiffness: Option<f64> }
    Capillary { strength: Option<f64>, length: Option<f64> }
    Dipoles { coupling: f64 = 1.0, field: Signal, susceptibility: Option<f64>, moment: Option<Vector>, cutoff: Option<f64> }
    Swimmer {
        frequency: Option<f64>,
        spacing: Option<f64>,
        amplitude: f64 = 1.0,
        moment: Option<f64>,
        capillary_length: f64 = 14.0,
        modulation: f64 = 0.36,
        height: f64,
    }
    Channel {
        gap: f64 = 2.0 / 3.0,
        friction_ratio: f64 = 25.0,
        width: Option<f64>,
        discs: Option<Vec<[f64; 2]>>,
        column: Option<usize>,
        dimer_gap: Option<f64>,
        column_separation: Option<f64>,
        distance: f64 = 500.0,
        steady: bool,
        cycle: bool,
        modes: bool,
        lyapunov: bool,
        ensemble: u32,
        noise: f64 = 0.025,
        spread: Option<f64>,
    }
    Sheet {
        amplitude: f64 = 0.1,
        harmonics: Vec<[f64; 2]> = vec![[1.0, 0.0]],
        separation: Option<f64>,
        phase: f64,
        mounting: Named<Mounting>,
        method: SheetMethod,
        points: usize = 96,
        wall_below: Option<f64>,
        wall_above: Option<f64>,
        duration: Option<f64>,
        deborah: f64,
        polymer_fraction: f64 = 0.5,
        reynolds: f64,
    }
}

impl Config {
    pub fn to_toml(&self) -> crate::Result<String> {
        toml::to_string(self).map_err(|error| {
            crate::Error::refused("the scenario", format!("the scenario cannot be written as TOML: {error}"))
        })
    }

    /// The files that it names.
    pub fn paths(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let of_bodies = self
            .bodies
            .iter_mut()
            .flatten()
            .flat_map(|bodies| [&mut bodies.vertex_file, &mut bodies.slip_file, &mut bodies.place.file]);
        of_bodies.chain(self.particles.iter_mut().map(|particles| &mut particles.file)).flatten()
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Geometry {
    Slit,
    Wall,
    Open,
    Periodic,
    Direct,
    DirectWall,
    Oseen,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum SheetMethod {
    #[default]
    Blobs,
    BoundaryElements,
}

/// A choice, spelled as on the command line.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Named<T>(pub T);

impl<T: std::fmt::Display> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

impl<'de, T: std::str::FromStr<Err = crate::Error>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map(Self).map_err(serde::de::Error::custom)
    }
}

/// A key that has no default.
pub(super) fn required<T>(value: Option<T>, key: &'static str) -> crate::Result<T> {
    value.ok_or_else(|| crate::Error::invalid(key, format_args!("missing"), "given in the scenario"))
}

/// Keys that contradict each other, or that nothing would read.
pub(super) fn conflict(keys: &'static str, requirement: &str) -> crate::Error {
    crate::Error::invalid(keys, format_args!("inconsistent"), requirement)
}
