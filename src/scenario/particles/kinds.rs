//! From `[[species]]` and `[[bodies]]` to species: their names, shapes, loads and drives.

use super::forces::signal;
use super::inputs::Inputs;
use super::space::interaction;
use crate::Result;
use crate::dynamics::{Drive, Shape, Species};
use crate::scenario::config::{self, Config, DEFAULT_BLOBS, Placement};
use crate::scenario::forms::Name;
use crate::scenario::key::{Key, refused};

const MOST_SPECIES: usize = 1000;
const LONGEST_NAME: usize = 64;

/// A species, and what a scenario says about it beside that.
pub(super) struct Kind<'a> {
    pub key: Key,
    pub species: Species,
    /// Otherwise it goes by its number.
    pub is_named: bool,
    /// Of a particle, where it is known yet, or of a body's blobs.
    pub radius: Option<f64>,
    /// The key that gives that radius.
    pub radius_key: Key,
    /// Whether its own keys load or turn it in a way that needs a mobility with torques.
    pub needs_torques: bool,
    /// Without one, its members are among `[particles]`.
    pub place: Option<&'a Placement>,
}

impl Kind<'_> {
    pub fn name(&self) -> &str {
        self.species.name()
    }

    /// The radius of a sphere around a body, which is what outputs give.
    pub fn enclosing_radius(&self) -> Option<f64> {
        Some(self.species.shape()?.reach() + self.radius?)
    }

    fn plain(name: &str, radius: Option<f64>) -> Self {
        Self {
            key: Key::new("particles"),
            species: Species::particles(name),
            is_named: false,
            radius,
            radius_key: Key::new("mobility.radius"),
            needs_torques: false,
            place: None,
        }
    }
}

/// Whether the rows of `[particles]` belong to the listed species, and are no species of their own.
pub(super) fn sorts_particles(config: &Config) -> bool {
    config.particles.as_ref().is_some_and(|particles| particles.species.is_some())
        || config.species.iter().chain(&config.bodies).flatten().any(|species| species.place.is_none())
}

pub(super) fn all<'a>(config: &'a Config, inputs: &mut Inputs) -> Result<Vec<Kind<'a>>> {
    if config.swimmer.is_some() {
        return Ok(vec![Kind::plain("beads", Some(1.0))]);
    }
    let common_radius = Key::new("mobility.radius").positive_if_given(config.mobility.radius)?;
    let mut kinds = Vec::new();
    if config.particles.is_some() && !sorts_particles(config) {
        kinds.push(Kind::plain("particles", common_radius));
    }
    let mut first_blob_radius = None;
    for (section, list) in [("species", &config.species), ("bodies", &config.bodies)] {
        for (index, keys) in list.iter().flatten().enumerate() {
            let key = Key::new(section).at(index);
            let name = name(&key, keys, &kinds)?;
            let own_radius = key.at("radius").positive_if_given(keys.radius)?;
            let mut radius = own_radius.or(common_radius);
            let species = match shape(&key, keys, radius, config, inputs)? {
                Some(shape) => {
                    let fitting = Some(0.5 * shape.spacing()).filter(|radius| radius.is_normal());
                    first_blob_radius = first_blob_radius.or(fitting);
                    radius = radius.or(if keys.effective_radius.is_some() { fitting } else { first_blob_radius });
                    Species::bodies(name, shape)
                }
                None if section == "bodies" => {
                    return Err(refused(format!(
                        "{key} has no shape; give vertex_file, vertices, sphere_radius, effective_radius or rod_length"
                    )));
                }
                None => Species::particles(name),
            };
            kinds.push(Kind {
                radius_key: if own_radius.is_some() { key.at("radius") } else { Key::new("mobility.radius") },
                needs_torques: needs_torques(keys, species.shape()),
                species: with_loads(species, &key, keys)?.drive(drive(&key, keys)?),
                is_named: keys.name.is_some(),
                radius,
                place: keys.place.as_ref(),
                key,
            });
        }
    }
    // A body of one blob has no spacing of its own.
    for kind in kinds.iter_mut().filter(|kind| kind.species.shape().is_some()) {
        kind.radius = Some(kind.radius_key.required(kind.radius.or(first_blob_radius))?);
    }
    Ok(kinds)
}

/// The place of the species that `key` names.
pub(super) fn find(names: &[String], key: &Key, Name(name): &Name) -> Result<usize> {
    if names.is_empty() {
        return Err(refused(format!("{key} is {name:?}, but there are no species; add a [[species]] of that name")));
    }
    let unknown = || key.invalid(name, format!("the name of a species: {}", names.join(", ")));
    names.iter().position(|known| known == name).ok_or_else(unknown)
}

/// Names stand unquoted in tables and trajectories, so they are plain.
fn name(key: &Key, keys: &config::Species, earlier: &[Kind]) -> Result<String> {
    if earlier.len() >= MOST_SPECIES {
        return Err(refused(format!("there are more than {MOST_SPECIES} species; use fewer, with a list of radii")));
    }
    let name = keys.name.as_ref().map_or(earlier.len().to_string(), |Name(name)| name.clone());
    let is_plain = name.starts_with(char::is_alphanumeric)
        && name.chars().all(|letter| letter.is_alphanumeric() || "_-.+".contains(letter));
    if !is_plain || name.chars().count() > LONGEST_NAME {
        let requirement = format!("up to {LONGEST_NAME} letters, digits and _ - . +, the first a letter or digit");
        return Err(key.at("name").invalid(name, requirement));
    }
    match earlier.iter().find(|kind| kind.name() == name) {
        Some(twin) => Err(refused(format!("{} and {key} are both called {name:?}; give each its own name", twin.key))),
        None => Ok(name),
    }
}

fn with_loads(mut species: Species, key: &Key, keys: &config::Species) -> Result<Species> {
    if let Some(force) = &keys.force {
        species = species.force(signal(&key.at("force"), force)?);
    }
    if let Some(torque) = &keys.torque {
        species = species.torque(signal(&key.at("torque"), torque)?);
    }
    Ok(species.weight(keys.weight).dipole(keys.dipole).propulsion(keys.propulsion.unwrap_or_default()))
}

/// Forces on blobs cannot turn a single blob, nor a rod about its axis.
fn needs_torques(keys: &config::Species, shape: Option<&Shape>) -> bool {
    let is_turned = keys.torque.is_some() || keys.spin.is_some();
    let is_steered = keys.propulsion.is_some() || keys.angular_velocity.is_some_and(|rate| rate != [0.0; 3]);
    (is_turned && shape.is_none_or(Shape::is_line)) || (is_steered && shape.is_none_or(Shape::is_one_blob))
}

fn drive(key: &Key, keys: &config::Species) -> Result<Drive> {
    key.at_most_one(&[
        ("fixed", keys.fixed),
        ("pinned", keys.pinned),
        ("spin", keys.spin.is_some()),
        ("tow", keys.tow.is_some()),
        ("velocity", keys.velocity.is_some()),
        ("angular_velocity", keys.angular_velocity.is_some() && keys.velocity.is_none()),
    ])?;
    match (keys.velocity, keys.angular_velocity) {
        (Some(_), None) => crate::warn(format!(
            "{key}.velocity alone also keeps each member from turning; write tow in its place to let it turn \
             freely, or add angular_velocity = [0, 0, 0] if that is meant"
        )),
        (None, Some(_)) => crate::warn(format!(
            "{key}.angular_velocity alone also holds each member in place; write spin in its place to let it \
             translate freely, or add velocity = [0, 0, 0] if that is meant"
        )),
        _ => {}
    }
    Ok(if keys.velocity.is_some() || keys.angular_velocity.is_some() {
        Drive::Prescribed(keys.velocity.unwrap_or_default(), keys.angular_velocity.unwrap_or_default())
    } else if let Some(rate) = keys.spin {
        Drive::Spinning(rate)
    } else if let Some(velocity) = keys.tow {
        Drive::Towed(velocity)
    } else if keys.fixed {
        Drive::FIXED
    } else if keys.pinned {
        Drive::PINNED
    } else {
        Drive::Free
    })
}

/// `None` for particles.
fn shape(
    key: &Key,
    keys: &config::Species,
    blob_radius: Option<f64>,
    config: &Config,
    inputs: &mut Inputs,
) -> Result<Option<Shape>> {
    let slips =
        [("squirm", keys.squirm.is_some()), ("slip", keys.slip.is_some()), ("slip_file", keys.slip_file.is_some())];
    key.at_most_one(&slips)?;
    let Some(mut shape) = bare_shape(key, keys, blob_radius, config, inputs)? else {
        let others = [("centre_of_mass", keys.centre_of_mass.is_some()), ("blobs", keys.blobs != DEFAULT_BLOBS)];
        return match slips.iter().chain(&others).find(|(_, is_given)| *is_given) {
            Some((name, _)) => Err(refused(format!("{key}.{name} is for rigid bodies; give a shape, or leave it out"))),
            None => Ok(None),
        };
    };
    if let Some(centre) = keys.centre_of_mass {
        shape = shape.with_centre_of_mass(centre)?;
    }
    if let Some([b1, b2]) = keys.squirm {
        shape = shape.squirming(b1, b2)?;
    }
    if let Some(slip) = &keys.slip {
        key.at("slip").one_each(slip, shape.blobs().len(), "blobs")?;
        shape = shape.with_slip(slip.clone())?;
    }
    if let Some(path) = &keys.slip_file {
        let key = key.at("slip_file");
        let (slip, radii) = inputs.vectors(&key, path)?;
        if radii.is_some() {
            crate::warn(format!("{key} holds radii, which are skipped; it needs x, y and z alone"));
        }
        key.one_each(&slip, shape.blobs().len(), "blobs")?;
        shape = shape.with_slip(slip).map_err(|error| key.blame(error))?;
    }
    Ok(Some(shape))
}

fn bare_shape(
    key: &Key,
    keys: &config::Species,
    blob_radius: Option<f64>,
    config: &Config,
    inputs: &mut Inputs,
) -> Result<Option<Shape>> {
    key.at_most_one(&[
        ("vertices", keys.vertices.is_some()),
        ("vertex_file", keys.vertex_file.is_some()),
        ("sphere_radius", keys.sphere_radius.is_some()),
        ("effective_radius", keys.effective_radius.is_some()),
        ("rod_length", keys.rod_length.is_some()),
    ])?;
    let mut vertices = keys.vertices.clone();
    if let Some(path) = &keys.vertex_file {
        let (positions, radii) = inputs.vectors(&key.at("vertex_file"), path)?;
        if radii.is_some() {
            return Err(refused(format!(
                "{key}.vertex_file holds radii, but a body's blobs have one radius; remove them, and give {key}.radius"
            )));
        }
        vertices = Some(positions);
    }
    let shape = if let Some(vertices) = vertices {
        key.warn_unused(&[("blobs", keys.blobs != DEFAULT_BLOBS)], "on a shape that is given blob by blob");
        Shape::new(vertices)
    } else if let Some(radius) = key.at("sphere_radius").positive_if_given(keys.sphere_radius)? {
        Shape::sphere(radius, keys.blobs)
    } else if let Some(radius) = key.at("effective_radius").positive_if_given(keys.effective_radius)? {
        Shape::sphere_acting_as(radius, keys.blobs, blob_radius, interaction(config)?)
    } else if let Some(length) = key.at("rod_length").positive_if_given(keys.rod_length)? {
        Shape::rod(length, keys.blobs)
    } else {
        return Ok(None);
    };
    shape.map(Some).map_err(|error| key.blame(error))
}
