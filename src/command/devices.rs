//! `stokeslab devices`.

use super::terminal::{Outcome, print, row, table};

pub fn list() -> Outcome {
    let threads = format!("{} threads", rayon::current_num_threads());
    let rows =
        [row(["back end", "device", "kind", "precisions", "largest binding"]), row(["cpu", &threads, "", "f32, f64"])];
    let (adapters, advice) = adapters();
    print(format_args!("{}\n\n{advice}", table(&[&rows[..], &adapters].concat(), 5)))
}

#[cfg(feature = "gpu")]
fn adapters() -> (Vec<Vec<String>>, &'static str) {
    let adapters = crate::gpu::adapters();
    let describe = |adapter: &crate::gpu::Adapter| {
        let kind = format!("{} ({})", if adapter.is_software { "software" } else { "hardware" }, adapter.driver);
        row([
            "gpu",
            &adapter.name,
            &kind,
            if adapter.has_f64 { "f32, f64" } else { "f32" },
            &format!("{} MiB", adapter.binding_bytes >> 20),
        ])
    };
    let advice = match adapters.first() {
        None => "There is no GPU adapter, so --backend auto uses the CPU.",
        Some(best) if best.is_software => {
            "There is no hardware GPU, so --backend auto uses the CPU. --backend gpu uses the first adapter."
        }
        Some(_) => "--backend auto uses the first GPU. Set WGPU_ADAPTER_NAME to part of a name to pick another.",
    };
    (adapters.iter().map(describe).collect(), advice)
}

#[cfg(not(feature = "gpu"))]
fn adapters() -> (Vec<Vec<String>>, &'static str) {
    (Vec::new(), "This build lacks the gpu feature.")
}

pub fn has_adapter() -> bool {
    !adapters().0.is_empty()
}
