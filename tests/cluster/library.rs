//! `ClusterSolver` against `Solver`. The test starts copies of itself as the ranks.

use super::{mpirun, outcome};
use stokeslab::cluster::ClusterSolver;
use stokeslab::cluster::mpi::{self, topology::SimpleCommunicator, traits::Communicator};
use stokeslab::{
    Backend, Deviator, Domain, Error, Geometry, Loads, MeanFlow, Method, Mobility, Solver, SolverBuilder, Thermal,
    Velocities,
};

const BOX: [f64; 2] = [23.0, 61.0];
const HEIGHT: f64 = 6.0;
const COUNT: usize = 60;

#[test]
fn one_to_four_ranks_give_the_velocities_of_one_solver() {
    if std::env::var_os("OMPI_COMM_WORLD_RANK").is_some() {
        return on_each_rank();
    }
    for ranks in 1..=4 {
        let mut command = mpirun(ranks, std::env::current_exe().unwrap());
        command.args(["--exact", "library::one_to_four_ranks_give_the_velocities_of_one_solver", "--nocapture"]);
        let (is_ok, results, notes) = outcome(command);
        assert!(is_ok && results.matches("1 passed").count() == ranks, "{ranks} ranks: {results}{notes}");
        print!("{}", results.lines().filter(|line| line.contains("worst")).collect::<Vec<_>>().join("\n") + "\n");
    }
}

fn on_each_rank() {
    // A rank that panics must not wait for the others to end MPI.
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    let universe = std::mem::ManuallyDrop::new(universe);
    let world = universe.world();
    let mut worst = 0.0_f64;
    for (settings, has_two_radii) in cases() {
        for is_gathered in [false, true] {
            let error = compare(&world, &settings, &Particles::new(is_gathered, has_two_radii));
            assert!(error < 1e-12, "{error:e} for {settings:?}");
            worst = worst.max(error);
        }
    }
    let on_gpu = compare(&world, &split(Geometry::Wall).backend(Backend::Gpu), &Particles::new(false, false));
    assert!((on_gpu > 1e-12 || world.rank() == 1) && on_gpu < 1e-4, "{on_gpu:e}");
    errors_reach_all_ranks(&world);
    if world.rank() == 0 {
        println!("worst on {} ranks: {worst:.1e}, and {on_gpu:.1e} with the pairs on a GPU", world.size());
    }
    drop(world);
    drop(std::mem::ManuallyDrop::into_inner(universe));
}

fn grid(geometry: Geometry) -> SolverBuilder {
    Solver::builder(Domain::new(geometry, BOX, 0.0..=HEIGHT).unwrap()).backend(Backend::Cpu).torques(true)
}

fn split(geometry: Geometry) -> SolverBuilder {
    grid(geometry).method(Method::Split).tolerance(1e-3)
}

/// With whether the particles have two radii.
fn cases() -> Vec<(SolverBuilder, bool)> {
    let mut cases = Vec::new();
    for geometry in [Geometry::Wall, Geometry::Slit, Geometry::Open, Geometry::Periodic] {
        cases.extend([(grid(geometry), false), (split(geometry), false)]);
    }
    cases.extend([
        // 25 columns and 9 slabs, the last of them short.
        (grid(Geometry::Slit).mean_flow(MeanFlow::NoFlux).grid([50, 70, 16]), false),
        // Fewer slabs and columns than ranks.
        (grid(Geometry::Wall).grid([6, 10, 8]), false),
        (grid(Geometry::Wall).radius_range(1.0..=1.5).stresslets(true), true),
        (split(Geometry::Open).mean_flow(MeanFlow::Drop).radius_range(1.0..=1.5).stresslets(true), true),
        (grid(Geometry::Wall).torques(false).tolerance(1e-2), false),
    ]);
    cases
}

#[derive(Default)]
struct Particles {
    numbers: Vec<usize>,
    positions: Vec<[f64; 3]>,
    radii: Vec<f64>,
    forces: Vec<[f64; 3]>,
    torques: Vec<[f64; 3]>,
    stresslets: Vec<Deviator>,
}

impl Particles {
    /// If they are gathered, they lie across the box's edge in y, and some share their x.
    fn new(is_gathered: bool, has_two_radii: bool) -> Self {
        let uniform = |number: usize, prime: f64| (number as f64 * prime.sqrt()).fract();
        let mut all = Self::default();
        for number in 0..COUNT {
            let [x, y, z] = [2.0, 3.0, 5.0].map(|prime| uniform(number + 1, prime));
            let [x, y] =
                if is_gathered { [(number % 5) as f64, 9.0 * y - 4.0] } else { [BOX[0] * x, 3.0 * BOX[1] * y] };
            // Pairs of opposite forces balance, as an open layer needs.
            let force =
                [7.0, 11.0, 13.0].map(|prime| uniform(number / 2 + 1, prime) * (1.0 - 2.0 * (number % 2) as f64));
            all.numbers.push(number);
            all.positions.push([x, y, 1.0 + (HEIGHT - 2.0) * z]);
            all.radii.push(if has_two_radii && number % 7 == 0 { 1.5 } else { 1.0 });
            all.forces.push(force);
            all.torques.push([force[2], z, -force[0]]);
            all.stresslets.push(Deviator::part_of([force, [force[1], z, 0.0], [force[2], 0.0, -force[0] - z]]));
        }
        all
    }

    /// In no order, and none for rank 1.
    fn of_rank(&self, world: &SimpleCommunicator) -> Self {
        let owner = |number: usize| Some((7 * number / 3 % world.size() as usize) as i32).filter(|&rank| rank != 1);
        let numbers: Vec<usize> =
            (0..COUNT).rev().filter(|&number| owner(number).unwrap_or(0) == world.rank()).collect();
        Self {
            positions: picked(&self.positions, &numbers),
            radii: picked(&self.radii, &numbers),
            forces: picked(&self.forces, &numbers),
            torques: picked(&self.torques, &numbers),
            stresslets: picked(&self.stresslets, &numbers),
            numbers,
        }
    }

    fn loads(&self, like: &Solver) -> Loads<'_> {
        match (like.has_stresslets(), like.has_torques()) {
            (true, _) => Loads::new(&self.forces, &self.torques).with_stresslets(&self.stresslets),
            (false, true) => Loads::new(&self.forces, &self.torques),
            (false, false) => Loads::forces(&self.forces),
        }
    }
}

fn picked<T: Copy>(all: &[T], numbers: &[usize]) -> Vec<T> {
    numbers.iter().filter_map(|&number| all.get(number)).copied().collect()
}

/// Over the largest component of the whole.
fn difference(own: &Velocities, whole: &Velocities, numbers: &[usize]) -> f64 {
    let flat = |linear: &[[f64; 3]], angular: &[[f64; 3]], strain: &[Deviator]| -> Vec<f64> {
        linear
            .iter()
            .chain(angular)
            .copied()
            .chain(strain.iter().flat_map(|strain| strain.matrix()))
            .flatten()
            .collect()
    };
    let found = flat(&own.linear, &own.angular, &own.strain);
    let expected =
        flat(&picked(&whole.linear, numbers), &picked(&whole.angular, numbers), &picked(&whole.strain, numbers));
    assert_eq!(found.len(), expected.len());
    let largest = flat(&whole.linear, &whole.angular, &whole.strain).iter().fold(0.0, |most, x| x.abs().max(most));
    found.iter().zip(expected).fold(0.0, |most, (found, expected)| ((found - expected).abs() / largest).max(most))
}

/// The worst difference in a product, the noise and a Brownian step.
fn compare(world: &SimpleCommunicator, settings: &SolverBuilder, all: &Particles) -> f64 {
    let (own, thermal) = (all.of_rank(world), Thermal::new(0.7, 0.01, 5).unwrap().at_step(3));
    let mut whole = settings.clone().backend(Backend::Cpu).build().unwrap();
    let mut part = settings.build_on(world).unwrap();
    whole.set_particles(&all.positions, &all.radii).unwrap();
    part.set_numbers(&own.numbers).unwrap();
    part.set_particles(&own.positions, &own.radii).unwrap();
    assert_eq!(part.plan().split().map(|split| split.cut), whole.plan().split().map(|split| split.cut));

    let (loads, own_loads) = (all.loads(&whole), own.loads(&whole));
    let step = (part.brownian_step(own_loads, thermal).unwrap(), whole.brownian_step(loads, thermal).unwrap());
    let noise = (part.noise(thermal).unwrap(), whole.noise(thermal).unwrap());
    // A finite difference loses three digits.
    let drift = difference(&part.drift(thermal).unwrap(), &whole.drift(thermal).unwrap(), &own.numbers);
    let mut product = (Velocities::default(), Velocities::default());
    part.apply_into(own_loads, &mut product.0).unwrap();
    whole.apply_into(loads, &mut product.1).unwrap();
    assert_eq!(part.traffic().bytes > 0, world.size() > 1);
    let differences = [step, noise, product].map(|(found, expected)| difference(&found, &expected, &own.numbers));
    differences.into_iter().fold(1e-3 * drift, f64::max)
}

fn errors_reach_all_ranks(world: &SimpleCommunicator) {
    let (rank, last) = (world.rank() as usize, world.size() as usize - 1);
    let only_last = |bad: f64, good: f64| if rank == last { bad } else { good };
    let is_reported = |error: Error, words: &str| {
        assert!(error.to_string().contains(words), "{error}");
        assert_eq!(matches!(error, Error::OnRank { rank, .. } if rank == last), rank != last, "{error}");
    };
    let mut solver: ClusterSolver = split(Geometry::Wall).build_on(world).unwrap();
    assert!(matches!(solver.apply(&[]), Err(Error::PositionsNotSet)));
    solver.set_positions(&[[0.0, 3.0 * rank as f64, 2.0]]).unwrap();
    let before = solver.apply(&[[1.0, 0.0, 0.0]]).unwrap();

    is_reported(solver.set_positions(&[[0.0, 0.0, only_last(-1.0, 2.0)]]).unwrap_err(), "particle 0 is at z = -1.0");
    is_reported(solver.apply(&[[only_last(f64::NAN, 1.0); 3]]).unwrap_err(), "force of particle 0 is NaN");
    let push = [[only_last(1e9, 0.0), 0.0, 0.0]];
    let blow_up = solver.brownian_step(Loads::forces(&push), Thermal::new(1.0, 1.0, 0).unwrap()).unwrap_err();
    assert!(blow_up.to_string().contains("blew up"), "{blow_up}");
    is_reported(solver.set_numbers(&[if rank == last { last + 1 } else { rank }]).unwrap_err(), "a particle's number");
    let stopped = stokeslab::with_interrupt(move || rank == last, || solver.apply(&[[1.0; 3]]));
    assert!(matches!(stopped, Err(Error::Cancelled)), "{stopped:?}");
    if last > 0 {
        assert!(solver.set_numbers(&[0]).unwrap_err().to_string().contains("given once"));
        let astray = if rank == last { solver.set_positions(&[]) } else { solver.apply(&[[1.0; 3]]).map(drop) };
        assert!(astray.unwrap_err().to_string().contains("different calls"));
        let unlike = grid(Geometry::Wall).viscosity(only_last(2.0, 1.0)).build_on(world);
        assert!(unlike.unwrap_err().to_string().contains("different settings"));
    }
    assert_eq!(solver.apply(&[[1.0, 0.0, 0.0]]).unwrap(), before);

    // Particles that outgrow the memory leave it empty, but ready for others.
    let mut solver = split(Geometry::Wall).memory_limit(30_000_000).build_on(world).unwrap();
    let heap = vec![[0.0, 0.0, 2.0]; if rank == last { 20_000 } else { 0 }];
    assert!(matches!(solver.set_positions(&heap), Err(Error::NotEnoughMemory { .. })));
    solver.set_positions(&[[0.0, 3.0 * rank as f64, 2.0]]).unwrap();
    assert_eq!(solver.apply(&[[1.0, 0.0, 0.0]]).unwrap(), before);
}
