"""Turning what users pass into the arrays that the native module takes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._frameworks import to_numpy
from ._native import StokesError

Array = NDArray[np.float64]


def real(values: ArrayLike, name: str) -> Array:
    """An array of float64. NumPy would drop an imaginary part with only a warning."""
    try:
        return np.require(to_numpy(values).astype(np.float64, casting="same_kind", copy=False), requirements="A")
    except (TypeError, ValueError) as error:
        raise StokesError(f"the {name} must be an array of real numbers ({error})") from error


def vectors(values: ArrayLike, name: str) -> Array:
    """Rows of three, from shape (N, 3) or (3 N,)."""
    array = real(values, name)
    if (array.ndim == 2 and array.shape[1] == 3) or (array.ndim == 1 and array.size % 3 == 0):
        return array.reshape(-1, 3)
    raise StokesError(f"the {name} have shape {array.shape}; give them shape (N, 3) or (3 N,)")


def optional_vectors(values: ArrayLike | None, name: str) -> Array | None:
    return None if values is None else vectors(values, name)
