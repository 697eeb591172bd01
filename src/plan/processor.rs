//! What a solver runs on.

/// The CPU's threads, or an adapter.
#[derive(Clone, Debug, Default)]
pub(crate) struct Processor {
    /// In words, for people.
    pub name: String,
    pub is_software: bool,
    /// Why the automatic choice fell on the CPU.
    pub why_not_gpu: Option<String>,
}

impl Processor {
    pub fn cpu(threads: usize) -> Self {
        Self { name: format!("{threads} thread{}", if threads == 1 { "" } else { "s" }), ..Self::default() }
    }

    #[cfg(feature = "gpu")]
    pub fn adapter(name: &str, is_software: bool) -> Self {
        let name = if is_software { format!("{name}, a software adapter") } else { name.to_string() };
        Self { name, is_software, why_not_gpu: None }
    }
}

impl std::fmt::Display for Processor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.why_not_gpu {
            Some(reason) => write!(f, "{} ({reason})", self.name),
            None => write!(f, "{}", self.name),
        }
    }
}
