//! Radii, loads and velocities on their way along a route. Each kind travels if any rank has it.

use super::{Ranks, Route};
use crate::engine::{Forcing, Sites};
use crate::{Deviator, Result, Velocities};

/// Whether any rank has each of these.
fn on_any_rank<const N: usize>(ranks: &Ranks, own: [bool; N]) -> Result<[bool; N]> {
    let all = ranks.gather(&own.map(f64::from))?;
    Ok(std::array::from_fn(|kind| all.chunks_exact(N).any(|flags| flags[kind] > 0.0)))
}

/// The loads of the rows that have arrived.
#[derive(Default)]
pub(crate) struct Parcel {
    pub forces: Vec<[f64; 3]>,
    torques: Vec<[f64; 3]>,
    stresslets: Vec<Deviator>,
}

impl Parcel {
    #[cfg(feature = "cli")]
    pub fn loads(&self) -> crate::Loads<'_> {
        fn if_any<T>(loads: &[T]) -> Option<&[T]> {
            (!loads.is_empty()).then_some(loads)
        }
        crate::Loads {
            forces: if_any(&self.forces),
            torques: if_any(&self.torques),
            stresslets: if_any(&self.stresslets),
        }
    }

    pub fn forcing<'a>(&'a self, like: &Forcing<'a>) -> Forcing<'a> {
        Forcing { forces: &self.forces, torques: &self.torques, stresslets: &self.stresslets, ..*like }
    }
}

impl Route {
    /// The radii of the sites from `first` on. Empty if all ranks' have the smallest, `unit`.
    pub fn send_radii(&self, sites: Sites, first: usize, unit: f64) -> Result<Vec<f64>> {
        let [has_radii] = on_any_rank(self.ranks(), [!sites.radii.is_empty()])?;
        if has_radii { self.send(|row| sites.radii.get(first + row).copied().unwrap_or(unit)) } else { Ok(Vec::new()) }
    }

    pub fn send_loads(&self, forcing: &Forcing) -> Result<Parcel> {
        let Forcing { forces, torques, stresslets, .. } = forcing;
        let lengths = [forces.len(), torques.len(), stresslets.len()];
        let is_sent = on_any_rank(self.ranks(), lengths.map(|length| length > 0))?;
        let mut parcel = Parcel::default();
        if is_sent[0] {
            parcel.forces = self.send(|row| forces.get(row).copied().unwrap_or_default())?;
        }
        if is_sent[1] {
            parcel.torques = self.send(|row| torques.get(row).copied().unwrap_or_default())?;
        }
        if is_sent[2] {
            parcel.stresslets = self.send(|row| stresslets.get(row).copied().unwrap_or_default())?;
        }
        Ok(parcel)
    }

    /// Zeros for the arrivals, of each kind that any rank wants in its `out`.
    pub fn prepare_answers(&self, out: &Velocities) -> Result<Answers> {
        let wanted = on_any_rank(self.ranks(), [!out.angular.is_empty(), !out.strain.is_empty()])?;
        let [angular, strain] = wanted.map(|is_wanted| if is_wanted { self.arrivals() } else { 0 });
        let velocities = Velocities {
            linear: vec![[0.0; 3]; self.arrivals()],
            angular: vec![[0.0; 3]; angular],
            strain: vec![Deviator::default(); strain],
        };
        Ok(Answers { velocities, wanted })
    }

    /// Adds the answers to `out`, but for those of the `ghosts`.
    pub fn add_answers(&self, answers: Answers, ghosts: &[u32], out: &mut Velocities) -> Result<()> {
        let Answers { velocities: Velocities { mut linear, mut angular, mut strain }, wanted } = answers;
        self.add_back(&mut linear, ghosts, &mut out.linear)?;
        if wanted[0] {
            self.add_back(&mut angular, ghosts, &mut out.angular)?;
        }
        if wanted[1] {
            self.add_back::<5>(
                bytemuck::cast_slice_mut(&mut strain),
                ghosts,
                bytemuck::cast_slice_mut(&mut out.strain),
            )?;
        }
        Ok(())
    }
}

pub(crate) struct Answers {
    pub velocities: Velocities,
    /// Angular velocities and strain rates.
    wanted: [bool; 2],
}
