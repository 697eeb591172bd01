"""Turning what users pass into what the native module takes, or refusing it by the argument's name."""

import operator
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._frameworks import to_numpy
from ._native import StokesError, require_memory
from ._warnings import warn

Array = NDArray[np.float64]

# Below this many numbers, no copy is worth asking the system about.
_FEW = 1_000_000
# An array in float64 and in row order, the library's copy of it, and a result of its size.
_BYTES_PER_NUMBER = 24


def refusal(name: str, value: object, requirement: str) -> StokesError:
    return StokesError(f"`{name}` is {reprlib.repr(value)}, but must be {requirement}")


def unwrapped(values: ArrayLike, name: str) -> NDArray[Any]:
    """A plain array. NumPy would drop a mask or a unit in silence."""
    if isinstance(values, np.ma.MaskedArray) and values.mask.any():
        raise StokesError(f"`{name}` has masked entries; fill them in, or leave those particles out")
    if hasattr(type(values), "unit") or hasattr(type(values), "units"):
        warn(f"the unit of `{name}` is ignored; give plain numbers, all in one system of units")
    return to_numpy(values)


def real(values: ArrayLike, name: str) -> Array:
    """An array of float64. NumPy would drop an imaginary part with only a warning."""
    try:
        array = unwrapped(values, name)
        if array.size > _FEW:
            require_memory(_BYTES_PER_NUMBER * array.size, f"`{name}`, with shape {array.shape},")
        return np.require(array.astype(np.float64, casting="same_kind", copy=False), requirements="A")
    except (TypeError, ValueError) as error:
        raise StokesError(f"`{name}` must be an array of real numbers ({error})") from error


def rows(values: ArrayLike, name: str, width: int) -> Array:
    """From shape (N, width) or (width N,)."""
    array = real(values, name)
    if (array.ndim == 2 and array.shape[1] == width) or (array.ndim == 1 and array.size % width == 0):
        return array.reshape(-1, width)
    raise StokesError(f"`{name}` has shape {array.shape}; give it shape (N, {width}) or ({width} N,)")


def vectors(values: ArrayLike, name: str) -> Array:
    return rows(values, name, 3)


def optional_vectors(values: ArrayLike | None, name: str) -> Array | None:
    return None if values is None else vectors(values, name)


def stresslet_rows(values: ArrayLike) -> Array:
    """Symmetric matrices, as rows of nine. Their trace moves no fluid."""
    array = real(values, "stresslets")
    if array.shape[1:] != (3, 3):
        raise StokesError(f"`stresslets` has shape {array.shape}; give it shape (N, 3, 3)")
    finite = np.where(np.isfinite(array), 0.5 * array, 0.0)
    skew = np.abs(finite - finite.transpose(0, 2, 1)).max(axis=(1, 2)) > 1e-6 * np.abs(finite).max(axis=(1, 2))
    if skew.any():
        raise StokesError(f"the stresslet of particle {skew.argmax()} is not symmetric; give that part as a torque")
    return array.reshape(-1, 9)


GivenLoads = tuple[Array | None, Array | None, Array | None]


def given_loads(forces: ArrayLike | None, torques: ArrayLike | None, stresslets: ArrayLike | None) -> GivenLoads:
    dipoles = None if stresslets is None else stresslet_rows(stresslets)
    return optional_vectors(forces, "forces"), optional_vectors(torques, "torques"), dipoles


def line(values: ArrayLike, name: str) -> Array:
    """Numbers along one axis. Flattening a table, such as one from `meshgrid`, would hide a mistake."""
    array = real(values, name)
    if array.squeeze().ndim > 1:
        raise StokesError(f"`{name}` has shape {array.shape}; give it shape (N,)")
    return array.ravel()


def fixed(values: ArrayLike, name: str, size: int) -> list[float]:
    array = real(values, name)
    if array.size != size:
        raise refusal(name, values, f"{size} numbers")
    return [float(value) for value in array.flat]


def number(value: Any, name: str) -> float:
    """Python would take True for 1, and so put the wall of `wall=True` at that height."""
    if hasattr(value, "__float__") and not isinstance(value, bool | np.bool_ | str):
        if isinstance(value, float) or not hasattr(value, "shape"):
            return float(value)
        array = real(value, name)
        if array.size == 1:
            return float(array.item())
    raise refusal(name, value, "a number")


def optional_number(value: Any, name: str) -> float | None:
    return None if value is None else number(value, name)


def whole(value: Any, name: str, least: int = 0) -> int:
    try:
        index = operator.index(value)
    except TypeError:
        index = least - 1
    if not least <= index < 2**64:
        raise refusal(name, value, f"an integer from {least} to 2**64 - 1")
    return index


def flag(value: Any, name: str) -> bool:
    """Python would take the text "false", or an array of torques, for True."""
    if isinstance(value, int | np.bool_ | np.integer) and value in (0, 1):
        return bool(value)
    raise refusal(name, value, "True or False")


def choice(value: Any, name: str) -> str:
    """The library knows the names on offer, and lists them if this is none of them."""
    if not isinstance(value, str):
        raise refusal(name, value, "a name, in quotes")
    return value


def optional_choice(value: Any, name: str) -> str | None:
    return None if value is None else choice(value, name)
