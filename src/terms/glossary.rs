//! What each face calls each thing. An empty name means that the face has none.

pub(super) struct Term {
    /// As in the `name` of an `Error::InvalidParameter`.
    pub prose: &'static str,
    /// As a message writes it in backticks. Of rows that share it, the first counts there.
    pub rust: &'static str,
    pub python: &'static str,
    pub command: &'static str,
    pub scenario: &'static str,
}

/// For what belongs to the call that runs a scenario, and not to its file.
pub(super) const AS_THE_FACE: &str = "*";

const fn term([prose, rust, python, command, scenario]: [&'static str; 5]) -> Term {
    Term { prose, rust, python, command, scenario }
}

#[rustfmt::skip]
pub(super) const GLOSSARY: &[Term] = &[
    // In words, in Rust, in Python, in the command, in a scenario.
    term(["the geometry", "geometry", "geometry", "--geometry", "mobility.geometry"]),
    term(["the box", "box_size", "box", "--box", "mobility.box"]),
    term(["the box length in x", "box_size[0]", "box[0]", "LX of --box", "the first length of mobility.box"]),
    term(["the box length in y", "box_size[1]", "box[1]", "LY of --box", "the second length of mobility.box"]),
    term(["the z range", "z_range", "z", "--z", "mobility.z"]),
    term(["the wall's height", "z", "wall", "Z0 of --z", "the lower end of mobility.z"]),
    term(["the radius", "radius", "radius", "--radius", "mobility.radius"]),
    term(["the radius range", "radius_range", "radius", "", ""]),
    term(["the viscosity", "viscosity", "viscosity", "--viscosity", "fluid.viscosity"]),
    term(["rotation", "torques(true)", "torques=True", "--torques", "mobility.torques = true"]),
    term(["force dipoles", "stresslets(true)", "stresslets=True", "", "a mobility.geometry with a box"]),
    term(["true spheres", "Spheres", "spheres=True", "--spheres", "mobility.spheres = true"]),
    term(["the smallest gap", "min_gap", "min_gap", "--min-gap", "mobility.min_gap"]),
    term(["the spheres' tolerance", "iteration_tolerance", "iteration_tolerance", "--iteration-tolerance", "mobility.iteration_tolerance"]),

    term(["the kernel", "kernel", "kernel", "--kernel", "mobility.kernel"]),
    term(["the kernel width", "width", "", "--width", ""]),
    term(["beta", "beta", "", "--beta", ""]),
    term(["the beta for torques", "torque_beta", "", "--torque-beta", ""]),
    term(["the tolerance", "tolerance", "tolerance", "--tolerance", "mobility.tolerance"]),
    term(["the grid", "grid", "grid", "--grid", ""]),
    term(["the grid size in x", "grid[0]", "grid[0]", "NX of --grid", ""]),
    term(["the grid size in y", "grid[1]", "grid[1]", "NY of --grid", ""]),
    term(["the grid size in z", "grid[2]", "grid[2]", "NZ of --grid", ""]),
    term(["the method", "method", "method", "--method", "mobility.method"]),
    term(["the grid method", "Method::Grid", "method=\"grid\"", "--method grid", "mobility.method = \"grid\""]),
    term(["the split method", "Method::Split", "method=\"split\"", "--method split", "mobility.method = \"split\""]),
    term(["the mean flow", "mean_flow", "mean_flow", "--mean-flow", "mobility.mean_flow"]),
    term(["a dropped mean flow", "MeanFlow::Drop", "mean_flow=\"drop\"", "--mean-flow drop", "mobility.mean_flow = \"drop\""]),
    term(["a net force", "MeanFlow::AllowNetForce", "mean_flow=\"allow-net-force\"", "--mean-flow allow-net-force", "mobility.mean_flow = \"allow-net-force\""]),
    term(["the back end", "backend", "backend", "--backend", "mobility.backend"]),
    term(["the CPU", "Backend::Cpu", "backend=\"cpu\"", "--backend cpu", "mobility.backend = \"cpu\""]),
    term(["the GPU", "Backend::Gpu", "backend=\"gpu\"", "--backend gpu", "mobility.backend = \"gpu\""]),
    term(["the adapter", "adapter", "adapter", "--adapter", "mobility.adapter"]),
    term(["the precision", "precision", "precision", "--precision", "mobility.precision"]),
    term(["single precision", "Precision::F32", "precision=\"f32\"", "--precision f32", "mobility.precision = \"f32\""]),
    term(["double precision", "Precision::F64", "precision=\"f64\"", "--precision f64", "mobility.precision = \"f64\""]),

    term(["the iteration's tolerance", "Resistance::tolerance", "tolerance", "--iteration-tolerance", "mobility.iteration_tolerance"]),
    term(["the time step", "dt", "dt", "--dt", "run.dt"]),
    term(["the thermal energy", "kbt", "kbt", "--kbt", "fluid.kbt"]),
    term(["the seed", "seed", "seed", "--seed", "run.seed"]),
    term(["the largest move", "max_move", "max_move", "", "run.max_move"]),

    term(["the channel's gap", "gap", "", "", "channel.gap"]),
    term(["the channel's width", "width", "", "", "channel.width"]),
    term(["the friction ratio", "friction_ratio", "", "", "channel.friction_ratio"]),
    term(["the number of discs in a column", "count", "", "", "channel.column"]),
    term(["the distance", "distance", "", "", "channel.distance"]),
    term(["the number of runs", "runs", "", "", "channel.ensemble"]),
    term(["the noise", "noise", "", "", "channel.noise"]),
    term(["the spread", "spread", "", "", "channel.spread"]),
    term(["the swimmer's frequency", "frequency", "", "", "swimmer.frequency"]),
    term(["the swimmer's spacing at rest", "spacing", "", "", "swimmer.spacing"]),
    term(["the capillary length", "length", "", "", "swimmer.capillary_length"]),
    term(["the mounting", "mounting", "", "", "sheet.mounting"]),
    term(["the Deborah number", "deborah", "", "", "sheet.deborah"]),
    term(["the number of blobs on a sheet", "points", "", "", "sheet.points"]),
    term(["the number of points on a sheet", "points", "", "", "sheet.points"]),
    term(["the sheets' separation", "separation", "", "", "sheet.separation"]),
    term(["the duration", "duration", "", "", "sheet.duration"]),
    term(["the Reynolds number", "reynolds", "", "", "sheet.reynolds"]),
    term(["the particles' spacing", "spacing", "spacing", "", "sheet.sdpd.resolution"]),
    term(["the speed of sound", "sound_speed", "sound_speed", "", "the inverse of sheet.sdpd.mach"]),
    term(["the pressure's exponent", "exponent", "exponent", "", "sheet.sdpd.exponent"]),
    term(["the friction factor", "friction_factor", "friction_factor", "", "sheet.sdpd.friction_factor"]),

    term(["the film's thickness", "film", "", "", "channel.film"]),
    term(["a disc's diameter", "diameter", "diameters", "", "an entry of channel.diameters"]),
    term(["the number of starts", "starts", "", "", "channel.search"]),
    term(["the reach of the search", "reach", "", "", "channel.reach"]),
    term(["the shape of the noise", "Noise", "", "", "channel.noise_shape"]),
    term(["the channel's length", "length", "length", "", "channel.length"]),
    term(["the channel's resolution", "resolution", "resolution", "", "channel.resolution"]),
    term(["the channel's Reynolds number", "reynolds", "reynolds", "", "channel.reynolds"]),
    term(["the channel's relaxation time", "relaxation_time", "relaxation_time", "", "channel.relaxation_time"]),
    term(["the rule for links", "links", "links", "", "channel.links"]),
    term(["the fluids' relaxation time", "relaxation_time", "relaxation_time", "", "swimmer.relaxation_time"]),
    term(["the fluids' coupling", "coupling", "coupling", "", "swimmer.coupling"]),
    term(["the beads' density", "density", "density", "", "swimmer.density"]),
    term(["the beads' colour", "colour", "colour", "", "swimmer.colour"]),
    term(["the beads' weight", "weight", "weight", "", "swimmer.weight"]),
    term(["the field", "field", "field", "", "swimmer.field"]),
    term(["the modulation", "modulation", "modulation", "", "swimmer.modulation"]),
    term(["the period", "period", "period", "", "swimmer.period"]),

    term(["the frame", "frame", "frame", "--frame", "the key frame"]),
    term(["the columns", "columns", "columns", "--columns", "the key columns"]),

    term(["the output folder", "folder", "out", "--out", AS_THE_FACE]),
    term(["resuming", "Existing::Resume", "resume=True", "--resume", AS_THE_FACE]),
    term(["overwriting", "Existing::Overwrite", "overwrite=True", "--overwrite", AS_THE_FACE]),
];
