//! A run of one or two waving sheets. The wavenumber, the angular frequency and the whole viscosity are 1.

use super::measures::Sample;
use super::medium::{Medium, Units, checked_step};
use super::model::{Model, Particle, Tally};
use super::outline::Outline;
use super::sheets::{Berth, Gait, LAYERS, Sheets, Springs};
use super::system::{Placement, SETTLING_STEPS, System};
use super::wave::Wave;
use crate::error::Count;
use crate::{Error, Result};
use std::f64::consts::TAU;

/// A period is measured in this many parts, and a run can be put down after each.
pub(crate) const BEATS: u64 = 32;
const MOST_STEPS_IN_A_PERIOD: f64 = 1e7;
/// Forces are erratic once this share of the conformation tensors is beyond this trace. A few pass it briefly
/// in runs whose forces are steady.
const LARGEST_TRACE: f32 = 100.0;
const OVERSTRETCHED_SHARE: f64 = 0.01;
/// In spacings between the sheets' middles: their two inner layers, and one row of fluid between those.
const NARROWEST_GAP: f64 = 4.0;
const PARTS_OF_A_PARTICLE: usize = 8;

/// What a flexible sheet is made of, and what bends it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Elasticity {
    /// Of each bond.
    pub stiffness: f64,
    /// Of each hinge of the middle layer.
    pub bending: f64,
    /// The amplitude of a hinge's preferred angle.
    pub driving: f64,
    /// The force on a unit length of sheet for a unit rise of the whole.
    pub tether: f64,
}

impl Elasticity {
    /// The wave's amplitude for a unit driving, without the fluid and while it is small.
    pub fn compliance(&self, spacing: f64) -> f64 {
        self.bending / (2.0 * self.stiffness * spacing.powi(3) + self.bending * spacing)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Stroke {
    /// The coefficients of `sin(n u)` and `cos(n u)`.
    Prescribed(Vec<[f64; 2]>),
    Flexible(Elasticity),
}

#[derive(Clone, Debug)]
pub(crate) struct SwimSetup {
    /// Its box is a whole number of wavelengths wide, and of spacings.
    pub medium: Medium,
    pub stroke: Stroke,
    /// The second sheet's height and phase.
    pub second: Option<[f64; 2]>,
    pub dt: Option<f64>,
    pub placement: Placement,
}

/// Why a run is unresolved.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "files", derive(serde::Deserialize, serde::Serialize))]
pub(crate) enum Trouble {
    Leak,
    LostPositivity,
    Overstretched,
    Folded,
    BlowUp,
}

pub(crate) struct Swim {
    pub(super) system: System,
    pub(super) medium: Medium,
    pub(super) units: Units,
    /// One for each beat so far.
    pub(super) samples: Vec<Sample>,
    /// It ends the run.
    pub trouble: Option<Trouble>,
}

impl SwimSetup {
    fn stable_step(&self) -> f64 {
        let Stroke::Flexible(Elasticity { stiffness, bending, tether, .. }) = self.stroke else {
            return self.medium.stable_step();
        };
        let spacing = self.medium.spacing;
        let stiffest = 16.0 * bending / spacing.powi(2) + 6.0 * stiffness + tether * spacing / LAYERS as f64;
        self.medium.stable_step().min(1.5 * (self.medium.mass() / stiffest).sqrt())
    }

    fn steps_in_a_period(&self) -> Result<u64> {
        let dt = checked_step(self.dt, self.stable_step())?;
        let steps = (TAU / dt / BEATS as f64 * (1.0 - 1e-12)).ceil() * BEATS as f64;
        if steps <= MOST_STEPS_IN_A_PERIOD {
            return Ok(steps as u64);
        }
        Err(Error::TooLarge {
            what: format!("a period of {} steps", Count(steps)),
            limit: Count(MOST_STEPS_IN_A_PERIOD).to_string(),
            remedy: "use a higher Reynolds or Mach number, softer sheets, a slower polymer or coarser particles",
        })
    }

    /// The least heights between the sheets' middles, inside the pair and around it. Flexible sheets may take
    /// any phase.
    fn narrowest_gaps(&self, [separation, phase]: [f64; 2]) -> [f64; 2] {
        let [inner, outer] = match &self.stroke {
            Stroke::Flexible(sheet) => [2.0 * sheet.driving.abs() * sheet.compliance(self.medium.spacing); 2],
            Stroke::Prescribed(harmonics) => {
                let wave = Wave::new(harmonics.clone());
                let angles = (0..512).map(|node| TAU * f64::from(node) / 512.0);
                let closings = angles.map(|u| wave.height(u) - wave.height(u + phase));
                closings.fold([0.0; 2], |[inner, outer], closing| [closing.max(inner), (-closing).max(outer)])
            }
        };
        [separation - inner, self.medium.size[1] - separation - outer]
    }

    fn check_gaps(&self) -> Result<()> {
        let Some(second) = self.second else { return Ok(()) };
        let ([inner, outer], needed) = (self.narrowest_gaps(second), NARROWEST_GAP * self.medium.spacing);
        let (gap, place, remedy) = match inner < needed {
            true => (inner, "", "put them further apart, lower the amplitude"),
            false => (outer, " across the box's edge", "make the box higher"),
        };
        if gap < needed {
            let gap = gap.max(0.0);
            let sentence = format!(
                "the sheets would touch{place}: their middles come within {gap:.3} of each other, and their thickness \
                 needs {needed:.3}; {remedy}, or raise the resolution"
            );
            return Err(Error::refused("the sheets' separation", sentence));
        }
        Ok(())
    }

    fn gait(&self, units: Units) -> Gait {
        match &self.stroke {
            Stroke::Prescribed(harmonics) => Gait::Prescribed(Wave::new(harmonics.clone())),
            Stroke::Flexible(sheet) => Gait::Flexible(Springs {
                stiffness: sheet.stiffness / units.stress(),
                bending: sheet.bending / units.energy(),
                driving: sheet.driving,
                tether: sheet.tether * self.medium.spacing / LAYERS as f64 / units.stress(),
            }),
        }
    }

    /// It takes no steps yet.
    pub fn start(&self) -> Result<Swim> {
        let medium = self.medium;
        medium.check()?;
        self.check_gaps()?;
        let steps_in_a_period = self.steps_in_a_period()?;
        let units = medium.units(TAU / steps_in_a_period as f64);
        let berth = |[height, phase]: [f64; 2]| Berth { height: height / units.length, phase };
        let sheets = Sheets {
            berths: [[0.0; 2]].into_iter().chain(self.second).map(berth).collect(),
            columns: (medium.size[0] / medium.spacing).round() as usize,
            wavelengths: (medium.size[0] / TAU).round() as usize,
            steps_in_a_period,
            gait: self.gait(units),
            is_frozen: false,
        };
        let model = Model { frame: medium.frame(), laws: medium.laws(units.time)?, seed: medium.seed, sheets };
        Ok(Swim { system: System::new(model, self.placement), medium, units, samples: Vec::new(), trouble: None })
    }
}

impl Swim {
    pub fn beats_done(&self) -> u64 {
        self.samples.len() as u64
    }

    pub fn particles(&self) -> usize {
        self.system.particles().len()
    }

    pub fn dt(&self) -> f64 {
        self.units.time
    }

    pub(super) fn sheets(&self) -> &Sheets {
        &self.system.model.sheets
    }

    /// Takes the steps of one beat, unless there is trouble. After an error the run is as it was.
    pub fn beat(&mut self) -> Result<()> {
        if self.trouble.is_some() {
            return Ok(());
        }
        self.system.open()?;
        let mut leaks = 0;
        if self.samples.is_empty() {
            // An interrupted first beat may have left the particles settled.
            self.system.set(super::filling::fill(&self.system.model), 0);
            leaks += self.system.settle(self.medium.settling_laws()?, SETTLING_STEPS)?;
        }
        let advance = self.system.advance(self.sheets().steps_in_a_period / BEATS)?;
        let outline = |sheet: usize| Outline::new(&self.system.model, sheet, self.system.particles());
        let outlines: Vec<Outline> = (0..self.sheets().berths.len()).map(outline).collect();
        let faults = advance.outcome.faults;
        let troubles = [
            (faults.blew_up, Trouble::BlowUp),
            (outlines.iter().any(Outline::is_folded), Trouble::Folded),
            (leaks + advance.leaks > 0, Trouble::Leak),
            (faults.lost_positivity, Trouble::LostPositivity),
            (self.is_overstretched(), Trouble::Overstretched),
        ];
        self.trouble = troubles.into_iter().find(|&(is_found, _)| is_found).map(|(_, trouble)| trouble);
        if self.trouble.is_none() {
            self.samples.push(self.sample(advance.outcome.tallies, &outlines));
        }
        Ok(())
    }

    fn is_overstretched(&self) -> bool {
        let traces = self.system.particles().iter().map(|particle| 2.0 + particle.stretch[0] + particle.stretch[2]);
        traces.filter(|&trace| trace > LARGEST_TRACE).count() as f64 > OVERSTRETCHED_SHARE * self.particles() as f64
    }

    /// The mean velocity along x of the fluid within a cutoff of the outer gap's middle.
    fn far_flow(&self) -> f64 {
        let (frame, sheets) = (self.system.model.frame, self.sheets());
        let top = sheets.berths.last().map_or(0.0, |berth| berth.height);
        let middle = frame.ticks([0.0, 0.5 * (top + frame.size[1])]);
        let (mut sum, mut count) = (0.0, 0.0_f64);
        for particle in &self.system.particles()[sheets.particles()..] {
            if frame.between(middle, particle.position)[1].abs() < 1.0 {
                sum += f64::from(particle.velocity[0]);
                count += 1.0;
            }
        }
        self.units.speed() * sum / count.max(1.0)
    }

    fn sample(&self, tallies: [Tally; 2], outlines: &[Outline]) -> Sample {
        let (sheets, units, far_flow) = (self.sheets(), self.units, self.far_flow());
        let steps = (sheets.steps_in_a_period / BEATS) as f64;
        let force_unit = units.force() / (steps * sheets.wavelengths as f64);
        let mut sample =
            Sample { force: 0.5 * force_unit * (tallies[0].force - tallies[1].force), ..Sample::default() };
        for (sheet, (tally, outline)) in tallies.iter().zip(outlines).enumerate() {
            let [amplitude, phase] = outline.wave(sheets.wavelengths);
            let own_speed = units.speed() * tally.travel / (steps * sheets.particles_in_each() as f64);
            sample.speeds[sheet] = far_flow - own_speed;
            sample.powers[sheet] = force_unit * units.speed() * tally.work;
            sample.frictions[sheet] = force_unit * tally.friction;
            sample.amplitudes[sheet] = units.length * amplitude;
            sample.phase = phase - sample.phase;
        }
        let before = self.samples.last().map_or(sheets.berths[outlines.len() - 1].phase, |sample| sample.phase);
        // While the wave is still flat, its phase is noise.
        sample.phase = match self.beats_done() < BEATS / 2 {
            true => before,
            false => sample.phase - TAU * ((sample.phase - before) / TAU).round(),
        };
        sample
    }

    /// The particles and then the samples, each number exactly.
    pub fn to_numbers(&self) -> Vec<f64> {
        let mut numbers = Vec::new();
        for &Particle { position, velocity: [u, v], stretch: [xx, xy, yy], spin } in self.system.particles() {
            numbers.extend(position.map(f64::from));
            numbers.extend([u, v, xx, xy, yy, spin].map(f64::from));
        }
        numbers.extend(bytemuck::cast_slice::<Sample, f64>(&self.samples));
        numbers
    }

    /// Takes up what [`Self::to_numbers`] gave for the same setup, or says that it is something else.
    pub fn restore(&mut self, numbers: &[f64]) -> Option<()> {
        let (particles, samples) = numbers.split_at_checked(PARTS_OF_A_PARTICLE * self.particles())?;
        let samples: &[Sample] = bytemuck::try_cast_slice(samples).ok()?;
        if !numbers.iter().all(|number| number.is_finite()) {
            return None;
        }
        let particle = |&[x, y, u, v, xx, xy, yy, spin]: &[f64; PARTS_OF_A_PARTICLE]| Particle {
            position: [x as i32, y as i32],
            velocity: [u as f32, v as f32],
            stretch: [xx as f32, xy as f32, yy as f32],
            spin: spin as f32,
        };
        let step = samples.len() as u64 * (self.sheets().steps_in_a_period / BEATS);
        self.system.set(particles.as_chunks().0.iter().map(particle).collect(), step);
        self.samples = samples.to_vec();
        Some(())
    }
}
