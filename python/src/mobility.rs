//! The mobilities.

use crate::arrays::{GivenLoads, Matrix, OwnedLoads, Rows, array, copied};
use crate::call::{Call, StokesError, call};
use crate::flow::Flow;
use crate::response::{Gaps, Response};
use crate::settings::{
    DirectSettings, DrivingSettings, IterationSettings, SelfSettings, SolverSettings, ThermalSettings,
};
use crate::shared::Shared;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray4};
use pyo3::prelude::*;
use stokeslab::dynamics::{Convergence, RigidSolution};
use stokeslab::terms::Terms;
use stokeslab::{Error, Mobility, Result, Solver, Spheres, Velocities};

/// How far an iteration got, as a dictionary.
#[derive(IntoPyObject)]
struct Outcome {
    iterations: usize,
    residual: f64,
}

impl From<Convergence> for Outcome {
    fn from(convergence: Convergence) -> Self {
        Self { iterations: convergence.iterations, residual: convergence.residual }
    }
}

enum Kind {
    Solver(Box<Solver>),
    Spheres(Box<Spheres>),
    Gridless(Box<dyn Mobility + Send>),
}

impl Kind {
    fn mobility(&mut self) -> &mut dyn Mobility {
        match self {
            Self::Solver(solver) => &mut **solver,
            Self::Spheres(spheres) => &mut **spheres,
            Self::Gridless(mobility) => &mut **mobility,
        }
    }
}

/// Linear and angular velocities.
type Motion<'py> = (Matrix<'py>, Matrix<'py>);

#[pyclass(frozen)]
pub struct Engine(Shared<Kind>);

impl Engine {
    fn with<T: Send>(&self, py: Python, work: impl FnOnce(&mut Kind) -> Result<T> + Send) -> PyResult<T> {
        self.0.with(py, &Call::new(Terms::PYTHON), work)
    }

    fn with_solver<T: Send>(&self, py: Python, work: impl FnOnce(&mut Solver) -> Result<T> + Send) -> PyResult<T> {
        let result = self.with(py, |kind| match kind {
            Kind::Solver(solver) => work(solver).map(Some),
            Kind::Spheres(_) | Kind::Gridless(_) => Ok(None),
        })?;
        result.ok_or_else(|| {
            StokesError::new_err("only blobs on a grid have nodes and flows; use Solver, without `spheres=True`")
        })
    }

    fn motion<'py>(
        &self,
        py: Python<'py>,
        work: impl FnOnce(&mut dyn Mobility, &mut Velocities) -> Result<()> + Send,
    ) -> PyResult<Motion<'py>> {
        let mut out = Velocities::default();
        self.with(py, |kind| work(kind.mobility(), &mut out))?;
        Ok((array(py, out.linear), array(py, out.angular)))
    }
}

#[pymethods]
impl Engine {
    #[staticmethod]
    fn solver(py: Python, settings: SolverSettings) -> PyResult<Self> {
        let kind = call(py, || match settings.spheres {
            true => Ok(Kind::Spheres(Box::new(settings.build_spheres()?))),
            false => Ok(Kind::Solver(Box::new(settings.builder()?.build()?))),
        })?;
        Ok(Self(Shared::new(kind)))
    }

    #[staticmethod]
    fn direct(py: Python, settings: DirectSettings) -> PyResult<Self> {
        let direct = call(py, || settings.build())?;
        Ok(Self(Shared::new(Kind::Gridless(Box::new(direct)))))
    }

    #[staticmethod]
    fn isolated(py: Python, settings: SelfSettings) -> PyResult<Self> {
        let isolated = call(py, || settings.build())?;
        Ok(Self(Shared::new(Kind::Gridless(Box::new(isolated)))))
    }

    fn set_positions(&self, py: Python, positions: Rows, radii: Option<PyReadonlyArray1<f64>>) -> PyResult<()> {
        let positions = copied(positions);
        match radii.map(|radii| radii.as_array().to_vec()) {
            Some(radii) => self.with(py, |kind| kind.mobility().set_particles(&positions, &radii)),
            None => self.with(py, |kind| kind.mobility().set_positions(&positions)),
        }
    }

    fn positions<'py>(&self, py: Python<'py>) -> PyResult<Option<Matrix<'py>>> {
        let positions = self.with(py, |kind| Ok(kind.mobility().positions().map(<[_]>::to_vec)))?;
        Ok(positions.map(|positions| array(py, positions)))
    }

    fn radii<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
        let radii = self.with(py, |kind| Ok(kind.mobility().radii().map(<[_]>::to_vec)))?;
        Ok(radii.map(|radii| radii.into_pyarray(py)))
    }

    fn count(&self, py: Python) -> PyResult<usize> {
        self.with(py, |kind| kind.mobility().positions().map(<[_]>::len).ok_or(Error::PositionsNotSet))
    }

    fn z_range(&self, py: Python) -> PyResult<[f64; 2]> {
        self.with(py, |kind| Ok(kind.mobility().bounds().z_range))
    }

    fn set_z_range(&self, py: Python, z_range: [f64; 2]) -> PyResult<()> {
        self.with(py, |kind| kind.mobility().set_z_range(z_range))
    }

    fn saved_plan(&self, py: Python) -> PyResult<Vec<f64>> {
        self.with(py, |kind| Ok(kind.mobility().saved_plan()))
    }

    fn restore_plan(&self, py: Python, plan: Vec<f64>) -> PyResult<()> {
        self.with(py, |kind| kind.mobility().restore_plan(&plan))
    }

    fn apply<'py>(&self, py: Python<'py>, loads: GivenLoads) -> PyResult<Motion<'py>> {
        let loads = OwnedLoads::new(loads);
        self.motion(py, |mobility, out| mobility.apply_into(loads.view(), out))
    }

    fn noise<'py>(&self, py: Python<'py>, thermal: ThermalSettings) -> PyResult<Motion<'py>> {
        self.motion(py, |mobility, out| mobility.apply_with_noise_into(Default::default(), thermal.build()?, out))
    }

    fn drift<'py>(&self, py: Python<'py>, thermal: ThermalSettings) -> PyResult<Motion<'py>> {
        self.motion(py, |mobility, out| mobility.drift_into(thermal.build()?, out))
    }

    fn brownian_step<'py>(
        &self,
        py: Python<'py>,
        loads: GivenLoads,
        thermal: ThermalSettings,
    ) -> PyResult<Motion<'py>> {
        let loads = OwnedLoads::new(loads);
        self.motion(py, |mobility, out| mobility.brownian_step_into(loads.view(), thermal.build()?, out))
    }

    /// A product, or with `thermal` a Brownian step, under a spin or a shear.
    fn drive<'py>(
        &self,
        py: Python<'py>,
        loads: GivenLoads,
        driving: DrivingSettings,
        thermal: Option<ThermalSettings>,
    ) -> PyResult<Motion<'py>> {
        let loads = OwnedLoads::new(loads);
        self.motion(py, |mobility, out| {
            let solution = match thermal {
                Some(thermal) => driving.build().brownian_step(mobility, loads.view(), thermal.build()?)?,
                None => driving.build().solve(mobility, loads.view())?,
            };
            *out = solution.velocities;
            Ok(())
        })
    }

    fn solve<'py>(&self, py: Python<'py>, loads: GivenLoads, driving: DrivingSettings) -> PyResult<Response<'py>> {
        let loads = OwnedLoads::new(loads);
        let solution = self.with(py, |kind| {
            if !driving.is_idle() || matches!(kind, Kind::Spheres(_)) {
                return driving.build().solve(kind.mobility(), loads.view());
            }
            let mut solution = RigidSolution::default();
            kind.mobility().apply_into(loads.view(), &mut solution.velocities).map(|()| solution)
        })?;
        Ok(Response::new(py, solution))
    }

    fn matrix<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        Ok(self.with(py, |kind| stokeslab::dense_matrix(kind.mobility()))?.into_pyarray(py))
    }

    /// Returns the forces and the torques.
    fn resistance<'py>(
        &self,
        py: Python<'py>,
        linear: Rows,
        angular: Option<Rows>,
        iteration: IterationSettings,
    ) -> PyResult<(Matrix<'py>, Matrix<'py>, Outcome)> {
        let (linear, angular) = (copied(linear), angular.map(copied));
        let solution = self.with(py, |kind| iteration.build().solve(kind.mobility(), &linear, angular.as_deref()))?;
        Ok((array(py, solution.forces), array(py, solution.torques), solution.convergence.into()))
    }

    fn plan(&self, py: Python) -> PyResult<String> {
        self.with(py, |kind| Ok(kind.mobility().solver_plan().map(ToString::to_string).unwrap_or_default()))
    }

    fn gaps(&self, py: Python) -> PyResult<Option<Gaps>> {
        self.with(py, |kind| match kind {
            Kind::Spheres(spheres) => {
                spheres.positions().ok_or(Error::PositionsNotSet).map(|_| Some(spheres.gaps().into()))
            }
            Kind::Solver(_) | Kind::Gridless(_) => Ok(None),
        })
    }

    fn nodes(&self, py: Python) -> PyResult<[Vec<f64>; 3]> {
        self.with_solver(py, |solver| Ok(solver.plan().nodes()))
    }

    fn flow(&self, py: Python, loads: GivenLoads) -> PyResult<Flow> {
        let loads = OwnedLoads::new(loads);
        self.with_solver(py, |solver| solver.flow(loads.view()).map(Flow))
    }

    fn flow_from_density(&self, py: Python, density: PyReadonlyArray4<f64>) -> PyResult<Flow> {
        let density = density.as_array().to_owned();
        self.with_solver(py, |solver| solver.flow_from_density(density.view()).map(Flow))
    }
}
