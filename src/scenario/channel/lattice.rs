//! A run of resolved discs.

use super::keys::{Cluster, Keys};
use super::tracks;
use crate::domain::Short;
use crate::fluids::lattice::{Disc, LatticeChannel};
use crate::models::{Snapshot, centroid, checked_distance};
use crate::plot::Map;
use crate::scenario::checkpoint::{Saved, damaged};
use crate::scenario::driver::Run;
use crate::scenario::folder::Folder;
use crate::scenario::key::refused;
use crate::scenario::lattice::{self, Sample};
use crate::scenario::{Summary, config};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::json;

const FEWEST_SAMPLES: usize = 20;
/// The dipole model's track is drawn too, for up to this many discs.
const MOST_DISCS_COMPARED: usize = 50;

/// The steps are the settling of the flow, and each sample of the track.
pub(super) struct LatticeRun {
    keys: Keys,
    cluster: Cluster,
    channel: LatticeChannel,
    samples: usize,
    found: Findings,
}

#[derive(Default, Deserialize, Serialize)]
struct Findings {
    initial_velocities: Vec<[f64; 2]>,
    track: Vec<Snapshot>,
    /// The cluster is nearer than a width to its periodic image.
    is_spread: bool,
}

fn build(keys: &Keys, cluster: &Cluster, mobility: &config::Mobility) -> Result<LatticeChannel> {
    let disc =
        |i: usize| Disc::at(cluster.discs[i]).diameter(cluster.diameters[i]).friction_ratio(cluster.friction_ratios[i]);
    let mut builder = LatticeChannel::builder((0..cluster.discs.len()).map(disc))
        .gap(keys.gap)
        .window(keys.window.unwrap_or(false))
        .backend(mobility.backend.0);
    macro_rules! set_if_given {
        ($($name:ident: $value:expr),*) => {$(
            if let Some(value) = $value {
                builder = builder.$name(value);
            }
        )*};
    }
    set_if_given! {
        width: keys.width,
        length: keys.length,
        resolution: keys.resolution,
        reynolds: keys.reynolds,
        relaxation_time: keys.relaxation_time,
        scheme: keys.scheme.as_deref().map(str::parse).transpose()?,
        links: keys.links.as_deref().map(str::parse).transpose()?,
        adapter: mobility.adapter,
        precision: mobility.precision.map(|precision| precision.0)
    }
    builder.build()
}

impl LatticeRun {
    pub fn new(keys: &Keys, mobility: &config::Mobility) -> Result<Self> {
        let studies = [
            ("steady", keys.steady),
            ("cycle", keys.cycle),
            ("modes", keys.modes),
            ("lyapunov", keys.lyapunov),
            ("ensemble", keys.ensemble > 0),
            ("search", keys.search > 0),
        ];
        if let Some((name, _)) = studies.iter().find(|(_, is_given)| *is_given) {
            return Err(refused(format!(
                "channel.{name} needs the dipole model, since a lattice only follows the discs; leave it out, or give \
                 channel.method = \"dipoles\""
            )));
        }
        let samples = (checked_distance(keys.distance)? as usize).clamp(FEWEST_SAMPLES, tracks::MOST_SAMPLES);
        let cluster = keys.cluster()?;
        let channel = build(keys, &cluster, mobility)?;
        Ok(Self { keys: keys.clone(), cluster, channel, samples, found: Findings::default() })
    }

    fn snapshot(&self) -> Snapshot {
        let positions = self.channel.positions();
        let distance = centroid(&positions)[0] - centroid(&self.cluster.discs)[0];
        Snapshot {
            distance,
            time: self.channel.time(),
            discs: positions.iter().map(|&[x, y]| [x - distance, y]).collect(),
        }
    }

    fn length(&self) -> f64 {
        self.channel.size()[0] as f64 * self.channel.spacing()
    }

    /// Whoever chose the length may want a periodic train, and is only warned.
    fn check_spread(&mut self, snapshot: &Snapshot) {
        let Some(width) = self.keys.width.filter(|_| self.keys.window != Some(true)) else { return };
        let along = snapshot.discs.iter().map(|disc| disc[0]);
        let extent = along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min);
        if extent + width > self.length()
            && !std::mem::replace(&mut self.found.is_spread, true)
            && self.keys.length.is_some()
        {
            crate::warn(format!(
                "from the distance {:.1} on, the discs are within a width of their periodic images and feel them; for \
                 a lone cluster use a larger channel.length",
                snapshot.distance
            ));
        }
    }

    fn check_running(&self) -> Result<()> {
        self.channel.lattice.check_running()?;
        if self.found.is_spread && self.keys.length.is_none() && self.steps_done() < self.steps() {
            let cause = format!(
                "the discs have spread to within a width of their periodic images; give a channel.length above {}",
                Short(self.length())
            );
            return Err(Error::Stopped { step: self.channel.steps(), cause });
        }
        Ok(())
    }

    fn write_flow(&mut self, folder: &Folder) -> Result<()> {
        let field = self.channel.field()?;
        let ([nx, ny], distance) = (self.channel.size(), self.snapshot().distance);
        let point = |i: usize, j: usize| {
            [field.origin[0] + i as f64 * field.spacing, field.origin[1] + j as f64 * field.spacing]
        };
        let velocity = |i: usize, j: usize| [field.velocity[(i, j, 0)], field.velocity[(i, j, 1)]];
        lattice::write_field(folder, [nx, ny, 1], ["solid"], |[i, j, _]| {
            let ([x, y], [u, v]) = (point(i, j), velocity(i, j));
            Sample {
                point: [x, y, 0.0],
                flow: [u, v, 0.0, field.pressure[(i, j)]],
                scalars: [field.is_solid[(i, j)].into()],
            }
        })?;
        let [first, last] = [point(0, 0), point(nx - 1, ny - 1)];
        let map = Map {
            title: format!("Flow in the mid-plane, after the distance {distance:.1}"),
            labels: ["x (diameters)".into(), "y (diameters)".into()],
            ranges: [0, 1].map(|axis| [first[axis], last[axis]]),
            samples: ndarray::Array2::from_shape_fn((nx, ny), |(i, j)| {
                let [u, v] = velocity(i, j);
                [u, v, u.hypot(v)]
            }),
            discs: self
                .channel
                .positions()
                .into_iter()
                .zip(self.cluster.diameters.iter().map(|size| 0.5 * size))
                .collect(),
            outlines: Vec::new(),
        };
        let caption = "In the frame of the walls. White lines follow the flow, and the discs are orange.";
        folder.draw("flow", &map.showing("speed (flow speed)").caption(caption))
    }
}

impl Run for LatticeRun {
    fn steps(&self) -> u64 {
        1 + self.samples as u64
    }

    fn steps_done(&self) -> u64 {
        self.found.track.len() as u64
    }

    /// Goes towards the next sample, but never so far that a signal would wait.
    fn step(&mut self) -> Result<()> {
        self.check_running()?;
        let goal = self.keys.distance * self.found.track.len() as f64 / self.samples as f64;
        let mut steps = self.channel.settling_steps().saturating_sub(self.channel.steps());
        if steps == 0 {
            let pace = centroid(&self.channel.velocities())[0] * self.channel.time_step();
            steps = ((goal - self.snapshot().distance) / pace.abs()).ceil().max(1.0) as u64;
        }
        let stretch = steps.min(lattice::longest_stretch(&self.channel.lattice));
        lattice::advance(&mut self.channel.lattice, stretch)?;
        if self.channel.lattice.check_running().is_err() || self.channel.steps() < self.channel.settling_steps() {
            return Ok(());
        }
        if self.found.track.is_empty() {
            self.found.initial_velocities = self.channel.velocities();
            self.found.track.push(Snapshot::start(&self.cluster.discs));
        } else if let snapshot = self.snapshot()
            && snapshot.distance >= goal
        {
            self.check_spread(&snapshot);
            self.found.track.push(snapshot);
        }
        Ok(())
    }

    fn observe(&mut self) -> Result<bool> {
        Ok(self.check_running().is_err())
    }

    fn write_frames(&mut self, folder: &Folder) -> Result<()> {
        if self.found.track.is_empty() { Ok(()) } else { tracks::write_table(folder, &self.found.track) }
    }

    fn save(&mut self) -> Result<Saved> {
        lattice::save(&mut self.channel.lattice, &self.found)
    }

    fn restore(&mut self, saved: Saved) -> Result<()> {
        self.found = lattice::restore(&mut self.channel.lattice, saved)?;
        if self.steps_done() > self.steps() { Err(damaged()) } else { Ok(()) }
    }

    fn summarise(&mut self, folder: &Folder) -> Result<Summary> {
        let Self { cluster, found: Findings { track, initial_velocities, .. }, keys, .. } = &*self;
        let mut summary = json!({ "alpha": cluster.channel.alpha(), "beta": cluster.channel.beta() });
        tracks::describe(&mut summary, track, initial_velocities, keys.width);
        lattice::describe(&mut summary, &self.channel.lattice, &self.channel.size());
        tracks::write_dispersion(folder, track)?;
        let is_compared = cluster.discs.len() <= MOST_DISCS_COMPARED;
        let dipoles = if is_compared { tracks::dipoles_beside(cluster, &cluster.discs, track)? } else { Vec::new() };
        tracks::draw(folder, track, &dipoles, cluster, keys.width)?;
        folder.draw("displacement", &tracks::chart_across(track, &dipoles))?;
        self.write_flow(folder)?;
        Ok(summary)
    }
}
