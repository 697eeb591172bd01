//! A run of beads at a resolved interface.

use super::plan::Plan;
use super::{Keys, pictures};
use crate::Result;
use crate::fluids::lattice::LatticeInterface;
use crate::io::{write_atomically, write_csv};
use crate::scenario::checkpoint::{Saved, damaged};
use crate::scenario::config::Config;
use crate::scenario::driver::Run;
use crate::scenario::folder::Folder;
use crate::scenario::{Summary, lattice};
use crate::vector::{Vector, add, scaled};
use serde::{Deserialize, Serialize};
use serde_json::json;

/// The last period has this many frames, to show how the beads rock.
const FRAMES_IN_LAST_PERIOD: u32 = 32;
/// The summary lists the distances between up to this many beads.
const MOST_BEADS_WITH_SIDES: usize = 4;

/// The beads at one step, in radii.
#[derive(Deserialize, Serialize)]
pub(super) struct Frame {
    pub step: u64,
    pub positions: Vec<Vector>,
    directions: Vec<Vector>,
}

impl Frame {
    pub fn centroid(&self) -> Vector {
        scaled((self.positions.len() as f64).recip(), self.positions.iter().copied().fold([0.0; 3], add))
    }
}

pub(super) struct LatticeRun {
    plan: Plan,
    interface: LatticeInterface,
    output_every: u64,
    /// Steps that have a frame besides the regular ones, in order.
    marks: Vec<u64>,
    frames: Vec<Frame>,
}

impl LatticeRun {
    pub fn new(config: &Config, keys: &Keys) -> Result<Self> {
        let (plan, interface) = Plan::new(config, keys)?;
        let output_every = config.run.output_every;
        // A frame is held as numbers, and twice as text in a checkpoint.
        let bytes = (plan.steps / output_every) as f64 * (100.0 + 300.0 * interface.positions().len() as f64);
        crate::memory::require(bytes, None, || "the beads' tracks".into(), "use a larger run.output_every")?;
        let mut run = Self { plan, interface, output_every, marks: Vec::new(), frames: Vec::new() };
        let parts = (0..=FRAMES_IN_LAST_PERIOD).map(|part| f64::from(part) / f64::from(FRAMES_IN_LAST_PERIOD));
        run.marks = parts.map(|part| run.periods_before_end(part)).chain(run.window()).collect();
        run.marks.sort_unstable();
        run.take_frame();
        Ok(run)
    }

    fn periods_before_end(&self, periods: f64) -> u64 {
        self.plan.steps - (periods * self.plan.period.unwrap_or(1.0)).round() as u64
    }

    /// The start, the middle and the end of the measurement.
    fn window(&self) -> [u64; 3] {
        [self.plan.measured, self.plan.measured / 2, 0].map(|periods| self.periods_before_end(periods as f64))
    }

    fn take_frame(&mut self) {
        let Plan { radius, floor, .. } = self.plan;
        let in_radii = |position: Vector| add(scaled(radius.recip(), position), [0.0, 0.0, floor]);
        let positions = self.interface.positions().into_iter().map(in_radii).collect();
        self.frames.push(Frame { step: self.interface.steps(), positions, directions: self.interface.directions() });
    }

    /// Of the centroid, in nodes a step.
    fn velocity_between(&self, first: u64, last: u64) -> Result<Vector> {
        let centroid =
            |step: u64| self.frames.iter().find(|frame| frame.step == step).map(Frame::centroid).ok_or_else(damaged);
        let shift = crate::vector::sub(centroid(last)?, centroid(first)?);
        Ok(scaled(self.plan.radius / (last - first) as f64, shift))
    }

    fn describe_swimming(&self, summary: &mut Summary) -> Result<()> {
        let (plan, [start, middle, end]) = (&self.plan, self.window());
        let [sideways, speed, _] = self.velocity_between(start, end)?;
        if let Some(unit) = plan.time_unit() {
            summary["speed"] = json!(speed * unit / plan.radius);
            summary["time"] = json!((plan.steps - plan.settle) as f64 / unit);
            summary["steps_per_time"] = json!(unit);
        }
        summary["nodes_per_step"] = json!(speed);
        summary["sideways_nodes_per_step"] = json!(sideways);
        if middle < end {
            let change = self.velocity_between(middle, end)?[1] - self.velocity_between(start, middle)?[1];
            summary["scatter_nodes_per_step"] = json!(0.5 * change.abs());
        }
        if let Some(period) = plan.period {
            let last_period = self.frames.iter().filter(|frame| frame.step >= self.periods_before_end(1.0));
            let tilts = last_period
                .map(|frame| frame.directions.iter().map(|n| n[0]).sum::<f64>() / frame.directions.len() as f64);
            summary["period"] = json!(period);
            summary["diameters_per_period"] = json!(speed * period / (2.0 * plan.radius));
            summary["rocking"] = json!(0.5 * (tilts.clone().fold(f64::MIN, f64::max) - tilts.fold(f64::MAX, f64::min)));
        }
        Ok(())
    }
}

impl Run for LatticeRun {
    fn steps(&self) -> u64 {
        self.plan.steps
    }

    /// A lattice that stopped has not done its last step.
    fn steps_done(&self) -> u64 {
        self.interface.steps() - u64::from(self.interface.lattice.check_running().is_err())
    }

    fn step(&mut self) -> Result<()> {
        let done = self.interface.steps();
        let regular = (done / self.output_every + 1).saturating_mul(self.output_every);
        let next_frame = self.marks.iter().find(|&&mark| mark > done).map_or(regular, |&mark| mark.min(regular));
        let steps = (next_frame - done).min(lattice::longest_stretch(&self.interface.lattice));
        lattice::advance(&mut self.interface.lattice, steps)?;
        if self.steps_done() == next_frame {
            self.take_frame();
        }
        Ok(())
    }

    fn observe(&mut self) -> Result<bool> {
        Ok(self.interface.lattice.check_running().is_err())
    }

    fn write_frames(&mut self, folder: &Folder) -> Result<()> {
        let rows = self.frames.iter().flat_map(|frame| {
            let beads = frame.positions.iter().zip(&frame.directions).enumerate();
            beads.map(|(bead, (&[x, y, z], &[nx, ny, nz]))| [frame.step as f64, bead as f64, x, y, z, nx, ny, nz])
        });
        let header = ["step", "bead", "x", "y", "z", "nx", "ny", "nz"];
        write_atomically(&folder.file("tracks.csv"), |writer| write_csv(writer, &header, rows))
    }

    fn save(&mut self) -> Result<Saved> {
        lattice::save(&mut self.interface.lattice, &self.frames)
    }

    fn restore(&mut self, saved: Saved) -> Result<()> {
        self.frames = lattice::restore(&mut self.interface.lattice, saved)?;
        if self.steps_done() > self.steps() || self.frames.is_empty() { Err(damaged()) } else { Ok(()) }
    }

    fn summarise(&mut self, folder: &Folder) -> Result<Summary> {
        let mass_made = self.interface.mass_made()?;
        let (plan, last) = (&self.plan, &self.frames[self.frames.len() - 1]);
        let mut summary = json!({ "particles": last.positions.len() });
        self.describe_swimming(&mut summary)?;
        summary["mean_height"] = json!(last.centroid()[2]);
        summary["depth"] = json!(plan.floor + plan.level / plan.radius - last.centroid()[2]);
        if (2..=MOST_BEADS_WITH_SIDES).contains(&last.positions.len()) {
            let pairs =
                (1..last.positions.len()).flat_map(|j| (0..j).map(move |i| (last.positions[i], last.positions[j])));
            summary["sides"] = json!(pairs.map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1])).collect::<Vec<_>>());
        }
        lattice::describe(&mut summary, &self.interface.lattice, &self.interface.size());
        summary["in_lattice_units"] = json!({
            "weight": plan.weight,
            "moment": plan.moment,
            "field": plan.field,
            "viscosity": plan.mixture.viscosity(),
            "surface_tension": plan.mixture.surface_tension,
            "mass_made": mass_made,
        });
        pictures::write_all(folder, plan, &self.interface.field()?, &self.frames)?;
        Ok(summary)
    }
}
