//! The settings of two fluids with beads, and their checks.

use super::setup::{Filling, Setup};
use super::{LatticeInterface, Mixture};
use crate::domain::Short;
use crate::fluids::lattice::Scheme;
use crate::fluids::lattice::body::{Body, MOST_BODIES};
use crate::fluids::lattice::engine::{Hardware, Lattice};
use crate::vector::{Vector, norm};
use crate::{Backend, Error, Precision, Result};

/// In nodes. A smaller bead is no wider than the interface, and a row through a larger one's surroundings
/// does not fit in 128 bits.
const RADII: std::ops::RangeInclusive<f64> = 3.0..=60.0;
/// In steps. Sound must cross a bead well within a period.
const SHORTEST_PERIOD: f64 = 20.0;

/// The settings of a [`LatticeInterface`], in lattice units.
#[derive(Clone, Debug)]
#[must_use]
pub struct InterfaceBuilder {
    setup: Setup,
    mixture: Mixture,
    hysteresis: Option<f64>,
    capillary_length: Option<f64>,
    hardware: Hardware,
}

impl InterfaceBuilder {
    pub(crate) fn filled(size: [usize; 3], filling: Filling) -> Self {
        let mixture = Mixture::default();
        let setup = Setup {
            size,
            filling,
            relaxation_time: mixture.relaxation_time,
            coupling: mixture.coupling,
            bulk: mixture.densities,
            accelerations: [[0.0; 3]; 2],
            radius: 5.0,
            bead_density: 2.0,
            colour: 0.0,
            hysteresis: 0.0,
            is_paper: false,
            weight: 0.0,
            weight_ramp: 0,
            moment: 0.0,
            field: 0.0,
            modulation: 0.0,
            period: f64::INFINITY,
            release: 0,
            is_fixed: false,
            bodies: Vec::new(),
        };
        Self { setup, mixture, hysteresis: None, capillary_length: None, hardware: Hardware::default() }
    }

    /// The centres of the beads. Their moments start upright.
    pub fn beads(mut self, centres: &[[f64; 3]]) -> Self {
        // The lower wall is half a node below the first row.
        let bead =
            |centre: &Vector| Body { centre: centre.map(|x| x - 0.5), direction: [0.0, 0.0, 1.0], ..Body::default() };
        self.setup.bodies = centres.iter().map(bead).collect();
        self
    }

    /// Of every bead, from 3 to 60. The default is 5.
    pub fn radius(mut self, radius: f64) -> Self {
        self.setup.radius = radius;
        self
    }

    /// Of the beads, for their inertia. The default is 2, and the fluids have 0.7.
    pub fn density(mut self, density: f64) -> Self {
        self.setup.bead_density = density;
        self
    }

    /// The beads' liking for the lower fluid, from -0.3 to 0.3. At 0 the contact angle is 90 degrees, at 0.1
    /// it is 68, and at 0.2 it is 46.
    pub fn colour(mut self, colour: f64) -> Self {
        self.setup.colour = colour;
        self
    }

    /// The downward force on each bead, which comes on over `ramp` steps.
    pub fn weight(mut self, weight: f64, ramp: u64) -> Self {
        (self.setup.weight, self.setup.weight_ramp) = (weight, ramp);
        self
    }

    /// `moment` is `mu0 m^2 / (4 pi)`, for a moment `m` that is fixed in each bead. `field` is `m` times
    /// the vertical field.
    pub fn magnets(mut self, moment: f64, field: f64) -> Self {
        (self.setup.moment, self.setup.field) = (moment, field);
        self
    }

    /// Adds a field along x, of `modulation` times the vertical one, with a period of this many steps. It
    /// comes on over two periods after the release.
    pub fn drive(mut self, modulation: f64, period: f64) -> Self {
        (self.setup.modulation, self.setup.period) = (modulation, period);
        self
    }

    /// For these first steps the beads only rise and sink.
    pub fn release_after(mut self, steps: u64) -> Self {
        self.setup.release = steps;
        self
    }

    /// The beads do not move at all.
    pub fn fixed(mut self, is_fixed: bool) -> Self {
        self.setup.is_fixed = is_fixed;
        self
    }

    /// Another mixture than the paper's.
    pub fn mixture(self, mixture: Mixture) -> Self {
        Self { mixture, ..self }
    }

    /// Pulls the lower fluid down and the upper one up, so that menisci decay over this length. The
    /// paper's fluids have no weight.
    pub fn capillary_length(self, length: f64) -> Self {
        Self { capillary_length: Some(length), ..self }
    }

    /// Accelerates both fluids.
    #[cfg(feature = "cli")]
    pub(crate) fn acceleration(mut self, acceleration: Vector) -> Self {
        self.setup.accelerations = [acceleration; 2];
        self
    }

    /// The paper's moves beads explicitly, has no hysteresis, and corrects the mass in refilled nodes.
    pub fn scheme(mut self, scheme: Scheme) -> Self {
        self.setup.is_paper = scheme == Scheme::Paper;
        self
    }

    /// How far the surface must pass a node before that changes hands, from 0 to 0.3. Our scheme has 0.1.
    pub fn hysteresis(self, hysteresis: f64) -> Self {
        Self { hysteresis: Some(hysteresis), ..self }
    }

    /// Where it runs.
    pub fn backend(self, backend: Backend) -> Self {
        Self { hardware: Hardware { backend, ..self.hardware }, ..self }
    }

    /// Which adapter, by its index.
    pub fn adapter(self, index: usize) -> Self {
        Self { hardware: Hardware { adapter: Some(index), ..self.hardware }, ..self }
    }

    /// The default is f32. f64 needs the CPU.
    pub fn precision(self, precision: Precision) -> Self {
        Self { hardware: Hardware { precision, ..self.hardware }, ..self }
    }

    /// Checks the settings, and pours in the fluids, at rest.
    pub fn build(&self) -> Result<LatticeInterface> {
        let Mixture { relaxation_time, coupling, densities, surface_tension } = self.mixture;
        let hysteresis = self.hysteresis.unwrap_or(if self.setup.is_paper { 0.0 } else { 0.1 });
        let mut setup = Setup { relaxation_time, coupling, bulk: densities, hysteresis, ..self.setup.clone() };
        check_numbers(&setup)?;
        check_box(&setup)?;
        check_beads(&setup)?;
        if let Some(length) = self.capillary_length {
            let fall = surface_tension / (2.0 * (densities[0] - densities[1]) * length * length);
            // The layers are compressible, and their densities must stay near those of the mixture.
            let least = length * (fall * setup.size[2] as f64 / 0.03).sqrt();
            if !(length >= least && length.is_finite()) {
                let sentence = format!(
                    "the capillary length is {} nodes, which would compress the layers; use at least {least:.1}",
                    Short(length)
                );
                return Err(Error::refused("the capillary length", sentence));
            }
            setup.accelerations = [[0.0, 0.0, -fall], [0.0, 0.0, fall]];
        }
        let lattice = Lattice::new(Box::new(setup.clone()), self.hardware)?;
        Ok(LatticeInterface { lattice, setup })
    }
}

fn check_numbers(setup: &Setup) -> Result<()> {
    let ranges = [
        ("the beads' radius", setup.radius, RADII),
        ("the beads' density", setup.bead_density, if setup.is_paper { 1.0 } else { 0.1 }..=1e3),
        ("the beads' colour", setup.colour, -0.3..=0.3),
        ("the hysteresis", setup.hysteresis, 0.0..=0.3),
        ("the beads' weight", setup.weight, -1e3..=1e3),
        ("the beads' moment", setup.moment, 0.0..=1e15),
        ("the field", setup.field, 0.0..=1e15),
        ("the modulation", setup.modulation, -10.0..=10.0),
    ];
    for (name, value, range) in ranges {
        if !range.contains(&value) {
            return Err(Error::invalid(
                name,
                value,
                format!("from {} to {}", Short(*range.start()), Short(*range.end())),
            ));
        }
    }
    if setup.period.is_nan() || setup.period < SHORTEST_PERIOD {
        return Err(Error::invalid("the period", setup.period, format!("at least {SHORTEST_PERIOD} steps")));
    }
    // A compass needle swings with the frequency sqrt(field / inertia).
    let strongest = setup.inertia()[1] * (std::f64::consts::TAU / SHORTEST_PERIOD).powi(2);
    if setup.field > strongest {
        let requirement = format!("at most {strongest:.0}, or the beads swing faster than the steps can follow");
        return Err(Error::invalid("the field", setup.field, requirement));
    }
    Ok(())
}

fn check_box(setup: &Setup) -> Result<()> {
    let least = if setup.bodies.is_empty() { 1 } else { 2 * setup.reach() + 2 };
    if setup.size.iter().any(|count| !(least..=1_000_000).contains(count)) {
        let sentence =
            format!("the box has {:?} nodes, but needs from {least} to a million along each axis", setup.size);
        return Err(Error::refused("the box", sentence));
    }
    match setup.filling {
        Filling::Layers(level) if !(4.0..=setup.size[2] as f64 - 4.0).contains(&(level + 0.5)) => {
            let sentence = format!(
                "the interface is {} nodes up in a box of {}, but each layer needs 4; move it, or use a taller box",
                Short(level + 0.5),
                setup.size[2]
            );
            Err(Error::refused("the interface", sentence))
        }
        _ => Ok(()),
    }
}

fn check_beads(setup: &Setup) -> Result<()> {
    if setup.bodies.len() > MOST_BODIES {
        return Err(Error::invalid("the number of beads", setup.bodies.len(), format!("at most {MOST_BODIES}")));
    }
    for (second, bead) in setup.bodies.iter().enumerate() {
        if !bead.centre.iter().all(|place| place.is_finite()) {
            return Err(Error::NotFinite { quantity: "position", particle: second });
        }
        let problem = match setup.filling {
            _ if norm(bead.centre) > 2e6 => "is over two million nodes from the origin; move it into the box",
            _ if setup.is_at_wall(bead) => "is not 1.5 nodes clear of the walls; move it, or use a taller box",
            Filling::Layers(level) if (bead.centre[2] - level).abs() >= setup.radius => {
                "does not touch the interface; move it to within a radius"
            }
            _ => "",
        };
        if !problem.is_empty() {
            return Err(Error::refused("a bead", format!("bead {second} {problem}")));
        }
        let overlaps = |other: &Body| norm(setup.separation(bead.centre, other.centre)) < 2.0 * setup.radius;
        if let Some(first) = setup.bodies[..second].iter().position(overlaps) {
            return Err(Error::Overlap {
                first,
                second,
                remedy: "keep beads and their periodic images a diameter apart",
            });
        }
    }
    Ok(())
}
