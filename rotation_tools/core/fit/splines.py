"""Least-squares Bezier splines over given knots, for many independent pieces at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, nearest_index
from . import tridiagonal
from .gauges import Gauge

# Pulls slopes towards the path's own where a segment has too few samples to fix them.
_RIDGE = 5e-4
# The weights of the value and the slope at a segment's start, then of those at its end, in powers of its parameter.
_HERMITE = np.array([[1.0, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]])
# The same for the 16 products of two of them.
_HERMITE_PAIRS = np.array([np.convolve(first, second) for first in _HERMITE for second in _HERMITE])
_POWERS = 7
_SOLUTION = ("required", "is_knot", "slope", "fitted", "ratio")


@dataclass(frozen=True, eq=False)
class Timing:
    """A segment that was never split keeps the source's handle lengths."""

    whole_size: Array  # at the first sample of such a segment, its size in samples
    reach: Array  # (2, n): the share of the segment that each handle spans
    parameter: Array

    def take(self, samples: Array) -> "Timing":
        return Timing(*(each.take(samples, axis=-1) for each in vars(self).values()))


@dataclass(eq=False)
class Splines:
    """Smooth pieces laid end to end, each with a knot at both ends. The last axis runs over the samples."""

    gauge: Gauge
    on_path: bool
    times: Array
    data: Array  # (channels, n)
    weights: Array
    off_grid: Array
    is_last: Array  # of its piece
    prior: Array  # (channels, n): the path's slope
    slope_pinned: Array
    timing: Timing | None  # None where all handles span a third
    required: Array
    # The solution: value and slope count at the knots.
    is_knot: Array
    slope: Array
    fitted: Array
    ratio: Array  # error over limit

    @cached_property
    def snapped(self) -> Array:
        """For each sample, the nearest one on the grid of frames."""
        every = np.arange(len(self.times))
        whole = every[~self.off_grid]
        return every if len(whole) == len(every) else whole[nearest_index(whole, every)]

    @cached_property
    def piece_starts(self) -> Array:
        return np.concatenate([[0], np.flatnonzero(self.is_last[:-1]) + 1])

    def pieces_with(self, mask: Array) -> Array:
        """The samples of each piece that `mask` touches."""
        starts = self.piece_starts
        return np.flatnonzero(np.logical_or.reduceat(mask, starts).repeat(gaps(starts, len(mask))))

    def emphasis(self) -> Array:
        """Weights from the present error, which steer least squares towards the least maximum."""
        return 0.5 + np.minimum(self.ratio * self.ratio, 4.0)

    def take(self, samples: Array) -> "Splines":
        parts: dict[str, Any] = {name: getattr(self, name) for name in self.__dataclass_fields__}
        arrays: dict[str, Any] = {
            name: each.take(samples, axis=-1) for name, each in parts.items() if isinstance(each, np.ndarray)
        }
        return replace(self, gauge=self.gauge.take(samples), timing=self.timing and self.timing.take(samples), **arrays)

    def put(self, samples: Array, solved: "Splines") -> None:
        for name in _SOLUTION:
            for row, part in zip(*np.atleast_2d(getattr(self, name), getattr(solved, name)), strict=True):
                row[samples] = part  # several times as fast as indexing the last of two axes

    def update(self, held: Array | None = None, emphasis: Array | None = None, levels: int = 4) -> None:
        """`solve` for the present knots, and keep that as the solution."""
        knots = self.is_knot.nonzero()[0]
        self.slope[:, knots], self.fitted = self.solve(knots, held, emphasis, levels)
        self.ratio = self.gauge.ratios(self.fitted)

    def solve(
        self, knots: Array, held: Array | None = None, emphasis: Array | None = None, levels: int = 4
    ) -> tuple[Array, Array]:
        """Slopes at `knots` and values at all samples, best in the least-squares sense.

        Knots marked `held` keep their present value and slope. With `levels=0` the path's own slopes are used.
        Otherwise each knot feels 2**levels neighbours, beyond which the influence has died away.
        """
        segments = _Segments(self, knots)
        state = np.array([self.data.take(knots, axis=1), self.prior.take(knots, axis=1)])
        free = np.array([~self.required[knots] & (not self.on_path), ~self.slope_pinned[knots]])
        if held is not None:
            state = np.where(held, [self.fitted.take(knots, axis=1), self.slope.take(knots, axis=1)], state)
            free &= ~held
        if levels:
            weights = self.weights if emphasis is None else self.weights * emphasis
            state += segments.corrections(self.data, weights, state, free, levels)
        return state[1], segments.evaluate(state)


class _Segments:
    """One choice of knots. A state (2, channels, knots) holds the values and the slopes there."""

    def __init__(self, splines: Splines, knots: Array) -> None:
        self.knots, self.sizes = knots, gaps(knots, len(splines.times))
        starts = splines.times[knots]
        self.duration = gaps(starts, 0.0) * ~splines.is_last[knots]
        self.parameter = splines.times - starts.repeat(self.sizes)
        self.parameter /= (self.duration + (self.duration == 0)).repeat(self.sizes)
        # What turns the values and slopes at a segment's ends into those by its parameter.
        self.scale = np.ones((4, len(knots)))
        self.scale[1::2] = self.duration
        if splines.timing is not None:
            whole = splines.timing.whole_size[knots] == self.sizes
            np.copyto(self.parameter, splines.timing.parameter, where=whole.repeat(self.sizes))
            self.scale[1::2] *= np.where(whole, 3 * splines.timing.reach[:, knots], 1.0)

    def evaluate(self, state: Array) -> Array:
        ends = self._at_both_ends(state)
        coefficients = (_HERMITE.T @ ends.reshape(4, -1)).reshape(ends.shape).repeat(self.sizes, axis=-1)
        result = coefficients[3]
        for lower in coefficients[2::-1]:
            result *= self.parameter
            result += lower
        return result

    def corrections(self, data: Array, weights: Array, state: Array, free: Array, levels: int) -> Array:
        """What to add to the `free` parts of `state`. The normal equations couple only neighbouring knots."""
        moments, data_moments = self._moments(data, weights)
        gram = (_HERMITE_PAIRS @ moments).reshape(4, 4, -1)
        pull = (_HERMITE @ data_moments.reshape(4, -1)).reshape(data_moments.shape)
        pull -= np.einsum("ijk,jdk->idk", gram, self._at_both_ends(state))
        pull *= self.scale[:, None]
        gram *= self.scale * self.scale[:, None]
        ridge = _RIDGE * self.duration**2 * moments[0] / self.sizes

        diagonal, right = gram[:2, :2], pull[:2]
        diagonal[..., 1:] += gram[2:, 2:, :-1]
        diagonal[1, 1] += ridge
        diagonal[1, 1, 1:] += ridge[:-1]
        right[..., 1:] += pull[2:, :, :-1]
        diagonal = np.where(free & free[:, None], diagonal, np.eye(2)[..., None])
        upper = gram[:2, 2:, :-1] * (free[:, None, :-1] & free[:, 1:])
        return tridiagonal.solve(diagonal, upper, right * free[:, None], levels)

    def _moments(self, data: Array, weights: Array) -> tuple[Array, Array]:
        """Each segment's weighted sums of the parameter's powers, and of the data times the first four."""
        terms = np.empty((_POWERS + 4 * len(data), len(weights)))
        terms[0] = weights
        for power in range(1, _POWERS):
            np.multiply(terms[power - 1], self.parameter, out=terms[power])
        np.multiply(terms[:4, None], data, out=terms[_POWERS:].reshape(4, *data.shape))
        sums = np.add.reduceat(terms, self.knots, axis=-1)
        return sums[:_POWERS], sums[_POWERS:].reshape(4, len(data), -1)

    def _at_both_ends(self, state: Array) -> Array:
        ends = np.zeros((4, *state.shape[1:]))
        ends[:2], ends[2:, :, :-1] = state, state[..., 1:]
        return ends * self.scale[:, None]


def gaps(starts: Array, end: float) -> Array:
    """`np.diff` with `end` appended, at a fraction of its cost."""
    result = np.empty_like(starts)
    np.subtract(starts[1:], starts[:-1], out=result[:-1])
    result[-1] = end - starts[-1]
    return result
