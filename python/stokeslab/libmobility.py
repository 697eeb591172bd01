"""`DPStokes`, `NBody`, `PSE` and `SelfMobility` with the interface of libMobility, whose names they keep.

Write `import stokeslab.libmobility as libMobility` in place of `import libMobility`.
docs/libmobility.md lists the differences.
"""

import copy
import math
import secrets
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _mobility
from ._arrays import Array, flag, number, real, refusal, vectors
from ._frameworks import converter_like
from ._mobility import DirectSum, Mobility, Solver, Velocities
from ._native import StokesError
from ._warnings import warn

__all__ = ["PSE", "DPStokes", "NBody", "SelfMobility"]

# The step of the drift's finite difference in radii, and the accuracy of the direct sum's noise.
_DELTA = 1e-3
_LANCZOS_TOLERANCE = 1e-5

# Linear and angular velocities, in the framework of the input.
_Result = tuple[Any, Any | None]


def _given(loads: ArrayLike | None, name: str) -> Array | None:
    """libMobility takes an empty array to mean no loads."""
    array = real([] if loads is None else loads, name)
    return array if array.size else None


def _check_delta(delta: float) -> None:
    if number(delta, "delta") != _DELTA:
        warn(f"`delta` has no effect, because the finite difference is always over {_DELTA} radii; leave it out")


class _Interface:
    """The calls that all classes share. Each batch of particles has a mobility of its own."""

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

    def __copy__(self) -> "_Interface":
        return copy.deepcopy(self)

    def _build(self, viscosity: float, radius: float, torques: bool) -> Mobility:
        raise NotImplementedError

    def _place(self, mobility: Mobility, positions: Array) -> list[Mobility]:
        mobility.set_positions(positions)
        return [mobility]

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
        """Builds the solver. Without a seed, or with 0, it draws one."""
        self.clean()
        if lanczos_callback is not None:
            warn("`lanczos_callback` is never called; leave it out")
        if seed is not None and seed != int(seed):
            raise refusal("seed", seed, "a whole number")
        self._fluid = (
            number(viscosity, "viscosity"),
            number(hydrodynamicRadius, "hydrodynamicRadius"),
            flag(includeAngular, "includeAngular"),
        )
        if not 0 < self._fluid[1] < math.inf:
            raise refusal("hydrodynamicRadius", hydrodynamicRadius, "a positive, finite number")
        self._tolerance = number(tolerance, "tolerance")
        self._mobility = self._build(*self._fluid)
        self._seed, self._draws = int(seed or secrets.randbits(64)) % 2**64, 0

    def clean(self) -> None:
        """Frees the solver's memory. Call `initialize` to use it again."""
        self._mobility = None
        self._batches: list[Mobility] = []
        self._positions = np.zeros((0, 3))
        # The positions as given, whose framework results follow.
        self._model: ArrayLike | None = None
        self._has_new_parameters = False

    def _current_mobility(self) -> Mobility:
        """Parameters that were set after `initialize` act from here on."""
        if self._mobility is None:
            raise RuntimeError("the solver is not initialized; call initialize first")
        if self._has_new_parameters:
            self._mobility, self._batches = self._build(*self._fluid), []
            self._has_new_parameters = False
        return self._mobility

    def setPositions(self, positions: ArrayLike) -> None:
        """Sets the positions, with shape (N, 3) or (3 N,)."""
        mobility, array = self._current_mobility(), real(positions, "positions").copy()
        self._batches = self._place(mobility, vectors(array, "positions"))
        self._positions, self._model = array, positions

    def _compute(
        self,
        forces: ArrayLike | None,
        torques: ArrayLike | None,
        compute: Callable[[Mobility, Array | None, Array | None], Velocities],
        prefactor: float = 1.0,
    ) -> _Result:
        if self._model is None:
            raise RuntimeError("no positions are set; call setPositions first")
        mobility = self._current_mobility()
        self._batches = self._batches or self._place(mobility, self._positions.reshape(-1, 3))
        if not math.isfinite(number(prefactor, "prefactor")):
            raise refusal("prefactor", prefactor, "a finite number")
        loads = _given(forces, "forces"), _given(torques, "torques")
        if loads[1] is not None and not self._fluid[2]:
            raise StokesError("this solver takes no torques; initialize it with `includeAngular=True`")
        parts = [self._by_batch(loads[0], "forces"), self._by_batch(loads[1], "torques")]
        self._check_loads(*loads)
        results = [compute(*batch) for batch in zip(self._batches, *parts, strict=True)]
        shapes = [load.shape for load in loads if load is not None] or [self._positions.shape]
        linear = prefactor * np.concatenate([result.linear for result in results]).reshape(shapes[0])
        angular = [result.angular for result in results if result.angular is not None]
        given = [original for original, load in zip((forces, torques), loads, strict=True) if load is not None]
        convert = converter_like(given[0] if given else self._model)
        return convert(linear), convert(prefactor * np.concatenate(angular).reshape(shapes[-1])) if angular else None

    def _by_batch(self, loads: Array | None, name: str) -> Sequence[Array | None]:
        if loads is None:
            return [None] * len(self._batches)
        found, expected = len(vectors(loads, name)), self._positions.size // 3
        if found != expected:
            raise StokesError(f"got {found} {name} for {expected} particles; give one for each")
        return np.array_split(loads.reshape(-1, 3), len(self._batches))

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
        *,
        method: Literal["auto", "grid", "split"] | None = None,
        kernel: Literal["es4", "es5", "es6", "es6-smooth", "gaussian"] | None = None,
    ) -> None:
        """Sets the domain. The box is never changed.

        With a `method`, the `tolerance` of `initialize` bounds the error of the mobility, as for
        `stokeslab.Solver`. Without a `method` or a `kernel`, the kernel is es6, and with
        `includeAngular` es6-smooth.
        """
        _check_delta(delta)
        self._box = (number(Lx, "Lx"), number(Ly, "Ly"))
        self._z = (number(zmin, "zmin"), number(zmax, "zmax"))
        self._is_unsafe = flag(allowUnsafeForces, "allowUnsafeForces")
        self._method, self._kernel = method, kernel
        self._has_new_parameters = True

    def _build(self, viscosity: float, radius: float, torques: bool) -> Mobility:
        if self._box is None:
            raise RuntimeError("the domain is not set; call setParameters before initialize")
        if self._periodicity == "two_walls" and self._z[1] - self._z[0] <= 2 * radius:
            raise RuntimeError("DPStokes needs a slit wider than a particle; raise zmax, or use stokeslab.Solver")
        self._range = self._z
        drops_mean = self._is_unsafe and self._periodicity == "open"
        kernel = self._kernel
        if kernel is None and self._method is None and torques:
            # With torques, the steps of es6 make `divM` and differences of `Mdot` wrong at some positions.
            kernel = "es6-smooth"
        return Solver(
            self._geometries[self._periodicity],
            self._box,
            self._z,
            radius=radius,
            viscosity=viscosity,
            torques=torques,
            kernel=kernel,
            tolerance=None if self._method is None else self._tolerance,
            method=self._method or "auto",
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
        _check_delta(delta)
        self._wall = None if wallHeight is None else number(wallHeight, "wallHeight")
        self._batching = (Nbatch, NperBatch)
        self._has_new_parameters = True

    def _check_wall(self, height: float | None) -> None:
        if (height is None) != (self._periodicity == "open"):
            raise RuntimeError("give setParameters a wallHeight if, and only if, periodicityZ is single_wall")

    def _build(self, viscosity: float, radius: float, torques: bool) -> Mobility:
        self._check_wall(self._wall)
        if self._tolerance < _LANCZOS_TOLERANCE:
            warn(f"the noise of NBody is accurate to {_LANCZOS_TOLERANCE}, whatever `tolerance` is; ask for no more")
        return DirectSum(radius=radius, viscosity=viscosity, wall=self._wall, torques=torques, backend="auto")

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


class PSE(_Interface):
    """Periodic in x, y and z. The `tolerance` of `initialize` bounds the error of the mobility of Gaussian blobs."""

    _in_plane = "periodic"
    _in_z = ("periodic",)
    _box: tuple[float, float, float] | None = None

    def setParameters(self, psi: float, Lx: float, Ly: float, Lz: float, shearStrain: float | None = None) -> None:
        """Sets the box. The solver picks its own split, so `psi` changes nothing."""
        if shearStrain is not None and number(shearStrain, "shearStrain") != 0:
            raise refusal("shearStrain", shearStrain, "0 or left out, because a sheared periodic box is not supported")
        self._box = (number(Lx, "Lx"), number(Ly, "Ly"), number(Lz, "Lz"))
        self._has_new_parameters = True

    def _build(self, viscosity: float, radius: float, torques: bool) -> Mobility:
        if self._box is None:
            raise RuntimeError("the box is not set; call setParameters before initialize")
        return Solver(
            "periodic",
            self._box[:2],
            (0.0, self._box[2]),
            radius=radius,
            viscosity=viscosity,
            torques=torques,
            kernel="gaussian",
            tolerance=self._tolerance,
        )


class SelfMobility(_Interface):
    """Open in x, y and z, without hydrodynamic interactions."""

    _in_plane = "open"
    _in_z = ("open",)

    def setParameters(self, parameter: float) -> None:
        """libMobility's placeholder, which has no effect there either."""

    def _build(self, viscosity: float, radius: float, torques: bool) -> Mobility:
        return _mobility.SelfMobility(radius=radius, viscosity=viscosity, torques=torques)
