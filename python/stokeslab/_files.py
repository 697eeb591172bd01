"""Particle files and scenarios."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array


@dataclass(frozen=True)
class Particles:
    """What a particle file holds. Absent columns are None, and `bounds` has shape (3, 2)."""

    positions: Array
    forces: Array | None
    torques: Array | None
    radii: Array | None
    orientations: Array | None
    bounds: Array | None


def read_particles(
    path: str | PathLike[str], *, frame: int | None = None, columns: Sequence[str] | None = None
) -> Particles:
    """Reads a table, .clones, .vertex, XYZ, LAMMPS dump or .npy file.

    `frame` picks from a trajectory, -1 being the last. `columns` names the columns of a file without a header.
    """
    return Particles(**_native.read_particles(path, frame, columns))


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, np.ndarray | np.generic):
        return _toml(value.tolist())
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, PathLike):
        return _toml(fspath(value))
    return "none" if value is None else json.dumps(value, ensure_ascii=False)


def run_scenario(
    path: str | PathLike[str],
    out: str | PathLike[str],
    settings: Mapping[str, object] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Runs a scenario file, writes its results into the folder `out`, and returns the summary.

    `settings` overrides keys, as in {"run.steps": 100}; None removes one. Ctrl-C writes a checkpoint first.
    """
    if resume and overwrite:
        raise _native.StokesError("resume and overwrite exclude each other; give one of them")
    overrides = [(key, _toml(value)) for key, value in (settings or {}).items()]
    summary: dict[str, Any] = json.loads(_native.run_scenario(path, out, overrides, resume, overwrite))
    return summary
