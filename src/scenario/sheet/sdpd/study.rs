//! From the keys to a run of the particle fluid, with the defaults of those that are left out.

use crate::fluids::sdpd::{BACKGROUND, Elasticity, FRICTION_FACTOR, Medium, Placement, Polymer, Stroke, SwimSetup};
use crate::models::{Mounting, Sheets, SmallAmplitude};
use crate::scenario::config::{Config, Sheet};
use crate::scenario::key::{Key, refused};
use crate::scenario::sheet::Sdpd;
use crate::{Result, warn};
use std::f64::consts::TAU;

// The defaults are a box of 10 x 16 in the units of Mo and Fedosov (2020), with their wavelength of 10,
// density of 6.25 and spacing of 0.4, at a frequency of 1 and a speed of sound of 84.7.
const RESOLUTION: u32 = 25;
const HEIGHT: f64 = 1.6 * TAU;
/// What that height leaves around their pair.
const OUTER_GAP: f64 = 1.14 * TAU;
const MACH: f64 = 0.018_798;
/// At their viscosity of 100.
const REYNOLDS: f64 = 0.158_31;
/// At their viscosity of 20.
const BENDING: f64 = 78.96;
const TETHER: f64 = 79.58;
const PERIODS: u64 = 24;
const MOST_PERIODS: u64 = 10_000;
/// The particles that the shortest harmonic needs in its wavelength.
const FEWEST_IN_A_WAVE: usize = 10;
/// A viscous stress below this share of `rho c^2` leaves the particles jammed.
const JAMMING_STRESS: f64 = 5e-5;
/// Above this `eta k / (rho c)`, compressibility reverses the inertial force.
const COMPRESSIBLE: f64 = 0.3;
/// Above this `eta w / (rho c^2)`, it shows beside the elastic force too.
const SOFT: f64 = 0.01;
/// With fewer particles in a wavelength, a sheet is as thick as its wave is high.
const COARSEST: f64 = 19.5;

pub(super) struct Study {
    pub keys: Sheet,
    pub setup: SwimSetup,
    /// The periods that are left out of the means, and then those that are in them.
    pub transient: u64,
    pub periods: u64,
}

fn key(name: &str) -> Key {
    Key::new("sheet.sdpd").at(name)
}

fn reynolds(keys: &Sheet) -> Result<f64> {
    if Key::new("sheet.reynolds").not_negative(Some(keys.reynolds))? > 0.0 {
        return Ok(keys.reynolds);
    }
    warn(format!(
        "particles cannot do without inertia, so they run at a Reynolds number of {REYNOLDS}; give sheet.reynolds"
    ));
    Ok(REYNOLDS)
}

fn polymer(keys: &Sheet) -> Result<Option<Polymer>> {
    let _ = SmallAmplitude::new(keys.amplitude).viscoelastic(keys.deborah, keys.polymer_fraction)?;
    if keys.deborah > 0.0 && keys.polymer_fraction > 0.99 {
        let requirement = "at most 0.99, since particles need a solvent";
        return Err(Key::new("sheet.polymer_fraction").invalid(keys.polymer_fraction, requirement));
    }
    let polymer = Polymer { viscosity: keys.polymer_fraction, relaxation_time: keys.deborah };
    Ok((keys.deborah > 0.0 && keys.polymer_fraction > 0.0).then_some(polymer))
}

fn medium(keys: &Sheet, own: &Sdpd, seed: u64) -> Result<Medium> {
    let (reynolds, polymer) = (reynolds(keys)?, polymer(keys)?);
    let (wavelengths, resolution) = (own.wavelengths.unwrap_or(1), own.resolution.unwrap_or(RESOLUTION));
    if wavelengths == 0 {
        return Err(key("wavelengths").invalid(wavelengths, "at least 1"));
    }
    let fewest = FEWEST_IN_A_WAVE * keys.harmonics.len().max(1);
    if (resolution as usize) < fewest {
        return Err(key("resolution").invalid(resolution, format!("at least {fewest}, for the shortest harmonic")));
    }
    // Viscous stresses would compress a lighter fluid more, unless its sound is faster.
    let mach = key("mach").positive_if_given(own.mach)?.unwrap_or(MACH * (reynolds / REYNOLDS).min(1.0).sqrt());
    if mach > 0.5 {
        return Err(key("mach").invalid(mach, "at most 0.5, so that sound outruns the wave"));
    }
    let height = HEIGHT.max(keys.separation.unwrap_or(0.0) + OUTER_GAP);
    Ok(Medium {
        size: [TAU * f64::from(wavelengths), key("height").positive_if_given(own.height)?.unwrap_or(height)],
        spacing: TAU / f64::from(resolution),
        density: reynolds,
        viscosity: 1.0 - polymer.map_or(0.0, |polymer| polymer.viscosity),
        polymer,
        sound_speed: mach.recip(),
        exponent: own.exponent.unwrap_or(7),
        background: own.background_pressure.unwrap_or(BACKGROUND),
        kbt: own.kbt.unwrap_or(0.0),
        friction_factor: own.friction_factor.unwrap_or(FRICTION_FACTOR),
        seed,
    })
}

fn prescribed(keys: &Sheet, own: &Sdpd) -> Result<Stroke> {
    let given =
        [("bending", own.bending.is_some()), ("driving", own.driving.is_some()), ("tether", own.tether.is_some())];
    if let Some((name, _)) = given.iter().find(|(_, is_given)| *is_given) {
        return Err(refused(format!(
            "{} is for flexible sheets; give sheet.sdpd.stiffness too, or leave it out",
            key(name)
        )));
    }
    let harmonics: Vec<[f64; 2]> = keys.harmonics.iter().map(|pair| pair.map(|part| keys.amplitude * part)).collect();
    if harmonics.iter().all(|[sine, cosine]| sine.hypot(*cosine) < 1e-3) {
        return Err(refused("the wave is too flat for particles to feel; raise sheet.amplitude to 0.1 or so"));
    }
    Sheets::new(harmonics.clone())?;
    Ok(Stroke::Prescribed(harmonics))
}

fn flexible(keys: &Sheet, own: &Sdpd, spacing: f64) -> Result<Stroke> {
    if keys.harmonics != [[1.0, 0.0]] || keys.mounting.0 != Mounting::Free {
        return Err(refused(
            "flexible sheets are free, and choose their own shape; leave out either sheet.sdpd.stiffness, or \
             sheet.harmonics and sheet.mounting",
        ));
    }
    let mut sheet = Elasticity {
        stiffness: key("stiffness").positive(own.stiffness)?,
        bending: key("bending").positive(own.bending.or(Some(BENDING)))?,
        driving: 0.0,
        tether: key("tether").not_negative(own.tether.or(Some(TETHER)))?,
    };
    let has_amplitude = own.driving.is_some() && keys.amplitude != Sheet::default().amplitude;
    Key::new("sheet").warn_unused(&[("amplitude", has_amplitude)], "beside sheet.sdpd.driving");
    sheet.driving = own.driving.unwrap_or(keys.amplitude / sheet.compliance(spacing));
    let amplitude = sheet.driving.abs() * sheet.compliance(spacing);
    if !(1e-3..=1.2).contains(&amplitude) || sheet.driving.abs() > 1.0 {
        return Err(refused(format!(
            "a driving of {:.3e} radians would bend the sheets to an amplitude of {amplitude:.3e}, but it must be at \
             most 1, and the amplitude from 0.001 to 1.2; change sheet.amplitude, or the driving, stiffness or bending \
             of [sheet.sdpd]",
            sheet.driving
        )));
    }
    Ok(Stroke::Flexible(sheet))
}

/// The ramp, and then two periods, three relaxation times, or the time in which momentum crosses the widest gap.
fn usual_transient(setup: &SwimSetup) -> f64 {
    let medium = &setup.medium;
    let separation = setup.second.map_or(0.0, |[separation, _]| separation);
    let gap = separation.max(medium.size[1] - separation);
    // Free sheets give the fluid no momentum, so only half of the gap counts for them.
    let reach = if matches!(setup.stroke, Stroke::Flexible(_)) { 0.5 * gap } else { gap };
    let diffusion = 4.0 * medium.density * (2.0 * reach / TAU).powi(2);
    let relaxation = 3.0 * medium.polymer.map_or(0.0, |polymer| polymer.relaxation_time);
    1.0 + (diffusion.max(relaxation) / TAU).max(2.0).ceil()
}

/// The transient and the periods after it.
fn run_length(keys: &Sheet, own: &Sdpd, setup: &SwimSetup) -> Result<[u64; 2]> {
    let transient = own.transient.map_or_else(|| usual_transient(setup), |periods| periods as f64);
    if transient < 1.0 {
        return Err(key("transient").invalid(0, "at least 1, the period in which the wave grows"));
    }
    let mut periods = own.periods.unwrap_or(PERIODS) as f64;
    if let (Some(duration), Stroke::Flexible(_)) = (keys.duration, &setup.stroke) {
        Key::new("sheet").at_most_one(&[("duration", true), ("sdpd.periods", own.periods.is_some())])?;
        periods = (duration / TAU).round() - transient;
        if periods < 1.0 {
            let requirement = format!("at least {:.1}, one period more than the transient", TAU * (transient + 1.0));
            return Err(Key::new("sheet.duration").invalid(duration, requirement));
        }
    }
    if periods < 1.0 {
        return Err(key("periods").invalid(0, "at least 1"));
    }
    if transient + periods > MOST_PERIODS as f64 {
        return Err(refused(format!(
            "the run would take {:.3e} periods, and the limit is {MOST_PERIODS}; shorten sheet.duration, \
             sheet.sdpd.periods or sheet.sdpd.transient",
            transient + periods
        )));
    }
    Ok([transient as u64, periods as u64])
}

impl Study {
    pub fn new(config: &Config, keys: &Sheet) -> Result<Self> {
        let own = keys.sdpd.clone().unwrap_or_default();
        Key::new("sheet").warn_unused(&[("points", keys.points != Sheet::default().points)], "on particles");
        let medium = medium(keys, &own, config.run.seed)?;
        let stroke = match own.stiffness {
            Some(_) => flexible(keys, &own, medium.spacing)?,
            None => prescribed(keys, &own)?,
        };
        if let Some(separation) = keys.separation {
            Sheets::sine(0.0)?.paired(separation, keys.phase)?;
        }
        Key::new("sheet.duration").positive_if_given(keys.duration)?;
        if keys.duration.is_some() && own.stiffness.is_none() && (keys.separation.is_none() || !is_sine(keys)) {
            return Err(refused(
                "prescribed sheets follow their phase by Adler's equation, which is for a pair of sine waves; leave \
                 out sheet.duration, or give a separation and no harmonics",
            ));
        }
        let setup = SwimSetup {
            medium,
            stroke,
            second: keys.separation.map(|separation| [separation, keys.phase]),
            dt: config.run.dt,
            placement: Placement { backend: config.mobility.backend.0, adapter: config.mobility.adapter },
        };
        let [transient, periods] = run_length(keys, &own, &setup)?;
        Ok(Self { keys: keys.clone(), setup, transient, periods })
    }

    pub fn is_flexible(&self) -> bool {
        matches!(self.setup.stroke, Stroke::Flexible(_))
    }

    pub fn is_sine(&self) -> bool {
        is_sine(&self.keys)
    }

    /// The root of the summed squares of the harmonics, or what a flexible sheet would reach without the fluid.
    pub fn amplitude(&self) -> f64 {
        match &self.setup.stroke {
            Stroke::Prescribed(harmonics) => harmonics.as_flattened().iter().fold(0.0, |sum, part| part.hypot(sum)),
            Stroke::Flexible(sheet) => sheet.driving.abs() * sheet.compliance(self.setup.medium.spacing),
        }
    }

    /// The largest spurious force that Newtonian pairs were seen to feel. It drives them into phase.
    pub fn spurious_force(&self) -> f64 {
        0.15 * self.amplitude().powi(2) * self.setup.medium.spacing * f64::from(RESOLUTION) / TAU
    }

    pub fn warn_of_artefacts(&self) {
        let Medium { density, sound_speed, size, spacing, polymer, .. } = self.setup.medium;
        if self.amplitude() < JAMMING_STRESS * density * sound_speed.powi(2) {
            warn(
                "the wave is too weak to keep the particles from jamming, so the speed may be a third too low; raise \
                 sheet.amplitude or sheet.sdpd.mach",
            );
        }
        if self.keys.separation.is_some() && polymer.is_none() && density * sound_speed < COMPRESSIBLE.recip() {
            warn("at this Reynolds number compressibility outweighs inertia in the force; lower sheet.sdpd.mach");
        }
        if polymer.is_some() && SOFT * density * sound_speed.powi(2) < 1.0 {
            warn("the wave compresses the fluid, which adds to the polymer's effects; lower sheet.sdpd.mach");
        }
        if TAU / spacing < COARSEST {
            warn("the particles are so coarse that forces may be off by half; raise sheet.sdpd.resolution to 25");
        }
        if size[1] - self.keys.separation.unwrap_or(0.0) < 0.8 * TAU {
            warn(
                "the sheets are near their images above and below, which changes every result; raise sheet.sdpd.height",
            );
        }
        if (self.transient as f64) < 0.5 * usual_transient(&self.setup) {
            let usual = usual_transient(&self.setup);
            warn(format!("the flow may still be drifting when the means begin; raise sheet.sdpd.transient to {usual}"));
        }
    }
}

fn is_sine(keys: &Sheet) -> bool {
    keys.harmonics == [[1.0, 0.0]]
}
