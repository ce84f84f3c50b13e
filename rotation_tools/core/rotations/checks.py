"""Input checks and the block loop behind the public functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array

# Rotations per block: small enough that a kernel's temporaries stay in the CPU cache.
BLOCK = 16384


def shaped(value: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    """Return `value` as float64 with `shape` as its trailing axes, or raise ValueError."""
    wanted = "(" + ", ".join(["...", *map(str, shape)]) + ")"
    try:
        array = np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"expected {name} as numbers of shape {wanted}: {error}") from None
    if shape and array.shape[-len(shape) :] != shape:
        raise ValueError(f"expected {name} of shape {wanted}, got {array.shape}")
    return array


def checked(value: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    """`shaped`, and finite too."""
    array = shaped(value, shape, name)
    # One dot product shows that all are finite, unless it overflows.
    if not np.isfinite(np.vdot(array, array)) and not np.isfinite(array).all():
        raise ValueError(f"expected finite {name}, got NaN or infinity")
    return array


def nonzero(squared_length: Array, name: str) -> Array:
    """Return `squared_length`, or raise ValueError where it is zero."""
    if not squared_length.all():
        raise ValueError(f"expected a non-zero {name}, got one of length zero")
    return squared_length


def blockwise(kernel: Callable[..., Any], width: int, *arrays: Array) -> Array:
    """Apply a component-first `kernel` to component-last `arrays`, broadcasting their leading axes."""
    try:
        leading = np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise ValueError(f"expected leading shapes that broadcast, got {shapes}") from None
    rows = [np.broadcast_to(array, (*leading, array.shape[-1])).reshape(-1, array.shape[-1]) for array in arrays]
    result = np.empty((len(rows[0]), width))
    for start in range(0, len(result), BLOCK):
        block = slice(start, start + BLOCK)
        components = kernel(*(np.ascontiguousarray(row[block].T) for row in rows))
        for column in range(width):
            result[block, column] = components[column]
    return result.reshape(*leading, width)
