//! The keys of a scenario file. `docs/scenarios.md` explains them.

use super::forms::{ListOrTable, Name, Named, PerAxis, Several, each_mut};
use crate::models::Mounting;
use crate::vector::Vector;
use crate::{Backend, Kernel, MeanFlow, Method, Precision};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// A constant vector, or one that varies in time.
pub(super) type Signal = ListOrTable<Vec<f64>, Oscillation>;

pub(super) const DEFAULT_BLOBS: usize = 12;

/// Declares a table: each key with its type and, unless that is the type's own, its default.
macro_rules! table {
    ($($name:ident { $($key:ident: $type:ty $(= $default:expr)?),* $(,)? })*) => {$(
        #[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
        #[serde(default, deny_unknown_fields)]
        pub(in crate::scenario) struct $name { $(pub $key: $type),* }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: table!(@or $($default)?)),* }
            }
        }
    )*};
    (@or $default:expr) => { $default };
    (@or) => { Default::default() };
}
pub(super) use table;

table! {
    Config {
        version: Option<String>,
        run: Run,
        fluid: Fluid,
        mobility: Mobility,
        particles: Option<Placement>,
        species: Option<Vec<Species>>,
        bodies: Option<Vec<Species>>,
        forces: Forces,
        output: Output,
        pictures: super::pictures::Keys,
        observables: Observables,
        swimmer: Option<super::swimmer::Keys>,
        channel: Option<super::channel::Keys>,
        sheet: Option<Sheet>,
    }
    Run {
        steps: Option<u64>,
        dt: Option<f64>,
        seed: u64,
        fresh_noise: Option<bool>,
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
        interactions: bool = true,
        method: Named<Method>,
        kernel: Option<Named<Kernel>>,
        tolerance: Option<f64>,
        mean_flow: Named<MeanFlow>,
        backend: Named<Backend>,
        adapter: Option<usize>,
        precision: Option<Named<Precision>>,
        iteration_tolerance: f64 = 1e-6,
        spheres: bool,
        min_gap: Option<f64>,
    }
    Placement {
        file: Option<PathBuf>,
        frame: Option<i64>,
        columns: Option<Vec<String>>,
        r#type: Option<Name>,
        positions: Option<Vec<Vector>>,
        count: Option<usize>,
        region: Option<[[f64; 2]; 3]>,
        min_distance: f64,
        radii: Option<Vec<f64>>,
        orientations: Option<Vec<[f64; 4]>>,
        orient: Option<Orient>,
        species: Option<Vec<Name>>,
    }
    Species {
        name: Option<Name>,
        radius: Option<f64>,
        weight: f64,
        force: Option<Signal>,
        torque: Option<Signal>,
        propulsion: Option<Vector>,
        dipole: f64,
        fixed: bool,
        pinned: bool,
        spin: Option<Vector>,
        tow: Option<Vector>,
        velocity: Option<Vector>,
        angular_velocity: Option<Vector>,
        vertices: Option<Vec<Vector>>,
        vertex_file: Option<PathBuf>,
        sphere_radius: Option<f64>,
        effective_radius: Option<f64>,
        rod_length: Option<f64>,
        blobs: usize = DEFAULT_BLOBS,
        centre_of_mass: Option<Vector>,
        squirm: Option<[f64; 2]>,
        slip: Option<Vec<Vector>>,
        slip_file: Option<PathBuf>,
        place: Option<Placement>,
    }
    Output { trajectory: Vec<Format> = vec![Format::Xyz, Format::Npy], blobs: bool }
    Observables {
        every: Option<u64>,
        start: u64,
        displacement: bool,
        velocity: Option<Layers>,
        pairs: Option<Rings>,
        stress: bool,
    }
    Layers { layer: Option<f64> }
    Rings { range: Option<f64>, bins: usize = 100 }
    Forces {
        gravity: Option<f64>,
        force: Option<Signal>,
        torque: Option<Signal>,
        pinned: Option<Vec<usize>>,
        wall: Several<Wall>,
        pair: Several<Repulsion>,
        wca: Several<LennardJones>,
        lennard_jones: Several<LennardJones>,
        yukawa: Several<Yukawa>,
        tabulated: Several<Tabulated>,
        traps: Several<Traps>,
        tethers: Several<Tethers>,
        chains: Several<Chains>,
        springs: Several<Springs>,
        fene: Several<Fene>,
        bending: Several<Bending>,
        capillary: Option<Capillary>,
        dipoles: Option<Dipoles>,
    }
    Oscillation { mean: Vector, cosine: Vector, sine: Vector, frequency: f64 }
    Wall { strength: Option<f64>, range: Option<f64>, species: Option<Name> }
    Repulsion { strength: Option<f64>, range: Option<f64>, between: Option<[Name; 2]> }
    LennardJones { epsilon: Option<f64>, sigma: Option<f64>, cutoff: Option<f64>, between: Option<[Name; 2]> }
    Yukawa { strength: Option<f64>, screening_length: Option<f64>, cutoff: Option<f64>, between: Option<[Name; 2]> }
    Tabulated {
        file: Option<PathBuf>,
        distances: Option<Vec<f64>>,
        energies: Option<Vec<f64>>,
        cutoff: Option<f64>,
        between: Option<[Name; 2]>,
    }
    Traps {
        particles: Option<Vec<usize>>,
        species: Option<Name>,
        centres: Option<Vec<Vector>>,
        stiffness: Option<PerAxis>,
        velocity: Vector,
        displacement: Option<Signal>,
    }
    Tethers {
        particles: Option<Vec<usize>>,
        species: Option<Name>,
        anchors: Option<Vec<Vector>>,
        stiffness: Option<f64>,
        length: f64,
        attachment: Vector,
    }
    Chains {
        beads: Option<usize>,
        species: Option<Name>,
        stiffness: Option<f64>,
        length: Option<f64>,
        max_length: Option<f64>,
        bending: f64,
    }
    Springs {
        pairs: Vec<[usize; 2]>,
        file_bonds: bool,
        bond_type: Option<Name>,
        stiffness: Option<f64>,
        length: Option<f64>,
        amplitude: f64,
        frequency: f64,
    }
    Fene {
        pairs: Vec<[usize; 2]>,
        file_bonds: bool,
        bond_type: Option<Name>,
        stiffness: Option<f64>,
        max_length: Option<f64>,
    }
    Bending { triples: Vec<[usize; 3]>, stiffness: Option<f64> }
    Capillary { strength: Option<f64>, length: Option<f64> }
    Dipoles { coupling: f64 = 1.0, field: Signal, susceptibility: Option<f64>, moment: Option<Vector>, cutoff: Option<f64> }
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
        sdpd: Option<super::sheet::Sdpd>,
    }
}

impl Config {
    pub fn to_toml(&self) -> crate::Result<String> {
        toml::to_string(self)
            .map_err(|error| super::key::refused(format!("the scenario cannot be written as TOML: {error}")))
    }

    /// The files that it names.
    pub fn paths(&mut self) -> Vec<&mut PathBuf> {
        let mut paths = Vec::new();
        if let Some(particles) = &mut self.particles {
            paths.extend(&mut particles.file);
        }
        for species in self.species.iter_mut().chain(&mut self.bodies).flatten() {
            paths.extend(&mut species.vertex_file);
            paths.extend(&mut species.slip_file);
            if let Some(place) = &mut species.place {
                paths.extend(&mut place.file);
            }
        }
        for potential in each_mut(&mut self.forces.tabulated) {
            paths.extend(&mut potential.file);
        }
        paths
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
    Sdpd,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Orient {
    Random,
    RandomInPlane,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Format {
    Xyz,
    Npy,
    Gsd,
}
