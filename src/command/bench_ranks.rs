//! `stokeslab bench` under `mpirun`.

use super::terminal::{Outcome, note, print, row, table};
use crate::bench::on_ranks::{self, Measurement, OfRank, Sent};
use crate::bench::{Case, Request};
use crate::error::Bytes;

pub fn run(cases: &[Case], requests: &[Request], json: bool) -> Outcome {
    let mut results = Vec::new();
    for case in cases {
        for &request in requests {
            note(format_args!("timing {} on all ranks", case.name));
            results.push(on_ranks::measure(case, request)?);
        }
    }
    match &results[..] {
        [only] if json => print(serde_json::to_string(only)?),
        _ if json => print(serde_json::to_string(&results)?),
        _ => print(results.iter().map(report).collect::<Vec<_>>().join("\n\n")),
    }
}

fn report(result: &Measurement) -> String {
    let time = |label: &str, milliseconds: f64| row([label, &format!("{milliseconds:.2} ms")]);
    let whole = [
        row(["method", &format!("{}, {}, {}", result.method, result.kernel, result.precision)]),
        row(["grid", &result.grid.map(|points| points.to_string()).join(" x ")]),
        time("set-up", result.setup_ms),
        time("set positions", result.set_positions_ms),
        time("product", result.apply_ms),
        time("Brownian step", result.brownian_step_ms),
    ];
    let mut ranks =
        vec![row(["rank", "particles", "peak memory", "for a", "sent", "messages", "collectives", "in MPI"])];
    for (rank, own) in result.ranks.iter().enumerate() {
        ranks.extend(rows_of(rank, own));
    }
    let title = format!("{}: {} particles\n{}", result.case, result.particles, result.device);
    format!("{title}\n{}\n{}", table(&whole, 1), table(&ranks, 0))
}

fn rows_of(rank: usize, own: &OfRank) -> [Vec<String>; 2] {
    let cells = |sent: Sent| {
        let [messages, collectives] = [sent.messages, sent.collectives].map(|count| format!("{count:.0}"));
        vec![Bytes(sent.bytes).to_string(), messages, collectives, format!("{:.2} ms", sent.mpi_ms)]
    };
    let memory = own.peak_memory_bytes.map(|bytes| Bytes(bytes as f64).to_string()).unwrap_or_default();
    [
        [row([&rank.to_string(), &own.particles.to_string(), &memory, "product"]), cells(own.product)].concat(),
        [row(["", "", "", "step"]), cells(own.brownian_step)].concat(),
    ]
}
