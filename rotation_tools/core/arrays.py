"""The array type, and small helpers for masks, times and angles."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def runs(mask: Array) -> tuple[Array, Array]:
    """Start and stop (exclusive) indices of each run of True in a 1-D mask."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], mask, [False]])))
    return edges[::2], edges[1::2]


def in_long_run(mask: Array, length: int) -> Array:
    """The part of `mask` that lies in runs of at least `length`."""
    starts, stops = runs(mask)
    result = np.zeros_like(mask)
    result[mask] = np.repeat(stops - starts >= length, stops - starts)
    return result


def nearest_index(haystack: Array, needles: Array) -> Array:
    """Index of the entry of sorted `haystack` that is nearest to each needle."""
    return np.searchsorted((haystack[:-1] + haystack[1:]) / 2, needles)


def wrapped(angles: Array, period: float = 2 * np.pi) -> Array:
    """`angles` moved by whole periods into [-period/2, period/2]."""
    return angles - period * np.rint(angles / period)


def same_times(first: Array, second: Array) -> bool:
    """`np.array_equal` for float64 vectors, at a tenth of its cost on short ones."""
    return first is second or (len(first) == len(second) and first.tobytes() == second.tobytes())


def beside(segments: Array) -> Array:
    """For each of the n + 1 keys around n segments, whether a segment next to it is marked."""
    keys = np.zeros(len(segments) + 1, bool)
    keys[1:] = segments
    keys[:-1] |= segments
    return keys
