//! The direct sum's loop over all pairs, in f32.

use crate::device::{
    Binding, Device, Limits, NotInherited, Pass, Pipelines, Queue, Schedule, Shader, Source, too_large, unpack_reals,
    wgsl,
};
use crate::vector::Vector;
use crate::{Precision, Result};
use bytemuck::{Pod, Zeroable};

const THREADS: usize = 128;
const TARGETS: usize = 16;
/// The instructions of a pair, in the loop iterations that [`Limits`] counts.
const WORK_OF_A_PAIR: f64 = 4.0;
const RESULT_BYTES: usize = 24;

/// What a shader is compiled for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Variant {
    pub has_wall: bool,
    pub has_torques: bool,
    pub is_mixed: bool,
}

/// `Sphere` in `direct.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Sphere {
    whole: [i32; 3],
    radius: f32,
    offset: [f32; 3],
    height: f32,
    loads: [[f32; 4]; 2],
}

impl Sphere {
    /// Lengths are in smallest radii, and z is the height above a wall. The loads are near 1.
    pub fn new(position: Vector, radius: f64, loads: [Vector; 2]) -> Self {
        Self {
            whole: position.map(|x| x.round() as i32),
            radius: radius as f32,
            offset: position.map(|x| (x - x.round()) as f32),
            height: position[2] as f32,
            loads: loads.map(|[x, y, z]| [x as f32, y as f32, z as f32, 0.0]),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Resource {
    Spheres,
    Results,
}

pub(crate) struct PairSum {
    pub variant: Variant,
    limits: Limits,
    pipelines: NotInherited<Pipelines<Resource>>,
    queue: NotInherited<Queue>,
    capacity: usize,
}

fn shader(variant: Variant) -> Shader<Resource> {
    let mut source = Source::new(Precision::F32);
    source.count("THREADS", THREADS);
    source.count("TARGETS", TARGETS);
    source.flag("HAS_WALL", variant.has_wall);
    source.flag("HAS_TORQUES", variant.has_torques);
    source.flag("IS_MIXED", variant.is_mixed);
    source.code(wgsl!("direct"));
    let parts = vec![Binding::list(&[Resource::Spheres], &[Resource::Results])];
    Shader { source: source.finish(), entry_points: &["sum_all_pairs"], parts }
}

fn schedule(count: usize, limits: &Limits) -> Schedule {
    let (mut schedule, sources_in_a_pass) = (Schedule::default(), limits.iterations.next_multiple_of(THREADS));
    for first in (0..count).step_by(sources_in_a_pass) {
        let end = count.min(first + sources_in_a_pass);
        let bytes = (count + end - first) * size_of::<Sphere>() + count * RESULT_BYTES;
        let pass = Pass {
            parameters: &[("first_source", first), ("end_source", end)],
            work: WORK_OF_A_PAIR * count as f64 * (end - first) as f64,
            ..Pass::new("sum_all_pairs", 0, count.div_ceil(TARGETS), bytes)
        };
        schedule.push(limits, pass);
    }
    schedule
}

impl PairSum {
    pub fn new(device: &Device, limits: Limits, variant: Variant) -> Result<Self> {
        let pipelines = NotInherited::new(Pipelines::new(device, vec![shader(variant)])?);
        Ok(Self { variant, limits, pipelines, queue: NotInherited::new(Queue::new(device, limits)), capacity: 0 })
    }

    /// Writes the linear and angular velocity of each of one or more spheres, in units of `1 / (8 pi eta)`.
    pub fn run(&mut self, spheres: &[Sphere], results: &mut [[Vector; 2]]) -> Result<()> {
        let (count, device) = (spheres.len(), self.pipelines.device.clone());
        let most = self.limits.binding_bytes / size_of::<Sphere>();
        if count > most {
            return Err(too_large(format!("a direct sum of {count} spheres"), format!("{most} on this adapter")));
        }
        if count > self.capacity {
            self.capacity = 0;
            self.capacity = device.guarded(|| {
                self.pipelines.allocate(Resource::Spheres, size_of_val(spheres));
                self.pipelines.allocate(Resource::Results, count * RESULT_BYTES);
                self.pipelines.bind();
                Ok(count)
            })?;
        }
        let (schedule, job) = (schedule(count, &self.limits), (count as u32).to_ne_bytes());
        device.guarded(|| {
            self.queue.upload(self.pipelines.buffer(Resource::Spheres), bytemuck::cast_slice(spheres));
            self.queue.run(
                &mut self.pipelines,
                &schedule,
                &job,
                &[(Resource::Results, count * RESULT_BYTES)],
                |bytes| {
                    unpack_reals(bytes, 1.0, 4, results.as_flattened_mut().as_flattened_mut());
                },
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::{Adapter, audit};
    use crate::gpu::tests::{default_limits, relative_error, scatter};
    use crate::{Backend, DirectSum, Loads, Mobility, Velocities};

    const RICHEST: Variant = Variant { has_wall: true, has_torques: true, is_mixed: true };
    const PLAINEST: Variant = Variant { has_wall: false, has_torques: false, is_mixed: false };

    #[test]
    fn the_direct_sum_agrees_with_the_cpu_for_overlaps_and_far_from_the_origin() {
        let (count, radius) = (150, 2e-7);
        let mut positions = scatter(1, count, [1.0, 0.0, 0.0], [1.0 + 15.0 * radius, 15.0 * radius, 6.0 * radius]);
        positions[1] = positions[0];
        positions[2][0] += 1e5 * radius;
        let (forces, torques) =
            (scatter(2, count, [-1e-45; 3], [1e-45; 3]), scatter(3, count, [-1e-52; 3], [1e-52; 3]));
        for Variant { has_wall, has_torques, is_mixed } in [RICHEST, PLAINEST] {
            let radii: Vec<f64> =
                (0..count).map(|i| radius * if is_mixed { [1.0, 1.4, 3.0][i % 3] } else { 1.0 }).collect();
            let [found, expected] = [Backend::Gpu, Backend::Cpu].map(|backend| {
                let mut sum =
                    DirectSum::new(radius, 1e-3).unwrap().torques(has_torques).unwrap().backend(backend).unwrap();
                if has_wall {
                    sum = sum.above_wall(0.0).unwrap();
                }
                let mut out = Velocities::default();
                sum.set_particles(&positions, &radii).unwrap();
                let loads = if has_torques { Loads::new(&forces, &torques) } else { Loads::forces(&forces) };
                sum.apply_into(loads, &mut out).unwrap();
                [out.linear.concat(), out.angular.concat()]
            });
            for part in 0..=usize::from(has_torques) {
                let error = relative_error(found[part].clone(), expected[part].clone());
                println!("{error:e}");
                assert!(error > 0.0 && error < 2e-5, "{error:e}");
            }
        }
    }

    #[test]
    fn what_f32_cannot_sum_is_refused() {
        assert!(DirectSum::oseen(1.0, 1.0).unwrap().backend(Backend::Gpu).is_err());
        let mut sum = DirectSum::new(1.0, 1.0).unwrap().backend(Backend::Gpu).unwrap();
        sum.set_positions(&[[0.0; 3], [1e7, 0.0, 0.0]]).unwrap();
        let error = sum.apply_into(Loads::forces(&[[1.0; 3]; 2]), &mut Velocities::default()).unwrap_err();
        assert!(error.to_string().contains("1e6 radii"), "{error}");
    }

    #[test]
    fn tiny_limits_cut_the_direct_sum_and_change_nothing() {
        let device = Adapter::choose(Precision::F32, None).unwrap().device().unwrap();
        let centres = scatter(1, 300, [0.0, 0.0, 1.0], [30.0; 3]);
        let spheres: Vec<_> = centres.iter().map(|&centre| Sphere::new(centre, 1.0, [centre; 2])).collect();
        let tiny = Limits { iterations: 100, work_per_submission: 3e4, ..default_limits() };
        assert!(schedule(300, &tiny).submissions(&tiny).len() > 10);
        let [whole, cut] = [default_limits(), tiny].map(|limits| {
            let mut results = vec![[[0.0; 3]; 2]; 300];
            PairSum::new(&device, limits, PLAINEST).unwrap().run(&spheres, &mut results).unwrap();
            results.concat().concat()
        });
        assert!(relative_error(cut, whole) < 1e-6);
    }

    #[test]
    fn the_direct_sum_is_free_of_known_hazards_and_translates_to_every_platform() {
        audit::check(&[shader(RICHEST), shader(PLAINEST)], &schedule(9, &default_limits()).dispatches);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn the_direct_sum_does_not_spill_on_an_amd_chip() {
        audit::compile_for_amd("the_direct_sum_does_not_spill_on_an_amd_chip", || {
            [RICHEST, PLAINEST].map(|variant| (format!("{variant:?}"), vec![shader(variant)])).into()
        });
    }
}
