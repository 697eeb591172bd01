//! The same particles in a LAMMPS that the user has installed, with its packages SPH and DPD-SMOOTH.

use super::{DT, KBT, STEPS, VISCOSITY, WAVELENGTH};
use crate::fluids::sdpd::Fluid;
use crate::io::{io_error, write_atomically};
use crate::{Error, Result};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

#[derive(Clone, Copy)]
pub(super) struct Peer {
    /// Of its loop, without the set-up.
    pub seconds: f64,
    /// That of the shear wave at the end.
    pub amplitude: f64,
}

/// A new folder, which goes when this does.
struct Scratch(PathBuf);

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

/// The cutoff, the skin and the speed of sound are the fluid's, and the density is summed in every step too.
fn script() -> String {
    format!(
        "dimension 2\nunits lj\natom_style sph\nread_data particles\n\
         pair_style hybrid/overlay sph/rhosum 1 sdpd/taitwater/isothermal {KBT} {VISCOSITY} 1\n\
         pair_coeff * * sph/rhosum 1.6\npair_coeff * * sdpd/taitwater/isothermal 6.25 84.664 1.6\n\
         neighbor 0.2 bin\nneigh_modify every 1 delay 0 check yes\nfix move all sph\nfix flat all enforce2d\n\
         variable overlap atom 2*vx*sin(2*PI*y/{WAVELENGTH})\ncompute wave all reduce ave v_overlap\n\
         thermo_style custom step c_wave\nthermo_modify norm no\ntimestep {DT}\nrun {STEPS}\n\
         print \"amplitude $(c_wave)\"\n"
    )
}

fn write_particles(path: &Path, fluid: &Fluid, [width, height]: [f64; 2]) -> Result<()> {
    write_atomically(path, |file| {
        writeln!(file, "A shear wave\n\n{} atoms\n1 atom types", fluid.particles())?;
        writeln!(
            file,
            "0 {width} xlo xhi\n0 {height} ylo yhi\n-0.1 0.1 zlo zhi\n\nMasses\n\n1 {}\n\nAtoms\n",
            fluid.mass()
        )?;
        for ([x, y], number) in fluid.positions().into_iter().zip(1..) {
            writeln!(file, "{number} 1 6.25 0 1 {x} {y} 0")?;
        }
        writeln!(file, "\nVelocities\n")?;
        for ([u, v], number) in fluid.velocities().into_iter().zip(1..) {
            writeln!(file, "{number} {u} {v} 0")?;
        }
        Ok(())
    })
}

/// Several ranks are started by the `mpiexec` beside the program, or else by the one on the path.
fn command(program: &Path, ranks: usize) -> Result<Command> {
    let is_bare = program.components().count() == 1;
    let program =
        if is_bare { program.into() } else { std::path::absolute(program).map_err(io_error("run", program))? };
    if ranks == 1 {
        return Ok(Command::new(program));
    }
    let beside = program.with_file_name("mpiexec");
    let mut command = Command::new(if beside.exists() { beside } else { "mpiexec".into() });
    command.args(["-n", &ranks.to_string()]).arg(program);
    Ok(command)
}

pub(super) fn run(program: &Path, fluid: &Fluid, size: [f64; 2], ranks: usize) -> Result<Peer> {
    let path = std::env::temp_dir().join(format!("stokeslab-lammps-{}", std::process::id()));
    std::fs::create_dir(&path).map_err(io_error("create", &path))?;
    let folder = Scratch(path);
    write_particles(&folder.0.join("particles"), fluid, size)?;
    write_atomically(&folder.0.join("script"), |file| file.write_all(script().as_bytes()))?;
    let mut command = command(program, ranks)?;
    command.args(["-in", "script", "-log", "none"]).current_dir(&folder.0).env("OMP_NUM_THREADS", "1");
    let output = command.stdin(Stdio::null()).output().map_err(io_error("run", Path::new(command.get_program())))?;
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let number_after =
        |start: &str| text.lines().find_map(|line| line.strip_prefix(start)?.split(' ').next()?.parse().ok());
    // A build without MPI would run once on each rank, and seem slower than it is.
    match (number_after("Loop time of "), number_after("amplitude ")) {
        (Some(seconds), Some(amplitude)) if text.contains(&format!(" on {ranks} procs")) => {
            Ok(Peer { seconds, amplitude })
        }
        _ => {
            let last = text.lines().rfind(|line| line.contains("ERROR")).or(text.lines().last()).unwrap_or_default();
            let sentence = format!(
                "LAMMPS did not run on {ranks} ranks, and said {last:?}; give one with MPI and the packages SPH and \
                 DPD-SMOOTH, or set RAYON_NUM_THREADS to 1"
            );
            Err(Error::refused("LAMMPS", sentence))
        }
    }
}
