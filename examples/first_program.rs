//! One particle pushes another along a slit.

use stokeslab::{Domain, Solver};

fn main() -> stokeslab::Result<()> {
    let domain = Domain::slit([76.8, 76.8], 0.0..=19.2)?;
    let mut solver = Solver::builder(domain).radius(1.0).viscosity(1.0).build()?;
    solver.set_positions(&[[0.0, 0.0, 9.6], [4.0, 0.0, 9.6]])?;
    let velocities = solver.apply(&[[1.0, 0.0, 0.0], [0.0; 3]])?;
    println!("{}\n{velocities:?}", solver.plan());
    Ok(())
}
