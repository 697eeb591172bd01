//! The built-in forces as `stepper/loads.wgsl` reads them: a record for each law, which is written anew
//! for each step, and lists, which are written once.

use super::units::Units;
use crate::Loads;
use crate::device::Source;
use crate::resident::{Cutoff, Law, PairLaw, System};
use crate::vector::{Vector, scaled};
use bytemuck::{Pod, Zeroable};

const ANY_SPECIES: u32 = u32::MAX;
/// It stands for a cut-off that is infinite, in radii.
const FAR_AWAY: f64 = 1e12;

/// The shader relies on this order.
#[derive(Clone, Copy)]
enum Kind {
    /// Its numbers do not fit f32, so the host takes the step.
    Misfit,
    Uniform,
    Thrust,
    Walls,
    // With a list of entries for each particle.
    Individual,
    Springs,
    Fene,
    Bending,
    Tethers,
    // Between pairs.
    Repulsion,
    Capillary,
    Dipoles,
    LennardJones,
    Yukawa,
    Table,
}

/// Each kind uses a few of the fields.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Record {
    force: [f32; 3],
    kind: u32,
    torque: [f32; 3],
    /// The one that it sees.
    species: u32,
    stiffnesses: [f32; 3],
    /// An energy, or a bond's stiffness.
    strength: f32,
    /// A tether's point of attachment, or a permanent moment.
    in_body: [f32; 3],
    length: f32,
    /// Moments include the root of the coupling.
    induced: [f32; 3],
    drive: f32,
    field: [f32; 3],
    list: u32,
    cutoff_in_contacts: f32,
    cutoff_beyond: f32,
    longest_cutoff: f32,
    counts_all_images: u32,
    between: [u32; 2],
    /// Of a trap, in the user's units.
    shift: Vector,
}

/// What is worked out once for a law.
#[derive(Clone, Copy, Default)]
struct Slot {
    list: u32,
    longest_contact: f64,
}

#[derive(Default)]
pub(super) struct Laws {
    slots: Vec<Slot>,
    /// Those of the laws between pairs, in the user's units.
    pub cutoffs: Vec<f64>,
    has_lists: bool,
}

/// A law that is neither a sum nor a restriction, and the species that it sees.
type Term<'a> = (Option<usize>, &'a Law<'a>);

fn terms<'a>(law: &'a Law<'a>) -> Vec<Term<'a>> {
    match law {
        Law::Sum(laws) => laws.iter().flat_map(terms).collect(),
        Law::Within(species, inner) => {
            let sees_it = |(own, _): &Term| own.is_none_or(|own| own == *species);
            terms(inner).into_iter().filter(sees_it).map(|(_, law)| (Some(*species), law)).collect()
        }
        law => vec![(None, law)],
    }
}

impl Laws {
    /// Also returns the lists.
    pub fn new(system: &System, units: &Units) -> (Self, Vec<u32>) {
        let (mut laws, mut lists, count) = (Self::default(), Vec::new(), system.positions.len());
        for (species, law) in terms(system.law) {
            let seen: Vec<usize> = (0..count).filter(|&i| species.is_none_or(|own| system.species[i] == own)).collect();
            let mut slot = Slot { list: lists.len() as u32, longest_contact: 0.0 };
            if let Law::Pairs { between, cutoff, law } = law {
                slot.longest_contact = longest_contact(system, &seen, *between);
                laws.cutoffs.push(cutoff.at(slot.longest_contact));
                add_table(law, units, &mut lists);
            } else if let Some(entries) = entries(law, &seen, units) {
                add_list(entries, count, &mut lists);
                laws.has_lists = true;
            }
            laws.slots.push(slot);
        }
        (laws, lists)
    }

    pub fn count(&self) -> usize {
        self.slots.len()
    }

    pub fn has_pairs(&self) -> bool {
        !self.cutoffs.is_empty()
    }

    pub fn declare(&self, source: &mut Source) {
        use Kind::*;
        for (name, kind) in [
            ("UNIFORM", Uniform),
            ("THRUST", Thrust),
            ("WALLS", Walls),
            ("INDIVIDUAL", Individual),
            ("SPRINGS", Springs),
            ("FENE", Fene),
            ("BENDING", Bending),
            ("TETHERS", Tethers),
            ("REPULSION", Repulsion),
            ("CAPILLARY", Capillary),
            ("DIPOLES", Dipoles),
            ("LENNARD_JONES", LennardJones),
            ("YUKAWA", Yukawa),
        ] {
            source.count(name, kind as usize);
        }
        source.flag("HAS_LISTS", self.has_lists);
        source.flag("HAS_PAIRS", self.has_pairs());
    }

    /// `law` is the system's, at any time.
    pub fn add_records(&self, law: &Law, units: &Units, records: &mut Vec<Record>) {
        for ((species, law), slot) in terms(law).into_iter().zip(&self.slots) {
            let (kind, record) = record(law, slot, units);
            records.push(Record {
                kind: if units.all_fitted() { kind } else { Kind::Misfit } as u32,
                species: species.map_or(ANY_SPECIES, |species| species as u32),
                list: slot.list,
                ..record
            });
        }
    }
}

fn longest_contact(system: &System, seen: &[usize], between: Option<[usize; 2]>) -> f64 {
    let largest = |side: usize| {
        let on_side = seen.iter().filter(|&&i| between.is_none_or(|both| both[side] == system.species[i]));
        on_side.map(|&i| system.radii[i]).fold(0.0, f64::max)
    };
    largest(0) + largest(1)
}

fn record(law: &Law, slot: &Slot, units: &Units) -> (Kind, Record) {
    let (mut record, stiffness_unit) = (Record::zeroed(), units.force / units.length);
    let kind = match *law {
        Law::Uniform { force, torque } | Law::Thrust { force, torque } => {
            record.force = units.vector(force, units.force);
            record.torque = units.vector(torque, units.energy);
            if matches!(law, Law::Uniform { .. }) { Kind::Uniform } else { Kind::Thrust }
        }
        Law::Individual(_) => Kind::Individual,
        Law::Summed(loads) => {
            check_sizes(loads, units);
            Kind::Individual
        }
        Law::Walls { strength, range } => {
            record.strength = units.number(strength, units.energy);
            record.length = units.number(range, units.length);
            Kind::Walls
        }
        Law::Springs { stiffness, length, drive, .. } => {
            record.strength = units.number(stiffness, stiffness_unit);
            record.length = units.number(length, units.length);
            record.drive = units.number(drive, units.force);
            Kind::Springs
        }
        Law::Fene { stiffness, max_length, .. } => {
            record.strength = units.number(stiffness, stiffness_unit);
            record.length = units.number(max_length, units.length);
            Kind::Fene
        }
        Law::Bending { stiffness, .. } => {
            record.strength = units.number(stiffness, units.energy);
            Kind::Bending
        }
        Law::Traps { stiffness, shift, .. } => {
            record.stiffnesses = units.vector(stiffness, stiffness_unit);
            units.check_largest(&shift, units.length);
            record.shift = shift;
            Kind::Tethers
        }
        Law::Tethers { stiffness, length, attachment, .. } => {
            record.stiffnesses = units.vector([stiffness; 3], stiffness_unit);
            record.length = units.number(length, units.length);
            record.in_body = units.vector(attachment, units.length);
            Kind::Tethers
        }
        Law::Pairs { between, cutoff, law } => {
            let longest = cutoff.at(slot.longest_contact);
            let cutoff = if matches!(law, PairLaw::Repulsion { .. }) { Cutoff::fixed(longest) } else { cutoff };
            let distance = |length: f64| units.number(length.min(FAR_AWAY * units.length), units.length);
            record.between = between.map_or([ANY_SPECIES; 2], |both| both.map(|species| species as u32));
            record.cutoff_in_contacts = cutoff.contacts as f32;
            record.cutoff_beyond = distance(cutoff.beyond);
            record.longest_cutoff = distance(longest);
            describe_pairs(law, units, &mut record)
        }
        Law::Sum(_) | Law::Within(..) => Kind::Misfit,
    };
    (kind, record)
}

fn describe_pairs(law: PairLaw, units: &Units, record: &mut Record) -> Kind {
    let (kind, strength, length) = match law {
        PairLaw::Repulsion { strength, range } => (Kind::Repulsion, strength, range),
        PairLaw::Capillary { strength, length } => (Kind::Capillary, strength, length),
        PairLaw::LennardJones { epsilon, sigma } => (Kind::LennardJones, epsilon, sigma.unwrap_or(0.0)),
        PairLaw::Yukawa { strength, length } => (Kind::Yukawa, strength, length),
        PairLaw::Table { .. } => (Kind::Table, 0.0, 0.0),
        PairLaw::Dipoles { coupling, field, susceptibility, permanent } => {
            let moment = (units.energy * units.length / coupling).sqrt() * units.length;
            record.in_body = units.vector(permanent, moment);
            record.induced = units.vector(scaled(susceptibility, field), moment);
            // Induced moments feel no torque.
            if permanent != [0.0; 3] {
                record.field = units.vector(field, units.energy / moment);
            }
            (Kind::Dipoles, 0.0, 0.0)
        }
    };
    record.strength = units.number(strength, units.energy);
    record.length = units.number(length, units.length);
    record.counts_all_images = u32::from(matches!(kind, Kind::LennardJones | Kind::Yukawa | Kind::Table));
    kind
}

fn add_table(law: &PairLaw, units: &Units, lists: &mut Vec<u32>) {
    let PairLaw::Table { distances, slopes, chords } = *law else { return };
    units.check_largest(slopes, units.force);
    lists.push(chords.len() as u32);
    for (knot, (&distance, &slope)) in distances.iter().zip(slopes).enumerate() {
        let [slope, chord] = [slope, chords.get(knot).copied().unwrap_or(0.0)].map(|force| force / units.force);
        lists.extend([units.number(distance, units.length), slope as f32, chord as f32].map(f32::to_bits));
    }
}

fn check_sizes(loads: Loads, units: &Units) {
    units.check_largest(loads.forces.unwrap_or_default().as_flattened(), units.force);
    units.check_largest(loads.torques.unwrap_or_default().as_flattened(), units.energy);
}

fn scaled_load(loads: Loads, particle: usize, units: &Units) -> [Vector; 2] {
    let [force, torque] = loads.on(particle);
    [scaled(units.force.recip(), force), scaled(units.energy.recip(), torque)]
}

/// The entries of summed loads, which change with each step. They follow the starts of the first list.
pub(super) fn summed_entries(law: &Law, particles: usize, units: &Units) -> Option<Vec<[Vector; 2]>> {
    let [(_, &Law::Summed(loads))] = terms(law)[..] else { return None };
    Some((0..particles).map(|particle| scaled_load(loads, particle, units)).collect())
}

/// The words that one particle reads, of which so many count.
struct Entry {
    particle: usize,
    words: [u32; 6],
    length: usize,
}

/// `seen` are the particles that the law numbers from 0.
fn entries(law: &Law, seen: &[usize], units: &Units) -> Option<Vec<Entry>> {
    let mut entries = Vec::new();
    let mut add = |member: usize, words: &[u32]| {
        let mut entry = Entry { particle: seen[member], words: [0; 6], length: words.len() };
        entry.words[..words.len()].copy_from_slice(words);
        entries.push(entry);
    };
    match *law {
        Law::Individual(loads) | Law::Summed(loads) => {
            // Summed loads are checked in their own step.
            if matches!(law, Law::Individual(_)) {
                check_sizes(loads, units);
            }
            for member in 0..seen.len() {
                let both = scaled_load(loads, member, units);
                add(member, bytemuck::cast_slice(&both.map(|load| load.map(|part| part as f32))));
            }
        }
        Law::Springs { pairs, .. } | Law::Fene { pairs, .. } => {
            for &[first, second] in pairs {
                add(first, &[seen[second] as u32]);
                add(second, &[seen[first] as u32]);
            }
        }
        Law::Bending { triples, .. } => {
            for triple in triples {
                for place in (0..3).filter(|&place| !triple[..place].contains(&triple[place])) {
                    add(triple[place], &triple.map(|member| seen[member] as u32));
                }
            }
        }
        Law::Traps { members, centres: points, .. } | Law::Tethers { members, anchors: points, .. } => {
            for (&member, point) in members.iter().zip(points) {
                add(member, bytemuck::cast_slice(point));
            }
        }
        _ => return None,
    }
    Some(entries)
}

fn add_list(mut entries: Vec<Entry>, particles: usize, lists: &mut Vec<u32>) {
    entries.sort_by_key(|entry| entry.particle);
    let starts = lists.len();
    lists.resize(starts + particles + 1, 0);
    let mut entries = entries.into_iter().peekable();
    for particle in 0..=particles {
        lists[starts + particle] = lists.len() as u32;
        while let Some(entry) = entries.next_if(|entry| entry.particle == particle) {
            lists.extend(&entry.words[..entry.length]);
        }
    }
}
