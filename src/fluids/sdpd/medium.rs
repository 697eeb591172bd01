//! The fluid in its user's units: what is allowed, the stable time step, and the change to the back ends' units.

use super::model::{CUTOFF_IN_SPACINGS, Frame, GRADIENT, Laws, TICKS};
use crate::error::{Count, positive};
use crate::{Error, Result, memory};

/// In two dimensions this gives the fluid the viscosity asked for. Mo and Fedosov keep the 20/7 of three.
pub(crate) const FRICTION_FACTOR: f64 = 8.0 / 3.0;
/// The usual background pressure over `rho c^2`.
pub(crate) const BACKGROUND: f64 = 1.0 / 560.0;
/// In spacings. A shorter side would put two images of a particle within one search.
const SHORTEST_SIDE: f64 = 10.0;
/// In spacings. Along a longer side a position would be coarser than 4e-6 of a spacing.
const LONGEST_SIDE: f64 = 16384.0;
/// The state, its copies, the lists and the search that makes them, or else a checkpoint.
const BYTES_OF_A_PARTICLE: f64 = 480.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Polymer {
    pub viscosity: f64,
    pub relaxation_time: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Medium {
    pub size: [f64; 2],
    pub spacing: f64,
    pub density: f64,
    /// The solvent's.
    pub viscosity: f64,
    pub polymer: Option<Polymer>,
    pub sound_speed: f64,
    pub exponent: u32,
    /// The pressure at the nominal density, over `rho c^2`.
    pub background: f64,
    pub kbt: f64,
    pub friction_factor: f64,
    pub seed: u64,
}

/// The back ends' units, in the user's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Units {
    pub length: f64,
    pub time: f64,
    pub mass: f64,
}

impl Units {
    pub fn speed(&self) -> f64 {
        self.length / self.time
    }

    pub fn acceleration(&self) -> f64 {
        self.speed() / self.time
    }

    pub fn force(&self) -> f64 {
        self.mass * self.acceleration()
    }

    /// Also that of a spring's stiffness.
    pub fn stress(&self) -> f64 {
        self.force() / self.length
    }

    pub fn energy(&self) -> f64 {
        self.force() * self.length
    }
}

impl Medium {
    pub fn cutoff(&self) -> f64 {
        CUTOFF_IN_SPACINGS * self.spacing
    }

    pub fn mass(&self) -> f64 {
        self.density * self.spacing * self.spacing
    }

    pub fn particles(&self) -> f64 {
        (self.size[0] / self.spacing) * (self.size[1] / self.spacing)
    }

    fn modulus(&self) -> f64 {
        self.polymer.map_or(0.0, |polymer| polymer.viscosity / polymer.relaxation_time)
    }

    pub fn check(&self) -> Result<()> {
        positive("the particles' spacing", self.spacing)?;
        positive("the density", self.density)?;
        positive("the viscosity", self.viscosity)?;
        positive("the speed of sound", self.sound_speed)?;
        if let Some(polymer) = self.polymer {
            positive("the polymer's viscosity", polymer.viscosity)?;
            positive("the relaxation time", polymer.relaxation_time)?;
        }
        if !(1..=16).contains(&self.exponent) {
            return Err(Error::invalid("the pressure's exponent", self.exponent, "from 1 to 16"));
        }
        if !(0.0..=0.5).contains(&self.background) {
            let sentence = "the background pressure must be from 0 to half of the density times the squared speed of \
                            sound; change it, or raise that speed";
            return Err(Error::refused("the background pressure", sentence));
        }
        if !(1.0..=4.0).contains(&self.friction_factor) {
            return Err(Error::invalid("the friction factor", self.friction_factor, "from 1 to 4"));
        }
        // Hotter particles would fly at a good part of the speed of sound.
        let hottest = 0.01 * self.mass() * self.sound_speed.powi(2);
        if !(0.0..=hottest).contains(&self.kbt) {
            let sentence = format!(
                "the thermal energy is {:?}, but must be from 0 to {hottest:.3e}, at which particles move at a tenth \
                 of the speed of sound; change it, or raise that speed",
                self.kbt
            );
            return Err(Error::refused("the thermal energy", sentence));
        }
        self.check_box()
    }

    fn check_box(&self) -> Result<()> {
        for side in self.size {
            let spacings = positive("a side of the box", side)? / self.spacing;
            if spacings < SHORTEST_SIDE * (1.0 - 1e-12) {
                let sentence = format!(
                    "a side of the box is {spacings:.3} particles long, but needs {SHORTEST_SIDE}; use a larger box, \
                     or finer particles"
                );
                return Err(Error::refused("the box", sentence));
            }
            if spacings > LONGEST_SIDE {
                let (what, limit) = (format!("a box {} particles long", Count(spacings)), LONGEST_SIDE.to_string());
                return Err(Error::TooLarge { what, limit, remedy: "use a smaller box, or coarser particles" });
            }
        }
        let what = || format!("a fluid of {} particles", Count(self.particles()));
        memory::require(BYTES_OF_A_PARTICLE * self.particles(), None, what, "use a smaller box, or coarser particles")
    }

    /// The longest step that viscosity, sound and the polymer allow.
    pub fn stable_step(&self) -> f64 {
        let friction = self.viscosity * self.friction_factor / FRICTION_FACTOR;
        let viscous = 0.04 * self.cutoff() * (self.cutoff() * self.density / friction);
        let acoustic = 0.5 * self.cutoff() / (self.sound_speed.powi(2) + 2.0 * self.modulus() / self.density).sqrt();
        let relaxing = self.polymer.map_or(f64::INFINITY, |polymer| 0.25 * polymer.relaxation_time);
        viscous.min(acoustic).min(relaxing)
    }

    pub fn units(&self, dt: f64) -> Units {
        Units { length: self.cutoff(), time: dt, mass: self.mass() }
    }

    pub fn frame(&self) -> Frame {
        Frame { size: self.size.map(|side| side / self.cutoff()) }
    }

    /// Without any driving.
    pub fn laws(&self, dt: f64) -> Result<Laws> {
        let units = self.units(dt);
        let scales = [units.time, units.mass, units.acceleration(), units.stress(), units.energy()];
        if !scales.iter().all(|scale| (1e-250..1e250).contains(scale)) {
            let sentence = "the fluid's scales overflow; use units in which its numbers are nearer to 1";
            return Err(Error::refused("the fluid", sentence));
        }
        let bulk_modulus = GRADIENT * self.density * self.sound_speed.powi(2) / units.stress();
        let laws = Laws {
            stiffness: (bulk_modulus / f64::from(self.exponent)) as f32,
            background: (bulk_modulus * self.background) as f32,
            exponent: self.exponent,
            modulus: (GRADIENT * self.modulus() / units.stress()) as f32,
            relaxation: self.polymer.map_or(0.0, |polymer| (dt / polymer.relaxation_time).max(1e-30)) as f32,
            root_friction: (self.friction_factor * GRADIENT * self.viscosity * dt / units.mass).sqrt() as f32,
            noise: ((6.0 * self.kbt / units.energy()).sqrt() / (0.5 * TICKS)) as f32,
            damping: 1.0,
            ..Laws::default()
        };
        Ok(laws)
    }

    /// The thick, plain fluid in which particles settle into their places before a run.
    pub fn settling_laws(&self) -> Result<Laws> {
        let dt = 0.25 * self.cutoff() / self.sound_speed;
        let viscosity = 0.002 * self.density * self.cutoff() * (self.cutoff() / dt);
        Ok(Laws { damping: 0.99, ..Self { viscosity, polymer: None, kbt: 0.0, ..*self }.laws(dt)? })
    }
}

/// The step asked for, or else the longest stable one.
pub(super) fn checked_step(asked: Option<f64>, stable: f64) -> Result<f64> {
    let Some(dt) = asked else { return Ok(stable) };
    if positive("the time step", dt)? > stable * (1.0 + 1e-12) {
        let requirement = format!("at most {:.4e}, or the particles would be unstable", stable * (1.0 - 1e-4));
        return Err(Error::invalid("the time step", dt, requirement));
    }
    if dt < 1e-3 * stable {
        let requirement = format!("at least {:.4e}, or its moves would be lost in rounding", stable * 1.0001e-3);
        return Err(Error::invalid("the time step", dt, requirement));
    }
    Ok(dt)
}
