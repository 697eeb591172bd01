//! Picking one frame of a trajectory.

use super::Particles;
use super::collector::require_memory;
use super::lines::Lines;
use crate::{Error, Result};
use std::collections::VecDeque;

/// What a row with all columns takes.
const ROW_BYTES: usize = 200;
const PICK_ONE: &str = "pick one with `frame` (0 is the first, -1 the last)";

/// The place of the chosen frame among `count`.
pub(super) fn index(choice: Option<i64>, count: usize) -> Result<usize, String> {
    let Some(frame) = choice else {
        return match count {
            0 => Err("it holds no frame; give a file with particles".into()),
            1 => Ok(0),
            _ => Err(format!("it holds several frames; {PICK_ONE}")),
        };
    };
    let from_start = if frame < 0 { i128::from(frame) + count as i128 } else { i128::from(frame) };
    usize::try_from(from_start).ok().filter(|&index| index < count).ok_or_else(|| {
        format!("it holds {count} frame(s), so there is no frame {frame}; 0 is the first and -1 the last")
    })
}

/// Reads frames that follow each other. It holds no more than the choice needs, so a long
/// trajectory takes little memory.
///
/// A frame in which the file ends counts as the last, so that the whole ones keep their numbers.
pub(super) fn pick(
    choice: Option<i64>,
    lines: &mut Lines,
    next: &mut dyn FnMut(&mut Lines) -> Result<Option<Particles>>,
) -> Result<Particles> {
    let keep = choice.map_or(1, |frame| frame.min(-1).unsigned_abs());
    let (mut kept, mut count) = (VecDeque::new(), 0);
    let mut is_cut = false;
    while !is_cut && (choice.is_some() || count < 2) {
        let frame = match next(lines) {
            Ok(Some(frame)) if choice == Some(count as i64) => return Ok(frame),
            Ok(Some(frame)) => Ok(frame),
            Ok(None) => break,
            Err(Error::Format { file, line, problem }) if count > 0 && lines.has_met_end() => {
                let problem = format!("{problem}; the frames before it are whole, and the last of them is `frame` -2");
                is_cut = true;
                Err(Error::Format { file, line, problem })
            }
            Err(error) => return Err(error),
        };
        if is_cut && choice.is_none_or(|frame| frame == count as i64) {
            return frame;
        }
        count += 1;
        let rows = frame.as_ref().map_or(0, |frame| frame.positions.len());
        kept.push_back(frame);
        if kept.len() as u64 > keep {
            kept.pop_front();
        } else if kept.len().is_power_of_two() {
            // As many frames again may follow. A frame's own lists take as much as a few rows.
            require_memory(kept.len() * (rows + 8), ROW_BYTES)?;
        }
    }
    index(choice, count).map_err(|problem| lines.file_error(problem))?;
    let mut frame = kept.pop_front().unwrap_or_else(|| Ok(Particles::default()))?;
    if is_cut {
        frame.warnings.push("the file ends within its last frame, which still counts as frame -1".into());
    }
    Ok(frame)
}

/// The frame that each row of a table belongs to.
pub(super) struct FrameLabels {
    /// What tells the frames apart, in words.
    pub source: String,
    pub is_column: bool,
    pub count: usize,
    pub rows: Vec<u32>,
}

/// Keeps the rows of the chosen frame. Without labels, all rows are one frame.
pub(super) fn select(
    choice: Option<i64>,
    labels: Option<FrameLabels>,
    particles: &mut Particles,
) -> Result<(), String> {
    let Some(labels) = labels.filter(|labels| labels.count > 1) else { return index(choice, 1).map(drop) };
    if choice.is_none() {
        let FrameLabels { source, count, is_column, .. } = labels;
        let other = if is_column { ", or if all rows are one frame, call that column _ with `columns`" } else { "" };
        return Err(format!("by {source} it holds {count} frames; {PICK_ONE}{other}"));
    }
    let chosen = index(choice, labels.count)?;
    let rows: Vec<usize> = (0..labels.rows.len()).filter(|&row| labels.rows[row] as usize == chosen).collect();
    particles.keep_rows(&rows);
    Ok(())
}
