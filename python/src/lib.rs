//! The native part of the Python module. The package around it checks shapes and holds the docs.

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2, PyArray4, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray4};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use stokeslab::scenario::{Existing, Scenario};
use stokeslab::{DirectSum, Domain, Loads, Mobility, Solver, SolverBuilder, Thermal, Velocities};

pyo3::create_exception!(
    stokeslab,
    StokesError,
    PyRuntimeError,
    "Bad input or a failed computation. The message names the cause and the remedy."
);

type Vectors<'py> = PyReadonlyArray2<'py, f64>;
type Matrix<'py> = Bound<'py, PyArray2<f64>>;

fn raised(error: stokeslab::Error) -> PyErr {
    StokesError::new_err(error.to_string())
}

/// A copy, because other Python threads may write to the array once the GIL is released.
fn copied(array: Vectors) -> Vec<[f64; 3]> {
    array.as_array().rows().into_iter().map(|row| [row[0], row[1], row[2]]).collect()
}

fn array<const N: usize>(py: Python<'_>, rows: Vec<[f64; N]>) -> Matrix<'_> {
    Array2::from(rows).into_pyarray(py)
}

fn loads<'a>([forces, torques]: &'a [Option<Vec<[f64; 3]>>; 2]) -> Loads<'a> {
    let mut loads = Loads::default();
    (loads.forces, loads.torques) = (forces.as_deref(), torques.as_deref());
    loads
}

enum Kind {
    Grid(Box<Solver>),
    Direct(DirectSum),
}

impl Kind {
    fn mobility(&mut self) -> &mut dyn Mobility {
        match self {
            Self::Grid(solver) => &mut **solver,
            Self::Direct(direct) => direct,
        }
    }
}

#[pyclass(frozen)]
struct Engine(Mutex<Kind>);

impl Engine {
    /// Runs `work` without the GIL.
    fn with<T: Send>(&self, py: Python, work: impl FnOnce(&mut Kind) -> stokeslab::Result<T> + Send) -> PyResult<T> {
        py.detach(|| work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))).map_err(raised)
    }

    fn with_solver<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Solver) -> stokeslab::Result<T> + Send,
    ) -> PyResult<T> {
        let result =
            self.with(py, |kind| if let Kind::Grid(solver) = kind { work(solver).map(Some) } else { Ok(None) })?;
        result.ok_or_else(|| StokesError::new_err("a direct sum has no grid; use Solver"))
    }
}

#[pymethods]
impl Engine {
    /// `choices` are the geometry, the mean flow and the back end; `kernel_and_precision` may be absent.
    #[staticmethod]
    fn grid(
        py: Python,
        choices: [String; 3],
        kernel_and_precision: [Option<String>; 2],
        sizes: [[f64; 2]; 3],
        fluid: (f64, bool),
        tolerance: Option<f64>,
        points: Option<[usize; 3]>,
    ) -> PyResult<Self> {
        let ([geometry, mean_flow, backend], [kernel, precision], [size, z, radii]) =
            (choices, kernel_and_precision, sizes);
        let build = || {
            let mut builder =
                Solver::builder(Domain::new(geometry.parse()?, size, z[0]..=z[1])?).radius_range(radii[0]..=radii[1]);
            builder =
                builder.viscosity(fluid.0).torques(fluid.1).mean_flow(mean_flow.parse()?).backend(backend.parse()?);
            builder = kernel.map(|name| name.parse()).transpose()?.into_iter().fold(builder, SolverBuilder::kernel);
            builder =
                precision.map(|name| name.parse()).transpose()?.into_iter().fold(builder, SolverBuilder::precision);
            points
                .into_iter()
                .fold(tolerance.into_iter().fold(builder, SolverBuilder::tolerance), SolverBuilder::grid)
                .build()
        };
        Ok(Self(Mutex::new(Kind::Grid(Box::new(py.detach(build).map_err(raised)?)))))
    }

    #[staticmethod]
    fn direct(radius: f64, viscosity: f64, wall: Option<f64>, torques: bool) -> PyResult<Self> {
        let direct = DirectSum::new(radius, viscosity)
            .and_then(|direct| wall.into_iter().try_fold(direct.torques(torques)?, DirectSum::above_wall));
        Ok(Self(Mutex::new(Kind::Direct(direct.map_err(raised)?))))
    }

    fn set_positions(&self, py: Python, positions: Vectors, radii: Option<Vec<f64>>) -> PyResult<()> {
        let positions = copied(positions);
        match radii {
            Some(radii) => self.with_solver(py, |solver| solver.set_particles(&positions, &radii)),
            None => self.with(py, |kind| kind.mobility().set_positions(&positions)),
        }
    }

    fn count(&self, py: Python) -> PyResult<usize> {
        self.with(py, |kind| kind.mobility().positions().map(<[_]>::len).ok_or(stokeslab::Error::PositionsNotSet))
    }

    fn set_z_range(&self, py: Python, z_range: [f64; 2]) -> PyResult<()> {
        self.with(py, |kind| kind.mobility().set_z_range(z_range))
    }

    /// `part` is "apply", "noise", "drift" or "step". `thermal` holds kT, dt, the seed and the step.
    fn velocities<'py>(
        &self,
        py: Python<'py>,
        part: &str,
        forces: Option<Vectors>,
        torques: Option<Vectors>,
        thermal: (f64, f64, u64, u64),
    ) -> PyResult<(Matrix<'py>, Matrix<'py>)> {
        let (given, mut out) = ([forces, torques].map(|loads| loads.map(copied)), Velocities::default());
        self.with(py, |kind| {
            let (mobility, thermal) =
                (kind.mobility(), Thermal::new(thermal.0, thermal.1, thermal.2)?.at_step(thermal.3));
            match part {
                "noise" => mobility.apply_with_noise_into(loads(&given), thermal, &mut out),
                "drift" => mobility.drift_into(thermal, &mut out),
                "step" => mobility.brownian_step_into(loads(&given), thermal, &mut out),
                _ => mobility.apply_into(loads(&given), &mut out),
            }
        })?;
        Ok((array(py, out.linear), array(py, out.angular)))
    }

    fn matrix<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        Ok(self.with(py, |kind| stokeslab::dense_matrix(kind.mobility()))?.into_pyarray(py))
    }

    fn resistance<'py>(
        &self,
        py: Python<'py>,
        linear: Vectors,
        angular: Option<Vectors>,
        tolerance: f64,
        max_iterations: usize,
    ) -> PyResult<(Matrix<'py>, Matrix<'py>, usize, f64)> {
        let (linear, angular) = (copied(linear), angular.map(copied));
        let settings = stokeslab::dynamics::Resistance::new().tolerance(tolerance).max_iterations(max_iterations);
        let solution = self.with(py, |kind| settings.solve(kind.mobility(), &linear, angular.as_deref()))?;
        Ok((
            array(py, solution.forces),
            array(py, solution.torques),
            solution.convergence.iterations,
            solution.convergence.residual,
        ))
    }

    fn plan(&self, py: Python) -> PyResult<String> {
        self.with_solver(py, |solver| Ok(solver.plan().to_string()))
    }

    fn nodes(&self, py: Python) -> PyResult<[Vec<f64>; 3]> {
        self.with_solver(py, |solver| Ok(solver.plan().nodes()))
    }

    fn flow(&self, py: Python, forces: Option<Vectors>, torques: Option<Vectors>) -> PyResult<Flow> {
        let given = [forces, torques].map(|loads| loads.map(copied));
        self.with_solver(py, |solver| solver.flow(loads(&given)).map(Flow))
    }

    fn flow_from_density(&self, py: Python, density: PyReadonlyArray4<f64>) -> PyResult<Flow> {
        let density = density.as_array().to_owned();
        self.with_solver(py, |solver| solver.flow_from_density(density.view()).map(Flow))
    }
}

#[pyclass(frozen)]
struct Flow(stokeslab::Flow);

#[pymethods]
impl Flow {
    fn at<'py>(&self, py: Python<'py>, points: Vectors) -> PyResult<Matrix<'py>> {
        let points = copied(points);
        Ok(array(py, py.detach(|| self.0.at(&points)).map_err(raised)?))
    }

    fn on_grid<'py>(&self, py: Python<'py>, axes: [PyReadonlyArray1<f64>; 3]) -> PyResult<Bound<'py, PyArray4<f64>>> {
        let [x, y, z] = axes.map(|axis| axis.as_array().to_vec());
        Ok(py.detach(|| self.0.on_grid(&x, &y, &z)).map_err(raised)?.into_pyarray(py))
    }
}

#[pyfunction]
fn read_particles(
    py: Python<'_>,
    path: PathBuf,
    frame: Option<i64>,
    columns: Option<Vec<String>>,
) -> PyResult<Bound<'_, PyDict>> {
    use stokeslab::io::Reader;
    let reader = columns.into_iter().fold(frame.into_iter().fold(Reader::new(), Reader::frame), Reader::columns);
    let (particles, fields) = (py.detach(|| reader.read(path)).map_err(raised)?, PyDict::new(py));
    for (name, vectors) in
        [("positions", Some(particles.positions)), ("forces", particles.forces), ("torques", particles.torques)]
    {
        fields.set_item(name, vectors.map(|vectors| array(py, vectors)))?;
    }
    fields.set_item("radii", particles.radii.map(|radii| radii.into_pyarray(py)))?;
    fields.set_item("orientations", particles.orientations.map(|orientations| array(py, orientations)))?;
    fields.set_item("bounds", particles.bounds.map(|bounds| array(py, bounds.to_vec())))?;
    Ok(fields)
}

/// Returns the summary as JSON. Ctrl-C writes a checkpoint and then raises.
#[pyfunction]
fn run_scenario(
    py: Python,
    path: PathBuf,
    folder: PathBuf,
    settings: Vec<(String, String)>,
    resume: bool,
    overwrite: bool,
) -> PyResult<String> {
    let existing = if resume {
        Existing::Resume
    } else if overwrite {
        Existing::Overwrite
    } else {
        Existing::Refuse
    };
    let (mut signal, mut checked) = (Ok(()), std::time::Instant::now());
    let summary = py.detach(|| {
        let mut scenario = Scenario::read(path)?;
        settings.iter().try_for_each(|(key, value)| scenario.set(key, value))?;
        scenario.run(folder, existing, &mut |_, _| {
            if checked.elapsed().as_millis() > 100 {
                (signal, checked) = (Python::attach(|py| py.check_signals()), std::time::Instant::now());
            }
            signal.is_ok()
        })
    });
    signal.and(summary.map(|summary| summary.to_string()).map_err(raised))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("StokesError", module.py().get_type::<StokesError>())?;
    module.add_class::<Engine>()?;
    module.add_class::<Flow>()?;
    module.add_function(wrap_pyfunction!(read_particles, module)?)?;
    module.add_function(wrap_pyfunction!(run_scenario, module)?)
}
