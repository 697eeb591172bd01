//! The split's engines against those of the CPU, on the same tables.

use super::near::{Near, PAIR_BYTES};
use super::{engines, near_shaders};
use crate::device::audit::{self, Parsed};
use crate::device::{Adapter, Limits};
use crate::engine::{Engine, Forcing, NearField, Noise, Sites};
use crate::gpu::tests::{default_limits, scatter, scatter_tensors, whole_schedule, worst_error};
use crate::gpu::{Layout, shaders};
use crate::operator::split::SplitOperator;
use crate::plan::Split;
use crate::random::Draws;
use crate::{Domain, Error, Geometry, Kernel, MeanFlow, Method, Precision, Solver, Velocities, cpu};
use std::sync::Arc;

#[derive(Clone, Copy, Debug)]
struct Case {
    geometry: Geometry,
    mean_flow: MeanFlow,
    size: [f64; 3],
    radii: &'static [f64],
    has_torques: bool,
    has_stresslets: bool,
    tolerance: f64,
    cut: f64,
    count: usize,
}

const LAYER: Case = Case {
    geometry: Geometry::Wall,
    mean_flow: MeanFlow::Standard,
    size: [50.0, 42.0, 6.0],
    radii: &[1.0],
    has_torques: true,
    has_stresslets: false,
    tolerance: 1e-3,
    cut: 1.5,
    count: 200,
};

const STRAINED: Case = Case { has_stresslets: true, ..LAYER };

/// Tall enough for more elements than the tables' model has.
const TALL: Case = Case { size: [40.0, 40.0, 90.0], has_torques: false, tolerance: 1e-2, ..LAYER };

impl Case {
    fn operator(&self) -> Arc<SplitOperator> {
        let domain = Domain::new(self.geometry, [self.size[0], self.size[1]], -1.0..=self.size[2] - 1.0).unwrap();
        let builder = Solver::builder(domain).method(Method::Grid).kernel(Kernel::Gaussian).mean_flow(self.mean_flow);
        let builder = builder.torques(self.has_torques).radius_range(self.radii[0]..=self.radii[self.radii.len() - 1]);
        let builder = builder.stresslets(self.has_stresslets);
        let split = Split::new(&builder.cpu_plan().unwrap().grid, self.radii, self.tolerance, self.cut).unwrap();
        Arc::new(SplitOperator::new(&split).unwrap())
    }

    /// Some lie outside the box, on the ends of the range, above each other, and in one place.
    fn positions(&self) -> Vec<[f64; 3]> {
        let [x, y, z] = self.size;
        let mut positions = scatter(1, self.count, [-x, 0.0, -1.0], [x, y, z - 1.0]);
        let top = if self.geometry == Geometry::Periodic { z - 1.01 } else { z - 1.0 };
        positions[..4].copy_from_slice(&[[0.1, 0.2, -1.0], [0.1, 0.2, top], [2.3, 1.1, 0.5], [2.3, 1.1, 0.5]]);
        positions
    }

    /// The far part with its noise, and the near part.
    fn parts(&self, far: &mut dyn Engine, near: &mut dyn NearField) -> [Velocities; 2] {
        let positions = self.positions();
        let radii: Vec<f64> = self.radii.iter().copied().cycle().take(self.count).collect();
        let sites = Sites { positions: &positions, radii: &radii };
        let forces = scatter(2, self.count, [-1.0; 3], [1.0; 3]);
        let torques = scatter(3, if self.has_torques { self.count } else { 0 }, [-1.0; 3], [1.0; 3]);
        let noise = Some(Noise::new(0.3, Draws { seed: 4, step: 5 }));
        let stresslets = scatter_tensors(6, if self.has_stresslets { self.count } else { 0 });
        let forcing =
            Forcing { forces: &forces, torques: &torques, stresslets: &stresslets, scales: [0.5, 2.0], noise };
        let mut parts = [Velocities::default(), Velocities::default()];
        for part in &mut parts {
            part.resize(self.count, self.has_torques);
            part.strain.resize(stresslets.len(), Default::default());
        }
        far.place(sites).unwrap();
        far.run(Some(forcing), [3.0, 5.0], &mut parts[0]).unwrap();
        near.place(sites).unwrap();
        // The second sum finds the pairs listed.
        for _ in 0..2 {
            near.add(&forcing, [3.0, 5.0], &mut parts[1]).unwrap();
        }
        parts
    }

    /// The relative errors of the far part and of the near part.
    fn errors(&self, operator: &Arc<SplitOperator>, far: &mut dyn Engine, near: &mut dyn NearField) -> [f64; 2] {
        let found = self.parts(far, near);
        assert!(found == self.parts(far, near), "{self:?} does not repeat");
        let mut cpu_far = cpu::far_engine(operator, Precision::F64).unwrap();
        let expected = self.parts(&mut *cpu_far, &mut cpu::Near::new(operator));
        let errors = [0, 1].map(|part| worst_error(&found[part], &expected[part]));
        println!("{self:?}: {errors:?}");
        errors
    }
}

fn adapter() -> Adapter {
    Adapter::choose(Precision::F32, None).unwrap()
}

fn layout(operator: &SplitOperator, precision: Precision, limits: Limits) -> Layout {
    Layout::of_split(&operator.split, Some(&operator.far), precision, limits).unwrap()
}

#[test]
fn both_parts_agree_with_the_cpu_in_every_geometry() {
    use {Geometry::*, MeanFlow::*};
    let device = adapter().device().unwrap();
    for case in [
        Case { radii: &[0.7, 1.1], ..LAYER },
        // Narrower than the reach and than the stencil.
        Case { geometry: Slit, mean_flow: NoFlux, size: [6.0, 40.0, 3.0], tolerance: 1e-4, count: 40, ..STRAINED },
        Case { geometry: Open, mean_flow: AllowNetForce, has_torques: true, ..TALL },
        Case { geometry: Periodic, radii: &[1.0, 1.3], ..TALL },
        // The grid's cells are many radii wide.
        Case { geometry: Periodic, size: [900.0, 700.0, 8.0], cut: 0.05, has_torques: false, ..LAYER },
    ] {
        let operator = case.operator();
        let (mut far, mut near) = engines(&device, &operator, Precision::F32, default_limits()).unwrap();
        let errors = case.errors(&operator, &mut *far, &mut *near);
        assert!(errors.iter().all(|&error| error < 2e-5), "{case:?}: {errors:?}");
    }
}

#[test]
fn tiny_limits_cut_the_split_and_change_nothing() {
    let case = Case { geometry: Geometry::Slit, size: [60.0, 60.0, 90.0], ..TALL };
    let (operator, device) = (case.operator(), adapter().device().unwrap());
    let limits = Limits { iterations: 30 * operator.split.grid()[2], groups_per_dispatch: 9, ..default_limits() };
    assert!(layout(&operator, Precision::F32, limits).solve.phases > 1);
    let (mut far, _) = engines(&device, &operator, Precision::F32, limits).unwrap();
    // A site may then have 150 candidates.
    let limits = Limits { iterations: 2400, ..limits };
    let mut near = Near::new(&device, &layout(&operator, Precision::F32, limits), &operator).unwrap();
    near.most_block_bytes = 12_000;
    let errors = case.errors(&operator, &mut *far, &mut near);
    assert!(errors.iter().all(|&error| error < 2e-5), "{errors:?}");
    assert!(near.schedule().dispatches.iter().any(|dispatch| dispatch.entry_point == "look_up"), "one batch");

    // Once there is room, a product is one round trip. Too many neighbours are refused, and not cut short.
    let (positions, mut out) = (case.positions(), Velocities::default());
    let forcing = Forcing { forces: &positions, torques: &[], stresslets: &[], scales: [1.0; 2], noise: None };
    let before = near.transfers().read_backs;
    out.resize(case.count, false);
    near.place(Sites { positions: &positions, radii: &[] }).unwrap();
    near.add(&forcing, [1.0; 2], &mut out).unwrap();
    assert_eq!(near.transfers().read_backs, before + 1);
    near.place(Sites { positions: &vec![[1.0; 3]; case.count], radii: &[] }).unwrap();
    assert!(matches!(near.add(&forcing, [1.0; 2], &mut out), Err(Error::TooLarge { .. })));
}

/// Between them they take every branch that the host's constants choose.
fn variants() -> Vec<(&'static str, Arc<SplitOperator>, Precision)> {
    let layer = LAYER.operator();
    vec![
        ("layer", layer.clone(), Precision::F32),
        ("layer in f64", layer, Precision::F64),
        ("stresslets", STRAINED.operator(), Precision::F32),
        ("tall", Case { geometry: Geometry::Slit, radii: &[1.0, 1.3], ..TALL }.operator(), Precision::F32),
        ("fine", Case { size: [50.0, 42.0, 1.0], tolerance: 1e-6, ..LAYER }.operator(), Precision::F32),
    ]
}

#[test]
fn the_shaders_of_the_split_are_free_of_known_hazards_and_translate_to_every_platform() {
    let device = adapter().device().unwrap();
    for (label, operator, precision) in variants() {
        let layout = layout(&operator, precision, default_limits());
        let far = shaders::product(&layout, &*operator, shaders::locate_doubles(&layout));
        audit::check(&far, &whole_schedule(&layout, 5000).dispatches);
        let (near, mut dispatches) = (near_shaders::all(&layout, &operator), Vec::new());
        if label == "stresslets" {
            let mut engine = Near::new(&device, &layout, &operator).unwrap();
            (engine.sites, engine.room) = (100, 1000);
            dispatches = engine.schedule().dispatches;
        }
        audit::check(&near, &dispatches);
        assert_eq!(Parsed::new(&near[2].source).members("Pair").1, PAIR_BYTES);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn no_shader_of_the_split_spills_on_an_amd_chip() {
    audit::compile_for_amd("no_shader_of_the_split_spills_on_an_amd_chip", || {
        let card = Limits { workgroup_bytes: 65_536, iterations: 1 << 22, ..default_limits() };
        let mut sets = Vec::new();
        for (label, operator, precision) in variants() {
            let layout = layout(&operator, precision, card);
            let mut all = shaders::product(&layout, &*operator, shaders::locate_doubles(&layout));
            all.extend(near_shaders::all(&layout, &operator).split_off(2));
            sets.push((label.to_string(), all));
        }
        sets
    });
}
