//! The mobility's z range, which grows on an open side as the blobs need it.

use crate::share::Share;
use crate::vector::Vector;
use crate::{Mobility, Result};

/// Widens an open side that one of `blobs` has passed, or has come within `margin` of.
pub(super) fn make_room(mobility: &mut dyn Mobility, blobs: &[Vector], margin: f64, share: &Share) -> Result<()> {
    let bounds = mobility.bounds();
    let mut range = bounds.z_range;
    let height = range[1] - range[0];
    for (side, outward) in [-1.0, 1.0].into_iter().enumerate() {
        if bounds.walls[side].is_some() || range[side].is_infinite() {
            continue;
        }
        let own = blobs.iter().fold(f64::NEG_INFINITY, |furthest, blob| furthest.max(outward * blob[2]));
        let [furthest] = share.max([own + margin])?;
        if furthest > outward * range[side] {
            // Each growth builds a grid, so it leaves room to spare.
            range[side] = outward * (furthest + mobility.radius() + 0.2 * height);
        }
    }
    mobility.set_z_range(range)
}

/// Puts the mobility back to an earlier range and plan. `blobs` lie within that range.
pub(super) fn return_to(mobility: &mut dyn Mobility, blobs: &[Vector], z_range: [f64; 2], plan: &[f64]) -> Result<()> {
    let present = mobility.bounds().z_range;
    if z_range[0] > present[0] || z_range[1] < present[1] {
        // A range cannot shrink past the positions that the mobility holds.
        mobility.set_z_range([z_range[0].min(present[0]), z_range[1].max(present[1])])?;
        mobility.set_positions(blobs)?;
    }
    mobility.set_z_range(z_range)?;
    mobility.restore_plan(plan)
}
