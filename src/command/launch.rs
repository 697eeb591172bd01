//! Noticing that an MPI launcher has started the command, and taking a place among its ranks.

/// Open MPI's, then those of the interfaces that MPICH, Intel MPI, Slurm and Cray's launchers use.
const RANK_VARIABLES: [&str; 4] = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "PALS_RANKID"];
/// 1 or 0 overrides what those say.
const OVERRIDE: &str = "STOKESLAB_MPI";

/// The rank that a launcher has given this process, unless the user wants no MPI.
fn rank_from_environment() -> Option<String> {
    let rank = RANK_VARIABLES.into_iter().find_map(|name| std::env::var(name).ok());
    match std::env::var(OVERRIDE).as_deref() {
        Ok("0") => None,
        Ok("1") => Some(rank.unwrap_or_default()),
        _ => rank,
    }
}

/// Copies that a launcher starts with different options are legal, so this is only a warning.
#[cfg(not(feature = "mpi"))]
pub fn on_rank_0(_: crate::terms::Terms, command: impl FnOnce() -> u8) -> u8 {
    if rank_from_environment().is_some_and(|rank| rank == "1") {
        crate::warn(format!(
            "this build has no MPI, so each rank does the whole job by itself; install it with --features mpi, or \
             set {OVERRIDE}=0 if that is meant"
        ));
    }
    command()
}

/// Runs `command` on rank 0, while the others serve it. All return its status.
#[cfg(feature = "mpi")]
pub fn on_rank_0(terms: crate::terms::Terms, command: impl FnOnce() -> u8) -> u8 {
    use crate::crew;
    use mpi::Threading::Funneled;

    let Some((universe, _)) = rank_from_environment().and_then(|_| mpi::initialize_with_threading(Funneled)) else {
        return command();
    };
    // After a panic, ending MPI would wait for ever on the other ranks. Without that, the launcher ends them.
    let universe = std::mem::ManuallyDrop::new(universe);
    let ranks = crate::ranks::Ranks::new(&universe.world(), terms);
    crate::threads::share_cores_with(ranks.node().rivals);
    #[cfg(feature = "gpu")]
    crate::device::Adapter::prefer_that_of_rank(ranks.node().rank);
    let status = if ranks.rank() > 0 {
        // What a user should know, rank 0 learns too.
        crate::with_warning_handler(|_| {}, || serve(&ranks))
    } else {
        if ranks.size() > 1 {
            crew::lead(ranks.clone());
        }
        let status = command();
        crew::dismiss(status);
        status
    };
    drop(ranks);
    drop(std::mem::ManuallyDrop::into_inner(universe));
    status
}

#[cfg(feature = "mpi")]
fn serve(ranks: &crate::ranks::Ranks) -> u8 {
    use crate::crew::{self, Job};

    // A batch system signals every rank. Rank 0 decides what follows, and needs the others for a checkpoint.
    if let Ok(signals) = super::signals::Signals::catch() {
        signals.defer();
    }
    loop {
        match crew::listen(ranks) {
            Job::Plan => crew::serve_plan(ranks),
            Job::Solver => crew::serve_solver(ranks),
            Job::Run => crate::scenario::on_ranks::serve_run(ranks),
            Job::Sweep => crate::scenario::on_ranks::serve_sweep(ranks),
            Job::Copies => crate::scenario::on_ranks::serve_copies(ranks),
            Job::Bench => crate::bench::on_ranks::serve(ranks),
            Job::Exit(status) => return status,
        }
    }
}

/// Refuses a job that cannot be divided, if there are several ranks. `what` is its name in a sentence.
pub fn require_alone(what: &str) -> crate::Result<()> {
    #[cfg(feature = "mpi")]
    crate::crew::require_alone(what)?;
    let _ = what;
    Ok(())
}
