//! `stokeslab bench`.

use super::output::{Output, PICTURES};
use super::terminal::{Outcome, choice, note, print, row, table};
use crate::bench::{CASES, Case, HostCost, Measurement, Request, STANDARD_CASES, Suspension};
use crate::error::Bytes;
use crate::plot::{Chart, Mark};
use crate::{Backend, Method, Precision};
use clap::Args;
use std::path::PathBuf;

/// Time the CPU and the GPU side by side
#[derive(Args)]
#[command(
    after_help = "Examples:\n  stokeslab bench\n  stokeslab bench --case rollers --backend cpu --json\n  stokeslab bench --case carpet --backend cpu --method grid,split"
)]
pub struct Options {
    /// The cases to run [default: rollers, slit, blobs, carpet, million]. rigid, spheres, lattice and sdpd each run alone
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = CASES.iter().map(|case| case.name).chain(["rigid", "spheres", "lattice", "sdpd"]).collect::<Vec<_>>())]
    case: Vec<String>,
    /// With the case lattice, also time lbmpy's kernels, through this Python
    #[arg(long, value_name = "PYTHON")]
    lbmpy: Option<PathBuf>,
    /// Time one back end only [default: the CPU, and a GPU if there is an adapter]
    #[arg(long, value_parser = choice::<Backend>(Backend::NAMES))]
    backend: Option<Backend>,
    /// The arithmetic [default: f64 on the CPU, f32 on a GPU]
    #[arg(long, value_parser = choice::<Precision>(Precision::NAMES))]
    precision: Option<Precision>,
    /// The methods to time side by side [default: grid, or split where a case is too large for that]
    #[arg(long, value_delimiter = ',', value_parser = choice::<Method>(Method::NAMES))]
    method: Vec<Method>,
    /// One tolerance for all methods [default: each case's kernel on the grid, and at least as exact otherwise]
    #[arg(long, value_name = "ERROR")]
    tolerance: Option<f64>,
    /// For spheres: a layer of rollers in micrometres, at area fraction 0.4 [default: 2,025 at random]
    #[arg(long, value_name = "FILE")]
    layer: Option<PathBuf>,
    /// Print JSON: one object for one case, method and back end, or else a list
    #[arg(long)]
    json: bool,
    /// Draw time against particle count [default: bench.png, if several cases run without --json]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// With the case sdpd, also time this LAMMPS program on the same particles and cores
    #[arg(long, value_name = "PROGRAM")]
    lammps: Option<PathBuf>,
}

impl Options {
    fn rigid(&self) -> Outcome {
        let (mut rows, mut results) = (vec![row(["twelve-blob spheres", "iterations to 1e-6", "time"])], Vec::new());
        for count in [100, 1000] {
            let mut suspension = Suspension::new(count, self.backend.unwrap_or_default(), self.precision)?;
            suspension.solve()?;
            let start = std::time::Instant::now();
            let (iterations, milliseconds) = (suspension.solve()?, 1e3 * start.elapsed().as_secs_f64());
            rows.push(row([&count.to_string(), &iterations.to_string(), &format!("{milliseconds:.0} ms")]));
            results.push(serde_json::json!({ "bodies": count, "iterations": iterations, "solve_ms": milliseconds }));
        }
        print(if self.json {
            serde_json::json!({ "case": "rigid", "sizes": results }).to_string()
        } else {
            table(&rows, 0)
        })
    }

    fn spheres(&self) -> Outcome {
        let layer = self.layer.as_ref().map(|path| crate::io::Reader::new().read(path)).transpose()?;
        let methods = if self.method.is_empty() { &[Method::Split][..] } else { &self.method };
        let mut rows =
            vec![row(["spheres", "method", "set-up", "Brownian step", "iterations", "blobs' split product", "ratio"])];
        let (backend, mut results) = (self.backend.unwrap_or_default(), Vec::new());
        for &method in methods {
            let request =
                Request { backend, precision: self.precision, method: Some(method), tolerance: self.tolerance };
            let result = crate::bench::measure_spheres(layer.as_ref().map(|layer| layer.positions.clone()), request)?;
            let [setup, step, product] =
                [result.setup_ms, result.brownian_step_ms, result.blob_product_ms].map(|time| format!("{time:.1} ms"));
            let (iterations, ratio) = (result.iterations.to_string(), format!("{:.1}", result.products_in_a_step));
            rows.push(row([
                &result.particles.to_string(),
                &result.method,
                &setup,
                &step,
                &iterations,
                &product,
                &ratio,
            ]));
            results.push(result);
        }
        match &results[..] {
            [only] if self.json => print(serde_json::to_string(only)?),
            _ if self.json => print(serde_json::to_string(&results)?),
            _ => print(format!("{}\n{}", results[0].backend, table(&rows, 0))),
        }
    }

    /// Each method once, on the CPU unless a back end is asked for.
    #[cfg(feature = "mpi")]
    fn run_on_ranks(&self, cases: &[Case], methods: &[Option<Method>]) -> Outcome {
        if self.plot.is_some() {
            return Err("under mpirun the benchmark draws no plot; leave out --plot, and draw from --json".into());
        }
        let (backend, precision, tolerance) = (self.backend.unwrap_or(Backend::Cpu), self.precision, self.tolerance);
        let requests: Vec<_> =
            methods.iter().map(|&method| Request { backend, precision, method, tolerance }).collect();
        super::bench_ranks::run(cases, &requests, self.json)
    }

    pub fn run(self) -> Outcome {
        if let Some(name) = self.case.iter().find(|name| Case::named(name).is_err()) {
            super::launch::require_alone(&format!("--case {name}"))?;
        }
        if self.case.iter().any(|name| name == "sdpd") || self.lammps.is_some() {
            let has_others = self.precision.is_some() || !self.method.is_empty() || self.tolerance.is_some();
            if self.case != ["sdpd"] || has_others || self.plot.is_some() || self.lbmpy.is_some() {
                return Err("--case sdpd runs alone, with only --backend, --json and --lammps, which needs it".into());
            }
            return super::bench_sdpd::run(self.backend, self.lammps.as_deref(), self.json);
        }
        if self.case.iter().any(|name| name == "lattice") || self.lbmpy.is_some() {
            let has_others = !self.method.is_empty() || self.tolerance.is_some() || self.plot.is_some();
            if self.case != ["lattice"] || has_others || self.layer.is_some() {
                return Err("--case lattice runs alone, with only --backend, --precision, --json and --lbmpy".into());
            }
            return super::bench_lattice::run(self.backend, self.precision, self.lbmpy.as_deref(), self.json);
        }
        if self.case == ["spheres"] {
            return self.spheres();
        }
        if self.layer.is_some() {
            return Err("--layer serves --case spheres alone; give that, or leave it out".into());
        }
        if self.case == ["rigid"] {
            return self.rigid();
        }
        let named = self.case.iter().map(|name| Case::named(name)).collect::<Result<Vec<_>, _>>()?;
        let cases = if named.is_empty() { &CASES[..STANDARD_CASES] } else { &named };
        let methods = if self.method.is_empty() { vec![None] } else { self.method.iter().copied().map(Some).collect() };
        #[cfg(feature = "mpi")]
        if crate::crew::is_idle() {
            return self.run_on_ranks(cases, &methods);
        }
        let both = || if super::devices::has_adapter() { vec![Backend::Cpu, Backend::Gpu] } else { vec![Backend::Cpu] };
        let backends = self.backend.map_or_else(both, |backend| vec![backend]);
        let plot_path = self.plot.or((cases.len() > 1 && !self.json).then(|| "bench.png".into()));
        let plot = Output::new("--plot", plot_path.clone(), PICTURES)?;

        let columns = methods.len() * backends.len();
        let mut results: Vec<Measurement> = Vec::new();
        for (case, method, backend) in ndarray::indices((cases.len(), methods.len(), backends.len())) {
            let request = Request {
                backend: backends[backend],
                precision: self.precision,
                method: methods[method],
                tolerance: self.tolerance,
            };
            note(format_args!("timing {} on the {} back end", cases[case].name, request.backend));
            let mut result = cases[case].measure(request)?;
            if let Some(cpu) = results.last().filter(|_| backend > 0) {
                result.compare(cpu);
            }
            results.push(result);
        }
        match &results[..] {
            [only] if self.json => print(serde_json::to_string(only)?)?,
            _ if self.json => print(serde_json::to_string(&results)?)?,
            _ => print(results.chunks(columns).map(report).collect::<Vec<_>>().join("\n\n"))?,
        }
        if let Some(path) = plot_path {
            plot.write_picture(&chart(&results, columns))?;
            note(format_args!("wrote {}", path.display()));
        }
        Ok(())
    }
}

/// One case, with a column for each method and back end.
fn report(results: &[Measurement]) -> String {
    let time = |milliseconds: f64| Some(format!("{milliseconds:.2} ms"));
    let size = |bytes: u64| format!("{:.0} MB", bytes as f64 / 1e6);
    let mut rows = Vec::new();
    let mut add = |label: &str, cell: &dyn Fn(&Measurement) -> Option<String>| {
        let cells: Vec<_> = results.iter().map(cell).collect();
        if cells.iter().any(Option::is_some) {
            rows.push([row([label]), cells.into_iter().map(Option::unwrap_or_default).collect()].concat());
        }
    };
    add("", &|result| Some(format!("{} {}", result.backend, result.precision)));
    add("method", &|result| Some(method(result)));
    add("kernel", &|result| Some(format!("{} {:.0e}", result.kernel, result.error_bound?)));
    add("grid", &|result| Some(result.grid.map(|points| points.to_string()).join(" x ")));
    add("cut, reach", &|result| Some(format!("{:.2}, {:.1}", result.cut?, result.reach?)));
    add("pairs a particle", &|result| Some(format!("{:.1}", result.pairs_per_particle?)));
    add("set-up", &|result| time(result.setup_ms));
    add("set positions", &|result| time(result.set_positions_ms));
    add("product", &|result| time(result.apply_ms));
    let stages = results.iter().filter_map(|result| result.stages_ms.as_ref()).max_by_key(|stages| stages.len());
    for stage in stages.into_iter().flat_map(|stages| stages.keys()) {
        add(&format!("  stage: {stage}"), &|result| time(result.stages_ms.as_ref()?.get(stage)?.as_f64()?));
    }
    add("Brownian step", &|result| time(result.brownian_step_ms));
    add("  host's CPU time", &|result| time(result.brownian_step_cost?.host_ms?));
    add("  submissions, read-backs", &|result| result.brownian_step_cost.map(round_trips));
    add("  bytes up, down", &|result| result.brownian_step_cost.map(bytes));
    add("simulation step", &|result| time(result.simulation_step_ms?));
    add("  host's CPU time", &|result| time(result.simulation_step_cost?.host_ms?));
    add("  submissions, read-backs", &|result| result.simulation_step_cost.map(round_trips));
    add("  bytes up, down", &|result| result.simulation_step_cost.map(bytes));
    add("FFT floor on the CPU", &|result| time(result.fft_floor_ms));
    add("one velocity grid", &|result| Some(size(result.velocity_grid_bytes)));
    add("grid and tables", &|result| Some(size(result.planned_memory_bytes)));
    add("peak host memory", &|result| result.peak_memory_bytes.map(size));
    add("dispatches", &|result| result.dispatches.map(|count| count.to_string()));
    add("traffic", &|result| result.traffic_grids.map(|grids| format!("{grids:.1} grids")));
    add("copy bandwidth", &|result| result.copy_bytes_per_second.map(|rate| format!("{:.1} GB/s", 1e-9 * rate)));
    for stage in crate::engine::STAGES {
        let share = |result: &Measurement| result.stage_bandwidth_shares.as_ref()?.get(stage)?.as_f64();
        add(&format!("  share: {stage}"), &|result| share(result).map(|share| format!("{:.1}%", 100.0 * share)));
    }
    add("difference from the CPU", &|result| result.difference_from_cpu.map(|difference| format!("{difference:.1e}")));
    let mut devices: Vec<_> = results.iter().map(|result| format!("{}: {}", result.backend, result.device)).collect();
    devices.sort();
    devices.dedup();
    format!("{}: {} particles\n{}\n{}", results[0].case, results[0].particles, devices.join("; "), table(&rows, 1))
}

fn round_trips(cost: HostCost) -> String {
    format!("{:.2}, {:.2}", cost.submissions, cost.read_backs)
}

fn bytes(cost: HostCost) -> String {
    format!("{}, {}", Bytes(cost.bytes_up), Bytes(cost.bytes_down))
}

fn method(result: &Measurement) -> String {
    if result.method_asked == result.method { result.method.clone() } else { format!("auto: {}", result.method) }
}

fn chart(results: &[Measurement], columns: usize) -> Chart {
    let mut chart =
        Chart::new("Setting positions plus one product", "particles", "milliseconds").logarithmic(true, true);
    for (column, first) in results[..columns].iter().enumerate() {
        let aside = if first.is_software { " (software)" } else { "" };
        let label = format!("{}, {} {}{aside}", first.method_asked, first.backend, first.precision);
        let times = results[column..].iter().step_by(columns);
        chart = chart.with(
            label,
            Mark::Points,
            times.map(|result| [result.particles as f64, result.set_positions_ms + result.apply_ms]),
        );
    }
    chart
}
