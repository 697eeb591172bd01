//! The channel as users describe it, its checks, and its translation to lattice units.

use super::setup::{Kind, LEAST_GAP, Setup};
use super::{Disc, LatticeChannel, Links};
use crate::domain::Short;
use crate::error::positive;
use crate::fluids::lattice::Scheme;
use crate::fluids::lattice::body::{Body, MOST_BODIES};
use crate::fluids::lattice::engine::{Cause, Hardware, Lattice, whole_nodes};
use crate::{Backend, Error, Precision, Result};

/// In nodes a diameter.
const RESOLUTIONS: std::ops::RangeInclusive<f64> = 6.0..=400.0;
/// In nodes a step: a Mach number of 0.17. Beside a disc the fluid is twice as fast.
const FASTEST_FLOW: f64 = 0.1;
/// An odd relaxation time of 1 erases the moments that quadratic links read, so it stays this far from 1.
const ODD_TIME_MARGIN: f64 = 0.02;

/// The settings of a [`LatticeChannel`]. Lengths are in diameters, and speeds in that of the flow.
#[derive(Clone, Debug)]
#[must_use]
pub struct ChannelBuilder {
    discs: Vec<Disc>,
    gap: f64,
    friction_ratio: f64,
    width: Option<f64>,
    length: Option<f64>,
    resolution: u32,
    reynolds: f64,
    relaxation_time: f64,
    scheme: Scheme,
    links: Option<Links>,
    is_window: bool,
    is_still: bool,
    is_frozen: bool,
    hardware: Hardware,
}

impl ChannelBuilder {
    pub(super) fn new(discs: Vec<Disc>) -> Self {
        Self {
            discs,
            gap: 2.0 / 3.0,
            friction_ratio: 25.0,
            width: None,
            length: None,
            resolution: 10,
            reynolds: 0.2,
            relaxation_time: 1.0,
            scheme: Scheme::Standard,
            links: None,
            is_window: false,
            is_still: false,
            is_frozen: false,
            hardware: Hardware::default(),
        }
    }

    /// The distance of the plates. The default is 2/3.
    pub fn gap(self, gap: f64) -> Self {
        Self { gap, ..self }
    }

    /// A disc's friction on the plates over that of the fluid. The default is 25.
    pub fn friction_ratio(self, friction_ratio: f64) -> Self {
        Self { friction_ratio, ..self }
    }

    /// Puts side walls at y = 0 and here. Without them the box is a periodic square.
    pub fn width(self, width: f64) -> Self {
        Self { width: Some(width), ..self }
    }

    /// The period along x. The default is the cluster's length and two widths, or without walls its
    /// size and 24.
    pub fn length(self, length: f64) -> Self {
        Self { length: Some(length), ..self }
    }

    /// Nodes in a diameter. The default is 10.
    pub fn resolution(self, resolution: u32) -> Self {
        Self { resolution, ..self }
    }

    /// The flow's speed times the gap over the kinematic viscosity. The default is 0.2.
    pub fn reynolds(self, reynolds: f64) -> Self {
        Self { reynolds, ..self }
    }

    /// From 0.55 to 2, and by default 1. A longer one saves steps, and raises the Mach number.
    pub fn relaxation_time(self, relaxation_time: f64) -> Self {
        Self { relaxation_time, ..self }
    }

    /// The paper's has one relaxation time, and Bouzidi's links.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme, ..self }
    }

    /// Another rule for the links than the scheme's.
    pub fn links(self, links: Links) -> Self {
        Self { links: Some(links), ..self }
    }

    /// Follows the discs with a window whose ends have the flow of the empty channel, as the paper
    /// does, in place of a periodic channel.
    pub fn window(self, is_window: bool) -> Self {
        Self { is_window, ..self }
    }

    /// Turns the flow off, to measure the drag on towed discs. The Reynolds number is that of speed 1.
    pub fn still(self, is_still: bool) -> Self {
        Self { is_still, ..self }
    }

    /// Keeps the centres where they are and drops advection, which gives the velocities of Stokes flow.
    pub fn frozen(self, is_frozen: bool) -> Self {
        Self { is_frozen, ..self }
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

    /// Checks the settings, and fills the channel with the flow that it has without discs.
    pub fn build(&self) -> Result<LatticeChannel> {
        self.check_numbers()?;
        let nodes = f64::from(self.resolution);
        let viscosity = (self.relaxation_time - 0.5) / 3.0;
        let screening = 8_f64.sqrt() / (self.gap * nodes);
        let speed = self.reynolds * viscosity / (self.gap * nodes);
        self.check_range(screening, speed)?;
        let size = self.size()?;
        let friction = viscosity * screening * screening;
        // The flow relaxes by friction, and the pressure diffuses along the box.
        let settling = (24.0 / friction + 3.0 * friction * (size[0].max(size[1]) as f64).powi(2)).ceil() as u64;
        let (odd_time, links) = self.odd_time_and_links()?;
        let setup = Setup {
            size,
            has_walls: self.width.is_some(),
            is_window: self.is_window,
            advection: f64::from(!self.is_frozen),
            links,
            even_rate: self.relaxation_time.recip(),
            odd_rate: odd_time.recip(),
            screening,
            friction,
            speed: if self.is_still { 0.0 } else { speed },
            release: if self.is_frozen { u64::MAX } else { settling },
            kinds: self.discs.iter().map(|disc| self.kind(disc)).collect(),
            bodies: self.discs.iter().map(|disc| body(disc, nodes, speed)).collect(),
        };
        check_gaps(&setup)?;
        let lattice = Lattice::new(Box::new(setup.clone()), self.hardware)?;
        Ok(LatticeChannel { lattice, setup, nodes, speed, viscosity, settling })
    }

    fn odd_time_and_links(&self) -> Result<(f64, Links)> {
        let (odd_time, links) = match self.scheme {
            Scheme::Standard => (0.5 + (3.0 / 16.0) / (self.relaxation_time - 0.5), Links::Quadratic),
            Scheme::Paper => (self.relaxation_time, Links::Bouzidi),
        };
        let links = self.links.unwrap_or(links);
        if links != Links::Quadratic || (odd_time - 1.0).abs() >= ODD_TIME_MARGIN {
            return Ok((odd_time, links));
        }
        if self.scheme == Scheme::Paper {
            let sentence = "in the paper's scheme, quadratic links need a relaxation time below 0.98 or above 1.02; \
                            change it, or use other links or the standard scheme";
            return Err(Error::refused("the rule for links", sentence));
        }
        // Ours is free to choose it. The 3/16 then changes by up to 4%, and a drag by 0.01%.
        Ok((1.0 + ODD_TIME_MARGIN.copysign(odd_time - 1.0), links))
    }

    fn kind(&self, disc: &Disc) -> Kind {
        Kind {
            radius: 0.5 * disc.diameter * f64::from(self.resolution),
            friction_ratio: disc.friction_ratio.unwrap_or(self.friction_ratio),
            is_towed: disc.tow.is_some(),
        }
    }

    fn check_numbers(&self) -> Result<()> {
        crate::models::Channel::new(self.gap, self.friction_ratio)?;
        if !(self.reynolds >= 1e-6 && self.reynolds.is_finite()) {
            return Err(Error::invalid("the channel's Reynolds number", self.reynolds, "finite, and at least 1e-6"));
        }
        if !(0.55..=2.0).contains(&self.relaxation_time) {
            return Err(Error::invalid("the channel's relaxation time", self.relaxation_time, "from 0.55 to 2"));
        }
        if !RESOLUTIONS.contains(&f64::from(self.resolution)) {
            return Err(Error::invalid("the channel's resolution", self.resolution, "from 6 to 400 nodes a diameter"));
        }
        if self.discs.len() > MOST_BODIES {
            return Err(Error::invalid("the number of discs", self.discs.len(), format!("at most {MOST_BODIES}")));
        }
        for (index, disc) in self.discs.iter().enumerate() {
            if !disc.position.iter().chain(disc.tow.iter().flatten()).all(|number| number.is_finite()) {
                return Err(Error::NotFinite { quantity: "position or motion", particle: index });
            }
            if disc.position.iter().any(|place| place.abs() > 1e5) {
                return Err(Error::invalid("a disc's position", disc.position, "within 1e5 of the origin"));
            }
            crate::models::Channel::new(self.gap, self.kind(disc).friction_ratio)?;
            let nodes = positive("a disc's diameter", disc.diameter)? * f64::from(self.resolution);
            if !RESOLUTIONS.contains(&nodes) {
                let sentence =
                    format!("disc {index} is {} nodes across, but must be 6 to 400; change resolution", Short(nodes));
                return Err(Error::refused("a disc", sentence));
            }
        }
        Ok(())
    }

    /// Refuses what the lattice cannot resolve.
    fn check_range(&self, screening: f64, speed: f64) -> Result<()> {
        let least_resolution = |layer: f64| (layer * 8_f64.sqrt() / self.gap).ceil();
        if screening > 1.0 {
            let requirement = format!("at least {}, to resolve the boundary layers of this gap", least_resolution(1.0));
            return Err(Error::invalid("the channel's resolution", self.resolution, requirement));
        }
        if screening > 0.55 {
            crate::warn(format!(
                "a boundary layer is {:.1} nodes thick, so speeds may be off by 3%; use a resolution of {}",
                screening.recip(),
                least_resolution(2.0)
            ));
        }
        let surface_speed =
            |disc: &Disc| disc.tow.map_or(0.0, |[x, y, spin]| x.hypot(y) + 0.5 * disc.diameter * spin.abs());
        let fastest = speed * self.discs.iter().map(surface_speed).fold(f64::from(!self.is_still), f64::max);
        if fastest > FASTEST_FLOW {
            let sentence = format!(
                "the Mach number is {}, but must be at most 0.17; use a higher resolution, a shorter \
                 relaxation time, or a lower Reynolds number",
                Short(fastest * 3_f64.sqrt())
            );
            return Err(Error::refused("the Mach number", sentence));
        }
        Ok(())
    }

    fn size(&self) -> Result<[usize; 2]> {
        let nodes = f64::from(self.resolution);
        let extent = |axis: usize| {
            let places = self.discs.iter().map(|disc| disc.position[axis]);
            (places.clone().fold(f64::MIN, f64::max) - places.fold(f64::MAX, f64::min)).max(0.0)
        };
        let across = self.width.map(|width| whole_nodes("the channel's width", width, nodes)).transpose()?;
        let enough = self.width.map_or(extent(0).max(extent(1)) + 24.0, |width| extent(0) + 2.0 * width);
        let length = self.length.unwrap_or((enough * nodes - 1e-6).ceil() / nodes);
        let along = whole_nodes("the channel's length", length, nodes)?;
        let least = self.discs.iter().map(|disc| disc.diameter).fold(0.0, f64::max) + 2.0 * LEAST_GAP / nodes;
        if length < least || along < 4 {
            let requirement = format!("at least {}: a disc and four nodes", Short(least));
            return Err(Error::invalid("the channel's length", length, requirement));
        }
        if across.is_some_and(|across| across < 4) {
            return Err(Error::invalid("the channel's width", self.width.unwrap_or(0.0), "at least four nodes"));
        }
        if self.is_window && (across.is_none() || self.is_still) {
            let sentence = "a window needs side walls and a flow; give the channel a width, or make it periodic";
            return Err(Error::refused("the window", sentence));
        }
        Ok([along, across.unwrap_or(along)])
    }
}

fn body(disc: &Disc, nodes: f64, speed: f64) -> Body {
    let [x, y, spin] = disc.tow.unwrap_or_default();
    Body {
        // The walls are half a node beyond the outer rows.
        centre: [disc.position[0] * nodes - 0.5, disc.position[1] * nodes - 0.5, 0.0],
        velocity: [x * speed, y * speed, 0.0],
        spin: [0.0, 0.0, spin * speed / nodes],
        ..Body::default()
    }
}

fn check_gaps(setup: &Setup) -> Result<()> {
    let sentence = match setup.narrow_gap(&setup.bodies, setup.first_column(&setup.bodies)) {
        None => return Ok(()),
        Some(Cause::Touched(first, second)) => {
            let remedy = "on a lattice, discs and their periodic images must be at least two nodes apart; move them, \
                          or use a higher resolution";
            return Err(Error::Overlap { first, second, remedy });
        }
        Some(Cause::AtWall(disc)) => {
            format!("disc {disc} is not two nodes clear of the side walls; move it, or use a higher resolution")
        }
        Some(_) => "the discs do not fit in the window; use a longer channel".into(),
    };
    Err(Error::refused("a disc", sentence))
}
