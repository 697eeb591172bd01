//! Filling the box with particles.

use super::model::{Model, NUMBER_DENSITY, Particle, SPACING};
use super::sheets::LAYERS;
use crate::random::Sequence;

/// The flat sheets, then the fluid of each gap in shaken rows. An unshaken lattice has an erratic viscosity.
///
/// Fluid cannot cross a sheet, so each gap must get the number that gives it the nominal density.
pub(super) fn fill(model: &Model) -> Vec<Particle> {
    let ([width, height], berths) = (model.frame.size, &model.sheets.berths);
    let mut positions = Vec::new();
    model.sheets.place(model.frame, 0, &mut positions);
    let mut random = Sequence::new(model.seed);
    let mut fill_gap = |bottom: f64, top: f64, count: f64| {
        let (count, rows) = (count.round() as usize, ((top - bottom) / SPACING).round().max(1.0) as usize);
        for row in 0..rows {
            let in_row = (row + 1) * count / rows - row * count / rows;
            for column in 0..in_row {
                let x = width * (column as f64 + 0.5) / in_row as f64;
                let y = bottom + (top - bottom) * (row as f64 + 0.5) / rows as f64;
                positions.push(model.frame.ticks([x, y].map(|place| place + SPACING * (random.uniform() - 0.5))));
            }
        }
    };
    if berths.is_empty() {
        fill_gap(0.0, height, NUMBER_DENSITY * width * height);
    }
    let half_thickness = 0.5 * LAYERS as f64 * SPACING;
    for (index, berth) in berths.iter().enumerate() {
        let next = berths.get(index + 1).map_or(berths[0].height + height, |next| next.height);
        let count = NUMBER_DENSITY * width * (next - berth.height) - model.sheets.particles_in_each() as f64;
        fill_gap(berth.height + half_thickness, next - half_thickness, count);
    }
    positions.into_iter().map(|position| Particle { position, ..Particle::default() }).collect()
}
