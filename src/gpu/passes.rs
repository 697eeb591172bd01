//! The passes that make a product, with the memory traffic and the work of each.

use super::layout::{Layout, MERGED_PIECES, SORT_BLOCK, Workspace, radices};
use crate::device::{Pass, Schedule};
use crate::engine::Stage;

/// Adds the passes for some sites on one grid to a schedule.
pub(super) struct Passes<'a> {
    pub schedule: &'a mut Schedule,
    pub layout: &'a Layout,
    pub sites: usize,
}

/// The rows of real space that exist at one time.
#[derive(Clone, Copy)]
struct Slab {
    first_row: usize,
    rows: usize,
}

impl Passes<'_> {
    fn push(&mut self, pass: Pass) {
        self.schedule.push(&self.layout.limits, pass);
    }

    /// Loading, each radix and storing are the phases of a transform of `length`.
    fn push_transform(&mut self, pass: Pass, space: &Workspace, length: usize) {
        let phases = if space.is_phased(&self.layout.limits) { radices(length).len() + 2 } else { 1 };
        self.push(Pass { most_groups: self.layout.groups_at_once(space), phases: Some(phases), ..pass });
    }

    /// From positions to sorted sites.
    pub fn place(&mut self) {
        self.locate();
        self.sort();
    }

    fn locate(&mut self) {
        let bytes = self.sites * (size_of::<[f64; 3]>() + self.layout.site_bytes());
        self.push(Pass::new("locate", Stage::Bin as usize, self.sites.div_ceil(256), bytes));
    }

    pub fn sort(&mut self) {
        let sites = self.sites;
        let site_bytes = self.layout.site_bytes();
        let bins: usize = self.layout.bins().iter().product();
        let blocks = sites.div_ceil(SORT_BLOCK);
        let digits = bins.next_power_of_two().ilog2().div_ceil(8) as usize;
        let mut push = |entry_point, digit: usize, groups, bytes| {
            let parameters = &[("shift", 8 * digit)];
            self.push(Pass {
                part: digit % 2,
                parameters,
                ..Pass::new(entry_point, Stage::Bin as usize, groups, bytes)
            });
        };
        push("label", 0, sites.div_ceil(256), sites * (site_bytes + 8));
        for digit in 0..digits {
            push("count_digits", digit, blocks, 8 * sites);
            push("scan_blocks", digit, 256, 4096 * blocks);
            push("scatter", digit, blocks, 16 * sites);
        }
        push("arrange", digits, sites.max(bins + 1).div_ceil(256), sites * (8 + 2 * site_bytes) + 4 * bins);
    }

    /// Follows the sort.
    pub fn find_crowds(&mut self) {
        if self.layout.most_pieces(self.sites) > 0 {
            let [across, along, _] = self.layout.spread_tiles();
            let pass =
                Pass::new("find_crowds", Stage::Bin as usize, (across * along).div_ceil(64), 16 * across * along);
            let parameters = &[("first_row", 0), ("piece_sites", self.layout.piece_sites(self.sites)), ("stride", 0)];
            self.push(Pass { parameters, ..pass });
        }
    }

    /// From loads to the flow's spectrum.
    pub fn solve(&mut self) {
        for slab in slabs(self.layout) {
            self.spread(slab);
            self.merge_pieces(slab);
            self.transform_x("forward_x", slab);
        }
        self.transform_y("forward_y");
        self.solve_in_z();
        self.transform_y("inverse_y");
    }

    /// From the flow's spectrum to velocities.
    pub fn sample(&mut self) {
        for slab in slabs(self.layout) {
            self.transform_x("inverse_x", slab);
            self.interpolate(slab);
        }
    }

    fn spread(&mut self, slab: Slab) {
        let layout = self.layout;
        let [nx, ny, _] = layout.shape.points;
        let [across, _, layers] = layout.spread_tiles();
        let (most_pieces, piece_sites) = (layout.most_pieces(self.sites), layout.piece_sites(self.sites));
        let groups = (most_pieces + across * slab.rows.div_ceil(8)) * layers;
        let particle_bytes = self.sites * (layout.site_bytes() + self.load_bytes());
        let bytes = layout.fields() * nx * slab.rows * layout.real + particle_bytes * slab.rows / ny;
        let rounds = piece_sites.min(self.sites).div_ceil(layout.candidates_per_pass()).max(1);
        let work = (bytes / 4) as f64 + self.stencil_work() / rounds as f64;
        for round in 0..rounds {
            // Rounds after the first touch only the tiles of a dense cluster, and so few bytes.
            let pass = Pass::new("spread", Stage::Spread as usize, groups, if round == 0 { bytes } else { 0 });
            let parameters = &[
                ("first_row", slab.first_row),
                ("round", round),
                ("piece_sites", piece_sites),
                ("most_pieces", most_pieces),
            ];
            self.push(Pass { parameters, work, ..pass });
        }
    }

    /// Without crowds, its workgroups end at once and move nothing.
    fn merge_pieces(&mut self, slab: Slab) {
        let groups = self.layout.most_pieces(self.sites) * self.layout.spread_tiles()[2];
        let piece_sites = self.layout.piece_sites(self.sites);
        let mut stride = 1;
        while stride * piece_sites < self.sites {
            let parameters = &[("first_row", slab.first_row), ("piece_sites", piece_sites), ("stride", stride)];
            self.push(Pass { parameters, ..Pass::new("merge_pieces", Stage::Spread as usize, groups, 0) });
            stride *= MERGED_PIECES;
        }
    }

    fn interpolate(&mut self, slab: Slab) {
        let layout = self.layout;
        let [nx, ny, _] = layout.shape.points;
        let chunks = layout.chunks().iter().product();
        // The first slab writes every velocity. Later ones read and write those of their own sites.
        let velocity_bytes = self.sites * self.load_bytes() * if slab.first_row == 0 { ny } else { 2 * slab.rows } / ny;
        let bytes = layout.fields() * nx * slab.rows * layout.real + self.sites * layout.site_bytes() + velocity_bytes;
        for first in (0..chunks).step_by(layout.chunks_per_pass()) {
            let end = (first + layout.chunks_per_pass()).min(chunks);
            self.push(Pass {
                parameters: &[("first_row", slab.first_row), ("first_chunk", first), ("end_chunk", end)],
                work: self.stencil_work() * (end - first) as f64 / chunks as f64,
                ..Pass::new("interpolate", Stage::Interpolate as usize, self.sites.div_ceil(8), bytes)
            });
        }
    }

    fn solve_in_z(&mut self) {
        let layout = self.layout;
        let (ny, solve) = (layout.shape.points[1], &layout.solve);
        let column_bytes = layout.fields() * ny * 2 * layout.real;
        for (part, band) in layout.bands.iter().enumerate() {
            let groups = band.len() * (ny / 2).div_ceil(solve.workspace.batch);
            let bytes = band.len() * (solve.sweeps * column_bytes + layout.factor_bytes());
            self.push(Pass {
                part,
                parameters: &[("first_kx", band.start)],
                work: (band.len() * ny / 2) as f64 * solve.work as f64,
                most_groups: layout.groups_at_once(&solve.workspace),
                phases: Some(solve.phases),
                ..Pass::new("solve", Stage::Solve as usize, groups, bytes)
            });
        }
    }

    fn transform_x(&mut self, entry_point: &'static str, slab: Slab) {
        let layout = self.layout;
        let tile_rows = layout.tiling.tile_rows;
        let length = layout.shape.points[0] / 2;
        let groups = layout.fields() * slab.rows.div_ceil(layout.fft_x.batch);
        let bytes = layout.fields() * slab.rows * self.transform_bytes(&layout.fft_x, length);
        let pass = Pass {
            part: slab.first_row / tile_rows,
            parameters: &[("first_row", slab.first_row % tile_rows), ("rows", slab.rows), ("fields", layout.fields())],
            ..Pass::new(entry_point, Stage::Fft as usize, groups, bytes)
        };
        self.push_transform(pass, &layout.fft_x, length);
    }

    fn transform_y(&mut self, entry_point: &'static str) {
        let layout = self.layout;
        let tile_columns = layout.tiling.tile_columns;
        let [nx, ny, _] = layout.shape.points;
        for (part, first) in (0..nx / 2).step_by(tile_columns).enumerate() {
            let rows = tile_columns.min(nx / 2 - first) * layout.fields();
            let bytes = rows * self.transform_bytes(&layout.fft_y, ny);
            let pass = Pass::new(entry_point, Stage::Fft as usize, rows.div_ceil(layout.fft_y.batch), bytes);
            self.push_transform(Pass { part, parameters: &[("rows", rows)], ..pass }, &layout.fft_y, ny);
        }
    }

    /// The global memory that the transform of one row of `length` complex numbers moves.
    fn transform_bytes(&self, space: &Workspace, length: usize) -> usize {
        let passes = if space.is_global { 4 + 2 * radices(length).len() } else { 2 };
        passes * length * 2 * self.layout.real
    }

    /// The loads of one site, or its velocities.
    fn load_bytes(&self) -> usize {
        self.layout.real * (3 + self.layout.dipole_numbers())
    }

    /// The points of all stencils, which may all lie in one slab.
    fn stencil_work(&self) -> f64 {
        self.sites as f64 * 512.0 * self.layout.chunks().iter().product::<usize>() as f64
    }
}

fn slabs(layout: &Layout) -> impl Iterator<Item = Slab> + use<> {
    let ny = layout.shape.points[1];
    let rows = layout.tiling.slab_rows;
    (0..ny).step_by(rows).map(move |first_row| Slab { first_row, rows: rows.min(ny - first_row) })
}
