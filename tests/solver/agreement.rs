//! The GPU against the CPU, end to end.

use crate::common::*;
use stokeslab::gpu::{ParticleBuffers, wgpu};
use stokeslab::{Domain, Geometry, Loads, MeanFlow, Method, Mobility, SolverBuilder, Thermal, Velocities};
use wgpu::util::DeviceExt;

fn difference(
    target: Target,
    settings: impl Fn(Target) -> SolverBuilder,
    positions: &[[f64; 3]],
    thermal: Option<Thermal>,
) -> f64 {
    let (forces, torques) = (loads(8, positions.len()), loads(9, positions.len()));
    let [found, expected] = [target, CPU].map(|target| {
        let mut solver = settings(target).build().unwrap();
        solver.set_positions(positions).unwrap();
        let loads = if solver.has_torques() { Loads::new(&forces, &torques) } else { Loads::forces(&forces) };
        let mut results = [Velocities::default(), Velocities::default()];
        for out in &mut results {
            match thermal {
                Some(thermal) => solver.brownian_step_into(loads, thermal, out).unwrap(),
                None => solver.apply_into(loads, out).unwrap(),
            }
        }
        assert_eq!(results[0], results[1], "{target:?} does not repeat");
        [results[0].linear.clone(), results[0].angular.clone()].concat()
    });
    relative_error(&found, &expected)
}

#[test]
fn in_every_geometry_with_and_without_noise() {
    for (geometry, mean_flow) in GEOMETRIES
        .map(|geometry| (geometry, None))
        .into_iter()
        .chain([(Geometry::Slit, Some(MeanFlow::NoFlux)), (Geometry::Open, Some(MeanFlow::Drop))])
    {
        let domain = Domain::new(geometry, [10.0, 12.0], 0.0..=6.0).unwrap();
        let settings =
            |target: Target| mean_flow.into_iter().fold(target.builder(domain).torques(true), SolverBuilder::mean_flow);
        for thermal in [None, Some(Thermal::new(0.01, 1e-4, 1 << 40).unwrap().at_step(3))] {
            let error = difference(GPU, settings, &inside(1, 200, domain), thermal);
            assert!(error < 2e-5, "{geometry}, {mean_flow:?}, {thermal:?}: {error:e}");
        }
    }
}

#[test]
fn with_the_split() {
    let thermal = Thermal::new(0.01, 1e-4, 7).unwrap().at_step(3);
    for (geometry, mean_flow) in [(Geometry::Wall, MeanFlow::Standard), (Geometry::Open, MeanFlow::Drop)] {
        let domain = Domain::new(geometry, [40.0, 48.0], 0.0..=6.0).unwrap();
        let settings = |target: Target| {
            target.builder(domain).mean_flow(mean_flow).torques(true).method(Method::Split).tolerance(1e-3)
        };
        // One geometry for each, since building a solver compiles its shaders.
        let thermal = Some(thermal).filter(|_| geometry == Geometry::Wall);
        let error = difference(GPU, settings, &inside(1, 100, domain), thermal);
        assert!(error < 2e-5, "{geometry}: {error:e}");
    }
}

#[test]
fn with_twenty_thousand_particles_in_one_cell() {
    let domain = Domain::wall([10.0, 12.0], 0.0..=6.0).unwrap();
    let error = difference(
        GPU,
        |target| target.builder(domain).torques(true),
        &scatter(2, 20_000, [4.0, 4.0, 2.0], [4.2, 4.2, 2.2]),
        None,
    );
    assert!(error < 2e-5, "{error:e}");
}

#[test]
fn in_a_box_two_thousand_radii_long() {
    for size in [[2000.0, 6.0], [6.0, 2000.0]] {
        let domain = Domain::slit(size, 0.0..=4.0).unwrap();
        let error = difference(GPU, |target| target.builder(domain), &inside(3, 500, domain), None);
        assert!(error < 2e-5, "{size:?}: {error:e}");
    }
}

#[test]
fn in_double_precision() {
    let domain = Domain::wall([10.0, 12.0], 0.0..=6.0).unwrap();
    if !stokeslab::gpu::adapters()[0].has_f64 {
        return assert!(matches!(GPU_F64.builder(domain).build(), Err(stokeslab::Error::NoDoublePrecision { .. })));
    }
    let error = difference(GPU_F64, |target| target.builder(domain).torques(true), &inside(4, 200, domain), None);
    assert!(error < 1e-11, "{error:e}");
}

#[test]
fn on_a_callers_own_device() {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
    let upload = |values: &[f64]| {
        let contents: Vec<u8> = values.iter().flat_map(|&value| (value as f32).to_ne_bytes()).collect();
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST;
        device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents: &contents, usage })
    };
    let download = |buffer: &wgpu::Buffer| {
        let (sender, receiver) = std::sync::mpsc::channel();
        wgpu::util::DownloadBuffer::read_buffer(&device, &queue, &buffer.slice(..), move |bytes| {
            sender.send(bytes.unwrap().to_vec()).unwrap()
        });
        device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        receiver.recv().unwrap()
    };

    let builder =
        CPU.builder(Domain::wall([5.0, 6.0], 1.0..=4.0).unwrap()).radius_range(0.5..=0.75).viscosity(3.0).torques(true);
    let (positions, forces, torques) = (scatter(1, 50, [-9.0, -9.0, 1.0], [9.0, 9.0, 4.0]), loads(2, 50), loads(3, 50));
    let radii: Vec<f64> = forces.iter().map(|force| 0.625 + 0.125 * force[0]).collect();
    let mut reference = builder.build().unwrap();
    reference.set_particles(&positions, &radii).unwrap();
    let (thermal, mut expected) = (Thermal::new(0.5, 0.4, 3).unwrap().at_step(2), Velocities::default());
    reference.apply_with_noise_into(Loads::new(&forces, &torques), thermal, &mut expected).unwrap();
    let short_step = Thermal::new(0.05, 0.002, 4).unwrap().at_step(5);
    let stepped = reference.brownian_step(Loads::new(&forces, &torques), short_step).unwrap();

    let [positions, forces, torques, linear, angular] =
        [&positions, &forces, &torques, &forces, &forces].map(|vectors| upload(vectors.as_flattened()));
    let radii = upload(&radii);
    let buffers =
        |count| ParticleBuffers::new(count, &positions, &forces, &linear).torques(&torques, &angular).radii(&radii);
    let mut solver = builder.precision(stokeslab::Precision::F32).build_on_device(&device, &queue, buffers(0)).unwrap();
    assert!(matches!(solver.set_buffers(buffers(51)), Err(stokeslab::Error::LengthMismatch { .. })));
    solver.set_buffers(buffers(50)).unwrap();
    solver.set_noise(Some(thermal)).unwrap();
    let mut status = |step: Option<Thermal>| {
        let mut encoder = device.create_command_encoder(&Default::default());
        solver.record_positions(&mut encoder);
        match step {
            Some(thermal) => solver.record_brownian_step(&mut encoder, thermal).unwrap(),
            None => solver.record_product(&mut encoder),
        }
        queue.submit([encoder.finish()]);
        download(solver.status())[0]
    };
    for (step, expected) in [(Some(short_step), stepped), (None, expected)] {
        assert_eq!(status(step), 0);
        for (buffer, expected) in [(&linear, &expected.linear), (&angular, &expected.angular)] {
            let found: Vec<[f64; 3]> = bytemuck::pod_collect_to_vec::<u8, [f32; 3]>(&download(buffer))
                .into_iter()
                .map(|vector| vector.map(f64::from))
                .collect();
            let error = relative_error(&found, expected);
            assert!(error < 2e-5, "{step:?}: {error:e}");
        }
    }
    assert_ne!(status(Some(Thermal::new(0.5, 1e4, 3).unwrap())), 0);
    queue.write_buffer(&positions, 12 * 7, &f32::NAN.to_ne_bytes());
    assert_eq!(status(None), 8);
}
