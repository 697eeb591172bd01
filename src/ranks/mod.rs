//! The ranks of an MPI job, and all that passes between them. No other module calls MPI.
//!
//! Each collective call begins with a *roll call*, in which a rank that has failed says so. That is why an error on
//! one rank ends all, and never leaves them waiting.

mod cuts;
mod halo;
mod parcel;
mod roll_call;
mod route;
mod team;

pub(crate) use cuts::{Blocks, Cuts};
pub(crate) use halo::Halo;
pub(crate) use route::Route;
pub(crate) use team::Group;

use crate::error::Bytes;
use crate::terms::Terms;
use crate::{Error, Result};
use bytemuck::Pod;
use mpi::collective::SystemOperation;
use mpi::datatype::{Partition, PartitionMut};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use std::cell::RefCell;
use std::collections::HashMap;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// MPI counts in 31 bits, and all is sent as words of four bytes.
const MOST_BYTES: usize = 4 * i32::MAX as usize;
/// A rank that has waited this long for an order starts to sleep, and leaves its core to others.
const PATIENCE: Duration = Duration::from_millis(2);

thread_local! {
    /// A communicator cannot leave its thread, but the engines that refer to it must be `Send`.
    static COMMUNICATORS: RefCell<HashMap<u64, ManuallyDrop<SimpleCommunicator>>> = RefCell::default();
}

/// What one rank has sent to the others.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// The bytes of particles, halos and the grid.
    pub bytes: u64,
    /// The messages that carried them: one for each rank that got any in an exchange.
    pub messages: u64,
    /// The calls that all ranks made together, with the small ones that carry sums and errors.
    pub collectives: u64,
    /// The time in all those calls, most of which is usually waiting.
    pub seconds: f64,
}

/// A handle on a communicator of its own. It works on the thread that made it.
#[derive(Clone, Debug)]
pub(crate) struct Ranks(Arc<Place>);

#[derive(Debug)]
struct Place {
    key: u64,
    rank: usize,
    size: usize,
    node: Node,
    state: Mutex<State>,
}

/// The ranks that share this one's memory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    #[cfg_attr(not(feature = "gpu"), allow(dead_code, reason = "it only chooses a GPU"))]
    pub rank: usize,
    pub size: usize,
    /// Those of them that may run on the same cores.
    pub rivals: usize,
}

#[derive(Debug)]
struct State {
    traffic: Traffic,
    /// How many calls of `together` this rank is within.
    depth: usize,
    failure: Option<roll_call::Failure>,
    /// In which errors travel.
    terms: Terms,
}

impl Drop for Place {
    fn drop(&mut self) {
        let communicator = COMMUNICATORS.try_with(|all| all.borrow_mut().remove(&self.key)).ok().flatten();
        if let Some(communicator) = communicator.filter(|_| !mpi::environment::is_finalized()) {
            drop(ManuallyDrop::into_inner(communicator));
        }
    }
}

impl Node {
    fn of(communicator: &SimpleCommunicator) -> Self {
        let node = communicator.split_shared(communicator.rank());
        let (own, mut all) = (allowed_cores(), vec![0_u64; node.size() as usize]);
        node.all_gather_into(&own, &mut all[..]);
        let rivals = all.iter().filter(|&&cores| cores == own).count();
        Self { rank: node.rank() as usize, size: all.len(), rivals }
    }
}

/// A hash of the cores that the launcher has bound this process to. Where it is unknown, all ranks share all cores.
fn allowed_cores() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap_or_default();
    fingerprint(mask)
}

/// The same on every rank, and small enough for an f64.
pub(crate) fn fingerprint(text: &str) -> u64 {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    BuildHasherDefault::<DefaultHasher>::default().hash_one(text) >> 12
}

/// The counts of words, and where each part begins.
fn partition<T>(counts: &[usize]) -> [Vec<i32>; 2] {
    let words: Vec<i32> = counts.iter().map(|count| (count * size_of::<T>() / 4) as i32).collect();
    let starts = words.iter().scan(0, |next, &count| Some(std::mem::replace(next, *next + count))).collect();
    [words, starts]
}

/// Call it before the roll call of an exchange.
pub(crate) fn check_size(bytes: usize) -> Result<()> {
    if bytes <= MOST_BYTES {
        return Ok(());
    }
    let what = format!("an exchange of {} by one rank", Bytes(bytes as f64));
    Err(Error::TooLarge { what, limit: Bytes(MOST_BYTES as f64).to_string(), remedy: "use more ranks" })
}

impl Ranks {
    /// Collective. The duplicate keeps these messages apart from the caller's own.
    pub fn new(communicator: &impl Communicator, terms: Terms) -> Self {
        static NEXT_KEY: AtomicU64 = AtomicU64::new(0);
        let (own, key) = (communicator.duplicate(), NEXT_KEY.fetch_add(1, Relaxed));
        let state = Mutex::new(State { traffic: Traffic::default(), depth: 0, failure: None, terms });
        let place = Place { key, rank: own.rank() as usize, size: own.size() as usize, node: Node::of(&own), state };
        COMMUNICATORS.with_borrow_mut(|all| all.insert(key, ManuallyDrop::new(own)));
        Self(Arc::new(place))
    }

    pub fn rank(&self) -> usize {
        self.0.rank
    }

    pub fn size(&self) -> usize {
        self.0.size
    }

    pub fn node(&self) -> Node {
        self.0.node
    }

    pub fn is_on_its_thread(&self) -> bool {
        COMMUNICATORS.with_borrow(|all| all.contains_key(&self.0.key))
    }

    #[cfg(feature = "cli")]
    pub fn terms(&self) -> Terms {
        self.state().terms
    }

    pub fn traffic(&self) -> Traffic {
        self.state().traffic
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes one collective call of MPI, and books it.
    fn call(&self, collective: impl FnOnce(&SimpleCommunicator)) {
        let start = Instant::now();
        COMMUNICATORS.with_borrow(|all| collective(all.get(&self.0.key).expect("ranks stay on their thread")));
        let traffic = &mut self.state().traffic;
        traffic.collectives += 1;
        traffic.seconds += start.elapsed().as_secs_f64();
    }

    /// Replaces each value by its sum over the ranks.
    pub fn add_up(&self, values: &mut [f64]) -> Result<()> {
        self.gather(&[])?;
        let own = values.to_vec();
        self.call(|ranks| ranks.all_reduce_into(&own[..], values, SystemOperation::sum()));
        Ok(())
    }

    /// From how many items go to each rank, how many come from each.
    pub fn counts_from(&self, sent: &[usize]) -> Result<Vec<usize>> {
        self.gather(&[])?;
        let mut received = vec![0_usize; self.size()];
        self.call(|ranks| ranks.all_to_all_into(sent, &mut received[..]));
        Ok(received)
    }

    /// An all-to-all, with no roll call: nothing may fail between the last one and this. Both buffers hold one rank's
    /// items after the other's.
    pub fn swap<T: Pod>(&self, outgoing: &[T], sent: &[usize], incoming: &mut [T], received: &[usize]) {
        let ([sent_words, sent_starts], [words, starts]) = (partition::<T>(sent), partition::<T>(received));
        let outgoing = Partition::new(bytemuck::cast_slice::<T, u32>(outgoing), sent_words, sent_starts);
        let mut incoming = PartitionMut::new(bytemuck::cast_slice_mut::<T, u32>(incoming), words, starts);
        self.call(|ranks| ranks.all_to_all_varcount_into(&outgoing, &mut incoming));
        let traffic = &mut self.state().traffic;
        for (_, &count) in sent.iter().enumerate().filter(|&(rank, &count)| rank != self.rank() && count > 0) {
            traffic.bytes += (count * size_of::<T>()) as u64;
            traffic.messages += 1;
        }
    }

    /// As [`Self::swap`], with the checks and the roll call.
    pub fn exchange<T: Pod>(&self, outgoing: &[T], sent: &[usize], received: &[usize]) -> Result<Vec<T>> {
        let count: usize = received.iter().sum();
        check_size(size_of::<T>() * count.max(outgoing.len()))?;
        crate::memory::require_particles((size_of::<T>() * count) as f64, count)?;
        let mut incoming = bytemuck::zeroed_vec(count);
        self.gather(&[])?;
        self.swap(outgoing, sent, &mut incoming, received);
        Ok(incoming)
    }

    /// `outgoing` is this rank's part. Rank 0 gets all parts, one after the other.
    #[cfg(feature = "cli")]
    pub fn collect<T: Pod>(&self, outgoing: &[T]) -> Result<Vec<T>> {
        let mut sent = vec![0; self.size()];
        sent[0] = outgoing.len();
        self.exchange(outgoing, &sent, &self.counts_from(&sent)?)
    }

    /// Every rank gets the bytes of `root`. It has no roll call, and those who wait long sleep.
    pub fn broadcast(&self, root: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        let (mut length, start) = (bytes.len(), Instant::now());
        self.call(|ranks| {
            mpi::request::scope(|scope| {
                let mut request = ranks.process_at_rank(root as i32).immediate_broadcast_into(scope, &mut length);
                while let Err(pending) = request.test() {
                    request = pending;
                    if start.elapsed() > PATIENCE {
                        std::thread::sleep((start.elapsed() / 16).min(PATIENCE));
                    }
                }
            });
        });
        bytes.resize(length, 0);
        // Open MPI takes the address of an empty list of bytes for its own MPI_IN_PLACE.
        if length > 0 {
            self.call(|ranks| ranks.process_at_rank(root as i32).broadcast_into(&mut bytes[..]));
        }
        bytes
    }
}
