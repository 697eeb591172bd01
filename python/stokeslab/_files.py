"""Particle files."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Array, refusal


@dataclass(frozen=True)
class Particles:
    """What a particle file holds, in the file's order. Absent columns are None.

    `positions` are unwrapped if the file has `images`. `orientations` have the scalar first. `bounds` has
    shape (3, 2), and `boundaries` calls each of them "periodic", "fixed", "shrink-wrapped" or "unstated".
    `types` and `bond_types` are arrays of names. `bonds` holds pairs of rows, counted from 0.
    `default_radius` is the one that the format implies where the file has none.
    """

    positions: Array
    forces: Array | None
    torques: Array | None
    radii: Array | None
    orientations: Array | None
    bounds: Array | None
    default_radius: float | None = None
    ids: NDArray[np.int64] | None = None
    types: NDArray[np.object_] | None = None
    images: NDArray[np.int32] | None = None
    bonds: NDArray[np.int64] | None = None
    bond_types: NDArray[np.object_] | None = None
    boundaries: Sequence[tuple[str, str]] = (("unstated", "unstated"),) * 3


def read_particles(
    path: str | PathLike[str], *, frame: int | None = None, columns: Sequence[str] | None = None
) -> Particles:
    """Reads a table, .clones, .vertex, XYZ, LAMMPS dump or data, GSD or .npy file, also through gzip.

    `frame` picks from a trajectory, -1 being the last. `columns` names the columns of a file without a header.
    """
    if frame is not None and not (isinstance(frame, int | np.integer) and -(2**63) <= frame < 2**63):
        raise refusal("frame", frame, "an integer: 0 for the first frame, or -1 for the last")
    if columns is not None and (isinstance(columns, str) or not all(isinstance(name, str) for name in columns)):
        raise refusal("columns", columns, 'a list of names, such as ["x", "y", "z"]')
    fields = _native.read_particles(path, frame, columns)
    for key in ("types", "bond_types"):
        if fields[key] is not None:
            # An array of fixed-width text would repeat the longest name's size in every row.
            names, indices = fields[key]
            fields[key] = np.array(names, dtype=object)[indices]
    return Particles(**fields)
