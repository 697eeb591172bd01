"""The mobilities, on NumPy arrays. Vectors go in with shape (N, 3) or (3 N,), and come out as (N, 3)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import (
    Array,
    choice,
    fixed,
    flag,
    given_loads,
    line,
    number,
    optional_choice,
    optional_number,
    optional_vectors,
    real,
    refusal,
    vectors,
    whole,
)
from ._settings import DirectSettings, Driving, Iteration, SelfSettings, SolverSettings, Thermal
from ._spheres import Gaps, Response, gaps_of, response_of
from ._warnings import warn

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Velocities(NamedTuple):
    """Linear and angular velocities. The second is None for a mobility without torques."""

    linear: Array
    angular: Array | None


class Resistance(NamedTuple):
    """The loads that a motion takes, and how far the iteration got."""

    forces: Array
    torques: Array | None
    iterations: int
    residual: float


class Flow:
    """A solved flow. A sample is (ux, uy, uz, pressure), anywhere in the fluid."""

    def __init__(self, native: _native.Flow) -> None:
        self._native = native

    def at(self, points: ArrayLike) -> Array:
        """Samples at any points, with shape (N, 4)."""
        return self._native.at(vectors(points, "points"))

    def on_grid(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        """Samples at every combination of the coordinates, with shape (len(x), len(y), len(z), 4)."""
        return self._native.on_grid([line(x, "x"), line(y, "y"), line(z, "z")])


class Mobility:
    """What all mobilities share. Random numbers depend on `seed` and `step` alone.

    A copy or a pickle holds the settings and the particles, and builds its own grid.
    """

    def __init__(self, settings: SolverSettings | DirectSettings | SelfSettings) -> None:
        self._settings = settings
        self._engine = settings.build()
        self._moves = 0
        # For `noise` and `drift`: the seed and the number of moves when each was last called without a step.
        self._stepless: dict[str, tuple[int, int]] = {}

    def __getstate__(self) -> dict[str, Any]:
        engine = self._engine
        contents = {
            "z_range": engine.z_range(),
            "positions": engine.positions(),
            "radii": engine.radii(),
            "plan": engine.saved_plan(),
        }
        return {**self.__dict__, "_engine": contents, "_stepless": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        contents = state["_engine"]
        self._engine = self._settings.build()
        self._engine.set_z_range(contents["z_range"])
        if contents["positions"] is not None:
            self._engine.set_positions(contents["positions"], contents["radii"])
        self._engine.restore_plan(contents["plan"])

    def set_positions(self, positions: ArrayLike, radii: ArrayLike | None = None) -> None:
        """Moves the particles. Their number may change, unless they have `radii` of their own, which stay."""
        self._engine.set_positions(vectors(positions, "positions"), None if radii is None else line(radii, "radii"))
        self._moves += 1

    def _velocities(self, motion: tuple[Array, Array]) -> Velocities:
        linear, angular = motion
        return Velocities(linear, angular if self._settings.torques else None)

    def _step_of(self, method: str, seed: int, step: int | None) -> int:
        """Step 0 unless one is given. A time loop that forgets it would get the same kicks again and again."""
        if step is not None:
            return step
        last_seed, last_moves = self._stepless.get(method, (None, 0))
        if seed == last_seed and self._moves != last_moves:
            warn(f"{method} repeats its random numbers, because `step` is left out; give each time step its number")
        self._stepless[method] = (seed, self._moves)
        return 0

    def apply(
        self,
        forces: ArrayLike | None = None,
        torques: ArrayLike | None = None,
        *,
        stresslets: ArrayLike | None = None,
        spin: ArrayLike | None = None,
        shear: float | None = None,
        tolerance: float | None = None,
    ) -> Velocities:
        """The velocities that forces and torques cause.

        With `spin`, every particle has this angular velocity, to the `tolerance` (1e-6) of an iteration,
        and translates freely. `shear` is the rate of a flow along x, at rest on the lower wall or at z = 0.
        `stresslets`, of shape (N, 3, 3), are force dipoles: s (p p - I / 3) is a pusher along p if s is positive.
        """
        loads = given_loads(forces, torques, stresslets)
        if spin is None and shear is None and tolerance is None:
            return self._velocities(self._engine.apply(loads))
        return self._velocities(self._engine.drive(loads, Driving(spin, shear, tolerance), None))

    def solve(
        self,
        forces: ArrayLike | None = None,
        torques: ArrayLike | None = None,
        *,
        stresslets: ArrayLike | None = None,
        spin: ArrayLike | None = None,
        shear: float | None = None,
        gradient: ArrayLike | None = None,
        tolerance: float | None = None,
    ) -> Response:
        """As `apply`, with all else that the solve tells. Without walls, the flow may be `gradient @ position`."""
        driving = Driving(spin, shear, tolerance, gradient)
        return response_of(self._engine.solve(given_loads(forces, torques, stresslets), driving), spin is not None)

    def noise(self, *, kbt: float, dt: float, seed: int, step: int | None = None) -> Velocities:
        """Random velocities of covariance 2 kT M / dt. `step` defaults to 0."""
        return self._velocities(self._engine.noise(Thermal(kbt, dt, seed, self._step_of("noise", seed, step))))

    def drift(self, *, kbt: float, seed: int, step: int | None = None) -> Velocities:
        """An unbiased estimate of the thermal drift, kT div M. `step` defaults to 0."""
        return self._velocities(self._engine.drift(Thermal(kbt, 1.0, seed, self._step_of("drift", seed, step))))

    def brownian_step(
        self,
        forces: ArrayLike | None = None,
        torques: ArrayLike | None = None,
        *,
        kbt: float,
        dt: float,
        seed: int,
        step: int,
        stresslets: ArrayLike | None = None,
        spin: ArrayLike | None = None,
        shear: float | None = None,
        tolerance: float | None = None,
    ) -> Velocities:
        """The velocities of one step, with loads, noise and drift. Add dt times them to the positions.

        `stresslets`, `spin`, `shear` and `tolerance` are those of `apply`.
        """
        loads = given_loads(forces, torques, stresslets)
        thermal = Thermal(kbt, dt, seed, step)
        if spin is None and shear is None and tolerance is None:
            return self._velocities(self._engine.brownian_step(loads, thermal))
        return self._velocities(self._engine.drive(loads, Driving(spin, shear, tolerance), thermal))

    def resistance(
        self,
        linear: ArrayLike,
        angular: ArrayLike | None = None,
        *,
        tolerance: float = 1e-6,
        max_iterations: int = 1000,
    ) -> Resistance:
        """The loads that give these velocities. Without `angular`, particles turn freely."""
        wanted = vectors(linear, "linear"), optional_vectors(angular, "angular")
        forces, torques, outcome = self._engine.resistance(*wanted, Iteration(tolerance, max_iterations))
        return Resistance(forces, None if angular is None else torques, **outcome)

    def matrix(self) -> Array:
        """The dense mobility of a small system: all forces, then all torques."""
        return self._engine.matrix()

    def as_linear_operator(self) -> "LinearOperator":
        """The mobility for SciPy's iterative solvers, in the order of `matrix`. It follows later positions."""
        from scipy.sparse.linalg import LinearOperator

        parts = 2 if self._settings.torques else 1
        size = 3 * parts * self._engine.count()

        def product(loads: Array) -> Array:
            motion = self.apply(*np.reshape(loads, (parts, -1, 3)))
            return np.concatenate([part.ravel() for part in motion if part is not None])

        return LinearOperator((size, size), matvec=product, rmatvec=product, dtype=np.float64)


class Solver(Mobility):
    """Blobs in a fluid that is periodic in x and y.

    `z` is where the walls are or, on an open side, how far centres may go. `radius` is one number, or the
    smallest and largest of mixed radii. `tolerance` bounds the error of the mobility in units of
    1 / (6 pi viscosity radius), and picks the kernel if none is given. With a tolerance, the
    `method` "auto" takes the faster of the "grid" and the "split" into a coarse grid and a near field.
    The precision defaults to f64 on the CPU and f32 on a GPU; arrays are float64 either way.
    `adapter` picks one of several GPUs, counting from 0. Print a solver to see what it chose.

    With `stresslets`, blobs take force dipoles. With `spheres` they are true spheres, rigid and with lubrication:
    gaps below `min_gap` radii count as that, and each product is an iteration to `iteration_tolerance` (1e-6).
    Either implies `torques`.
    """

    def __init__(
        self,
        geometry: Literal["slit", "wall", "open", "periodic"],
        box: Sequence[float],
        z: Sequence[float],
        *,
        radius: float | Sequence[float] = 1.0,
        viscosity: float = 1.0,
        torques: bool = False,
        kernel: Literal["es4", "es5", "es6", "es6-smooth", "gaussian"] | None = None,
        tolerance: float | None = None,
        method: Literal["auto", "grid", "split"] = "auto",
        mean_flow: Literal["standard", "no-flux", "drop", "allow-net-force"] = "standard",
        backend: Literal["auto", "gpu", "cpu"] = "auto",
        adapter: int | None = None,
        precision: Literal["f32", "f64"] | None = None,
        grid: Sequence[int] | None = None,
        stresslets: bool = False,
        spheres: bool = False,
        min_gap: float | None = None,
        iteration_tolerance: float | None = None,
    ) -> None:
        radii = line(radius, "radius")
        if radii.size == 0 or isinstance(radius, bool):
            raise refusal("radius", radius, "a number, or the smallest and the largest of mixed radii")
        if grid is not None and np.shape(grid) != (3,):
            raise refusal("grid", grid, "the numbers of points in x, y and z")
        if adapter is not None and backend == "cpu":
            raise refusal("adapter", adapter, 'left out with `backend="cpu"`')
        spheres, stresslets = flag(spheres, "spheres"), flag(stresslets, "stresslets")
        for name, value in (("min_gap", min_gap), ("iteration_tolerance", iteration_tolerance)):
            if value is not None and not spheres:
                raise refusal(name, value, "left out without `spheres=True`")
        settings = SolverSettings(
            geometry=choice(geometry, "geometry"),
            box_size=fixed(box, "box", 2),
            z_range=fixed(z, "z", 2),
            radius_range=[float(radii.min()), float(radii.max())],
            viscosity=number(viscosity, "viscosity"),
            torques=flag(torques, "torques") or stresslets or spheres,
            kernel=optional_choice(kernel, "kernel"),
            tolerance=optional_number(tolerance, "tolerance"),
            method=choice(method, "method"),
            mean_flow=choice(mean_flow, "mean_flow"),
            backend=choice(backend, "backend"),
            adapter=None if adapter is None else whole(adapter, "adapter"),
            precision=optional_choice(precision, "precision"),
            grid=None if grid is None else [whole(points, "grid") for points in grid],
            stresslets=stresslets,
            spheres=spheres,
            min_gap=optional_number(min_gap, "min_gap"),
            iteration_tolerance=optional_number(iteration_tolerance, "iteration_tolerance"),
        )
        super().__init__(settings)

    def __repr__(self) -> str:
        return self._engine.plan()

    def gaps(self) -> Gaps:
        """How close true spheres are to each other and to the walls."""
        return gaps_of(self._engine.gaps())

    def set_z_range(self, low: float, high: float) -> None:
        """Moves the open ends of the z range, and builds the grid anew."""
        self._engine.set_z_range([number(low, "low"), number(high, "high")])

    def nodes(self) -> list[Array]:
        """The coordinates of the grid points in x, y and z."""
        return [np.array(axis) for axis in self._engine.nodes()]

    def flow(
        self, forces: ArrayLike | None = None, torques: ArrayLike | None = None, *, stresslets: ArrayLike | None = None
    ) -> Flow:
        """The flow that loads on the particles cause."""
        return Flow(self._engine.flow(given_loads(forces, torques, stresslets)))

    def flow_from_density(self, density: ArrayLike) -> Flow:
        """The flow of a force per volume, given at `nodes` with shape (nx, ny, nz, 3)."""
        array = real(density, "density")
        if array.ndim != 4:
            raise _native.StokesError(f"`density` has shape {array.shape}; give it shape (nx, ny, nz, 3)")
        return Flow(self._engine.flow_from_density(array))


class DirectSum(Mobility):
    """Rotne-Prager-Yamakawa spheres, unbounded or above a wall at the height `wall`. It costs N^2.

    `set_positions` can give the spheres `radii` of their own. A GPU works in single precision, and
    `backend="auto"` takes a hardware one from 256 spheres.
    """

    def __init__(
        self,
        *,
        radius: float = 1.0,
        viscosity: float = 1.0,
        wall: float | None = None,
        torques: bool = False,
        backend: Literal["auto", "gpu", "cpu"] = "cpu",
    ) -> None:
        settings = DirectSettings(
            radius=number(radius, "radius"),
            viscosity=number(viscosity, "viscosity"),
            wall=optional_number(wall, "wall"),
            torques=flag(torques, "torques"),
            backend=choice(backend, "backend"),
        )
        super().__init__(settings)


class SelfMobility(Mobility):
    """Stokes' laws for each sphere by itself: a baseline without hydrodynamic interactions."""

    def __init__(self, *, radius: float = 1.0, viscosity: float = 1.0, torques: bool = False) -> None:
        settings = SelfSettings(number(radius, "radius"), number(viscosity, "viscosity"), flag(torques, "torques"))
        super().__init__(settings)
