"""The mobilities, on NumPy arrays. Vectors go in with shape (N, 3) or (3 N,), and come out as (N, 3)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, optional_vectors, real, vectors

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
        return self._native.on_grid([real(axis, "coordinates").ravel() for axis in (x, y, z)])


class Mobility:
    """What `Solver` and `DirectSum` share. Random numbers depend on `seed` and `step` alone."""

    def __init__(self, engine: _native.Engine, torques: bool) -> None:
        self._engine = engine
        self._has_torques = torques

    def set_positions(self, positions: ArrayLike, radii: ArrayLike | None = None) -> None:
        """Moves the particles. Their number may change. `radii` need a `Solver` with a range of radii."""
        own = None if radii is None else real(radii, "radii").ravel().tolist()
        self._engine.set_positions(vectors(positions, "positions"), own)

    def _velocities(
        self, part: str, forces: ArrayLike | None, torques: ArrayLike | None, thermal: tuple[float, float, int, int]
    ) -> Velocities:
        loads = optional_vectors(forces, "forces"), optional_vectors(torques, "torques")
        linear, angular = self._engine.velocities(part, *loads, thermal)
        return Velocities(linear, angular if self._has_torques else None)

    def apply(self, forces: ArrayLike | None = None, torques: ArrayLike | None = None) -> Velocities:
        """The velocities that forces and torques cause."""
        return self._velocities("apply", forces, torques, (0.0, 1.0, 0, 0))

    def noise(self, *, kbt: float, dt: float, seed: int, step: int = 0) -> Velocities:
        """Random velocities of covariance 2 kT M / dt."""
        return self._velocities("noise", None, None, (kbt, dt, seed, step))

    def drift(self, *, kbt: float, seed: int, step: int = 0) -> Velocities:
        """An unbiased estimate of the thermal drift, kT div M."""
        return self._velocities("drift", None, None, (kbt, 1.0, seed, step))

    def brownian_step(
        self,
        forces: ArrayLike | None = None,
        torques: ArrayLike | None = None,
        *,
        kbt: float,
        dt: float,
        seed: int,
        step: int,
    ) -> Velocities:
        """The velocities of one step, with loads, noise and drift. Add dt times them to the positions."""
        return self._velocities("step", forces, torques, (kbt, dt, seed, step))

    def resistance(
        self,
        linear: ArrayLike,
        angular: ArrayLike | None = None,
        *,
        tolerance: float = 1e-6,
        max_iterations: int = 1000,
    ) -> Resistance:
        """The loads that give these velocities. Without `angular`, particles turn freely."""
        wanted = vectors(linear, "velocities"), optional_vectors(angular, "angular velocities")
        forces, torques, iterations, residual = self._engine.resistance(*wanted, tolerance, max_iterations)
        return Resistance(forces, None if angular is None else torques, iterations, residual)

    def matrix(self) -> Array:
        """The dense mobility of a small system: all forces, then all torques."""
        return self._engine.matrix()

    def as_linear_operator(self) -> "LinearOperator":
        """The mobility for SciPy's iterative solvers, in the order of `matrix`. It follows later positions."""
        from scipy.sparse.linalg import LinearOperator

        parts = 2 if self._has_torques else 1
        size = 3 * parts * self._engine.count()

        def product(loads: Array) -> Array:
            motion = self.apply(*np.reshape(loads, (parts, -1, 3)))
            return np.concatenate([part.ravel() for part in motion if part is not None])

        return LinearOperator((size, size), matvec=product, rmatvec=product, dtype=np.float64)


class Solver(Mobility):
    """Blobs in a fluid that is periodic in x and y.

    `z` is where the walls are or, on an open side, how far centres may go. `radius` is one number, or the
    smallest and largest of mixed radii. `tolerance` bounds the error of the mobility in units of
    1 / (6 pi viscosity radius), and picks the kernel if none is given. The precision defaults to f64 on the
    CPU and f32 on a GPU; arrays are float64 either way.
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
        kernel: Literal["es4", "es5", "es6", "gaussian"] | None = None,
        tolerance: float | None = None,
        mean_flow: Literal["standard", "no-flux", "drop", "allow-net-force"] = "standard",
        backend: Literal["auto", "gpu", "cpu"] = "auto",
        precision: Literal["f32", "f64"] | None = None,
        grid: Sequence[int] | None = None,
    ) -> None:
        radii = real(radius, "radius")
        sizes = [real(box, "box").ravel().tolist(), real(z, "z range").ravel().tolist(), [radii.min(), radii.max()]]
        if any(len(pair) != 2 for pair in sizes):
            raise _native.StokesError(f"the box is {box} and z is {z}; give two numbers for each")
        choices = [geometry, mean_flow, backend]
        engine = _native.Engine.grid(choices, [kernel, precision], sizes, (viscosity, torques), tolerance, grid)
        super().__init__(engine, torques)

    def __repr__(self) -> str:
        return self._engine.plan()

    def set_z_range(self, low: float, high: float) -> None:
        """Moves the open ends of the z range, and builds the grid anew."""
        self._engine.set_z_range([low, high])

    def nodes(self) -> list[Array]:
        """The coordinates of the grid points in x, y and z."""
        return [np.array(axis) for axis in self._engine.nodes()]

    def flow(self, forces: ArrayLike | None = None, torques: ArrayLike | None = None) -> Flow:
        """The flow that loads on the particles cause."""
        return Flow(self._engine.flow(optional_vectors(forces, "forces"), optional_vectors(torques, "torques")))

    def flow_from_density(self, density: ArrayLike) -> Flow:
        """The flow of a force per volume, given at `nodes` with shape (nx, ny, nz, 3)."""
        array = real(density, "force density")
        if array.ndim != 4:
            raise _native.StokesError(f"the force density has shape {array.shape}; give it shape (nx, ny, nz, 3)")
        return Flow(self._engine.flow_from_density(array))


class DirectSum(Mobility):
    """Rotne-Prager-Yamakawa spheres, unbounded or above a wall at the height `wall`. It costs N^2."""

    def __init__(
        self, *, radius: float = 1.0, viscosity: float = 1.0, wall: float | None = None, torques: bool = False
    ) -> None:
        super().__init__(_native.Engine.direct(radius, viscosity, wall, torques), torques)
