//! The split at one cut: its coarse grid, its reach and the shape of its tables.

use super::accuracy::gain;
use super::grid::{MAX_POINTS, fast_fft_size};
use super::{Grid, Recipe};
use crate::domain::OPEN_ANCHOR;
use crate::kernel::gaussian_deviations;
use crate::{Geometry, MeanFlow};
use std::f64::consts::{PI, TAU};

/// The tables are built for at most this many elements.
pub(crate) const MODEL_ELEMENTS: usize = 5;
/// Beyond this cut, times the radius, the coarse grid is hardly coarser than one that resolves the blobs.
pub(crate) const LARGEST_CUT: f64 = 3.5;
/// The near part fades out from this share of the reach.
pub(crate) const TAPER_START: f64 = 0.9;
/// A pair's partner and offset, and some room to grow.
pub(crate) const BYTES_FOR_A_PAIR: f64 = 20.0;

/// Limits that keep the tables quick to build. Lengths are in radii.
const LONGEST_REACH: f64 = 2e4;
const TALLEST_MODEL: f64 = 1000.0;
const LARGEST_TABLE_BYTES: f64 = 4e8;
/// The recipe holds between these. The tables are in f32.
pub(crate) const WORST_TOLERANCE: f64 = 1e-2;
const BEST_INNER_TOLERANCE: f64 = 1e-8;
/// In largest radii. A blob then has weight in its own element and the next ones alone.
const THINNEST_ELEMENT: f64 = 6.0;
/// The tables' steps grow in proportion to the distance from a wall, beyond this many radii.
const GRADING_LENGTH: f64 = 2.0;

/// Lengths are in units of the smallest radius unless they say otherwise.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Split {
    /// The far part holds the horizontal wavenumbers below this.
    pub cut: f64,
    /// The near part ends at this distance in the plane, and in z. The second may be infinite.
    pub reach: f64,
    pub vertical_reach: f64,
    pub extent: [f64; 2],
    pub points: [usize; 2],
    /// The variance that all Gaussians gain in x and in y, so that the coarse grid resolves them.
    pub widening: [f64; 2],
    pub layers: Layers,
    /// By rising radius.
    pub species: Vec<Species>,
    pub has_torques: bool,
    pub has_stresslets: bool,
    pub mean_flow: MeanFlow,
    /// How far beyond the elements' ends the mean flows of an open layer are opposite.
    pub anchor_gap: f64,
    pub recipe: Recipe,
    /// The smallest radius, and the height that the tables count from, in the user's units.
    pub unit: f64,
    pub bottom: f64,
}

/// The particles of one radius.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Species {
    /// In the user's units.
    pub radius: f64,
    /// Of its Gaussians for forces and for torques.
    pub variances: [f64; 2],
    /// The points that it covers in x and in y.
    pub stencil: [usize; 2],
}

/// The elements in z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Layers {
    pub count: usize,
    pub thickness: f64,
    pub degree: usize,
    pub geometry: Geometry,
    /// What an element at an open side gains, to hold the blobs there.
    pub padding: f64,
}

impl Layers {
    /// The ends of `count` such elements.
    pub fn breaks(&self, count: usize) -> Vec<f64> {
        let mut breaks: Vec<f64> = (0..=count).map(|end| end as f64 * self.thickness).collect();
        let [below, above] = self.geometry.open_sides().map(|is_open| if is_open { self.padding } else { 0.0 });
        breaks[0] -= below;
        breaks[count] += above;
        breaks
    }

    /// Whether pairs are looked for across the period in z. Otherwise the table holds all images.
    pub fn wraps(&self) -> bool {
        self.geometry == Geometry::Periodic && self.count > MODEL_ELEMENTS
    }

    pub fn height(&self) -> f64 {
        self.count as f64 * self.thickness
    }

    /// The planes of the coarse grid.
    pub fn planes(&self) -> usize {
        match self.geometry {
            Geometry::Open => self.count * self.degree + 2,
            Geometry::Slit => self.count * self.degree - 1,
            Geometry::Wall | Geometry::Periodic => self.count * self.degree,
        }
    }
}

impl Split {
    /// The split of the problem on `grid` at a cut near `wanted_cut`, if it is within the tables'
    /// limits. `radii` rise.
    pub fn new(grid: &Grid, radii: &[f64], tolerance: f64, wanted_cut: f64) -> Option<Self> {
        let (unit, geometry) = (grid.unit, grid.domain.geometry());
        let extent = [grid.extent[0], grid.extent[1]];
        let (points, cut) = coarse_grid(extent, wanted_cut)?;
        let (smallest, largest) = (radii[0] / unit, radii[radii.len() - 1] / unit);
        let cut = cut.min(LARGEST_CUT / smallest);
        let inner_tolerance = tolerance / magnification(grid, cut);
        let recipe = Recipe::new(inner_tolerance, cut * smallest, grid.has_torques());
        let reach = recipe.reach_times_cut / cut;

        let spacing = [0, 1].map(|axis| extent[axis] / points[axis] as f64);
        let narrowest = (gaussian_deviations()[0] * smallest).powi(2);
        let widening = spacing.map(|step| (recipe.stencil_variance * step * step - narrowest).max(0.0));
        let species = radii.iter().map(|&radius| Species::new(radius, unit, &recipe, spacing, widening)).collect();

        // A monolayer still needs a range for its tables.
        let given_height = grid.domain.height() / unit;
        let height = if geometry.open_sides()[1] { given_height.max(smallest) } else { given_height };
        let below = if geometry == Geometry::Open { 0.5 * (height - given_height) } else { 0.0 };
        let layers = layers(geometry, height, largest, cut, &recipe);
        let model_height = layers.count.min(MODEL_ELEMENTS) as f64 * layers.thickness;
        let is_within_limits = inner_tolerance >= BEST_INNER_TOLERANCE
            && tolerance >= rounding(extent, reach, smallest)
            && reach <= LONGEST_REACH * smallest
            && model_height <= TALLEST_MODEL * smallest
            && layers.planes() <= MAX_POINTS[0];
        let across_an_element = (layers.thickness + 2.0 * layers.padding).max(reach) / TAPER_START;
        let split = is_within_limits.then(|| Self {
            cut,
            reach,
            vertical_reach: if layers.count == 1 {
                f64::INFINITY
            } else {
                across_an_element.min(1.999 * layers.thickness)
            },
            extent,
            points,
            widening,
            layers,
            species,
            has_torques: grid.has_torques(),
            has_stresslets: grid.has_stresslets,
            mean_flow: grid.mean_flow,
            anchor_gap: (OPEN_ANCHOR * grid.largest_radius / unit - layers.padding - below).max(0.0),
            recipe,
            unit,
            bottom: grid.domain.z_range()[0] - below * unit,
        });
        split.filter(|split| split.table_bytes() <= LARGEST_TABLE_BYTES)
    }

    /// The points in x and y, and the planes.
    pub fn grid(&self) -> [usize; 3] {
        [self.points[0], self.points[1], self.layers.planes()]
    }

    pub fn spacing(&self, axis: usize) -> f64 {
        self.extent[axis] / self.points[axis] as f64
    }

    pub fn widest_stencil(&self, axis: usize) -> usize {
        self.species[self.species.len() - 1].stencil[axis]
    }

    /// The share of a wave that the far part holds.
    pub fn window(&self, wavenumber: f64) -> f64 {
        self.recipe.window(wavenumber / self.cut)
    }

    /// The non-zero entries of a pair's block.
    pub fn entries(&self) -> usize {
        match self.components() {
            3 => 5,
            6 => 18,
            _ => 61,
        }
    }

    /// The numbers in a particle's load.
    pub fn components(&self) -> usize {
        super::grid::components(self.has_torques, self.has_stresslets)
    }

    /// The spline coefficients along each height axis of the near table.
    pub fn table_heights(&self) -> usize {
        let intervals = self.layers.count.min(MODEL_ELEMENTS) * (self.height_breaks().len() - 1);
        self.species.len() * (intervals + self.recipe.order - 1)
    }

    pub fn table_bytes(&self) -> f64 {
        let distances = self.distance_breaks().len() + self.recipe.order - 2;
        4.0 * (self.table_heights() as f64).powi(2) * (distances * self.entries()) as f64
    }

    /// About how many numbers solve one wavevector.
    pub fn factors_of_a_mode(&self) -> usize {
        3 + 5 * self.layers.planes() + 16 * self.layers.count
    }

    /// No blob feels a shorter wave.
    pub fn last_wavenumber(&self) -> f64 {
        let variance = self.species[0].variances[usize::from(self.has_torques)];
        (self.recipe.deviations + f64::from(self.has_torques)) / (2.0 * variance).sqrt()
    }

    /// The height in the tables of a `z` in the user's units.
    #[inline]
    pub fn height(&self, z: f64) -> f64 {
        let height = (z - self.bottom) / self.unit;
        if self.layers.geometry == Geometry::Periodic { height.rem_euclid(self.layers.height()) } else { height }
    }

    /// `radii` are the particles' own, or empty.
    #[inline]
    pub fn species_of(&self, radii: &[f64], particle: usize) -> usize {
        radii.get(particle).map_or(0, |&radius| self.species.iter().filter(|species| species.radius < radius).count())
    }

    /// The ends of the table's intervals in the distance.
    pub fn distance_breaks(&self) -> Vec<f64> {
        self.graded(self.reach, self.coarse_step(), 1)
    }

    /// The ends of the table's intervals across one element.
    pub fn height_breaks(&self) -> Vec<f64> {
        let Layers { count, thickness, geometry, .. } = self.layers;
        let longest = self.coarse_step();
        if count == 1 && geometry == Geometry::Wall {
            return self.graded(thickness, longest, 1);
        }
        let mut breaks = self.graded(0.5 * thickness, longest, if count == 1 { 1 } else { self.recipe.order / 2 });
        let upper_half: Vec<f64> = breaks.iter().rev().skip(1).map(|end| thickness - end).collect();
        breaks.extend(upper_half);
        breaks
    }

    fn smallest(&self) -> f64 {
        self.species[0].radius / self.unit
    }

    fn fine_step(&self) -> f64 {
        self.recipe.fine_step * self.smallest()
    }

    fn coarse_step(&self) -> f64 {
        (self.recipe.coarse_step_times_cut / self.cut).max(self.fine_step())
    }

    /// From 0 to `length` in at least `fewest` steps, which start fine and grow to `longest`.
    fn graded(&self, length: f64, longest: f64, fewest: usize) -> Vec<f64> {
        let longest = longest.min(length / fewest as f64);
        let (mut breaks, mut end) = (vec![0.0], 0.0_f64);
        while end < length * (1.0 - 1e-9) {
            end += (self.fine_step() * (end / (GRADING_LENGTH * self.smallest())).hypot(1.0)).min(longest);
            breaks.push(end);
        }
        breaks.iter().map(|point| point / end * length).collect()
    }
}

impl Species {
    fn new(radius: f64, unit: f64, recipe: &Recipe, spacing: [f64; 2], widening: [f64; 2]) -> Self {
        let variances = gaussian_deviations().map(|deviation| (deviation * radius / unit).powi(2));
        let stencil = [0, 1].map(|axis| {
            let stretch = ((variances[0] + widening[axis]) / recipe.stencil_variance).sqrt() / spacing[axis];
            (recipe.stencil as f64 * stretch - 1e-6).ceil() as usize
        });
        Self { radius, variances, stencil }
    }
}

/// A grid with fast transforms for the wanted cut, and the cut that makes full use of it.
fn coarse_grid(extent: [f64; 2], wanted_cut: f64) -> Option<([usize; 2], f64)> {
    let needed = extent.map(|length| ((length * wanted_cut / PI * (1.0 - 1e-12)).ceil() as usize).max(4));
    if needed[0].max(needed[1]) > MAX_POINTS[0] {
        return None;
    }
    let points = needed.map(fast_fft_size);
    let nyquist = [0, 1].map(|axis| PI * points[axis] as f64 / extent[axis]);
    Some((points, nyquist[0].min(nyquist[1]).min(1.25 * wanted_cut)))
}

/// How far the shape of the box magnifies errors. A narrow one sums the near part's tail over many
/// images, and a thin period in z makes all flows stronger.
fn magnification(grid: &Grid, cut: f64) -> f64 {
    let images = |length: f64| 1.0 + 25.0 / (cut * length);
    let narrow = (images(grid.extent[0]) * images(grid.extent[1]) / 1.25).max(1.0);
    let is_periodic = grid.domain.geometry() == Geometry::Periodic;
    let thin = if is_periodic { (8.0 / (cut * grid.extent[2])).max(1.0) } else { 1.0 };
    gain(&grid.domain, grid.unit).max(narrow * thin)
}

/// What the tables' f32 leaves in an entry. In a narrow box it adds up over a pair's images.
fn rounding(extent: [f64; 2], reach: f64, smallest: f64) -> f64 {
    0.9e-7 * (3.0 / smallest + TAU * reach / (extent[0] * extent[1]))
}

/// One element, unless the range is so tall that pairs far apart in z are worth leaving out.
fn layers(geometry: Geometry, height: f64, largest: f64, cut: f64, recipe: &Recipe) -> Layers {
    let padding = recipe.deviations * gaussian_deviations()[0] * largest;
    let thinnest = (recipe.reach_times_cut.max(33.0) * 0.6 / cut).max(THINNEST_ELEMENT * largest).max(2.5 * padding);
    let count = Some((height / thinnest).min(1e9) as usize).filter(|&count| count > MODEL_ELEMENTS).unwrap_or(1);
    let thickness = height / count as f64;
    let open_sides =
        geometry.open_sides().iter().filter(|&&is_open| is_open).count().min(if count == 1 { 2 } else { 1 });
    let thickest = thickness + open_sides as f64 * padding;
    let degree = ((recipe.least_degree + recipe.degree_slope * thickest * cut).ceil() as usize).max(3);
    Layers { count, thickness, degree, geometry, padding }
}
