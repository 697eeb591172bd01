//! All placements together: where each member starts, and what it brings along from its file.

use super::Rules;
use super::inputs::Inputs;
use super::kinds::{Kind, sorts_particles};
use super::scatter::{Scatter, Walk};
use super::source::{Source, is_same_radius};
use crate::domain::Short;
use crate::dynamics::Shape;
use crate::dynamics::quaternion::{IDENTITY, Quaternion, normalised, rotate};
use crate::io::Particles;
use crate::random::Sequence;
use crate::scenario::config::{Config, Orient};
use crate::scenario::forms::{Name, each};
use crate::scenario::key::{Key, refused};
use crate::vector::{Vector, add};
use crate::{Bounds, Result};

/// Orientations have their own random numbers, so that asking for them moves no particle.
const ORIENTATION_SEED: u64 = 0x9E37_79B9_7F4A_7C15;

/// Particles and rigid bodies, in the order of the state.
#[derive(Default)]
pub(super) struct Members {
    pub positions: Vec<Vector>,
    pub orientations: Vec<Quaternion>,
    pub species_of: Vec<usize>,
    /// Of a particle, or of a body's blobs.
    pub radii: Vec<f64>,
    pub forces: Option<Vec<Vector>>,
    pub torques: Option<Vec<Vector>>,
    pub file_bonds: Vec<Bond>,
}

pub(super) struct Blobs {
    pub positions: Vec<Vector>,
    pub radii: Vec<f64>,
}

/// The smallest and the largest.
pub(super) fn range_of(radii: &[f64]) -> [f64; 2] {
    [radii.iter().copied().fold(f64::INFINITY, f64::min), radii.iter().copied().fold(0.0, f64::max)]
}

pub(super) fn lowest_centre(positions: &[Vector]) -> f64 {
    positions.iter().map(|position| position[2]).fold(f64::MAX, f64::min)
}

pub(super) struct Bond {
    pub ends: [usize; 2],
    pub kind: Option<String>,
}

/// `[particles]`, and then the place of each species that has one.
pub(super) fn sources<'a>(
    config: &'a Config,
    kinds: &[Kind<'a>],
    inputs: &mut Inputs,
    rules: Rules,
) -> Result<Vec<Source<'a>>> {
    let mut sources = Vec::new();
    match (&config.particles, kinds.iter().find(|kind| kind.place.is_none())) {
        (Some(keys), _) => {
            let owner = if sorts_particles(config) { None } else { Some(0) };
            sources.push(Source::new(Key::new("particles"), keys, owner, kinds, inputs, rules)?);
        }
        (None, Some(unplaced)) if config.swimmer.is_none() => {
            return Err(refused(format!("{}.place is missing; give it, or [particles]", unplaced.key)));
        }
        (None, _) => {}
    }
    for (number, kind) in kinds.iter().enumerate() {
        if let Some(keys) = kind.place {
            sources.push(Source::new(kind.key.at("place"), keys, Some(number), kinds, inputs, rules)?);
        }
    }
    Ok(sources)
}

impl Members {
    pub fn of_one_species(positions: Vec<Vector>, radius: f64) -> Self {
        let count = positions.len();
        Self {
            positions,
            orientations: vec![IDENTITY; count],
            species_of: vec![0; count],
            radii: vec![radius; count],
            ..Self::default()
        }
    }

    pub fn place(config: &Config, kinds: &[Kind], sources: &[Source], bounds: Bounds, rules: Rules) -> Result<Self> {
        let mut members = Self::default();
        let mut for_positions = Sequence::new(config.run.seed);
        let mut for_orientations = Sequence::new(config.run.seed ^ ORIENTATION_SEED);
        for source in sources {
            let first = members.positions.len();
            members.radii.extend(radii(source, kinds)?);
            members.species_of.extend(&source.species);
            let positions = match source.keys.count {
                // These must fit as they did then. The checkpoint replaces them.
                Some(_) if rules == Rules::Format1 => {
                    let sideways = Bounds { periods: [bounds.periods[0], bounds.periods[1], None], ..bounds };
                    members.scatter(config, source, None, sideways, &mut for_positions)?
                }
                Some(_) => {
                    let walk = members.walk(config, kinds, source)?;
                    members.scatter(config, source, walk, bounds, &mut for_positions)?
                }
                None => picked(&source.table.positions, &source.rows),
            };
            members.positions.extend(positions);
            members.orientations.extend(orientations(source, &mut for_orientations));
            append_loads(&mut members.forces, first, source.table.forces.as_deref(), &source.rows);
            append_loads(&mut members.torques, first, source.table.torques.as_deref(), &source.rows);
            members.file_bonds.extend(bonds(source, first));
        }
        if members.positions.is_empty() {
            return Err(refused("the scenario places no particle; give at least one"));
        }
        for loads in members.forces.iter_mut().chain(&mut members.torques) {
            loads.resize(members.positions.len(), [0.0; 3]);
        }
        Ok(members)
    }

    /// The blobs of all members, as the mobility will hold them.
    pub fn blobs(&self, kinds: &[Kind]) -> Result<Blobs> {
        let own_blobs = |species: usize| kinds[species].species.shape().map_or(&[[0.0; 3]][..], Shape::blobs);
        let count: usize = self.species_of.iter().map(|&species| own_blobs(species).len()).sum();
        let bytes = (size_of::<Vector>() + size_of::<f64>()) as f64 * count as f64;
        crate::memory::require(bytes, None, || format!("a suspension of {count} blobs"), "use fewer")?;
        let mut blobs = Blobs { positions: Vec::with_capacity(count), radii: Vec::with_capacity(count) };
        for (member, &species) in self.species_of.iter().enumerate() {
            for &blob in own_blobs(species) {
                blobs.positions.push(add(self.positions[member], rotate(self.orientations[member], blob)));
                blobs.radii.push(self.radii[member]);
            }
        }
        Ok(blobs)
    }

    fn scatter(
        &self,
        config: &Config,
        source: &Source,
        walk: Option<Walk>,
        bounds: Bounds,
        random: &mut Sequence,
    ) -> Result<Vec<Vector>> {
        let region = source.key.at("region").required(source.keys.region)?;
        let mut min_distance = source.keys.min_distance;
        if config.mobility.spheres {
            min_distance = super::spheres::min_distance(source, region, &self.radii, bounds)?;
        }
        let scatter = Scatter::new(&source.key, region, min_distance, bounds, &self.positions)?;
        match walk {
            Some(walk) => scatter.chains(source.rows.len(), walk, random),
            None => scatter.particles(source.rows.len(), random),
        }
    }

    /// The chains that a random placement forms, if any. Its radii are in place already.
    fn walk(&self, config: &Config, kinds: &[Kind], source: &Source) -> Result<Option<Walk>> {
        let first = self.positions.len();
        for (key, chains) in each(&config.forces.chains, "forces.chains") {
            let is_bead =
                |&species: &usize| chains.species.as_ref().is_none_or(|Name(name)| name == kinds[species].name());
            let beads = chains.beads.unwrap_or(0);
            if beads < 2 || !source.species.iter().any(is_bead) {
                continue;
            }
            let earlier = self.species_of[..first].iter().filter(|species| is_bead(species)).count();
            let is_whole = earlier.is_multiple_of(beads) && source.rows.len().is_multiple_of(beads);
            if !is_whole || !source.species.iter().all(is_bead) {
                return Err(refused(format!(
                    "{0} does not hold whole chains of {key}.beads = {beads} and nothing else, so it cannot lay \
                     them out at random; change {0}.count, or give positions",
                    source.key
                )));
            }
            let diameter = 2.0 * kinds[source.species[0]].enclosing_radius().unwrap_or(self.radii[first]);
            let natural = diameter.min(0.8 * chains.max_length.filter(|&length| length > 0.0).unwrap_or(f64::INFINITY));
            let bond = chains.length.filter(|&length| length > 0.0).unwrap_or(natural);
            let persistence = if chains.bending > 0.0 { chains.bending / config.fluid.kbt.abs() } else { 0.0 };
            return Ok(Some(Walk { beads, bond, persistence }));
        }
        Ok(None)
    }
}

fn picked<T: Copy>(column: &[T], rows: &[usize]) -> Vec<T> {
    rows.iter().map(|&row| column[row]).collect()
}

fn append_loads(all: &mut Option<Vec<Vector>>, first: usize, column: Option<&[Vector]>, rows: &[usize]) {
    if let Some(column) = column {
        let all = all.get_or_insert_default();
        all.resize(first, [0.0; 3]);
        all.extend(picked(column, rows));
    }
}

fn orientations(source: &Source, random: &mut Sequence) -> Vec<Quaternion> {
    let mut draw = |orient: Orient| match orient {
        Orient::Random => {
            let ([x, y, z], [w, ..]) = (random.normal_vector(), random.normal_vector());
            normalised([w, x, y, z])
        }
        Orient::RandomInPlane => {
            let (sine, cosine) = (std::f64::consts::PI * random.uniform()).sin_cos();
            [cosine, 0.0, 0.0, sine]
        }
    };
    match (source.keys.orient, &source.table.orientations) {
        (Some(orient), _) => source.rows.iter().map(|_| draw(orient)).collect(),
        (None, Some(column)) => picked(column, &source.rows),
        (None, None) => vec![IDENTITY; source.rows.len()],
    }
}

/// A particle's own radius comes before its species'. A body's blobs always have their species'.
fn radii(source: &Source, kinds: &[Kind]) -> Result<Vec<f64>> {
    let Source { key, table, .. } = source;
    let mut radii = Vec::with_capacity(source.rows.len());
    let mut disagreeing = None;
    for (&row, &species) in source.rows.iter().zip(&source.species) {
        let kind = &kinds[species];
        let own = table.radii.as_ref().map(|radii| radii[row]);
        let expected = kind.enclosing_radius().or(kind.radius);
        let differs = own.is_some_and(|own| expected.is_none_or(|expected| !is_same_radius(own, expected)));
        if differs && expected.is_some() {
            disagreeing = Some(kind);
        }
        let radius = if differs && kind.species.shape().is_none() { own } else { kind.radius };
        match radius.or(table.default_radius) {
            Some(radius) if radius > 0.0 && radius.is_finite() => radii.push(radius),
            Some(radius) => {
                let requirement = "a positive, finite number".into();
                return Err(table.locate(crate::Error::InvalidRadius { particle: row, radius, requirement }));
            }
            None if kind.is_named => return kind.key.at("radius").required(None),
            None => return kind.radius_key.required(None),
        }
    }
    let Some(kind) = disagreeing else { return Ok(radii) };
    match kind.enclosing_radius() {
        Some(_) if source.keys.radii.is_some() => {
            return Err(refused(format!(
                "{key}.radii cannot size rigid bodies; give {}.radius for the blobs",
                kind.key
            )));
        }
        Some(size) => crate::warn(format!(
            "the radii in {key}.file are skipped, because the shape of {} gives its bodies the radius {}",
            kind.key,
            Short(size)
        )),
        None => {
            crate::warn(format!("the particles of {key} have radii of their own, which replace {}", kind.radius_key))
        }
    }
    Ok(radii)
}

/// The file's bonds between rows that are used, with the numbers of the members.
fn bonds(source: &Source, first: usize) -> Vec<Bond> {
    let Particles { bonds: Some(all), bond_types, .. } = &source.table else { return Vec::new() };
    let member = |row: usize| source.rows.binary_search(&row).ok().map(|place| first + place);
    let mut bonds = Vec::new();
    let mut cut = 0;
    for (index, ends) in all.iter().enumerate() {
        match ends.map(member) {
            [Some(one), Some(other)] => {
                let kind = bond_types.as_ref().map(|types| types.names[types.indices[index] as usize].clone());
                bonds.push(Bond { ends: [one, other], kind });
            }
            [None, None] => {}
            _ => cut += 1,
        }
    }
    if cut > 0 {
        crate::warn(format!(
            "{cut} bond(s) of {}.file lead to rows of another type, and are skipped; to keep them, read the whole \
             file in [particles]",
            source.key
        ));
    }
    bonds
}
