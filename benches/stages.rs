//! Each stage on the CPU, a whole product beside its FFT floor, and the reading of a large file.

use criterion::{Criterion, criterion_group, criterion_main};
use std::time::Duration;
use stokeslab::bench::{Case, fft_floor_ms, stage_seconds};
use stokeslab::{Backend, Precision, Velocities};

fn product(criterion: &mut Criterion) {
    for name in ["rollers", "blobs"] {
        let case = Case::named(name).unwrap();
        let (input, mut solver) = (case.input(), case.builder().unwrap().backend(Backend::Cpu).build().unwrap());
        let mut group = criterion.benchmark_group(name);
        for stage in ["bin", "spread", "fft", "solve", "interpolate"] {
            let mut time =
                |repeats| Duration::from_secs_f64(stage_seconds(&mut solver, &input, stage, repeats).unwrap().unwrap());
            group.bench_function(stage, |bencher| bencher.iter_custom(&mut time));
        }
        solver.set_positions(&input.positions).unwrap();
        let (grid, mut velocities) = (solver.plan().grid(), Velocities::default());
        group.bench_function("product", |bencher| {
            bencher.iter(|| solver.apply_into(input.loads(), &mut velocities).unwrap())
        });
        let floor = |repeats: u64| Duration::from_secs_f64(1e-3 * fft_floor_ms(grid, Precision::F64) * repeats as f64);
        group.bench_function("fft floor", |bencher| bencher.iter_custom(floor));
    }
}

fn reading(criterion: &mut Criterion) {
    let positions = Case::named("million").unwrap().input().positions;
    for rows in [100_000, 1_000_000] {
        let text: String = positions[..rows].iter().map(|[x, y, z]| format!("{x},{y},{z}\n")).collect();
        criterion.bench_function(&format!("read {rows} rows"), |bencher| {
            bencher.iter(|| stokeslab::io::Reader::new().read_from("rows", text.as_bytes()).unwrap())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).nresamples(10_000).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(2));
    targets = product, reading
}
criterion_main!(benches);
