//! What setting positions and one product cost, in nanoseconds of one core.
//!
//! Only ratios matter. The constants are fitted to `stokeslab bench`, and never measured at run time,
//! so the same particles get the same plan on any machine and number of threads.

use super::{Grid, MODEL_ELEMENTS, Split};

/// Building the split's tables is spread over this many products.
const PRODUCTS_FOR_A_SET_UP: f64 = 300.0;

/// `mean_area` is the mean square of the radii, in units of the smallest.
pub(crate) fn of_grid(grid: &Grid, particles: usize, mean_area: f64) -> f64 {
    let [nx, ny, nz] = grid.points.map(|count| count as f64);
    let width = 2.0 * grid.reach_in_cells(0) * mean_area.sqrt();
    let planes = (width * if grid.is_uniform(2) { 1.0 } else { 1.9 }).min(nz);
    let rows = (width / 8.0).ceil() * width * planes;
    let for_a_particle = 150.0 + rows * if grid.has_torques() { 9.0 } else { 6.0 };
    nx * ny * nz * (22.0 + 0.3 * nz) + particles as f64 * for_a_particle
}

pub(crate) fn of_split(split: &Split, particles: usize, pairs: f64) -> f64 {
    let [nx, ny, nz] = split.grid().map(|count| count as f64);
    let [wide, deep] = [0, 1].map(|axis| split.widest_stencil(axis) as f64);
    let planes = if split.layers.count == 1 { nz } else { 1.4 * split.layers.degree as f64 + 2.0 };
    let rows = (wide / 8.0).ceil() * deep * planes;
    let for_a_particle = 400.0 + rows * if split.has_torques { 11.0 } else { 6.0 };
    let coefficients = (split.recipe.order.pow(3) * split.entries()) as f64;
    // Stresslets serve iterations, which look a pair up once for many products.
    let for_a_pair = if split.has_stresslets { 60.0 + 0.01 * coefficients } else { 38.0 + 0.072 * coefficients };
    let product = nx * ny * nz * 30.0 + particles as f64 * (for_a_particle + for_a_pair) + pairs * for_a_pair;
    product + set_up(split) / PRODUCTS_FOR_A_SET_UP
}

fn set_up(split: &Split) -> f64 {
    let (waves, heights) = (8.0 * split.recipe.panel_points as f64, split.table_heights() as f64);
    let model_height = split.layers.count.min(MODEL_ELEMENTS) as f64 * split.layers.thickness;
    let hankel = 2000.0 * split.reach * split.distance_breaks().len() as f64;
    2e6 + hankel + waves * (0.1 * split.table_bytes() + 200.0 * heights * model_height)
}
