//! A program against the whole public interface of release 0.1. Most of its worth is that it compiles.

use ndarray::{Array2, Array4, ArrayView2, ArrayView4};
use std::f64::consts::PI;
use std::fmt::{Debug, Display};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;
use stokeslab::dynamics::forces::{
    Bending, Capillary, Dipoles, Force, PairRepulsion, Scene, Signal, Springs, Totals, Uniform, WallRepulsion,
};
use stokeslab::dynamics::{
    Convergence, Drive, ImposedFlow, Resistance, ResistanceSolution, RigidBodies, RigidSolution, Shape, Simulation,
    State,
};
use stokeslab::gpu::wgpu::{Buffer, CommandEncoder, Device, Queue};
use stokeslab::gpu::{Adapter, EmbeddedSolver, ParticleBuffers, adapters};
use stokeslab::io::{Particles, Reader};
use stokeslab::models::{
    Channel, Confinement, Cycle, Fate, Mode, Mounting, SheetSolution, Sheets, SmallAmplitude, Snapshot, Swimmer,
};
use stokeslab::scenario::{Existing, Progress, Scenario, Summary};
use stokeslab::{
    Backend, Bounds, CustomKernel, DirectSum, Domain, Error, Flow, Geometry, Kernel, Loads, MeanFlow, Mobility, Plan,
    Precision, Result, Solver, SolverBuilder, Thermal, Velocities, dense_matrix,
};

type Vector = [f64; 3];
type Discs = Vec<[f64; 2]>;

/// Each function must still have this type.
macro_rules! signatures {
    ($($function:expr => $type:ty;)*) => { $(let _: $type = $function;)* };
}

/// Each struct must still have these public fields.
macro_rules! fields {
    ($($name:ty { $($field:ident: $type:ty),* })*) => { $($(let _: fn($name) -> $type = |value| value.$field;)*)* };
}

/// Each type must still have these traits.
macro_rules! traits {
    ($([$($bound:tt)*] $($type:ty),*;)*) => { $({ fn has<T: $($bound)*>() {} $(has::<$type>();)* })* };
}

#[allow(clippy::type_complexity, reason = "signatures are spelled out")]
fn the_solver_s_interface() {
    signatures! {
        Domain::new => fn(Geometry, [f64; 2], RangeInclusive<f64>) -> Result<Domain>;
        [Domain::slit, Domain::wall, Domain::open, Domain::periodic] => [fn([f64; 2], RangeInclusive<f64>) -> Result<Domain>; 4];
        Domain::geometry => fn(&Domain) -> Geometry;
        [Domain::box_size, Domain::z_range] => [fn(&Domain) -> [f64; 2]; 2];
        Bounds::above_wall => fn(f64) -> Bounds;
        Bounds::separation => fn(&Bounds, Vector, Vector) -> Vector;
        CustomKernel::new => fn(u32, f64) -> Result<CustomKernel>;
        CustomKernel::torque_beta => fn(CustomKernel, f64) -> Result<CustomKernel>;
        Solver::builder => fn(Domain) -> SolverBuilder;
        [SolverBuilder::radius, SolverBuilder::viscosity, SolverBuilder::tolerance] => [fn(SolverBuilder, f64) -> SolverBuilder; 3];
        SolverBuilder::radius_range => fn(SolverBuilder, RangeInclusive<f64>) -> SolverBuilder;
        SolverBuilder::kernel => fn(SolverBuilder, Kernel) -> SolverBuilder;
        SolverBuilder::torques => fn(SolverBuilder, bool) -> SolverBuilder;
        SolverBuilder::grid => fn(SolverBuilder, [usize; 3]) -> SolverBuilder;
        SolverBuilder::mean_flow => fn(SolverBuilder, MeanFlow) -> SolverBuilder;
        SolverBuilder::backend => fn(SolverBuilder, Backend) -> SolverBuilder;
        SolverBuilder::precision => fn(SolverBuilder, Precision) -> SolverBuilder;
        SolverBuilder::memory_limit => fn(SolverBuilder, u64) -> SolverBuilder;
        SolverBuilder::plan => fn(&SolverBuilder) -> Result<Plan>;
        SolverBuilder::build => fn(&SolverBuilder) -> Result<Solver>;
        Plan::domain => fn(&Plan) -> Domain;
        Plan::grid => fn(&Plan) -> [usize; 3];
        Plan::nodes => fn(&Plan) -> [Vec<f64>; 3];
        Plan::radius_range => fn(&Plan) -> [f64; 2];
        Plan::kernel => fn(&Plan) -> Kernel;
        Plan::error_bound => fn(&Plan) -> Option<f64>;
        Plan::backend => fn(&Plan) -> Backend;
        Plan::device => fn(&Plan) -> &str;
        Plan::precision => fn(&Plan) -> Precision;
        Plan::memory => fn(&Plan) -> u64;
        Solver::plan => fn(&Solver) -> &Plan;
        Solver::set_positions => fn(&mut Solver, &[Vector]) -> Result<()>;
        Solver::set_particles => fn(&mut Solver, &[Vector], &[f64]) -> Result<()>;
        Solver::set_positions_array => fn(&mut Solver, ArrayView2<f64>) -> Result<()>;
        Solver::apply => fn(&mut Solver, &[Vector]) -> Result<Vec<Vector>>;
        Solver::apply_with_torques => fn(&mut Solver, &[Vector], &[Vector]) -> Result<Velocities>;
        Solver::apply_into => fn(&mut Solver, Loads, &mut Velocities) -> Result<()>;
        Solver::apply_arrays => fn(&mut Solver, ArrayView2<f64>, Option<ArrayView2<f64>>) -> Result<[Array2<f64>; 2]>;
        [Solver::noise, Solver::drift] => [fn(&mut Solver, Thermal) -> Result<Velocities>; 2];
        Solver::brownian_step => fn(&mut Solver, Loads, Thermal) -> Result<Velocities>;
        Solver::flow => fn(&Solver, Loads) -> Result<Flow>;
        Solver::flow_from_density => fn(&Solver, ArrayView4<f64>) -> Result<Flow>;
        Flow::at => fn(&Flow, &[Vector]) -> Result<Vec<[f64; 4]>>;
        Flow::on_grid => fn(&Flow, &[f64], &[f64], &[f64]) -> Result<Array4<f64>>;
        [DirectSum::new, DirectSum::oseen] => [fn(f64, f64) -> Result<DirectSum>; 2];
        DirectSum::above_wall => fn(DirectSum, f64) -> Result<DirectSum>;
        DirectSum::torques => fn(DirectSum, bool) -> Result<DirectSum>;
        Thermal::new => fn(f64, f64, u64) -> Result<Thermal>;
        Thermal::at_step => fn(Thermal, u64) -> Thermal;
        Loads::new => fn(&'static [Vector], &'static [Vector]) -> Loads<'static>;
        [Loads::forces, Loads::torques] => [fn(&'static [Vector]) -> Loads<'static>; 2];
        Error::particle => fn(&Error) -> Option<usize>;
        adapters => fn() -> Vec<Adapter>;
        ParticleBuffers::new => fn(usize, &'static Buffer, &'static Buffer, &'static Buffer) -> ParticleBuffers<'static>;
        ParticleBuffers::torques => fn(ParticleBuffers<'static>, &'static Buffer, &'static Buffer) -> ParticleBuffers<'static>;
        ParticleBuffers::radii => fn(ParticleBuffers<'static>, &'static Buffer) -> ParticleBuffers<'static>;
        SolverBuilder::build_on_device => fn(&SolverBuilder, &Device, &Queue, ParticleBuffers) -> Result<EmbeddedSolver>;
        EmbeddedSolver::plan => fn(&EmbeddedSolver) -> &Plan;
        EmbeddedSolver::set_buffers => fn(&mut EmbeddedSolver, ParticleBuffers) -> Result<()>;
        [EmbeddedSolver::record_positions, EmbeddedSolver::record_product] => [fn(&EmbeddedSolver, &mut CommandEncoder); 2];
        EmbeddedSolver::status => fn(&EmbeddedSolver) -> &Buffer;
    }
    fields! {
        Bounds { periods: [Option<f64>; 3], walls: [Option<f64>; 2], z_range: [f64; 2] }
        Loads<'static> { forces: Option<&'static [Vector]>, torques: Option<&'static [Vector]> }
        Velocities { linear: Vec<Vector>, angular: Vec<Vector> }
        Adapter { name: String, driver: String, is_software: bool, binding_bytes: u64 }
    }
}

#[allow(clippy::type_complexity, reason = "signatures are spelled out")]
fn the_interface_of_dynamics() {
    signatures! {
        Springs::new => fn(Vec<[usize; 2]>, f64, f64) -> Result<Springs>;
        Springs::driven => fn(Springs, f64, f64) -> Springs;
        Bending::new => fn(Vec<[usize; 3]>, f64) -> Result<Bending>;
        Signal::oscillating => fn(Signal, Vector, Vector, f64) -> Signal;
        Signal::at => fn(&Signal, f64) -> Vector;
        Uniform::force => fn(Vector) -> Uniform;
        Uniform::torque => fn(Signal) -> Uniform;
        WallRepulsion::new => fn(f64, f64) -> Result<WallRepulsion>;
        PairRepulsion::new => fn(f64, f64) -> Result<PairRepulsion>;
        Capillary::new => fn(f64, f64) -> Result<Capillary>;
        Dipoles::induced => fn(f64, Vector, f64) -> Result<Dipoles>;
        Dipoles::permanent => fn(f64, Signal, Vector) -> Result<Dipoles>;
        Dipoles::cutoff => fn(Dipoles, f64) -> Result<Dipoles>;
        Resistance::new => fn() -> Resistance;
        Resistance::tolerance => fn(Resistance, f64) -> Resistance;
        Resistance::max_iterations => fn(Resistance, usize) -> Resistance;
        Resistance::solve => fn(&Resistance, &mut (dyn Mobility + 'static), &[Vector], Option<&[Vector]>) -> Result<ResistanceSolution>;
        Shape::new => fn(Vec<Vector>) -> Result<Shape>;
        [Shape::sphere, Shape::rod] => [fn(f64, usize) -> Result<Shape>; 2];
        Shape::with_slip => fn(Shape, Vec<Vector>) -> Result<Shape>;
        Shape::squirming => fn(Shape, f64, f64) -> Result<Shape>;
        Shape::blobs => fn(&Shape) -> &[Vector];
        Shape::spacing => fn(&Shape) -> f64;
        RigidBodies::new => fn() -> RigidBodies;
        RigidBodies::with => fn(RigidBodies, Shape, usize, Drive) -> RigidBodies;
        RigidBodies::iteration => fn(RigidBodies, Resistance) -> RigidBodies;
        RigidBodies::blob_count => fn(&RigidBodies) -> usize;
        RigidBodies::blob_positions => fn(&RigidBodies, &[Vector], &[[f64; 4]]) -> Result<Vec<Vector>>;
        RigidBodies::solve => fn(&mut RigidBodies, &mut (dyn Mobility + 'static), &[Vector], &[[f64; 4]], Loads) -> Result<RigidSolution>;
        State::new => fn(Vec<Vector>) -> State;
        State::centroid => fn(&State) -> Vector;
        Simulation::new => fn(Solver, State, f64) -> Result<Simulation>;
        Simulation::of_bodies => fn(DirectSum, RigidBodies, State, f64) -> Result<Simulation>;
        Simulation::with_force => fn(Simulation, Springs) -> Simulation;
        Simulation::with_blob_force => fn(Simulation, PairRepulsion) -> Simulation;
        Simulation::with_noise => fn(Simulation, f64, u64) -> Result<Simulation>;
        Simulation::with_flow => fn(Simulation, ImposedFlow) -> Result<Simulation>;
        Simulation::with_max_move => fn(Simulation, f64) -> Result<Simulation>;
        Simulation::state => fn(&Simulation) -> &State;
        Simulation::time => fn(&Simulation) -> f64;
        Simulation::radii => fn(&Simulation) -> &[f64];
        Simulation::mobility => fn(&Simulation) -> &dyn Mobility;
        Simulation::blobs => fn(&Simulation) -> Result<Vec<Vector>>;
        Simulation::restore => fn(&mut Simulation, State, [f64; 2]) -> Result<()>;
        Simulation::advance => fn(&mut Simulation) -> Result<()>;
    }
    fields! {
        Scene<'static> { time: f64, positions: &'static [Vector], orientations: &'static [[f64; 4]], radii: &'static [f64], bounds: Bounds }
        Totals { forces: Vec<Vector>, torques: Vec<Vector> }
        Convergence { iterations: usize, residual: f64 }
        ResistanceSolution { forces: Vec<Vector>, torques: Vec<Vector>, convergence: Convergence }
        RigidSolution { velocities: Velocities, forces: Vec<Vector>, torques: Vec<Vector>, blob_forces: Vec<Vector>, convergence: Convergence }
        State { step: u64, positions: Vec<Vector>, orientations: Vec<[f64; 4]>, wall_crossings: u64 }
    }
}

#[allow(clippy::type_complexity, reason = "signatures are spelled out")]
fn the_interface_of_models_and_files() {
    signatures! {
        Channel::new => fn(f64, f64) -> Result<Channel>;
        Channel::with_width => fn(Channel, f64) -> Result<Channel>;
        [Channel::alpha, Channel::beta] => [fn(&Channel) -> f64; 2];
        Channel::tensor => fn(&Channel, [f64; 2], [f64; 2]) -> [[f64; 2]; 2];
        [Channel::velocities, Channel::drift, Channel::steady] => [fn(&Channel, &[[f64; 2]]) -> Result<Discs>; 3];
        Channel::track => fn(&Channel, &[[f64; 2]], f64, usize) -> Result<Vec<Snapshot>>;
        Channel::column => fn(&Channel, usize) -> Result<Discs>;
        [Channel::dimer_column, Channel::double_column] => [fn(&Channel, usize, f64) -> Result<Discs>; 2];
        Channel::modes => fn(&Channel, &[[f64; 2]]) -> Result<Vec<Mode>>;
        Channel::lyapunov_exponent => fn(&Channel, &[[f64; 2]], f64, u64) -> Result<f64>;
        Channel::break_up => fn(&Channel, &[[f64; 2]], f64, f64, f64, u32, u64) -> Result<Vec<Fate>>;
        Channel::cycle => fn(&Channel, &[[f64; 2]], f64) -> Result<Cycle>;
        Sheets::sine => fn(f64) -> Result<Sheets>;
        Sheets::new => fn(Vec<[f64; 2]>) -> Result<Sheets>;
        Sheets::paired => fn(Sheets, f64, f64) -> Result<Sheets>;
        Sheets::mounted => fn(Sheets, Mounting) -> Sheets;
        Sheets::by_blobs => fn(&Sheets, usize, Confinement, Backend) -> Result<SheetSolution>;
        Sheets::by_boundary_elements => fn(&Sheets, usize) -> Result<SheetSolution>;
        Sheets::flow => fn(&Sheets, usize, Confinement) -> Result<(Flow, Vec<Discs>)>;
        Sheets::phase_history => fn(&Sheets, f64, usize, fn(&Sheets) -> Result<SheetSolution>) -> Result<Vec<f64>>;
        SmallAmplitude::new => fn(f64) -> SmallAmplitude;
        SmallAmplitude::viscoelastic => fn(SmallAmplitude, f64, f64) -> Result<SmallAmplitude>;
        SmallAmplitude::inertial => fn(SmallAmplitude, f64) -> Result<SmallAmplitude>;
        SmallAmplitude::speed => fn(&SmallAmplitude) -> f64;
        [SmallAmplitude::force, SmallAmplitude::locking_rate] => [fn(&SmallAmplitude, f64) -> Result<f64>; 2];
        SmallAmplitude::phase_history => fn(&SmallAmplitude, f64, f64, f64, usize) -> Result<Vec<f64>>;
        Swimmer::VISCOSITY => f64;
        Swimmer::with_springs => fn(f64, f64, f64) -> Result<Swimmer>;
        Swimmer::magnetocapillary => fn(f64, f64, f64, f64) -> Result<Swimmer>;
        Swimmer::spacing => fn(&Swimmer) -> f64;
        Swimmer::schedule => fn(&Swimmer) -> (f64, u64, u64);
        Swimmer::start => fn(&Swimmer, f64) -> State;
        Swimmer::drive => fn(&Swimmer, Simulation) -> Result<Simulation>;
        Swimmer::speed => fn(&Swimmer) -> Result<f64>;
        Swimmer::speed_in => fn(&Swimmer, DirectSum, f64) -> Result<f64>;
        Reader::new => fn() -> Reader;
        Reader::frame => fn(Reader, i64) -> Reader;
        Reader::columns => fn(Reader, [&'static str; 3]) -> Reader;
        Reader::read => fn(&Reader, PathBuf) -> Result<Particles>;
        Reader::read_from => fn(&Reader, &str, std::fs::File) -> Result<Particles>;
        Particles::locate => fn(&Particles, Error) -> Error;
        Scenario::read => fn(PathBuf) -> Result<Scenario>;
        Scenario::parse => fn(&str, &str) -> Result<Scenario>;
        Scenario::set => fn(&mut Scenario, &str, &str) -> Result<()>;
        Scenario::run => fn(&Scenario, PathBuf, Existing, Progress) -> Result<Summary>;
        Scenario::run => fn(&Scenario, PathBuf, Existing, &mut dyn FnMut(u64, u64) -> bool) -> Result<serde_json::Value>;
        Scenario::sweep => fn(&Scenario, &str, &[String], PathBuf, Existing, Progress) -> Result<Summary>;
    }
    fields! {
        Mode { growth_rate: f64, frequency: f64, shape: Vec<[[f64; 2]; 2]> }
        Cycle { discs: Discs, wavelength: f64 }
        Snapshot { distance: f64, time: f64, discs: Discs }
        SheetSolution { speeds: Vec<f64>, powers: Vec<f64>, force: f64, pumping: f64 }
        Particles { positions: Vec<Vector>, forces: Option<Vec<Vector>>, torques: Option<Vec<Vector>>, radii: Option<Vec<f64>> }
        Particles { orientations: Option<Vec<[f64; 4]>>, bounds: Option<[[f64; 2]; 3]> }
    }
}

#[test]
fn every_function_field_and_trait_is_as_it_was() {
    the_solver_s_interface();
    the_interface_of_dynamics();
    the_interface_of_models_and_files();
    traits! {
        [Copy + Debug + Send + Sync] Loads<'static>, Thermal, Uniform, WallRepulsion, Scene<'static>, Resistance, Channel,
            SmallAmplitude, Swimmer, ParticleBuffers<'static>;
        [Copy + Debug + Send + Sync + PartialEq] Domain, Bounds, Kernel, CustomKernel, Signal, Convergence, Drive,
            ImposedFlow, Fate, Confinement;
        [Copy + Debug + Send + Sync + Eq] Geometry, MeanFlow, Backend, Precision, Mounting, Existing;
        [Clone + Debug + Send + Sync] DirectSum, SolverBuilder, Plan, Flow, Springs, Bending, PairRepulsion, Capillary,
            Dipoles, Totals, RigidSolution, RigidBodies, Mode, Cycle, Sheets, Adapter, Reader, Scenario;
        [Clone + Debug + Send + Sync + PartialEq] Velocities, ResistanceSolution, Shape, State, Snapshot, SheetSolution,
            Particles;
        [Debug + Send] Solver, Simulation, EmbeddedSolver;
        [Default] Loads<'static>, Velocities, MeanFlow, Backend, Signal, Totals, Convergence, Resistance, RigidSolution,
            RigidBodies, State, Confinement, Mounting, SheetSolution, Particles, Reader, Existing;
        [Display + FromStr<Err = Error>] Geometry, MeanFlow, Kernel, Backend, Precision, Mounting;
        [Display] Domain, Plan;
        [std::error::Error + Send + Sync + 'static] Error;
        [Mobility] Solver, DirectSum;
        [Force] Springs, Bending, Uniform, WallRepulsion, PairRepulsion, Capillary, Dipoles;
        [From<Domain>] Bounds;
        [From<Vector>] Signal;
    }

    fn are_named<T: FromStr<Err = Error> + PartialEq + Display>(choices: &[T], names: &str, listed: &[&str]) {
        for (choice, name) in choices.iter().zip(names.split(' ')) {
            assert!(name.parse::<T>().unwrap() == *choice && choice.to_string() == name && listed.contains(&name));
        }
    }
    are_named(
        &[Geometry::Slit, Geometry::Wall, Geometry::Open, Geometry::Periodic],
        "slit wall open periodic",
        Geometry::NAMES,
    );
    let flows = [MeanFlow::default(), MeanFlow::NoFlux, MeanFlow::Drop, MeanFlow::AllowNetForce];
    are_named(&flows, "standard no-flux drop allow-net-force", MeanFlow::NAMES);
    are_named(&[Kernel::Es4, Kernel::Es5, Kernel::Es6, Kernel::Gaussian], "es4 es5 es6 gaussian", Kernel::NAMES);
    are_named(&[Backend::Auto, Backend::Gpu, Backend::Cpu], "auto gpu cpu", Backend::NAMES);
    are_named(&[Precision::F32, Precision::F64], "f32 f64", Precision::NAMES);
    are_named(&[Mounting::Free, Mounting::Tied, Mounting::Held], "free tied held", Mounting::NAMES);
    let _: (MeanFlow, fn(CustomKernel) -> Kernel) = (MeanFlow::Standard, Kernel::Custom);
    let _ = [Existing::Refuse, Existing::Resume, Existing::Overwrite];
    let _ = [Drive::Free, Drive::Prescribed([1.0; 3], [1.0; 3]), Drive::FIXED];
    let _ = [ImposedFlow::Shear(1.0), ImposedFlow::Poiseuille(1.0)];
    let _ = [Fate::BrokeUp(1.0), Fate::Touched(1.0), Fate::Lasted];
    let _ = [Confinement::Open, Confinement::Wall(-1.0), Confinement::Slit(-1.0, 1.0)];
}

/// An own force or mobility builds errors, and a caller takes them apart field by field.
#[test]
fn every_error_can_be_built_and_matched() {
    macro_rules! errors {
        ($($variant:ident $({ $($field:ident: $value:expr),* })?),* $(,)?) => {$(
            let error = Error::$variant $({ $($field: $value),* })?;
            assert!(matches!(&error, Error::$variant $({ $($field: _),* })?) && !error.to_string().is_empty());
        )*};
    }
    let text = || "text".to_string();
    errors! {
        InvalidParameter { name: "the size", value: text(), requirement: text() },
        NotFinite { quantity: "force", particle: 0_usize },
        OutOfRange { particle: 0_usize, z: 2_f64, low: 0_f64, high: 1_f64 },
        InvalidRadius { particle: 0_usize, radius: 1_f64, requirement: text() },
        LengthMismatch { quantity: "forces", expected: 1_usize, found: 2_usize },
        PositionsNotSet,
        TorquesNotEnabled,
        KernelWithoutTorques,
        UnreachableTolerance { tolerance: 1_f64, best: 2_f64, limited_by: text(), remedy: "" },
        NetForce { x: 1_f64, y: 1_f64 },
        Overlap { first: 0_usize, second: 1_usize, remedy: "" },
        NotConverged { what: "it", iterations: 1_usize, residual: 1_f64, remedy: "" },
        BlowUp { step: 1_u64, particle: 0_usize, cause: text() },
        NotUnitQuaternion { particle: 0_usize },
        Interrupted { step: 1_u64 },
        Overflow,
        NotEnoughMemory { what: text(), needed: 2_f64, available: 1_f64, remedy: "" },
        OutOfMemory { needed: 1_f64 },
        TooLarge { what: text(), limit: text(), remedy: "" },
        NoAdapter { reason: text() },
        NoDoublePrecision { adapter: text() },
        DeviceOutOfMemory,
        DeviceLost { reason: text() },
        Device { reason: text() },
        Io { action: "read", path: PathBuf::new(), source: std::io::Error::other("gone") },
        Format { file: text(), line: Some(1_usize), problem: text() },
    }
    let domain = Domain::slit([8.0; 2], 0.0..=4.0).unwrap();
    assert!(matches!(Solver::builder(domain).radius(-1.0).build(), Err(Error::InvalidParameter { .. })));
    let mut solver = Solver::builder(domain).backend(Backend::Cpu).build().unwrap();
    assert!(matches!(solver.apply(&[[1.0; 3]]), Err(Error::PositionsNotSet)));
    assert!(matches!(solver.set_positions(&[[0.0, 0.0, 5.0]]), Err(Error::OutOfRange { particle: 0, .. })));
    assert!(matches!(Reader::new().read_from("f", &b"x,y,z\n1,2"[..]), Err(Error::Format { line: Some(2), .. })));
}

/// Unit mobility, with only the methods that had to be written.
#[derive(Default)]
struct Drag(Option<Vec<Vector>>);

impl Mobility for Drag {
    fn set_positions(&mut self, positions: &[Vector]) -> Result<()> {
        self.0 = Some(positions.to_vec());
        Ok(())
    }

    fn positions(&self) -> Option<&[Vector]> {
        self.0.as_deref()
    }

    fn has_torques(&self) -> bool {
        false
    }

    fn radius(&self) -> f64 {
        1.0
    }

    fn viscosity(&self) -> f64 {
        1.0 / (6.0 * PI)
    }

    fn apply_into(&mut self, loads: Loads, out: &mut Velocities) -> Result<()> {
        let count = self.positions().ok_or(Error::PositionsNotSet)?.len();
        out.linear = loads.forces.map_or(vec![[0.0; 3]; count], <[Vector]>::to_vec);
        out.angular.clear();
        Ok(())
    }
}

/// A wrapper that overrides every method that there was.
struct Wrapped(Solver);

macro_rules! forward {
    ($(fn $name:ident(&self) -> $type:ty;)* / $(fn $change:ident(&mut self, $($argument:ident: $kind:ty),*);)*) => {
        $(fn $name(&self) -> $type { Mobility::$name(&self.0) })*
        $(fn $change(&mut self, $($argument: $kind),*) -> Result<()> { Mobility::$change(&mut self.0, $($argument),*) })*
    };
}

impl Mobility for Wrapped {
    forward! {
        fn positions(&self) -> Option<&[Vector]>;
        fn has_torques(&self) -> bool;
        fn radius(&self) -> f64;
        fn viscosity(&self) -> f64;
        fn radii(&self) -> Option<&[f64]>;
        fn bounds(&self) -> Bounds;
        /
        fn set_positions(&mut self, positions: &[Vector]);
        fn set_z_range(&mut self, z_range: [f64; 2]);
        fn apply_into(&mut self, loads: Loads, out: &mut Velocities);
        fn apply_with_noise_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities);
        fn drift_into(&mut self, thermal: Thermal, out: &mut Velocities);
        fn brownian_step_into(&mut self, loads: Loads, thermal: Thermal, out: &mut Velocities);
    }
}

struct Trap;

impl Force for Trap {
    fn add(&mut self, scene: &Scene, totals: &mut Totals) -> Result<()> {
        for (force, &position) in totals.forces.iter_mut().zip(scene.positions) {
            force[0] += scene.bounds.separation(position, [0.0; 3])[0];
        }
        Ok(())
    }
}

#[test]
fn an_own_mobility_and_an_own_force_run() -> Result<()> {
    let lift = |_: &Scene, totals: &mut Totals| {
        totals.forces[0][2] += 1.0;
        Ok(())
    };
    let mut simulation =
        Simulation::new(Drag::default(), State::new(vec![[1.0, 0.0, 0.0]]), 0.01)?.with_force(Trap).with_force(lift);
    (0..100).try_for_each(|_| simulation.advance())?;
    let [x, _, z] = simulation.state().positions[0];
    assert!((x - (-1_f64).exp()).abs() < 1e-5 && (z - 1.0).abs() < 1e-12);
    assert_eq!(simulation.mobility().bounds(), Bounds::UNBOUNDED);

    // A state that the program stored by itself, in the fields that there were.
    let mut state = State::default();
    (state.step, state.positions, state.orientations) = (7, vec![[0.0; 3]], vec![[1.0, 0.0, 0.0, 0.0]]);
    simulation.restore(state, Bounds::UNBOUNDED.z_range)?;
    let mut simulation = simulation.with_noise(0.1, 1)?;
    simulation.advance()?;
    assert!(simulation.state().step == 8 && simulation.state().positions[0][1] != 0.0);

    let mut drag: Box<dyn Mobility> = Box::new(Drag::default());
    drag.set_positions(&[[0.0; 3]])?;
    assert_eq!(dense_matrix(&mut *drag)?, Array2::<f64>::eye(3));
    assert!((Resistance::new().solve(&mut *drag, &[[2.0, 0.0, 0.0]], None)?.forces[0][0] - 2.0).abs() < 1e-6);
    let mut rod = RigidBodies::new().with(Shape::rod(8.0, 4)?, 1, Drive::Free);
    let pulled = rod.solve(&mut *drag, &[[0.0; 3]], &[[1.0, 0.0, 0.0, 0.0]], Loads::forces(&[[0.0, 4.0, 0.0]]))?;
    assert!((pulled.velocities.linear[0][1] - 1.0).abs() < 1e-5);
    Ok(())
}

#[test]
fn a_wrapped_solver_moves_particles_as_the_solver_does() -> Result<()> {
    let solver =
        || Solver::builder(Domain::wall([10.0; 2], 0.0..=3.0)?).radius_range(1.0..=1.5).backend(Backend::Cpu).build();
    let positions = vec![[1.0, 1.0, 2.0], [5.0, 4.0, 2.9]];
    let (mut plain, mut inner) = (solver()?, solver()?);
    plain.set_particles(&positions, &[1.0, 1.5])?;
    inner.set_particles(&positions, &[1.0, 1.5])?;
    let mut ends = Vec::new();
    for simulation in [
        Simulation::new(plain, State::new(positions.clone()), 0.5)?,
        Simulation::new(Wrapped(inner), State::new(positions), 0.5)?,
    ] {
        let mut simulation = simulation.with_force(Uniform::force([1.0, 0.0, 20.0])).with_noise(0.1, 2)?;
        (0..3).try_for_each(|_| simulation.advance())?;
        assert!(simulation.radii() == [1.0, 1.5] && simulation.state().positions[1][2] > 3.0);
        ends.push(simulation.state().positions.clone());
    }
    assert_eq!(ends[0], ends[1]);
    Ok(())
}
