"""`DPStokes` and `NBody` with the interface of libMobility, whose names they keep.

Write `from stokeslab.libmobility import DPStokes` in place of `from libMobility import DPStokes`.
docs/libmobility.md lists the differences.
"""

import secrets
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, real, vectors
from ._frameworks import converter_like
from ._mobility import DirectSum, Mobility, Solver, Velocities

__all__ = ["DPStokes", "NBody"]

# Linear and angular velocities, in the framework of the input.
_Result = tuple[Any, Any | None]


def _given(loads: ArrayLike | None, name: str) -> Array | None:
    """libMobility takes an empty array to mean no loads."""
    array = real([] if loads is None else loads, name)
    return array if array.size else None


class _Interface:
    """The calls that both classes share. Each batch of particles has a mobility of its own."""

    precision: ClassVar[str] = "double"
    _in_plane: ClassVar[str]
    _in_z: ClassVar[Sequence[str]]
    _mobility: Mobility | None

    def __init__(self, periodicityX: str, periodicityY: str, periodicityZ: str) -> None:
        if periodicityX != self._in_plane or periodicityY != self._in_plane or periodicityZ not in self._in_z:
            choices = ", ".join(self._in_z)
            raise RuntimeError(f"{type(self).__name__} must be {self._in_plane} in x and y, and in z one of {choices}")
        self._periodicity = periodicityZ
        self._seed = self._draws = 0
        self.clean()

    def _build(self, viscosity: float, radius: float, torques: bool) -> Mobility:
        raise NotImplementedError

    def _place(self, mobility: Mobility, positions: Array) -> list[Mobility]:
        raise NotImplementedError

    def _check_loads(self, forces: Array | None, torques: Array | None) -> None:
        """Refuses loads that stokeslab would take and libMobility does not."""

    def initialize(
        self,
        viscosity: float,
        hydrodynamicRadius: float,
        includeAngular: bool = False,
        tolerance: float = 1e-4,
        seed: int | None = None,
        lanczos_callback: Callable[[int, float], None] | None = None,
    ) -> None:
        """Builds the solver. `tolerance` and `lanczos_callback` are accepted, and have no effect."""
        self.clean()
        self._fluid = (float(viscosity), float(hydrodynamicRadius), bool(includeAngular))
        self._mobility = self._build(*self._fluid)
        self._seed, self._draws = int(seed or secrets.randbits(64)) % 2**64, 0

    def clean(self) -> None:
        """Frees the solver's memory. Call `initialize` to use it again."""
        self._mobility = None
        self._batches: list[Mobility] = []
        self._shape: tuple[int, ...] = ()

    def setPositions(self, positions: ArrayLike) -> None:
        """Sets the positions, with shape (N, 3) or (3 N,)."""
        if self._mobility is None:
            raise RuntimeError("the solver is not initialized; call initialize first")
        array = real(positions, "positions")
        self._batches = self._place(self._mobility, vectors(array, "positions"))
        self._shape, self._like_positions = array.shape, converter_like(positions)

    def _compute(
        self,
        forces: ArrayLike | None,
        torques: ArrayLike | None,
        compute: Callable[[Mobility, Array | None, Array | None], Velocities],
        prefactor: float = 1.0,
    ) -> _Result:
        if not self._batches:
            raise RuntimeError("no positions are set; call setPositions first")
        loads = _given(forces, "forces"), _given(torques, "torques")
        self._check_loads(*loads)
        count = len(self._batches)
        parts = [[None] * count if load is None else np.array_split(vectors(load, "loads"), count) for load in loads]
        results = [compute(*batch) for batch in zip(self._batches, *parts, strict=True)]
        shapes = [load.shape for load in loads if load is not None] or [self._shape]
        linear = prefactor * np.concatenate([result.linear for result in results]).reshape(shapes[0])
        angular = [result.angular for result in results if result.angular is not None]
        given = [original for original, load in zip((forces, torques), loads, strict=True) if load is not None]
        convert = converter_like(given[0]) if given else self._like_positions
        return convert(linear), convert(prefactor * np.concatenate(angular).reshape(shapes[-1])) if angular else None

    def _next_draw(self) -> dict[str, int]:
        self._draws += 1
        return {"seed": self._seed, "step": self._draws}

    def Mdot(self, forces: ArrayLike | None = None, torques: ArrayLike | None = None) -> _Result:
        """The linear and angular velocities, shaped like the loads. The second is None without includeAngular."""
        return self._compute(forces, torques, Mobility.apply)

    def sqrtMdotW(self, prefactor: float = 1.0) -> _Result:
        """Random velocities of covariance prefactor^2 M, shaped like the positions."""
        return self._compute(None, None, lambda m, _, __: m.noise(kbt=0.5, dt=1.0, **self._next_draw()), prefactor)

    def divM(self, prefactor: float = 1.0) -> _Result:
        """An unbiased estimate of prefactor times the divergence of M."""
        return self._compute(None, None, lambda m, _, __: m.drift(kbt=1.0, **self._next_draw()), prefactor)

    def LangevinVelocities(
        self, dt: float, kbt: float, forces: ArrayLike | None = None, torques: ArrayLike | None = None
    ) -> _Result:
        """The velocities of one Brownian step: M F, the noise and the drift."""
        if kbt == 0:
            return self.Mdot(forces, torques)
        return self._compute(
            forces, torques, lambda m, f, t: m.brownian_step(f, t, kbt=kbt, dt=dt, **self._next_draw())
        )


class DPStokes(_Interface):
    """Periodic in x and y; in z "open", "single_wall" or "two_walls"."""

    _in_plane = "periodic"
    _geometries: ClassVar[dict[str, Literal["open", "wall", "slit"]]] = {
        "open": "open",
        "single_wall": "wall",
        "two_walls": "slit",
    }
    _in_z = tuple(_geometries)
    _box: tuple[float, float] | None = None

    def setParameters(
        self,
        Lx: float,
        Ly: float,
        zmin: float,
        zmax: float,
        allowChangingBoxSize: bool = False,
        delta: float = 1e-3,
        allowUnsafeForces: bool = False,
    ) -> None:
        """Sets the domain. The box is never changed, and `delta` is always 1e-3."""
        self._box, self._z, self._is_unsafe = (Lx, Ly), (zmin, zmax), allowUnsafeForces

    def _build(self, viscosity: float, radius: float, torques: bool) -> Mobility:
        if self._box is None:
            raise RuntimeError("the domain is not set; call setParameters before initialize")
        if self._periodicity == "two_walls" and self._z[1] - self._z[0] <= 2 * radius:
            raise RuntimeError("DPStokes needs a slit wider than a particle; raise zmax, or use stokeslab.Solver")
        self._range = self._z
        drops_mean = self._is_unsafe and self._periodicity == "open"
        return Solver(
            self._geometries[self._periodicity],
            self._box,
            self._z,
            radius=radius,
            viscosity=viscosity,
            torques=torques,
            mean_flow="drop" if drops_mean else "standard",
        )

    def _check_loads(self, forces: Array | None, torques: Array | None) -> None:
        if self._periodicity != "open" or self._is_unsafe:
            return
        for name, given in (("forces", forces), ("torques", torques)):
            loads = np.zeros((0, 3)) if given is None else vectors(given, name)
            if np.abs(loads.sum(axis=0)).max() > 1e-6 * np.linalg.norm(loads, axis=1).sum():
                raise RuntimeError(
                    f"the {name} do not sum to zero, which DPStokes needs when z is open; "
                    "subtract their mean, or give setParameters allowUnsafeForces=True"
                )

    def _place(self, mobility: Mobility, positions: Array) -> list[Mobility]:
        heights = positions[np.isfinite(positions[:, 2]), 2]
        low, high = self._range
        below, above = heights.min(initial=low) < low, heights.max(initial=high) > high
        if (below and self._periodicity != "open") or (above and self._periodicity == "two_walls"):
            index = np.flatnonzero((positions[:, 2] < low) if below else (positions[:, 2] > high))[0]
            raise RuntimeError(f"particle {index} has passed through a wall; use a smaller time step")
        if isinstance(mobility, Solver) and (below or above):
            margin = 0.2 * (high - low)
            wider = (heights.min() - margin if below else low, heights.max() + margin if above else high)
            mobility.set_z_range(*wider)
            self._range = wider
        mobility.set_positions(positions)
        return [mobility]


class NBody(_Interface):
    """Open in x and y; in z "open" or "single_wall". It sums over all pairs."""

    _in_plane = "open"
    _in_z = ("open", "single_wall")
    _wall: float | None = None
    _batching = (-1, -1)

    def setParameters(
        self,
        algorithm: str = "advise",
        Nbatch: int = -1,
        NperBatch: int = -1,
        wallHeight: float | None = None,
        delta: float = 1e-3,
    ) -> None:
        """Sets the wall, and batches of particles that do not interact. All algorithms are the same here."""
        if algorithm not in ("naive", "fast", "block", "advise"):
            raise RuntimeError(f"the algorithm is {algorithm!r}; use naive, fast, block or advise")
        self._check_wall(wallHeight)
        self._wall, self._batching = wallHeight, (Nbatch, NperBatch)

    def _check_wall(self, height: float | None) -> None:
        if (height is None) != (self._periodicity == "open"):
            raise RuntimeError("give setParameters a wallHeight if, and only if, periodicityZ is single_wall")

    def _build(self, viscosity: float, radius: float, torques: bool) -> Mobility:
        self._check_wall(self._wall)
        return DirectSum(radius=radius, viscosity=viscosity, wall=self._wall, torques=torques)

    def _place(self, mobility: Mobility, positions: Array) -> list[Mobility]:
        count = 1 if self._batching[0] < 0 else self._batching[0]
        size = len(positions) if self._batching[1] < 0 else self._batching[1]
        if count < 1 or count * size != len(positions):
            raise RuntimeError(f"{count} batches of {size} do not make {len(positions)} particles; change them")
        if self._wall is not None and (sunk := np.flatnonzero(positions[:, 2] < self._wall)).size:
            raise RuntimeError(f"the centre of particle {sunk[0]} has fallen below the wall; use a smaller time step")
        batches = [mobility] if count == 1 else [self._build(*self._fluid) for _ in range(count)]
        for batch, own in zip(batches, np.array_split(positions, count), strict=True):
            batch.set_positions(own)
        return batches
