//! What a run of sheets in the particle fluid reports, beside the theory.

use super::study::Study;
use crate::fluids::sdpd::{BEATS, Measures, Stroke, Swim, Trouble};
use crate::models::{Mounting, Sheets, SmallAmplitude};
use crate::observables::Estimate;
use crate::scenario::Summary;
use crate::{Result, warn};
use serde_json::json;
use std::f64::consts::TAU;

/// Nearer to a locked state than this sine, the force says nothing of the rate.
const SMALLEST_SINE: f64 = 0.1;

pub(super) struct Findings<'a> {
    pub study: &'a Study,
    pub swim: &'a Swim,
    /// An unresolved run has none.
    pub measures: Option<Measures>,
    /// For sine waves, at the amplitude that the sheets had.
    theory: Option<SmallAmplitude>,
}

/// The solution of Adler's equation.
pub(super) fn adler(start: f64, rate: f64, time: f64) -> f64 {
    let turns = TAU * (start / TAU).round();
    turns + 2.0 * ((0.5 * (start - turns)).tan() * (-rate * time).min(700.0).exp()).atan()
}

fn explained(trouble: Trouble) -> [&'static str; 2] {
    let gentler = "lower sheet.amplitude or sheet.deborah";
    match trouble {
        Trouble::Leak => {
            ["particles leaked through a sheet", "lower sheet.amplitude or sheet.sdpd.mach, or widen sheet.separation"]
        }
        Trouble::LostPositivity => ["a conformation tensor lost its positivity", gentler],
        Trouble::Overstretched => ["one conformation tensor in a hundred passed a trace of 100", gentler],
        Trouble::Folded => ["a sheet folded over", "lower sheet.sdpd.driving, or raise sheet.sdpd.stiffness"],
        Trouble::BlowUp => ["the particles blew up", "lower run.dt, sheet.amplitude or sheet.sdpd.mach"],
    }
}

/// A single period has no error.
fn put(summary: &mut Summary, name: &str, estimate: Estimate) {
    summary[name] = json!(estimate.mean);
    if let Some(error) = estimate.error {
        summary[format!("{name}_error")] = json!(error);
    }
}

impl<'a> Findings<'a> {
    pub fn new(study: &'a Study, swim: &'a Swim) -> Result<Self> {
        let (keys, measures) = (&study.keys, swim.measures(study.transient));
        let amplitude = match &measures {
            Some(measures) if study.is_flexible() => measures.amplitude.mean,
            _ => study.amplitude(),
        };
        let theory = SmallAmplitude::new(amplitude).viscoelastic(keys.deborah, keys.polymer_fraction)?;
        let theory = study.is_sine().then(|| theory.extrapolated(study.setup.medium.density));
        Ok(Self { study, swim, measures, theory })
    }

    /// Flexible sheets show it. Prescribed ones would slide until the drag of the gap between them took up
    /// the force, as in the theory.
    pub fn locking_rate(&self) -> Option<Estimate> {
        let (measures, [separation, phase]) = self.measures.as_ref().zip(self.study.setup.second)?;
        if self.study.is_flexible() {
            return measures.locking_rate;
        }
        let factor = -separation / (TAU * phase.sin());
        let Estimate { mean, error } = measures.force;
        let rate = Estimate { mean: factor * mean, error: error.map(|error| factor.abs() * error) };
        (self.study.is_sine() && phase.sin().abs() >= SMALLEST_SINE).then_some(rate)
    }

    pub fn theory_rate(&self) -> Result<Option<f64>> {
        self.theory
            .zip(self.study.keys.separation)
            .map(|(theory, separation)| theory.locking_rate(separation))
            .transpose()
    }

    /// The time over which the phase is followed.
    pub fn duration(&self) -> Option<f64> {
        let whole_run = TAU * (self.study.transient + self.study.periods) as f64;
        if self.study.is_flexible() { Some(whole_run) } else { self.study.keys.duration }
    }

    fn speeds(&self, measures: &Measures) -> Vec<f64> {
        match (self.study.keys.mounting.0, self.study.keys.separation) {
            (Mounting::Held, _) => vec![0.0; measures.speeds.len()],
            (Mounting::Free, Some(separation)) if !self.study.is_flexible() => {
                let sliding = measures.force.mean * separation / TAU;
                vec![measures.speed.mean - 0.5 * sliding, measures.speed.mean + 0.5 * sliding]
            }
            _ => measures.speeds.clone(),
        }
    }

    pub fn summary(&self) -> Result<Summary> {
        let mut summary = json!({ "is_resolved": self.measures.is_some() });
        if let Some([cause, remedy]) = self.swim.trouble.map(explained) {
            let period = 1 + self.swim.beats_done() / BEATS;
            warn(format!("the run is unresolved and has no results, because {cause} in period {period}; {remedy}"));
            summary["unresolved"] = json!(format!("{cause} in period {period}"));
        }
        if let Some(measures) = &self.measures {
            self.add_swimming(measures, &mut summary);
            if self.study.keys.separation.is_some() {
                self.add_locking(measures, &mut summary);
            }
            summary["theory"] = self.theory_summary(measures)?;
        }
        summary["sdpd"] = self.settings();
        Ok(summary)
    }

    fn add_swimming(&self, measures: &Measures, summary: &mut Summary) {
        if self.study.keys.mounting.0 == Mounting::Held {
            put(summary, "speed", Estimate { mean: 0.0, error: Some(0.0) });
            put(summary, "pumping_speed", measures.speed);
        } else {
            put(summary, "speed", measures.speed);
        }
        put(summary, "power", measures.power);
        put(summary, "efficiency", measures.efficiency);
        if self.study.is_flexible() {
            put(summary, "amplitude", measures.amplitude);
        }
        summary["speeds"] = json!(self.speeds(measures));
        summary["powers"] = json!(measures.powers);
    }

    fn add_locking(&self, measures: &Measures, summary: &mut Summary) {
        let (study, rate) = (self.study, self.locking_rate());
        if let Some(rate) = rate {
            put(summary, "locking_rate", rate);
        } else if study.is_sine() {
            warn(
                "a locking rate takes a phase away from 0 and pi, and flexible sheets need two periods; set \
                 sheet.phase near 1.57, or raise sheet.sdpd.periods",
            );
        }
        if study.is_flexible() {
            summary["final_phase"] = json!(measures.final_phase);
            return;
        }
        put(summary, "synchronisation_force", measures.force);
        if let Some((rate, duration)) = rate.zip(self.duration()) {
            summary["final_phase"] = json!(adler(study.keys.phase, rate.mean, duration));
        }
        let spurious = study.spurious_force() * study.keys.phase.sin().abs();
        if measures.force.mean.abs() < spurious {
            warn(format!(
                "the force is within the {spurious:.1e} by which the particles themselves can drive a pair into \
                 phase, so even its sign may be wrong; double sheet.sdpd.resolution, and compare"
            ));
        }
    }

    fn theory_summary(&self, measures: &Measures) -> Result<Summary> {
        let (study, keys) = (self.study, &self.study.keys);
        let mut summary = json!({});
        if let Some(theory) = &self.theory {
            let amplitude = if study.is_flexible() { measures.amplitude.mean } else { study.amplitude() };
            summary = super::super::theory_summary(theory, keys, amplitude, study.setup.medium.density)?;
            if let Some((rate, duration)) = self.theory_rate()?.zip(self.duration()) {
                summary["final_phase"] = json!(adler(keys.phase, rate, duration));
            }
        }
        // Thin sheets in unbounded Stokes flow, exactly.
        if let Stroke::Prescribed(harmonics) = &study.setup.stroke {
            let mut sheets = Sheets::new(harmonics.clone())?;
            if let Some(separation) = keys.separation {
                sheets = sheets.paired(separation, keys.phase)?.mounted(Mounting::Tied);
            }
            let stokes = sheets.by_boundary_elements(128)?;
            summary["stokes_speed"] = json!(stokes.speeds[0]);
            summary["stokes_power"] = json!(stokes.powers.iter().sum::<f64>() / stokes.powers.len() as f64);
            if keys.separation.is_some() {
                summary["stokes_force"] = json!(stokes.force);
            }
        }
        Ok(summary)
    }

    /// What the defaults came to.
    fn settings(&self) -> Summary {
        let (study, medium) = (self.study, &self.study.setup.medium);
        let mut settings = json!({
            "particles": self.swim.particles(),
            "box": medium.size,
            "reynolds": medium.density,
            "mach": medium.sound_speed.recip(),
            "dt": self.swim.dt(),
            "transient": study.transient,
            "periods": study.periods,
        });
        if let Stroke::Flexible(sheet) = study.setup.stroke {
            settings["driving"] = json!(sheet.driving);
        }
        settings
    }
}
