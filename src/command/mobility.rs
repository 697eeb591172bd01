//! `stokeslab mobility` and `stokeslab matrix`.

use super::output::{Output, TABLES};
use super::system::{System, describe, loads, vector};
use super::terminal::{Outcome, print};
use crate::domain::Short;
use crate::dynamics::{Driving, ImposedFlow, Resistance};
use crate::io::Particles;
use crate::{Deviator, Mobility, Precision, Rheology, Thermal, memory, warn};
use clap::{ArgAction, Args};
use ndarray::Array2;

/// Compute the velocities that forces, torques, a spin or a shear give to particles
#[derive(Args)]
#[command(after_help = "Examples:\n  \
    stokeslab mobility examples/ring.csv --geometry wall --box 32 32 --z 0 8 --radius 1 --torque 0 1 0\n  \
    stokeslab mobility examples/ring.csv --geometry wall --box 32 32 --z 0 8 --radius 1 --spin 0 10 0")]
pub struct Velocities {
    #[command(flatten)]
    system: System,

    /// Every particle turns at this angular velocity, and translates freely
    #[arg(long, help_heading = "Driving", num_args = 3, value_names = ["X", "Y", "Z"], allow_hyphen_values = true, action = ArgAction::Set, conflicts_with = "torque")]
    spin: Option<Vec<f64>>,
    /// Also write the torques that the spin takes, as tx,ty,tz
    #[arg(long, help_heading = "Driving", requires = "spin")]
    spin_torques: bool,
    /// Also write the stresslet that each sphere exerts on the fluid, as sxx,syy,szz,sxy,sxz,syz
    #[arg(long, help_heading = "Driving", requires = "spheres")]
    stresslets: bool,
    /// Impose a flow along x of this rate times the height above the wall, or without a wall times z
    #[arg(long, help_heading = "Driving", value_name = "RATE", allow_hyphen_values = true)]
    shear: Option<f64>,

    /// Add thermal noise of this energy, without the drift
    #[arg(long, help_heading = "Noise", value_name = "KT", requires = "dt", allow_hyphen_values = true)]
    kbt: Option<f64>,
    /// The time step that the noise is for
    #[arg(long, help_heading = "Noise", requires = "kbt", allow_hyphen_values = true)]
    dt: Option<f64>,
    /// The same seed gives the same noise
    #[arg(long, help_heading = "Noise", value_name = "S", requires = "kbt", default_value_t = 0)]
    seed: u64,
}

#[derive(Default)]
struct Motion {
    velocities: crate::Velocities,
    /// Empty unless they are to be written.
    torques: Vec<[f64; 3]>,
    /// The same for the stresslets' diagonals, and for their other entries.
    stresslets: [Vec<[f64; 3]>; 2],
    /// Lines that go below the plan.
    remarks: String,
}

impl Velocities {
    pub fn run(mut self) -> Outcome {
        self.system.torques |= self.spin.is_some();
        let system = &self.system;
        let output = system.output(TABLES)?;
        let thermal = self.thermal()?;
        let driving = self.driving()?;
        let particles = system.particles()?;
        self.check_torques(&particles)?;
        if system.method.plan {
            return print(describe(&system.plan(&particles)?));
        }
        let (mut mobility, description) = system.mobility(&particles)?;
        let motion = match driving {
            Some(driving) => self.driven_motion(driving, &mut *mobility, &particles, thermal),
            None => free_motion(&mut *mobility, &particles, thermal),
        };
        let motion = motion.map_err(|error| particles.locate(error))?;

        system.announce(&particles, &(description + &motion.remarks), mobility.bounds());
        warn_of_order(&particles);
        if particles.forces.is_none() && particles.torques.is_none() && thermal.is_none() && !self.is_driven() {
            warn("nothing drives the particles; give --force, --torque, --spin or --shear, or columns fx,fy,fz");
        }
        self.write(&output, &motion, mobility.has_torques())
    }

    fn thermal(&self) -> Outcome<Option<Thermal>> {
        let Some((kbt, dt)) = self.kbt.zip(self.dt) else { return Ok(None) };
        Ok(Some(Thermal::new(kbt, dt, self.seed)?))
    }

    fn is_driven(&self) -> bool {
        self.spin.is_some() || self.shear.is_some()
    }

    fn driving(&self) -> Outcome<Option<Driving>> {
        let method = &self.system.method;
        method.check_iteration(self.spin.is_some())?;
        if !self.is_driven() && !method.spheres {
            return Ok(None);
        }
        let mut driving = Driving::new();
        if let Some(spin) = &self.spin {
            driving = driving.spin(vector("--spin", spin)?);
        }
        if let Some(tolerance) = method.iteration_tolerance {
            driving = driving.iteration(Resistance::new().tolerance(tolerance));
        }
        if let Some(rate) = self.shear {
            if !rate.is_finite() {
                return Err(format!("--shear is {rate}, but must be a finite number").into());
            }
            driving = driving.flow(ImposedFlow::Shear(rate));
        }
        Ok(Some(driving))
    }

    fn check_torques(&self, particles: &Particles) -> Outcome {
        let is_twisted = |torques: &Vec<[f64; 3]>| torques.iter().any(|torque| *torque != [0.0; 3]);
        if self.spin.is_some() && particles.torques.as_ref().is_some_and(is_twisted) {
            let remedy = "leave out --spin, or call those columns _ with --columns";
            return Err(format!("--spin decides the torques, but the file gives torques too; {remedy}").into());
        }
        Ok(())
    }

    fn driven_motion(
        &self,
        driving: Driving,
        mobility: &mut dyn Mobility,
        particles: &Particles,
        thermal: Option<Thermal>,
    ) -> crate::Result<Motion> {
        let solution = match thermal {
            Some(thermal) => driving.solve_with_noise(mobility, loads(particles), thermal)?,
            None => driving.solve(mobility, loads(particles))?,
        };
        let mut motion = Motion { velocities: solution.velocities, ..Motion::default() };
        if self.spin.is_some() || self.system.method.spheres {
            let label = if self.system.method.spheres { "" } else { "spin" };
            motion.remarks = format!("\n{label:10}iterations: {}", solution.convergence.iterations);
        }
        if let Some(rheology) = solution.rheology.filter(|_| self.shear.is_some()) {
            motion.remarks += &describe_rheology(rheology, mobility.viscosity());
        }
        if self.stresslets {
            motion.stresslets = [0, 1].map(|part| solution.stresslets.iter().map(|&own| entries(own)[part]).collect());
        }
        if self.spin_torques {
            motion.torques = solution.torques;
        }
        if !motion.stresslets.iter().chain([&motion.torques]).flatten().flatten().all(|load| load.is_finite()) {
            return Err(crate::Error::Overflow);
        }
        Ok(motion)
    }

    fn write(&self, output: &Output, motion: &Motion, has_rotation: bool) -> Outcome {
        let mut header = vec!["vx", "vy", "vz"];
        let mut vectors = vec![&motion.velocities.linear];
        if has_rotation {
            header.extend(["wx", "wy", "wz"]);
            vectors.push(&motion.velocities.angular);
        }
        if self.spin_torques {
            header.extend(["tx", "ty", "tz"]);
            vectors.push(&motion.torques);
        }
        if self.stresslets {
            header.extend(["sxx", "syy", "szz", "sxy", "sxz", "syz"]);
            vectors.extend(&motion.stresslets);
        }
        let count = motion.velocities.linear.len();
        memory::require_particles((8 * header.len() * count) as f64, count)?;
        let table = Array2::from_shape_fn((count, header.len()), |(row, column)| vectors[column / 3][row][column % 3]);
        output.write_table(&header, table.view())
    }
}

/// The diagonal, then xy, xz and yz.
fn entries(tensor: Deviator) -> [[f64; 3]; 2] {
    let [x, y, z] = tensor.matrix();
    [[x[0], y[1], z[2]], [x[1], x[2], y[2]]]
}

fn describe_rheology(rheology: Rheology, fluid: f64) -> String {
    let [[xx, yy, zz], [xy, xz, yz]] = entries(rheology.stress).map(|entries| entries.map(Short));
    let viscosity = rheology
        .viscosity
        .map(|own| format!("\nviscosity {}, or {} times the fluid's", Short(own), Short(own / fluid)));
    format!("\nstress    xx {xx}, yy {yy}, zz {zz}, xy {xy}, xz {xz}, yz {yz}{}", viscosity.unwrap_or_default())
}

fn free_motion(mobility: &mut dyn Mobility, particles: &Particles, thermal: Option<Thermal>) -> crate::Result<Motion> {
    let mut motion = Motion::default();
    match thermal {
        Some(thermal) => mobility.apply_with_noise_into(loads(particles), thermal, &mut motion.velocities)?,
        None => mobility.apply_into(loads(particles), &mut motion.velocities)?,
    }
    Ok(motion)
}

/// Write the dense mobility matrix of a small system: all forces, then all torques
#[derive(Args)]
#[command(
    after_help = "Example:\n  stokeslab matrix examples/ring.csv --geometry slit --box 32 32 --z 0 8 --radius 1 --torques -o m.npy"
)]
pub struct Matrix {
    #[command(flatten)]
    system: System,
}

impl Matrix {
    pub fn run(mut self) -> Outcome {
        let is_unbalanced = self.system.method.allow_net_force(self.system.geometry);
        self.system.method.check_iteration(false)?;
        let output = self.system.output(TABLES)?;
        let particles = self.system.particles()?;
        if self.system.method.spheres && self.system.plan(&particles)?.precision() == Precision::F64 {
            // The matrix is only as symmetric as its columns are exact.
            self.system.method.iteration_tolerance.get_or_insert(1e-10);
        }
        let system = &self.system;
        if system.method.plan {
            return print(describe(&system.plan(&particles)?));
        }
        crate::dense::check_order(particles.positions.len(), system.has_torques(&particles))?;
        let (mut mobility, description) = system.mobility(&particles)?;
        let matrix = crate::dense_matrix(&mut *mobility)?;
        system.announce(&particles, &description, mobility.bounds());
        warn_of_order(&particles);
        if system.force.is_some() {
            warn("the matrix does not depend on the loads; leave out --force");
        }
        if is_unbalanced {
            warn("in an open layer this matrix has a meaning only for forces whose horizontal sum is zero");
        }
        output.write_table(&[], matrix.view())
    }
}

/// The results carry no ids, so a reader may well take them to be in the order of the ids.
fn warn_of_order(particles: &Particles) {
    if !particles.is_sorted_by_id() {
        warn("the file's ids are unsorted, and the results keep the order of its rows; match them by row, not by id");
    }
}
