//! The particles as the shaders store them. A state survives the way down and up again bit for bit.

use super::units::Units;
use crate::Velocities;
use crate::resident::System;
use crate::vector::Vector;
use bytemuck::{Pod, Zeroable};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Member {
    orientation: [f32; 4],
    position: Vector,
    linear: [f32; 3],
    angular: [f32; 3],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Traits {
    propulsion: [f32; 3],
    radius: f32,
    species: u32,
    padding: [u32; 3],
}

pub(super) const TRIAL_BYTES: usize = 80;

pub(super) fn members(system: &System) -> Vec<Member> {
    let member = |(&position, &orientation)| Member { position, orientation: stored(orientation), ..Member::zeroed() };
    system.positions.iter().zip(system.orientations).map(member).collect()
}

pub(super) fn traits(system: &System, units: &Units) -> Vec<Traits> {
    let traits = |particle: usize| Traits {
        propulsion: units.vector(system.propulsions[particle], units.length / units.time),
        radius: units.number(system.radii[particle], units.length),
        species: system.species[particle] as u32,
        padding: [0; 3],
    };
    (0..system.positions.len()).map(traits).collect()
}

/// `last` has its size. Without angular velocities, the orientations stay as they are.
pub(super) fn unpack(
    bytes: &[u8],
    units: &Units,
    positions: &mut [Vector],
    orientations: &mut [[f64; 4]],
    last: &mut Velocities,
) {
    let (speed, rate) = (units.length / units.time, units.time.recip());
    for (particle, bytes) in bytes.chunks_exact(size_of::<Member>()).enumerate() {
        let member: Member = bytemuck::pod_read_unaligned(bytes);
        positions[particle] = member.position;
        last.linear[particle] = member.linear.map(|part| f64::from(part) * speed);
        if let Some(angular) = last.angular.get_mut(particle) {
            *angular = member.angular.map(|part| f64::from(part) * rate);
            orientations[particle] = restored(member.orientation);
        }
    }
}

/// The part of a quaternion that follows from the others. If it came from a device, that is the one
/// part that f32 cannot hold. It is also the largest, but there rounding may have broken a tie otherwise.
fn derived_part(quaternion: [f64; 4]) -> usize {
    let mut inexact = (0..4).filter(|&part| f64::from(quaternion[part] as f32) != quaternion[part]);
    match (inexact.next(), inexact.next()) {
        (Some(part), None) if quaternion[part].abs() > 0.49 => part,
        _ => (0..4).max_by(|&a, &b| quaternion[a].abs().total_cmp(&quaternion[b].abs())).unwrap_or(0),
    }
}

/// As `packed_orientation` in `stepper/state.wgsl` has it.
fn stored(quaternion: [f64; 4]) -> [f32; 4] {
    let (mut stored, derived) = (quaternion.map(|part| part as f32), derived_part(quaternion));
    stored[derived] = 2.0_f32.copysign(stored[derived]);
    stored
}

fn restored(stored: [f32; 4]) -> [f64; 4] {
    let derived = stored.iter().position(|part| part.abs() > 1.5).unwrap_or(0);
    let mut quaternion = stored.map(f64::from);
    let sign = std::mem::take(&mut quaternion[derived]);
    quaternion[derived] = (1.0 - crate::vector::flat::dot(&quaternion, &quaternion)).sqrt().copysign(sign);
    if derived_part(quaternion) != derived {
        quaternion[derived] = quaternion[derived].next_up();
    }
    quaternion
}

#[test]
fn orientations_come_back_as_they_were_stored_also_where_parts_tie() {
    let root = 0.5_f32.sqrt();
    for parts in [[2.0, 0.0, 0.0, 0.0], [0.5, -2.0, 0.5, 0.5], [root.next_up(), 0.0, 2.0, 0.0], [0.1, 0.2, -0.3, -2.0]]
    {
        assert!((crate::vector::flat::norm(&restored(parts)) - 1.0).abs() < 1e-15);
        assert_eq!(stored(restored(parts)), parts);
    }
}
