//! A run whose particles are divided among ranks.
//!
//! Rank 0 places them once, and `start` deals them out. From then on each rank has a `part`, and rank 0 sees the whole
//! only in pieces, which go through the same statistics and files as on one machine.

mod part;
mod start;

pub(crate) use part::serve_run;

use super::frame::Frame;
use super::live::Record;
use super::pictures::{self, Speed};
use super::roster::{Roster, Rows};
use super::statistics::Sums;
use super::{Rules, inputs, kinds, results};
use crate::Result;
use crate::crew::{self, Crew, Job};
use crate::dynamics::State;
use crate::dynamics::simulation::divided::column;
use crate::io::write_atomically;
use crate::plot::{Ball, Snapshot};
use crate::scenario::Summary;
use crate::scenario::checkpoint::{Saved, Sink};
use crate::scenario::config::{Config, Observables};
use crate::scenario::driver::Run;
use crate::scenario::folder::Folder;
use crate::scenario::pictures::Colour;
use crate::vector::{norm, sub};
use part::{Order, PIECE, Piece, RankPart};
use start::Start;
use std::io;

/// What keeps a scenario's particles from being divided, if anything does.
pub(in crate::scenario) fn obstacle(config: &Config, rules: Rules) -> Result<Option<&'static str>> {
    let kinds = crate::collect_warnings(|| kinds::all(config, &mut inputs::Inputs::default())).0?;
    let obstacles = [
        (kinds.iter().any(|kind| kind.species.shape().is_some()), "rigid bodies"),
        (kinds.iter().any(|kind| kind.species.is_driven()), "a prescribed spin or velocity"),
        (config.forces.pinned.is_some(), "forces.pinned"),
        (config.forces.dipoles.as_ref().is_some_and(|keys| keys.cutoff.is_none()), "dipoles without a cutoff"),
        (config.observables != Observables::default(), "[observables]"),
        (config.output.blobs, "output.blobs"),
        (rules == Rules::Format1, "a run that began in format 1"),
    ];
    Ok(obstacles.into_iter().find(|&(applies, _)| applies).map(|(_, obstacle)| obstacle))
}

pub(in crate::scenario) struct DividedRun {
    own: RankPart,
    crew: Crew,
    /// After the last step that succeeded. One that is stopped may have widened the solver's.
    z_range: [f64; 2],
    speed: Speed,
    /// Of the particles that snapshots show, if they are coloured by body.
    molecules: Vec<f64>,
}

impl DividedRun {
    pub fn new(config: &Config) -> Result<Self> {
        super::check_steps(config)?;
        let mut start = Start::new(config)?;
        let (molecules, brief) = (std::mem::take(&mut start.molecules), start.brief(config)?);
        let crew = Crew::begin(Job::Run, &brief)?;
        let own = crew::together(&crew.ranks, || RankPart::new(&crew.ranks, config, brief, Some(start)))?;
        let z_range = own.run.live.simulation().mobility().bounds().z_range;
        Ok(Self { own, crew, z_range, speed: Speed::Unknown, molecules })
    }

    fn order(&mut self, order: Order) -> Result<Piece> {
        self.crew.tell(&order);
        self.own.follow(&order, None)
    }

    fn roster(&self) -> &Roster {
        &self.own.run.live.setup.roster
    }

    /// The particles at `step`, in order. That is the present step, or step 0 if only one has been taken.
    fn for_each_piece(&mut self, step: u64, visit: &mut dyn FnMut(&mut Self, Piece) -> Result<()>) -> Result<()> {
        for first in (0..self.roster().count()).step_by(PIECE) {
            let piece = self.order(Order::Send { step, first })?;
            visit(self, piece)?;
        }
        Ok(())
    }

    /// A piece as a frame and a roster of its own.
    fn framed(&self, whole: &Frame, piece: &Piece) -> (Frame, Roster) {
        let travellers = &piece.travellers;
        let state = State {
            positions: column(travellers, |row| row.position),
            orientations: column(travellers, |row| row.orientation),
            ..whole.state.clone()
        };
        let (radii, species) = (column(travellers, |row| row.radius), column(travellers, |row| row.species));
        let mut roster = self.roster().of_piece(Rows { bodies: vec![-1; radii.len()], radii, species });
        if piece.first == 0 {
            roster.bonds.clone_from(&self.roster().bonds);
        }
        (Frame { state, first: piece.first, ..whole.clone() }, roster)
    }

    /// The present frame without its particles. With `is_regular`, the statistics count it.
    fn frame(&mut self, is_regular: bool) -> Result<Frame> {
        let mut whole = Frame::empty(&self.own.run.live.setup);
        let mut sums = Sums::new(self.roster());
        self.for_each_piece(whole.state.step, &mut |this, piece| {
            let (frame, roster) = this.framed(&whole, &piece);
            if is_regular {
                this.own.run.statistics.add_heights(&frame, &roster);
            }
            sums.add(&frame, &roster, &piece.travellers.iter().map(|traveller| traveller.origin).collect::<Vec<_>>())
        })?;
        sums.put_in(&mut whole);
        if is_regular {
            self.own.run.statistics.count_frame(&whole);
        }
        Ok(whole)
    }

    fn write_frame(&mut self, whole: &Frame, folder: &Folder) -> Result<()> {
        self.for_each_piece(whole.state.step, &mut |this, piece| {
            let (frame, roster) = this.framed(whole, &piece);
            this.own.run.recorder(folder)?.0.add_frame(&frame, &roster)
        })
    }

    fn snapshot(&mut self) -> Result<Snapshot> {
        let (colour, time) = (pictures::colour(&self.own.run.live.config.pictures, self.roster()), self.own.time());
        let (one_in, mut balls) = (pictures::one_in(self.roster().count())?, Vec::new());
        self.for_each_piece(self.steps_done(), &mut |this, piece| {
            let shown = piece.travellers.iter().zip(&piece.speeds);
            for (traveller, &speed) in
                shown.filter(|(traveller, _)| (traveller.row.number as usize).is_multiple_of(one_in))
            {
                let value = match colour {
                    Colour::Height => traveller.row.position[2],
                    Colour::Speed if this.speed == Speed::Mean => {
                        norm(sub(traveller.row.position, traveller.origin)) / time
                    }
                    Colour::Speed => speed,
                    Colour::Species => f64::from(traveller.row.species),
                    Colour::Body => this.molecules[balls.len()],
                };
                balls.push(Ball { centre: traveller.row.position, radius: traveller.row.radius, value });
            }
            Ok(())
        })?;
        let live = &self.own.run.live;
        Ok(live.snapshot_of(balls, &live.config, self.speed, one_in))
    }
}

impl Drop for DividedRun {
    fn drop(&mut self) {
        self.crew.tell(&Order::End);
    }
}

impl Run for DividedRun {
    fn steps(&self) -> u64 {
        self.own.run.steps()
    }

    fn steps_done(&self) -> u64 {
        self.own.run.steps_done()
    }

    fn step(&mut self) -> Result<()> {
        self.order(Order::Step)?;
        (self.z_range, self.speed) = (self.own.run.live.simulation().mobility().bounds().z_range, Speed::Last);
        Ok(())
    }

    fn observe(&mut self) -> Result<bool> {
        if self.own.run.is_frame_due() {
            let frame = self.frame(true)?;
            self.own.run.unwritten.push(frame);
            if self.own.run.live.config.pictures.animation {
                let (step, snapshot) = (self.steps_done(), self.snapshot()?);
                self.own.run.reel.add(step, snapshot);
            }
        }
        Ok(!self.own.run.unwritten.is_empty())
    }

    fn write_frames(&mut self, folder: &Folder) -> Result<()> {
        for frame in std::mem::take(&mut self.own.run.unwritten) {
            self.write_frame(&frame, folder)?;
        }
        self.own.run.write_frames(folder)
    }

    fn save(&mut self) -> Result<Saved> {
        let mut record = self.own.run.record()?;
        record.z_range = Record::ends(self.z_range);
        Saved::new(&record, Vec::new())
    }

    fn write_numbers(&mut self, saved: &Saved, write: Sink) -> io::Result<()> {
        let step = saved.record::<Record>().map_err(io::Error::other)?.step;
        for array in 0..3 {
            for first in (0..self.roster().count()).step_by(PIECE) {
                let mut numbers = Vec::new();
                for own in self.order(Order::Send { step, first }).map_err(io::Error::other)?.travellers {
                    numbers.extend_from_slice([&own.row.position[..], &own.row.orientation, &own.origin][array]);
                }
                write(&numbers)?;
            }
        }
        Ok(())
    }

    fn restore(&mut self, saved: Saved) -> Result<()> {
        let record = self.own.run.take_up(&saved)?;
        let stored = self.own.run.live.stored(&record, &saved.numbers)?;
        drop(saved);
        let order = Order::restore(&stored);
        self.crew.tell(&order);
        self.own.follow(&order, Some(&stored))?;
        self.z_range = stored.z_range;
        self.speed = if stored.state.step > 0 { Speed::Mean } else { Speed::Unknown };
        Ok(())
    }

    fn summarise(&mut self, folder: &Folder) -> Result<Summary> {
        let last = self.frame(false)?;
        if !self.own.run.step_has_a_regular_frame() {
            self.write_frame(&last, folder)?;
        }
        write_atomically(&folder.file("final.csv"), |writer| {
            for first in (0..last.count).step_by(PIECE) {
                let piece = self.order(Order::Send { step: last.state.step, first }).map_err(io::Error::other)?;
                let (frame, roster) = self.framed(&last, &piece);
                results::write_last_state(writer, &frame, &roster)?;
            }
            Ok(())
        })?;
        let snapshot = self.snapshot()?;
        self.own.run.conclude(&last, &snapshot, folder)
    }
}
