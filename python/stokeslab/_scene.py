"""What a force of the user's own sees, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, real, refusal
from ._native import StokesError

Indices = NDArray[np.int64]
_AnyArray = TypeVar("_AnyArray", bound=NDArray[Any])


def read_only(array: _AnyArray) -> _AnyArray:
    """Writing into a copy of the state would change nothing, and say nothing."""
    array.flags.writeable = False
    return array


def rotate(orientations: ArrayLike, vectors: ArrayLike) -> Array:
    """Turns vectors from a member's own frame into the laboratory's. Shapes (..., 4) and (..., 3) broadcast.

    `rotate(simulation.orientations, [1, 0, 0])` is the direction of each member's x axis.
    """
    quaternions, own = real(orientations, "orientations"), real(vectors, "vectors")
    if quaternions.shape[-1:] != (4,) or own.shape[-1:] != (3,):
        shapes = f"{quaternions.shape} and {own.shape}"
        raise StokesError(f"`orientations` and `vectors` have shapes {shapes}; give them shapes (..., 4) and (..., 3)")
    if not (np.abs(np.sum(quaternions**2, axis=-1) - 1) < 1e-4).all():
        raise StokesError("`orientations` must be unit quaternions, the scalar first; divide each by its norm")
    scalar, axis = quaternions[..., :1], quaternions[..., 1:]
    turned: Array = own + 2 * np.cross(axis, np.cross(axis, own) + scalar * own)
    return turned


class Loads(NamedTuple):
    """Forces and torques, each with shape (N, 3). Those on a rigid body act at and about its tracking point."""

    forces: ArrayLike | None = None
    torques: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    """What never changes about the members, or about the blobs."""

    radii: Array
    species: Indices
    owners: Indices
    species_names: tuple[str, ...]
    periods: tuple[float | None, ...]

    def members(self, species: str) -> Indices:
        """The rows of one species."""
        if species not in self.species_names:
            raise refusal("species", species, "one of " + ", ".join(map(repr, self.species_names)))
        return np.flatnonzero(self.species == self.species_names.index(species))

    def separation(self, start: ArrayLike, end: ArrayLike) -> Array:
        """The vectors from `start` to the nearest periodic image of `end`. Shapes (..., 3) broadcast."""
        offsets = real(end, "end") - real(start, "start")
        if offsets.shape[-1:] != (3,):
            raise StokesError(f"`end` - `start` has shape {offsets.shape}; give them shape (..., 3)")
        for axis, period in enumerate(self.periods):
            if period is not None:
                offsets[..., axis] -= period * np.round(offsets[..., axis] / period)
        return offsets


@dataclass(frozen=True, eq=False)
class Scene(Layout):
    """The moment for which a force is wanted. Without noise, the middle of each step is such a moment too.

    Each array has a row for each member, or under `OnBlobs` for each blob, whose member is in `owners`.
    `positions` are not wrapped, `orientations` are unit quaternions with the scalar first, and `species`
    are places in `species_names`. `periods` is None along an axis that does not repeat.
    """

    time: float
    step: int
    positions: Array
    orientations: Array


class Callbacks:
    """The sum of the user's forces, as the native module calls it."""

    def __init__(self, functions: Sequence[Callable[[Scene], ArrayLike | Loads]], layout: Layout) -> None:
        self._functions = functions
        self._layout = layout

    def __call__(self, time: float, step: int, positions: Array, orientations: Array) -> tuple[Array, Array]:
        positions, orientations = read_only(positions), read_only(orientations)
        scene = Scene(**vars(self._layout), time=time, step=step, positions=positions, orientations=orientations)
        totals = np.zeros(positions.shape), np.zeros(positions.shape)
        for function in self._functions:
            name = getattr(function, "__name__", type(function).__name__)
            for total, kind, loads in zip(totals, Loads._fields, _as_loads(function(scene), name), strict=True):
                if loads is not None:
                    total += _checked(loads, kind, name, total.shape)
        return totals


def _as_loads(returned: Any, name: str) -> Loads:
    if returned is None:
        raise StokesError(f"`{name}` returned None; return forces with shape (N, 3), or `Loads(forces, torques)`")
    if isinstance(returned, tuple) and len(returned) == 2:
        if isinstance(returned, Loads) or any(part is None or np.ndim(part) == 2 for part in returned):
            return Loads(*returned)
    return Loads(returned)


def _checked(loads: ArrayLike, kind: str, function: str, shape: tuple[int, ...]) -> Array:
    array = real(loads, f"{function}(scene)")
    what = f"the {kind} that `{function}` returned"
    if array.shape != shape:
        raise StokesError(f"{what} have shape {array.shape}; return shape {shape}, with a row for each position")
    if not np.isfinite(array).all():
        row = np.flatnonzero(~np.isfinite(array).all(axis=1))[0]
        raise StokesError(f"{what} are {array[row].tolist()} in row {row}; return finite numbers")
    return array
