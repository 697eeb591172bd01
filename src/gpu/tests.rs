//! Tests that need the inside of the GPU back end: its stages, its limits and its shaders.

use super::buffers::{Product, Resource};
use super::grid::{SWEEPERS, solve_threads};
use super::passes::Passes;
use super::{Adapter, Gpu, Layout, shaders};
use crate::cpu::Cpu;
use crate::device::audit::{self, Parsed};
use crate::device::{Device, Limits, Schedule, Shader, unpack_reals};
use crate::engine::{Engine, Forcing, Noise, Sites};
use crate::random::{Draws, Sequence};
use crate::{
    Backend, Deviator, Domain, Error, Geometry, Kernel, Loads, Method, Mobility, Plan, Precision, Solver,
    SolverBuilder, Thermal, Velocities, deviator,
};
use ndarray::Array3;
use std::sync::Arc;

pub(super) fn default_limits() -> Limits {
    Limits::new(&wgpu::Limits::default(), wgpu::Features::MEMORY_DECORATION_COHERENT, true)
}

pub(super) fn scatter(seed: u64, count: usize, low: [f64; 3], high: [f64; 3]) -> Vec<[f64; 3]> {
    let mut random = Sequence::new(seed);
    (0..count).map(|_| random.point(low, high)).collect()
}

pub(super) fn scatter_tensors(seed: u64, count: usize) -> Vec<Deviator> {
    scatter(seed, 3 * count, [-1.0; 3], [1.0; 3]).as_chunks().0.iter().map(|&rows| Deviator::part_of(rows)).collect()
}

/// The largest relative error of the kinds of velocity that there are.
pub(super) fn worst_error(found: &Velocities, expected: &Velocities) -> f64 {
    let kinds = |all: &Velocities| [all.linear.concat(), all.angular.concat(), deviator::flat(&all.strain).to_vec()];
    let pairs = kinds(found).into_iter().zip(kinds(expected)).filter(|(_, expected)| !expected.is_empty());
    pairs.map(|(found, expected)| relative_error(found, expected).abs()).max_by(f64::total_cmp).unwrap()
}

fn engine(builder: &SolverBuilder, limits: Limits) -> (Plan, Gpu) {
    let (plan, layout) = builder.gpu_plan(Default::default(), limits).unwrap();
    // Not the shared device, which a test destroys.
    let device = Device::open(&Adapter::choose(plan.precision, None).unwrap().handle).unwrap();
    let gpu = Gpu::new(&device, layout, Arc::new(plan.grid.clone())).unwrap();
    (plan, gpu)
}

fn reals(bytes: &[u8], size: usize) -> Vec<f64> {
    let mut values = vec![0.0; bytes.len() / size];
    unpack_reals(bytes, 1.0, size, &mut values);
    values
}

pub(super) fn whole_schedule(layout: &Layout, sites: usize) -> Schedule {
    let mut schedule = Schedule::default();
    let mut passes = Passes { schedule: &mut schedule, layout, sites };
    passes.place();
    passes.find_crowds();
    passes.solve();
    passes.sample();
    schedule
}

pub(super) fn relative_error(found: impl IntoIterator<Item = f64>, expected: impl IntoIterator<Item = f64>) -> f64 {
    let sums =
        found.into_iter().zip(expected).fold([0.0; 2], |sums, (a, b)| [sums[0] + (a - b).powi(2), sums[1] + b * b]);
    (sums[0] / sums[1]).sqrt()
}

/// Runs the schedule up to the end of `entry_point`, and reads a buffer.
fn run_until(gpu: &Gpu, entry_point: &str, resource: Resource) -> Vec<u8> {
    let (pipelines, dispatches) = (&gpu.pipelines, &gpu.schedule.dispatches);
    let (device, buffer) = (&pipelines.device, pipelines.buffer(resource));
    let end = dispatches.iter().rposition(|dispatch| dispatch.entry_point == entry_point).unwrap();
    let download =
        device.buffer("test", buffer.size() as usize, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
    let mut encoder = device.device.create_command_encoder(&Default::default());
    pipelines.record(&mut encoder, dispatches, 0..end + 1, None);
    encoder.copy_buffer_to_buffer(buffer, 0, &download, 0, buffer.size());
    device.queue.submit([encoder.finish()]);
    device.read(&download, buffer.size() as usize, <[u8]>::to_vec).unwrap()
}

#[test]
fn the_back_ends_agree_after_every_stage() {
    // These sizes use every radix.
    let ([nx, ny, nz], count) = ([84, 160, 18], 5000);
    let builder = Solver::builder(Domain::slit([48.0, 68.0], 0.0..=5.0).unwrap()).torques(true).grid([nx, ny, nz]);
    let (plan, mut gpu) = engine(&builder, default_limits());
    let mut cpu = Cpu::<f64>::new(&plan.grid).unwrap();
    let positions = scatter(1, count, [0.0; 3], [48.0, 68.0, 5.0]);
    let (forces, torques) = (scatter(2, count, [-1.0; 3], [1.0; 3]), scatter(3, count, [-1.0; 3], [1.0; 3]));
    let forcing = Forcing { forces: &forces, torques: &torques, stresslets: &[], scales: [1.0; 2], noise: None };
    let sites = Sites { positions: &positions, radii: &[] };
    let mut results = [Velocities::default(), Velocities::default()];
    results.iter_mut().for_each(|out| out.resize(count, true));
    cpu.place(sites).unwrap();
    gpu.place(sites).unwrap();
    let product = gpu.prepare(Some(forcing), &results[0]);
    gpu.pipelines.write_uniforms(&product, &gpu.schedule.dispatches);

    let mut order: Vec<u32> = (0..count as u32).collect();
    order.sort_by_key(|&site| {
        plan.grid.place(positions[site as usize]).cell.map(|cell| cell / 4)[..2]
            .iter()
            .rev()
            .copied()
            .collect::<Vec<_>>()
    });
    let sorted = run_until(&gpu, "arrange", Resource::Sorted);
    assert!(
        sorted.chunks(32).zip(&order).all(|(site, index)| site[28..] == index.to_ne_bytes()),
        "the sort is not stable"
    );

    let reals = |entry_point, resource| reals(&run_until(&gpu, entry_point, resource), 4);
    let agrees = |stage: &str, error: f64| assert!(error < 3e-6, "{stage}: {error:e}");
    let spectrum_error = |entry_point, expected: &Array3<rustfft::num_complex::Complex64>| {
        let found = reals(entry_point, Resource::Tile(0, 0));
        let modes = || expected.indexed_iter().filter(|&((.., ky), _)| ky != ny / 2);
        let start = |(kx, field, ky): (usize, usize, usize)| {
            2 * ((kx * 3 * nz + field) * ny + if ky < ny / 2 { 2 * ky } else { 2 * (ny - ky) + 1 })
        };
        relative_error(
            modes().flat_map(|(mode, _)| [found[start(mode)], found[start(mode) + 1]]),
            modes().flat_map(|(_, value)| [value.re, value.im]),
        )
    };
    agrees("spread", relative_error(reals("spread", Resource::Slab), cpu.real_space(Some(&forcing))));
    cpu.spread(&forcing);
    let [transformed, solved] = cpu.solve_and_keep();
    agrees("forward FFT", spectrum_error("forward_y", &transformed));
    agrees("solve", spectrum_error("solve", &solved));
    agrees("inverse FFT", relative_error(reals("inverse_x", Resource::Slab), cpu.real_space(None)));
    cpu.run(None, [1.0; 2], &mut results[0]).unwrap();
    gpu.run(Some(forcing), [1.0; 2], &mut results[1]).unwrap();
    agrees("interpolate", relative_error(results[1].components(), results[0].components()));
}

#[test]
fn stresslets_and_strain_rates_agree_with_the_cpu() {
    let (count, size) = (60, [11.0e-6, 13.0e-6, 5.0e-6]);
    let positions = scatter(9, count, [0.0, 0.0, 0.2e-6], [size[0], size[1], 4.8e-6]);
    let radii: Vec<f64> = (0..count).map(|index| [1.0e-6, 1.2e-6][index % 2]).collect();
    let (forces, torques) = (scatter(10, count, [-1e6; 3], [1e6; 3]), scatter(11, count, [-1.0; 3], [1.0; 3]));
    let (stresslets, thermal) = (scatter_tensors(12, count), Thermal::new(1e-3, 1e-21, 5).unwrap());
    for (geometry, method, precision, bound) in [
        (Geometry::Slit, Method::Grid, Precision::F32, 2e-5),
        (Geometry::Periodic, Method::Grid, Precision::F64, 1e-11),
        (Geometry::Wall, Method::Split, Precision::F32, 2e-5),
    ] {
        let builder = Solver::builder(Domain::new(geometry, [size[0], size[1]], 0.0..=size[2]).unwrap());
        let builder = builder.radius_range(1.0e-6..=1.2e-6).stresslets(true).method(method);
        let [found, expected] =
            [(Backend::Gpu, precision), (Backend::Cpu, Precision::F64)].map(|(backend, precision)| {
                let mut solver = builder.clone().backend(backend).precision(precision).build().unwrap();
                solver.set_particles(&positions, &radii).unwrap();
                let (all, mut out) = (Loads::new(&forces, &torques), <[Velocities; 4]>::default());
                solver.apply_into(all.with_stresslets(&stresslets), &mut out[0]).unwrap();
                solver.apply_into(Loads::default().with_stresslets(&stresslets), &mut out[1]).unwrap();
                solver.apply_into(all, &mut out[2]).unwrap();
                solver.brownian_step_into(all.with_stresslets(&stresslets), thermal, &mut out[3]).unwrap();
                out
            });
        let errors = [0, 1, 2, 3].map(|product| worst_error(&found[product], &expected[product]));
        println!("{geometry}, {method}: {errors:?}");
        // The two back ends may end Lanczos' method one step apart.
        let noise_bound = if method == Method::Split { 1e-3 } else { 1e-4 };
        assert!(errors[..3].iter().all(|&error| error < bound) && errors[3] < noise_bound, "{geometry}: {errors:?}");
    }
}

#[test]
fn tiny_limits_cut_the_work_and_change_nothing() {
    let builder = Solver::builder(Domain::wall([18.0, 80.0], 0.0..=3.0).unwrap())
        .grid([32, 144, 24])
        .radius_range(1.0..=2.6)
        .stresslets(true);
    let positions = scatter(4, 900, [-4.0, 60.0, 0.0], [9.0, 83.0, 3.0]);
    let loads = scatter(5, 900, [-1.0; 3], [1.0; 3]);
    let radii: Vec<f64> = loads.iter().map(|load| 1.8 + 0.8 * load[0]).collect();
    let product = |mut solver: Solver| {
        solver.set_particles(&positions, &radii).unwrap();
        let (stresslets, mut out) = (scatter_tensors(6, 900), Velocities::default());
        solver.apply_into(Loads::new(&loads, &loads).with_stresslets(&stresslets), &mut out).unwrap();
        out
    };
    let expected = product(builder.clone().backend(Backend::Cpu).build().unwrap());

    let can_share = Adapter::choose(Precision::F32, None).unwrap().limits().has_coherent_buffers;
    for has_coherent_buffers in [false, can_share] {
        let limits = Limits {
            binding_bytes: 80_000,
            workgroup_bytes: 128,
            groups_per_dispatch: 50,
            iterations: 700,
            work_per_submission: 2e5,
            has_coherent_buffers,
            ..default_limits()
        };
        let (plan, gpu) = engine(&builder, limits);
        let (layout, tiling) = (&gpu.layout, gpu.layout.tiling);
        assert!(tiling.tiles > 2 && tiling.slab_rows < tiling.tile_rows && layout.bands.len() > tiling.tiles);
        assert!(layout.fft_x.is_global && layout.fft_y.is_global && layout.solve.workspace.is_global);
        assert!(layout.chunks_per_pass() < layout.chunks().iter().product() && layout.candidates_per_pass() < 900);
        assert!(whole_schedule(layout, 900).submissions(&limits).len() > 10);
        let found = product(Solver::new(builder.clone(), plan, Box::new(gpu)));
        assert!(worst_error(&found, &expected) < 2e-5);
    }
}

#[test]
fn no_submission_of_a_large_product_is_long() {
    let builder = Solver::builder(Domain::wall([256.0; 2], 0.0..=300.0).unwrap());
    let (_, layout) = builder.gpu_plan(Default::default(), default_limits()).unwrap();
    let schedule = whole_schedule(&layout, 3_000_000);
    let submissions = schedule.submissions(&layout.limits);
    assert!(submissions.len() > 10);
    assert!(submissions.iter().cloned().flatten().eq(0..schedule.dispatches.len()));
    for range in submissions {
        assert!(
            schedule.dispatches[range].iter().map(|dispatch| dispatch.work).sum::<f64>()
                <= layout.limits.work_per_submission
        );
    }
}

#[test]
fn a_taller_grid_keeps_the_device_and_the_shaders_that_do_not_see_the_height() {
    let adapter = Adapter::choose(Precision::F32, None).unwrap();
    let [low, tall] = [4.0, 9.0].map(|height| {
        let builder = Solver::builder(Domain::wall([11.0, 13.0], 0.0..=height).unwrap());
        let (plan, layout) = builder.gpu_plan(Default::default(), adapter.limits()).unwrap();
        Gpu::new(&adapter.device().unwrap(), layout, Arc::new(plan.grid)).unwrap()
    });
    let kept = [
        "label",
        "count_digits",
        "scan_blocks",
        "scatter",
        "arrange",
        "forward_x",
        "inverse_x",
        "forward_y",
        "inverse_y",
    ];
    assert_eq!(tall.pipelines.shared_with(&low.pipelines), kept);
}

#[test]
fn a_solver_whose_growth_is_refused_takes_its_grid_back() {
    let builder = Solver::builder(Domain::wall([11.0, 13.0], 0.0..=4.0).unwrap()).backend(Backend::Gpu);
    let mut solver = builder.memory_limit(1_000_000).build().unwrap();
    solver.set_positions(&[[1.0, 2.0, 3.0]]).unwrap();
    let before = solver.apply(&[[1.0; 3]]).unwrap();
    assert!(matches!(solver.set_z_range([0.0, 200.0]), Err(Error::NotEnoughMemory { .. })));
    assert_eq!(solver.apply(&[[1.0; 3]]).unwrap(), before);
}

#[test]
fn a_grid_beyond_the_limits_is_refused() {
    let builder = Solver::builder(Domain::wall([5000.0; 2], 0.0..=9.0).unwrap());
    assert!(matches!(builder.gpu_plan(Default::default(), default_limits()), Err(Error::TooLarge { .. })));
}

#[cfg(feature = "cli")]
#[test]
fn the_standard_cases_move_at_most_fourteen_grids() {
    for case in &crate::bench::CASES[..crate::bench::STANDARD_CASES] {
        let (_, layout) = case.builder().unwrap().gpu_plan(Default::default(), default_limits()).unwrap();
        let mut schedule = Schedule::default();
        let mut passes = Passes { schedule: &mut schedule, layout: &layout, sites: case.particles };
        passes.solve();
        passes.sample();
        let grids = schedule.dispatches.iter().map(|dispatch| dispatch.bytes).sum::<f64>() / layout.grid_bytes();
        assert!((12.0..=14.0).contains(&grids), "{}: {grids}", case.name);
    }
}

#[test]
fn device_failures_come_back_as_errors() {
    let builder = Solver::builder(Domain::slit([10.0, 12.0], 0.0..=6.0).unwrap()).torques(true);
    let (plan, gpu) = engine(&builder, default_limits());
    let device = gpu.pipelines.device.clone();
    let mut solver = Solver::new(builder, plan, Box::new(gpu));
    solver.set_positions(&[[1.0; 3]]).unwrap();

    // The one allocation that a driver refuses at once and that no limit of wgpu catches first.
    let side = device.device.limits().max_texture_dimension_3d;
    let hoard = device.guarded(|| {
        Ok(device.device.create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: side, height: side, depth_or_array_layers: side },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D3,
            format: wgpu::TextureFormat::Rgba32Float,
            usage: wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
            texture_binding_view_dimension: None,
        }))
    });
    assert!(matches!(hoard, Err(Error::DeviceOutOfMemory)), "{hoard:?}");
    assert!(solver.apply(&[[1.0; 3]]).unwrap()[0][0] > 0.0);

    device.device.destroy();
    for _ in 0..2 {
        let outcome = solver.apply(&[[1.0; 3]]);
        assert!(matches!(outcome, Err(Error::DeviceLost { .. })), "{outcome:?}");
    }
}

#[test]
fn double_precision_is_refused_on_a_device_without_it() {
    let adapter = Adapter::choose(Precision::F32, None).unwrap();
    let (device, queue) = pollster::block_on(adapter.handle.request_device(&Default::default())).unwrap();
    let buffer = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 64,
        usage: wgpu::BufferUsages::STORAGE,
        mapped_at_creation: false,
    });
    let builder = Solver::builder(Domain::slit([10.0, 12.0], 0.0..=6.0).unwrap()).precision(Precision::F64);
    let outcome = builder.build_on_device(&device, &queue, super::ParticleBuffers::new(1, &buffer, &buffer, &buffer));
    assert!(matches!(outcome, Err(Error::NoDoublePrecision { .. })));
}

fn every_radix(precision: Precision, limits: Limits) -> (Plan, Layout) {
    let builder = Solver::builder(Domain::slit([48.0, 68.0], 0.0..=5.0).unwrap()).stresslets(true).grid([84, 160, 18]);
    builder.precision(precision).gpu_plan(Default::default(), limits).unwrap()
}

fn all_shaders((plan, layout): &(Plan, Layout)) -> Vec<Shader<Resource>> {
    let mut shaders = shaders::product(layout, &plan.grid, shaders::locate_doubles(layout));
    shaders.extend([shaders::locate_reals(layout, &plan.grid), super::midpoints::shader(layout, &plan.grid)]);
    shaders
}

#[test]
fn every_shader_is_free_of_known_hazards_and_translates_to_every_platform() {
    let tiny = Limits { binding_bytes: 400_000, workgroup_bytes: 128, ..default_limits() };
    for planned in [
        every_radix(Precision::F32, default_limits()),
        every_radix(Precision::F32, tiny),
        every_radix(Precision::F32, Limits { has_coherent_buffers: false, ..tiny }),
        every_radix(Precision::F64, default_limits()),
    ] {
        audit::check(&all_shaders(&planned), &whole_schedule(&planned.1, 5000).dispatches);
    }
}

#[cfg(all(target_os = "linux", feature = "cli"))]
#[test]
fn no_shader_of_the_grid_spills_on_an_amd_chip() {
    audit::compile_for_amd("no_shader_of_the_grid_spills_on_an_amd_chip", || {
        let card = Limits {
            binding_bytes: i32::MAX as usize,
            workgroup_bytes: 65_536,
            iterations: 1 << 22,
            ..default_limits()
        };
        let case = |name| {
            crate::bench::Case::named(name).unwrap().builder().unwrap().gpu_plan(Default::default(), card).unwrap()
        };
        let layouts = [
            ("rollers", case("rollers")),
            ("blobs", case("blobs")),
            ("stresslets", every_radix(Precision::F32, card)),
            ("f64", every_radix(Precision::F64, card)),
            (
                "in buffers",
                every_radix(Precision::F32, Limits { binding_bytes: 400_000, workgroup_bytes: 128, ..card }),
            ),
        ];
        layouts.iter().map(|(label, planned)| (label.to_string(), all_shaders(planned))).collect()
    });
}

#[test]
fn the_host_writes_structs_as_the_shaders_lay_them_out() {
    for precision in [Precision::F32, Precision::F64] {
        let real = precision.bytes();
        let parsed = Parsed::new(&shaders::locate_doubles(&every_radix(precision, default_limits()).1).source);
        let member = |bytes: &[u8], name: &str, wanted: &str| {
            let found = parsed.members(name).0.iter().find(|member| member.name.as_deref() == Some(wanted));
            bytes[found.unwrap().offset as usize..].to_vec()
        };
        let noise = Some(Noise::new(10.0, Draws { seed: 11, step: 0 }));
        let scales = [6.0, 7.0, 8.0, 9.0];
        let (stresslets, strains) = (12, 13);
        let product =
            Product { sites: 1, forces: 2, torques: 3, linear: 4, angular: 5, stresslets, strains, scales, noise };
        let product = product.bytes(real);
        assert_eq!(parsed.members("Site").1, 8 * real);
        for (name, value) in [
            ("sites", 1_u32),
            ("forces", 2),
            ("torques", 3),
            ("linear", 4),
            ("angular", 5),
            ("draws", 11),
            ("stresslets", 12),
            ("strains", 13),
        ] {
            assert_eq!(member(&product, "Product", name)[..4], value.to_ne_bytes());
        }
        assert_eq!(["scales", "noise"].map(|name| reals(&member(&product, "Product", name), real)[0]), [6.0, 10.0]);
    }
}

#[test]
fn the_device_locates_positions_as_the_host_does_in_any_units() {
    for (geometry, unit) in [(Geometry::Slit, 1e-200), (Geometry::Open, 3e7), (Geometry::Periodic, 1.0)] {
        let [low, high] = [-2.3 * unit, 1.9 * unit];
        let domain = Domain::new(geometry, [7.1 * unit, 9.0 * unit], low..=high).unwrap();
        let (plan, mut gpu) = engine(&Solver::builder(domain).radius(unit), default_limits());
        let mut positions = scatter(6, 300, [-1e6 * unit, -20.0 * unit, low], [1e6 * unit, 20.0 * unit, high]);
        positions.extend([[0.0, -0.0, low], [5e-324, -5e-324, high], [7.1 * unit, -9.0 * unit, 0.0]]);
        gpu.place(Sites { positions: &positions, radii: &[] }).unwrap();
        let product = gpu.prepare(None, &Velocities::default());
        gpu.pipelines.write_uniforms(&product, &gpu.schedule.dispatches);
        let sites = run_until(&gpu, "locate", Resource::Sites);
        for (&position, site) in positions.iter().zip(sites.chunks(32)) {
            let (cell, offset) = (bytemuck::pod_read_unaligned::<[i32; 3]>(&site[16..28]), reals(&site[..12], 4));
            let expected = plan.grid.place(position);
            assert_eq!(cell, expected.cell, "{geometry}: {position:?}");
            assert!((0..3).all(|axis| (offset[axis] - expected.offset[axis]).abs() < 6e-8), "{geometry}: {position:?}");
            if geometry == Geometry::Slit && [low, high].contains(&position[2]) {
                assert_eq!(offset[2], 0.0);
            }
        }
    }
}

#[test]
fn a_cluster_is_spread_in_short_pieces() {
    // So many that the pieces of a tile are merged in two levels.
    let count = 140_000;
    let builder = Solver::builder(Domain::wall([30.0, 8.0], 0.0..=2.0).unwrap()).kernel(Kernel::Es4).grid([42, 8, 8]);
    let (plan, mut gpu) = engine(&builder, default_limits());
    assert_eq!(gpu.layout.piece_sites(count), 1024);
    let positions = scatter(7, count, [-0.3, 3.0, 1.0], [0.1, 3.2, 1.2]);
    let forces = scatter(8, count, [0.0; 3], [1.0; 3]);
    let forcing = Forcing { forces: &forces, torques: &[], stresslets: &[], scales: [1.0; 2], noise: None };
    let mut cpu = Cpu::<f64>::new(&plan.grid).unwrap();
    cpu.place(Sites { positions: &positions, radii: &[] }).unwrap();
    gpu.place(Sites { positions: &positions, radii: &[] }).unwrap();
    let product = gpu.prepare(Some(forcing), &Velocities::default());
    gpu.pipelines.write_uniforms(&product, &gpu.schedule.dispatches);
    assert_eq!(gpu.schedule.dispatches.iter().filter(|dispatch| dispatch.entry_point == "merge_pieces").count(), 2);
    let found = reals(&run_until(&gpu, "merge_pieces", Resource::Slab), 4);
    let error = relative_error(found, cpu.real_space(Some(&forcing)));
    assert!(error < 3e-6, "{error:e}");
}

#[cfg(feature = "cli")]
#[test]
fn the_sweeps_of_the_standard_cases_keep_half_a_workgroup_busy() {
    for case in &crate::bench::CASES[..crate::bench::STANDARD_CASES] {
        let limits = Limits { workgroup_bytes: 32_768, ..default_limits() };
        let quads = case.builder().unwrap().gpu_plan(Default::default(), limits).unwrap().1.solve.workspace.batch;
        assert!(2 * SWEEPERS * quads >= solve_threads(quads), "{}", case.name);
    }
}
