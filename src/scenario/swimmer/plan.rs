//! From a swimmer's keys, in the units of the bead model, to a lattice.

use super::Keys;
use crate::domain::Short;
use crate::fluids::lattice::{LatticeInterface, Mixture, whole_nodes};
use crate::scenario::config::Config;
use crate::scenario::key::{Key, refused};
use crate::{Error, Result};
use std::f64::consts::{PI, TAU};

/// The default weight, as a share of the load that detaches a bead.
const LOAD: f64 = 0.72;
/// In radii: the default box, and the depths of the lower and the upper layer.
const SIDE: f64 = 16.0;
const LAYERS: [f64; 2] = [4.0, 2.4];
/// Over the box's side: the spacing at which the periodic images take away the pair's stability.
const WIDEST_SPACING: f64 = 0.437;
const MOST_STEPS: u64 = 1_000_000_000_000;

/// A swimmer in lattice units.
pub(super) struct Plan {
    pub mixture: Mixture,
    pub radius: f64,
    /// The z of the lower wall, in radii, and the height of the interface over it.
    pub floor: f64,
    pub level: f64,
    pub weight: f64,
    pub moment: f64,
    pub field: f64,
    pub period: Option<f64>,
    pub settle: u64,
    /// The steps in all.
    pub steps: u64,
    /// The speed is measured over this many periods at the end, or without a drive over this many steps.
    pub measured: u64,
}

/// The attraction of two beads in the periodic box.
struct Capillarity {
    /// `W^2 / (2 pi gamma)`, the unit of energy of the bead model.
    strength: f64,
    sides: [f64; 2],
    length: Option<f64>,
}

impl Capillarity {
    /// The moment that holds a pair or a triangle this far apart.
    fn moment_for(&self, spacing: f64) -> f64 {
        let shape = match self.length {
            Some(length) if length < 10.0 * self.sides[0].min(self.sides[1]) => {
                let [across, along] = self.sides.map(|side| (16.0 * length / side).ceil() as i32 + 1);
                let images = (-across..=across).flat_map(|i| (-along..=along).map(move |j| [i, j].map(f64::from)));
                let pull = |[i, j]: [f64; 2]| {
                    let x = spacing + i * self.sides[0];
                    let distance = x.hypot(j * self.sides[1]);
                    puruspe::Kn(1, distance / length) / length * x / distance
                };
                images.map(pull).sum()
            }
            _ => 1.0 / spacing - PI * spacing / (self.sides[0] * self.sides[1]),
        };
        self.strength * shape * spacing.powi(4) / 3.0
    }

    fn widest(&self) -> f64 {
        (WIDEST_SPACING * self.sides[0].min(self.sides[1])).min(3.4 * self.length.unwrap_or(f64::INFINITY))
    }

    fn spacing_for(&self, moment: f64) -> Option<f64> {
        let mut range = [0.0, self.widest()];
        for _ in 0..40 {
            let middle = 0.5 * (range[0] + range[1]);
            range[usize::from(self.moment_for(middle) > moment)] = middle;
        }
        (range[1] < self.widest()).then_some(range[1])
    }
}

impl Plan {
    /// The steps in the bead model's unit of time, `6 pi eta R^3` over the capillary strength.
    pub fn time_unit(&self) -> Option<f64> {
        let steps = 6.0 * PI * self.mixture.viscosity() * self.radius.powi(3) / self.capillary_strength();
        (steps < 1e30).then_some(steps)
    }

    fn capillary_strength(&self) -> f64 {
        self.weight * self.weight / (TAU * self.mixture.surface_tension)
    }

    pub fn new(config: &Config, keys: &Keys) -> Result<(Self, LatticeInterface)> {
        check_keys(config, keys)?;
        let resolution = keys.resolution.unwrap_or(10);
        if !(6..=120).contains(&resolution) {
            return Err(Key::new("swimmer.resolution").invalid(resolution, "from 6 to 120 nodes a diameter"));
        }
        let radius = 0.5 * f64::from(resolution);
        let (size, floor) = box_of(config, keys, radius)?;
        let usual = Mixture::default();
        let mixture = Mixture::new(
            keys.relaxation_time.unwrap_or(usual.relaxation_time),
            keys.coupling.unwrap_or(usual.coupling),
        )?;
        let density = keys.density.unwrap_or(2.0);
        // The surface tension is the same on any lattice, so viscous times grow as the square of the radius.
        let viscous_steps = |steps: f64| (steps * (radius / 5.0).powi(2)).round() as u64;
        let mut plan = Self {
            mixture,
            radius,
            floor,
            level: (keys.height - floor) * radius,
            weight: weight(keys, radius, density, mixture.surface_tension)?,
            moment: 0.0,
            field: 0.0,
            period: None,
            settle: keys.settle.unwrap_or(viscous_steps(4000.0)),
            steps: 0,
            measured: 0,
        };
        let length = keys.heavy_fluids.unwrap_or(false).then_some(keys.capillary_length * radius);
        crate::models::Swimmer::check_capillary_length(keys.capillary_length)?;
        let sides = [size[0] as f64, size[1] as f64];
        let beads = plan.place_beads(keys, &Capillarity { strength: plan.capillary_strength(), sides, length })?;
        let susceptibility = Key::new("swimmer.susceptibility").positive(keys.susceptibility.or(Some(1.6)))?;
        plan.field = keys.field.unwrap_or(3.0 * plan.moment / (susceptibility * radius.powi(3)));
        plan.set_period(keys)?;

        let mut builder = LatticeInterface::builder(size, plan.level)
            .beads(&beads)
            .radius(radius)
            .density(density)
            .colour(keys.colour.unwrap_or(0.0))
            .mixture(mixture)
            .weight(plan.weight, (0.375 * plan.settle as f64) as u64)
            .magnets(plan.moment, plan.field)
            .release_after(plan.settle)
            .scheme(keys.scheme.as_deref().map(str::parse).transpose()?.unwrap_or_default())
            .backend(config.mobility.backend.0);
        if let Some(period) = plan.period {
            builder = builder.drive(keys.modulation, period);
        }
        if let Some(length) = length {
            builder = builder.capillary_length(length);
        }
        if let Some(index) = config.mobility.adapter {
            builder = builder.adapter(index);
        }
        if let Some(precision) = config.mobility.precision {
            builder = builder.precision(precision.0);
        }
        let interface = builder.build()?;
        plan.set_steps(config.run.steps, viscous_steps(2000.0))?;
        Ok((plan, interface))
    }

    /// Sets the moment too, since each of it and the spacing follows from the other.
    fn place_beads(&mut self, keys: &Keys, capillarity: &Capillarity) -> Result<Vec<[f64; 3]>> {
        let (key, radius) = (Key::new("swimmer"), self.radius);
        let unit = capillarity.strength * radius.powi(3);
        if (keys.moment.is_some() || keys.spacing.is_some()) && self.time_unit().is_none() {
            return Err(refused(
                "beads without a weight do not attract, so they have no moment or spacing; give them one",
            ));
        }
        let mut spacing = keys.spacing.map(|spacing| spacing * radius);
        if spacing.is_some_and(|spacing| !(spacing > 2.0 * radius && spacing < capillarity.widest())) {
            let widest = capillarity.widest() / radius;
            let requirement =
                format!("from 2 to {widest:.2}, beyond which the beads burst apart; a larger box allows more");
            return Err(key.at("spacing").invalid(keys.spacing.unwrap_or(0.0), requirement));
        }
        self.moment = match keys.moment {
            Some(_) => key.at("moment").not_negative(keys.moment)? * unit,
            None => spacing.map_or(0.0, |spacing| capillarity.moment_for(spacing)),
        };
        if keys.moment.is_some() && keys.beads.is_none() && spacing.is_none() {
            spacing = capillarity.spacing_for(self.moment).filter(|&spacing| spacing > 2.0 * radius);
            if spacing.is_none() {
                let [least, most] =
                    [2.0 * radius, capillarity.widest()].map(|spacing| capillarity.moment_for(spacing) / unit);
                let requirement =
                    format!("from {least:.1}, where the beads touch, to {most:.1}, where they burst apart");
                return Err(key.at("moment").invalid(keys.moment.unwrap_or(0.0), requirement));
            }
        }
        let places = match (&keys.beads, spacing) {
            (Some(beads), _) if !beads.is_empty() => {
                beads.iter().map(|bead| bead.map(|place| place * radius)).collect()
            }
            (None, Some(side)) => vec![[0.5 * side, 0.0], [-0.5 * side, 0.0], [0.0, 0.75_f64.sqrt() * side]],
            _ => return Err(refused("[swimmer] has no beads; give a spacing, a moment, or a list of beads")),
        };
        let [dx, dy] = keys.offset.unwrap_or_default();
        Ok(places.into_iter().map(|[x, y]| [x + dx, y + dy, self.level]).collect())
    }

    fn set_period(&mut self, keys: &Keys) -> Result<()> {
        let key = Key::new("swimmer");
        self.period = key.at("period").positive_if_given(keys.period)?;
        if let Some(frequency) = key.at("frequency").positive_if_given(keys.frequency)? {
            let without = || refused("beads without a weight have no unit of time; give swimmer.period in steps");
            let unit = self.time_unit().ok_or_else(without)?;
            if frequency > TAU * unit / 20.0 {
                let requirement = format!("at most {:.1}, which is a period of 20 steps", TAU * unit / 20.0);
                return Err(key.at("frequency").invalid(frequency, requirement));
            }
            self.period = Some(TAU / frequency * unit);
        }
        let is_modulated = keys.modulation != Keys::default().modulation && keys.modulation != 0.0;
        key.warn_unused(&[("modulation", is_modulated && self.period.is_none())], "without a frequency");
        let given = [("frequency", keys.frequency.is_some()), ("period", keys.period.is_some())];
        key.warn_unused(if self.field == 0.0 { &given } else { &[] }, "without a magnetic field");
        Ok(())
    }

    fn set_steps(&mut self, released: Option<u64>, transient: u64) -> Result<()> {
        let period = self.period.unwrap_or(1.0);
        let transient = (transient as f64).max(3.0 * period);
        let released = released.unwrap_or((transient + (5.0 * transient).max(4.0 * period)).ceil() as u64);
        self.steps = self.settle.saturating_add(released);
        if self.steps > MOST_STEPS {
            let (what, limit) = (format!("a run of {:.1e} steps", self.steps as f64), format!("{MOST_STEPS:e}"));
            return Err(Error::TooLarge { what, limit, remedy: "use fewer steps, or a higher frequency" });
        }
        self.measured = ((released as f64 - transient.min(0.5 * released as f64)) / period) as u64;
        if self.measured == 0 {
            let requirement =
                format!("at least {}, to measure a speed over a whole period", Short((2.0 * period).ceil()));
            return Err(Key::new("run.steps").invalid(released, requirement));
        }
        Ok(())
    }
}

fn check_keys(config: &Config, keys: &Keys) -> Result<()> {
    let (key, default) = (Key::new("swimmer"), Keys::default());
    key.at_most_one(&[("frequency", keys.frequency.is_some()), ("period", keys.period.is_some())])?;
    key.at_most_one(&[("weight", keys.weight.is_some()), ("bond", keys.bond.is_some())])?;
    key.at_most_one(&[("field", keys.field.is_some()), ("susceptibility", keys.susceptibility.is_some())])?;
    key.warn_unused(&[("amplitude", keys.amplitude != default.amplitude)], "on a lattice, which has no springs");
    let is_idle = keys.capillary_length != default.capillary_length && keys.heavy_fluids != Some(true);
    key.warn_unused(&[("capillary_length", is_idle)], "on a lattice without heavy_fluids");
    if config.run.output_every == 0 {
        return Err(Key::new("run.output_every").invalid(0, "at least 1"));
    }
    let mut rest = crate::scenario::lattice::without_hardware(config);
    if rest.fluid != Default::default() || rest.forces != Default::default() {
        return Err(refused("a swimmer on a lattice does not use [fluid] and [forces]; leave those out"));
    }
    // The examples carry a geometry, so that one key switches their method.
    (rest.mobility.r#box, rest.mobility.z, rest.mobility.geometry) = (None, None, None);
    (rest.run.steps, rest.run.output_every) = (None, Config::default().run.output_every);
    crate::scenario::check_model_keys(&rest, "on a lattice", false)
}

/// The nodes along each axis, and the z of the lower wall.
fn box_of(config: &Config, keys: &Keys, radius: f64) -> Result<([usize; 3], f64)> {
    let [x, y] = config.mobility.r#box.unwrap_or([SIDE; 2]);
    let [below, above] = LAYERS.map(|depth| (depth * radius - 1e-9).ceil() / radius);
    if keys.height.abs() > 1e6 {
        return Err(Key::new("swimmer.height").invalid(keys.height, "within 1e6 of zero"));
    }
    let [floor, top] = config.mobility.z.unwrap_or([keys.height - below, keys.height + above]);
    let lengths = [("the box length in x", x), ("the box length in y", y), ("the height of the z range", top - floor)];
    let [x, y, z] = lengths.map(|(name, length)| whole_nodes(name, length, radius));
    Ok(([x?, y?, z?], floor))
}

/// The paper's Bond number counts the buoyancy of a fluid of density 0.7, although its fluids have no weight.
fn weight(keys: &Keys, radius: f64, density: f64, surface_tension: f64) -> Result<f64> {
    let weight = match keys.bond {
        Some(_) if density <= 0.7 => {
            return Err(Key::new("swimmer.density").invalid(density, "above 0.7 for a Bond number"));
        }
        Some(bond) => 4.0 / 3.0 * PI * radius * surface_tension * bond * density / (density - 0.7),
        None => keys.weight.unwrap_or(LOAD * PI * surface_tension * radius),
    };
    if weight.abs() > 1e3 {
        return Err(Error::invalid("the beads' weight", weight, "from -1000 to 1000"));
    }
    Ok(weight)
}
