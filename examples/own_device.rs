//! Another wgpu program lends the solver its device and buffers, and records a product among its
//! own commands. The read-back at the end is only there to print the result.

use stokeslab::gpu::{ParticleBuffers, wgpu};
use stokeslab::{Domain, Solver};
use wgpu::util::{BufferInitDescriptor, DeviceExt, DownloadBuffer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let buffer = |vectors: [[f32; 3]; 2]| {
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
        device.create_buffer_init(&BufferInitDescriptor {
            label: None,
            contents: bytemuck::cast_slice(&vectors),
            usage,
        })
    };
    let positions = buffer([[0.0, 0.0, 2.0], [4.0, 0.0, 2.0]]);
    let forces = buffer([[1.0, 0.0, 0.0], [0.0; 3]]);
    let velocities = buffer([[0.0; 3]; 2]);

    let buffers = ParticleBuffers::new(2, &positions, &forces, &velocities);
    let solver = Solver::builder(Domain::wall([16.0, 16.0], 0.0..=4.0)?).build_on_device(&device, &queue, buffers)?;

    let mut encoder = device.create_command_encoder(&Default::default());
    // Your passes that compute forces go here,
    solver.record_positions(&mut encoder);
    solver.record_product(&mut encoder);
    // and those that move the particles here.
    queue.submit([encoder.finish()]);

    DownloadBuffer::read_buffer(&device, &queue, &velocities.slice(..), |bytes| match bytes {
        Ok(bytes) => println!("{:?}", bytemuck::cast_slice::<u8, [f32; 3]>(&bytes)),
        Err(error) => eprintln!("{error}"),
    });
    device.poll(wgpu::PollType::wait_indefinitely())?;
    Ok(())
}
