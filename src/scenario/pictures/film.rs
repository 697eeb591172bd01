//! A run's `animation.png`, whose axes and colours hold still from frame to frame.

use super::Keys;
use crate::Result;
use crate::plot::{Animation, Drawing, Framing, Snapshot};
use crate::scenario::folder::Folder;

pub(in crate::scenario) struct Film {
    animation: Animation,
    /// Stands for the keys that shape a frame. It is the first note of each, and the rest hold only under it.
    look: f64,
}

impl Film {
    /// Goes on after the frames before `step`. The last of them should be that of `last_step`.
    pub fn open(folder: &Folder, step: u64, last_step: Option<u64>) -> Result<Self> {
        let Keys { frames_per_second, colour, colour_range, region, .. } = folder.gallery.keys;
        let animation = Animation::resume_before(&folder.file("animation.png"), step, frames_per_second)?;
        if animation.last_step() < last_step {
            crate::warn(format!(
                "animation.png lacks frames before step {step}, and goes on from there; for all of them, start anew"
            ));
        }
        let look = serde_json::json!([colour, colour_range, folder.gallery.keys.axes(), region]).to_string();
        Ok(Self { animation, look: crc32fast::hash(look.as_bytes()).into() })
    }

    #[cfg(feature = "sdpd")]
    pub fn last_step(&self) -> Option<u64> {
        self.animation.last_step()
    }

    /// Those of the last frame.
    pub fn notes(&self) -> &[f64] {
        self.animation.notes().strip_prefix(&[self.look]).unwrap_or_default()
    }

    pub fn add_drawing(&mut self, step: u64, drawing: &Drawing, notes: &[f64]) -> Result<()> {
        self.animation.append(step, drawing, &[&[self.look], notes].concat())
    }

    pub fn add(&mut self, step: u64, snapshot: &Snapshot) -> Result<()> {
        let held = Framing::from_numbers(self.notes());
        let framing = held.map_or_else(|| Framing::of(snapshot), |held| held.widened(snapshot));
        self.add_drawing(step, &snapshot.drawing_in(&framing), &framing.to_numbers())
    }

    pub fn sync(&self) -> Result<()> {
        self.animation.sync()
    }

    /// For a run that keeps all its frames to the end, and so can give them one framing from the start.
    pub fn write_whole(folder: &Folder, frames: usize, snapshot: impl Fn(usize) -> Snapshot) -> Result<()> {
        const MOST_FRAMES: usize = 250;
        if !folder.gallery.keys.animation {
            return Ok(());
        }
        let shown = (0..frames).step_by(frames.div_ceil(MOST_FRAMES));
        let framing = Framing::of_all(&snapshot(0), shown.clone().map(&snapshot));
        let mut film = Self::open(folder, 0, None)?;
        for frame in shown {
            film.add_drawing(frame as u64, &snapshot(frame).drawing_in(&framing), &[])?;
        }
        film.sync()
    }
}
