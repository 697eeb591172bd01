"""Arrays of Torch, CuPy, JAX and TensorFlow, to NumPy and back, without importing any of them."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _owner(values: object) -> str | None:
    for name, kind in (("torch", "Tensor"), ("cupy", "ndarray"), ("jax", "Array"), ("tensorflow", "Tensor")):
        if isinstance(values, getattr(sys.modules.get(name), kind, ())):
            return name
    return None


def to_numpy(values: Any) -> NDArray[Any]:
    """The values on the host. Torch and CuPy refuse to leave a GPU unasked."""
    match _owner(values):
        case "torch":
            return np.asarray(values.detach().cpu())
        case "cupy":
            return np.asarray(values.get())
    return np.asarray(values)


def converter_like(model: Any) -> Callable[[NDArray[Any]], Any]:
    """What turns a NumPy array into an array of the model's framework, on its device."""
    match _owner(model):
        case "torch":
            device = model.device
            # Apple's GPUs have no float64.
            dtype = np.float32 if device.type == "mps" else np.float64
            return lambda array: sys.modules["torch"].as_tensor(array.astype(dtype, copy=False), device=device)
        case "cupy":
            return lambda array: sys.modules["cupy"].asarray(array)
        case "jax":
            sharding = model.sharding
            return lambda array: sys.modules["jax"].device_put(array, sharding)
        case "tensorflow":
            return lambda array: sys.modules["tensorflow"].convert_to_tensor(array)
    return np.asarray
