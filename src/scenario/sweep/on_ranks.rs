//! Sharing the points of a sweep among ranks.
//!
//! Each rank runs one point at a time on a thread of its own, as one machine would. Its main thread meets the others
//! every few milliseconds, and all work out alike which rank takes the next point.

use super::parallel::{Points, STACK_BYTES};
use crate::crew::{self, Crew, Job};
use crate::ranks::Ranks;
use crate::scenario::{Existing, Progress, Scenario, Summary};
use crate::{Error, Result, interrupt, warn, with_interrupt, with_warning_handler};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

const BETWEEN_MEETINGS: Duration = Duration::from_millis(20);

#[derive(Deserialize, Serialize)]
struct Brief {
    name: String,
    base: PathBuf,
    /// The keys of each point, in TOML.
    points: Vec<String>,
    folder: PathBuf,
    resumes: bool,
    overwrites: bool,
}

/// What a rank has to tell.
#[derive(Deserialize, Serialize)]
enum News {
    Warning(String),
    Ended { point: usize, rank: usize, outcome: Outcome },
}

#[derive(Deserialize, Serialize)]
enum Outcome {
    Done(Summary),
    Interrupted { step: u64 },
    Failed(String),
}

impl Points<'_> {
    /// The results are those of [`Self::run_in_turn`]. `progress` counts points.
    pub fn run_on_ranks(&self, progress: Progress) -> Result<Vec<Summary>> {
        let brief = Brief {
            name: self.scenarios[0].name.clone(),
            base: self.scenarios[0].base.clone(),
            points: self.scenarios.iter().map(|scenario| scenario.table.to_string()).collect(),
            folder: std::path::absolute(self.folder).unwrap_or_else(|_| self.folder.into()),
            resumes: self.existing == Existing::Resume,
            overwrites: self.existing == Existing::Overwrite,
        };
        let crew = Crew::begin(Job::Sweep, &brief)?;
        let mut runs = Vec::new();
        for ended in crew::together(&crew.ranks, || take_part(&crew.ranks, &brief, progress))? {
            runs.push(match ended {
                Some((_, Outcome::Done(summary))) => summary,
                Some((rank, Outcome::Failed(message))) => return Err(Error::OnRank { rank, message }),
                Some((_, Outcome::Interrupted { step })) => return Err(Error::Interrupted { step }),
                // The stop came before this point began.
                None => return Err(Error::Interrupted { step: 0 }),
            });
        }
        Ok(runs)
    }
}

pub(crate) fn serve_sweep(ranks: &Ranks) {
    let brief = crew::listen(ranks);
    drop(crew::together(ranks, || take_part(ranks, &brief, &mut |_, _| true)));
}

/// The rank and outcome of each point. Only rank 0 gets them.
type Outcomes = Vec<Option<(usize, Outcome)>>;

fn take_part(ranks: &Ranks, brief: &Brief, progress: Progress) -> Result<Outcomes> {
    let count = brief.points.len();
    let mut outcomes: Outcomes = (0..count).map(|_| None).collect();
    let (mut hand, mut next) = (Hand::new(count), 0);
    loop {
        let (is_busy, news) = hand.look();
        let done = outcomes.iter().flatten().count();
        let goes_on = progress(done as u64, count as u64) && interrupt::check().is_ok();
        let own_end = if goes_on { hand.end.load(Relaxed) } else { 0 };
        let all = ranks.gather(&[f64::from(is_busy), own_end as f64, news.len() as f64])?;
        let all: &[[f64; 3]] = all.as_chunks().0;
        let end = all.iter().map(|&[_, end, _]| end as usize).min().unwrap_or(0);
        hand.end.fetch_min(end, Relaxed);
        if all.iter().any(|&[_, _, news]| news > 0.0) {
            for news in crew::collect(ranks, &news)?.into_iter().flatten() {
                match news {
                    News::Warning(text) => warn(text),
                    News::Ended { point, rank, outcome } => outcomes[point] = Some((rank, outcome)),
                }
            }
        }
        let idle: Vec<usize> = (0..ranks.size()).filter(|&rank| all[rank][0] == 0.0).collect();
        if next >= end && idle.len() == ranks.size() {
            return Ok(outcomes);
        }
        for rank in idle.into_iter().take(end.saturating_sub(next)) {
            if rank == ranks.rank() {
                hand.start(ranks, brief, next)?;
            }
            next += 1;
        }
        std::thread::sleep(BETWEEN_MEETINGS);
    }
}

/// The thread that runs this rank's point.
struct Hand {
    thread: Option<JoinHandle<()>>,
    /// This point and those after it are to stop.
    end: Arc<AtomicUsize>,
    sender: Sender<News>,
    news: Receiver<News>,
}

impl Hand {
    fn new(count: usize) -> Self {
        let (sender, news) = mpsc::channel();
        Self { thread: None, end: Arc::new(AtomicUsize::new(count)), sender, news }
    }

    /// Whether it is busy, and what it has said. Once it is not, it has said all.
    fn look(&mut self) -> (bool, Vec<News>) {
        if let Some(Err(panic)) = self.thread.take_if(|thread| thread.is_finished()).map(JoinHandle::join) {
            std::panic::resume_unwind(panic);
        }
        (self.thread.is_some(), self.news.try_iter().collect())
    }

    fn start(&mut self, ranks: &Ranks, brief: &Brief, point: usize) -> Result<()> {
        let scenario = Scenario { base: brief.base.clone(), ..Scenario::parse(&brief.name, &brief.points[point])? };
        let existing = match (brief.resumes, brief.overwrites) {
            (true, _) => Existing::Resume,
            (_, true) => Existing::Overwrite,
            _ => Existing::Refuse,
        };
        let folder = Points { scenarios: &[], folder: &brief.folder, existing }.folder_of(point);
        let (end, sender, rank, terms) = (self.end.clone(), self.sender.clone(), ranks.rank(), ranks.terms());
        let work = move || {
            let (for_warnings, for_stopping) = (sender.clone(), end.clone());
            let run = || scenario.run(folder, existing, &mut |_, _| point < end.load(Relaxed));
            let result = with_warning_handler(
                move |text| drop(for_warnings.send(News::Warning(text.into()))),
                || with_interrupt(move || point >= for_stopping.load(Relaxed), run),
            );
            let outcome = match result {
                Ok(summary) => Outcome::Done(summary),
                Err(Error::Interrupted { step }) => Outcome::Interrupted { step },
                Err(Error::Cancelled) => Outcome::Interrupted { step: 0 },
                Err(error) => {
                    end.fetch_min(point, Relaxed);
                    Outcome::Failed(terms.error(&error))
                }
            };
            drop(sender.send(News::Ended { point, rank, outcome }));
        };
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
        let refusal = |error| Error::refused("the threads", format!("the system refused to start a thread: {error}"));
        self.thread = Some(thread.map_err(refusal)?);
        Ok(())
    }
}

/// A point that is under way ends at a checkpoint.
impl Drop for Hand {
    fn drop(&mut self) {
        self.end.store(0, Relaxed);
        drop(self.thread.take().map(JoinHandle::join));
    }
}
