//! `stokeslab devices`, and the adapter that `--adapter` means.

use super::terminal::{Outcome, print, row, table};
use crate::SolverBuilder;

pub fn list() -> Outcome {
    let threads = format!("{} threads", rayon::current_num_threads());
    let mut rows = vec![
        row(["back end", "index", "device", "kind", "precisions", "largest binding"]),
        row(["cpu", "", &threads, "", "f32, f64"]),
    ];
    rows.extend(adapter_rows());
    print(format_args!("{}\n\n{}", table(&rows, 6), advice()))
}

pub fn has_adapter() -> bool {
    !adapter_rows().is_empty()
}

#[cfg(feature = "gpu")]
fn adapter_rows() -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for (index, adapter) in crate::gpu::adapters().iter().enumerate() {
        let kind = format!("{} ({})", if adapter.is_software { "software" } else { "hardware" }, adapter.driver);
        let precisions = if adapter.has_f64 { "f32, f64" } else { "f32" };
        let binding = format!("{} MiB", adapter.binding_bytes >> 20);
        let name =
            if adapter.bus.is_empty() { adapter.name.clone() } else { format!("{} at {}", adapter.name, adapter.bus) };
        rows.push(row(["gpu", &index.to_string(), &name, &kind, precisions, &binding]));
    }
    rows
}

#[cfg(feature = "gpu")]
fn advice() -> &'static str {
    match crate::gpu::adapters().first() {
        None => "There is no GPU adapter, so --backend auto uses the CPU.",
        Some(best) if best.is_software => {
            "There is no hardware GPU, so --backend auto uses the CPU. --backend gpu uses adapter 0."
        }
        Some(best) if !best.suits_auto => {
            "An integrated GPU gains little, so --backend auto uses the CPU. --backend gpu uses adapter 0."
        }
        Some(_) => "--backend auto uses adapter 0. Pick another with --adapter, or the variable STOKESLAB_ADAPTER.",
    }
}

/// Asking for an adapter is asking for the GPU, so the job never falls back to the CPU.
#[cfg(feature = "gpu")]
pub fn on_adapter(builder: SolverBuilder, wanted: &str) -> Outcome<SolverBuilder> {
    let names: Vec<_> = crate::gpu::adapters().into_iter().map(|adapter| adapter.name).collect();
    Ok(builder.backend(crate::Backend::Gpu).adapter(find(wanted, &names)?))
}

/// A number is an index if there is such an adapter, and otherwise part of a name, as 4090 is.
#[cfg(feature = "gpu")]
fn find(wanted: &str, names: &[String]) -> Result<usize, String> {
    let number = wanted.parse::<usize>().ok();
    if let Some(index) = number.filter(|&index| index < names.len()) {
        return Ok(index);
    }
    // A short number that is no index would match the version in some name by chance.
    let can_be_name = number.is_none_or(|number| number >= 100);
    let has_name = |&index: &usize| can_be_name && names[index].to_lowercase().contains(&wanted.to_lowercase());
    let listed = |indices: &[usize]| {
        indices.iter().map(|&index| format!("{index} for {}", names[index])).collect::<Vec<_>>().join(", or ")
    };
    let all: Vec<usize> = (0..names.len()).collect();
    let matches: Vec<usize> = (0..names.len()).filter(has_name).collect();
    match matches[..] {
        [index] => Ok(index),
        [] if all.is_empty() => Err("there is no GPU adapter; install a driver, or leave out --adapter".into()),
        [] => Err(format!("--adapter {wanted:?} matches no adapter; give {}", listed(&all))),
        _ => Err(format!("--adapter {wanted:?} matches several adapters; give {}", listed(&matches))),
    }
}

#[cfg(not(feature = "gpu"))]
fn adapter_rows() -> Vec<Vec<String>> {
    Vec::new()
}

#[cfg(not(feature = "gpu"))]
fn advice() -> &'static str {
    "This build lacks the gpu feature."
}

#[cfg(not(feature = "gpu"))]
pub fn on_adapter(_: SolverBuilder, _: &str) -> Outcome<SolverBuilder> {
    Err("this build lacks the gpu feature; leave out --adapter".into())
}

#[cfg(all(test, feature = "gpu"))]
#[test]
fn an_adapter_is_found_by_index_or_by_a_name_that_is_its_alone() {
    let names = ["NVIDIA RTX 4090", "NVIDIA RTX 3060", "NVIDIA RTX 3060", "llvmpipe (LLVM 15)"].map(String::from);
    assert_eq!(["2", "4090", "LLVMpipe"].map(|wanted| find(wanted, &names)), [Ok(2), Ok(0), Ok(3)]);
    assert!(find("3060", &names).unwrap_err().ends_with("give 1 for NVIDIA RTX 3060, or 2 for NVIDIA RTX 3060"));
    assert!(["15", "radeon"].iter().all(|wanted| find(wanted, &names).unwrap_err().contains("matches no adapter")));
}
