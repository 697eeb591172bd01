"""Scenarios."""

import json
import math
from collections.abc import Mapping
from contextlib import nullcontext
from os import PathLike, fspath
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._arrays import flag, real, refusal, unwrapped
from ._progress import ProgressBar
from ._signals import exit_on_sigterm

Scenario = str | PathLike[str] | Mapping[str, Any]

# A number as a Python object, as text, and in the tables of the library.
_BYTES_PER_NUMBER = 400


class Source(NamedTuple):
    """A file or the text of a JSON object, with the keys to override."""

    # With `json`, only a name for messages.
    path: str | PathLike[str]
    json: str | None
    settings: list[tuple[str, str]]


def plain(value: Any, key: str) -> Any:
    """A copy made of dictionaries, lists, text and numbers alone. Keys whose value is None are left out."""
    if isinstance(value, Mapping):
        prefix = f"{key}." if key else ""
        return {str(name): plain(item, f"{prefix}{name}") for name, item in value.items() if item is not None}
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, list | tuple | range):
        _native.require_memory(_BYTES_PER_NUMBER * len(value), f"`{key}`, with {len(value)} entries,")
        return [plain(item, key) for item in value]
    if hasattr(value, "__array__"):
        return _plain_array(value, key)
    if isinstance(value, float) and not math.isfinite(value):
        raise refusal(key, value, "finite")
    if isinstance(value, str | int | float):
        return value
    raise refusal(key, value, "made of numbers, text, lists and dictionaries")


def _plain_array(value: Any, key: str) -> Any:
    array = unwrapped(value, key)
    _native.require_memory(_BYTES_PER_NUMBER * array.size, f"`{key}`, with shape {array.shape},")
    if array.dtype.kind in "biuU":
        return array.tolist()
    array = real(array, key)
    if not np.isfinite(array).all():
        raise _native.StokesError(f"`{key}` holds NaN or infinity; give finite numbers")
    return array.tolist()


def _toml(value: Any) -> str:
    """The result of `plain` as one TOML value."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def source_of(scenario: Scenario, settings: Mapping[str, object] | None) -> Source:
    if settings is not None and not isinstance(settings, Mapping):
        raise refusal("settings", settings, 'a dictionary, such as {"run.steps": 100}')
    overrides = [
        (key, "none" if value is None else _toml(plain(value, key))) for key, value in (settings or {}).items()
    ]
    if isinstance(scenario, Mapping):
        return Source("the scenario", json.dumps(plain(scenario, "")), overrides)
    if not isinstance(scenario, str | PathLike):
        raise refusal("path", scenario, "the name of a scenario file, or a dictionary of its tables")
    return Source(scenario, None, overrides)


def run_scenario(
    path: Scenario,
    out: str | PathLike[str],
    settings: Mapping[str, object] | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Runs a scenario, writes its results into the folder `out`, and returns the summary.

    `path` is a TOML file, or a dictionary with the same tables and keys, which may hold arrays.
    `settings` overrides keys, as in {"run.steps": 100}; None removes one.
    Ctrl-C and SIGTERM write a checkpoint first.
    """
    resume, overwrite = flag(resume, "resume"), flag(overwrite, "overwrite")
    if resume and overwrite:
        raise _native.StokesError("`resume` and `overwrite` exclude each other; give one of them")
    source = source_of(path, settings)
    with exit_on_sigterm(), ProgressBar() if flag(progress, "progress") else nullcontext() as bar:
        summary: dict[str, Any] = json.loads(_native.run_scenario(source, out, resume, overwrite, bar))
    return summary
