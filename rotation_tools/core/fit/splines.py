"""Least-squares Bezier splines over given knots, for many independent pieces at once."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..animation import modes
from ..arrays import Array
from ..rotations import kernels

# Pulls slopes towards the path's own where a segment has too few samples to fix them.
_RIDGE = 5e-4


@dataclass(eq=False)
class Splines:
    """Smooth pieces laid end to end, each with a knot at both ends. The last axis runs over the samples."""

    mode: str
    on_path: bool
    times: Array
    data: Array  # (channels, n)
    orientations: Array
    limits: Array
    off_grid: Array
    is_last: Array  # of its piece
    prior: Array  # (channels, n): the path's slope
    slope_pinned: Array
    # A segment that was never split keeps the source's handle lengths: its size in samples, and its parameter.
    whole_size: Array
    timing: Array  # (2, n)
    parameter: Array
    # One row for all channels, or one row each.
    required: Array
    is_knot: Array
    # The solution: value and slope count at the knots.
    slope: Array
    fitted: Array
    ratio: Array  # error over limit

    @property
    def groups(self) -> list[slice]:
        """The channels that each row of `is_knot` stands for."""
        return [slice(None)] if len(self.is_knot) == 1 else [slice(i, i + 1) for i in range(len(self.data))]

    def pieces_with(self, mask: Array) -> Array:
        """`mask` widened to the whole of each piece it touches."""
        ends = np.flatnonzero(self.is_last) + 1
        return np.repeat(np.logical_or.reduceat(mask, np.concatenate([[0], ends[:-1]])), np.diff(ends, prepend=0))

    def take(self, mask: Array) -> "Splines":
        arrays: dict[str, Any] = {
            field.name: np.compress(mask, getattr(self, field.name), axis=-1)
            for field in fields(self)
            if isinstance(getattr(self, field.name), np.ndarray)
        }
        return replace(self, **arrays)

    def put(self, mask: Array, solved: "Splines") -> None:
        for name in ("required", "is_knot", "slope", "fitted", "ratio"):
            getattr(self, name)[..., mask] = getattr(solved, name)

    def measure(self, fitted: Array) -> Array:
        return kernels.distance(modes.orientations(self.mode, fitted), self.orientations) / self.limits

    def solve(
        self, group: int, knots: Array, held: Array | None = None, weights: Array | None = None, levels: int = 4
    ) -> tuple[Array, Array]:
        """Slopes at `knots` and values at all samples for one group of channels, best in the least-squares sense.

        Knots marked `held` keep their present value and slope. With `levels=0` the path's own slopes are used.
        Otherwise each knot feels 2**levels neighbours, beyond which the influence has died away.
        """
        rows = self.groups[group]
        sizes = np.diff(knots, append=len(self.times))
        duration = np.where(self.is_last[knots], 0.0, np.diff(self.times[knots], append=0.0))
        basis = self._basis(knots, sizes, duration)
        state = np.array([self.data[rows, knots], self.prior[rows, knots]])
        free = np.array([~self.required[group, knots] & (not self.on_path), ~self.slope_pinned[knots]])
        if held is not None:
            state[:, :, held] = self.fitted[rows, knots[held]], self.slope[rows, knots[held]]
            free &= ~held
        fitted = _evaluate(basis, state, sizes)
        if levels:
            weighted = basis * np.where(self.off_grid, 0.1, 1.0 if weights is None else weights)
            ridge = _RIDGE * (duration**2 + np.roll(duration, 1) ** 2)
            state += _corrections(basis, weighted, self.data[rows] - fitted, knots, free, ridge, levels)
            fitted = _evaluate(basis, state, sizes)
        return state[1], fitted

    def _basis(self, knots: Array, sizes: Array, duration: Array) -> Array:
        """(4, n): the weight of the value and the slope at the segment's start, then of those at its end."""
        u = (self.times - np.repeat(self.times[knots], sizes)) / np.repeat(duration + (duration == 0), sizes)
        whole = self.whole_size[knots] == sizes
        if whole.any():
            u = np.where(np.repeat(whole, sizes), self.parameter, u)
        leave, arrive = np.repeat(np.where(whole, 3 * self.timing[:, knots], 1.0) * duration, sizes, axis=1)
        rest = 1 - u
        bump = u * rest
        end = u * u * (3 - 2 * u)
        return np.array([1 - end, leave * bump * rest, end, -arrive * bump * u])


def _evaluate(basis: Array, state: Array, sizes: Array) -> Array:
    both_ends = np.concatenate([state, np.roll(state, -1, axis=-1)])
    return np.einsum("in,idn->dn", basis, np.repeat(both_ends, sizes, axis=-1))


def _corrections(
    basis: Array, weighted: Array, residual: Array, knots: Array, free: Array, ridge: Array, levels: int
) -> Array:
    """Set up and solve the normal equations, which are tridiagonal in 2 × 2 blocks of value and slope."""
    gram = np.zeros((4, 4, len(knots)))
    pull = np.zeros((4, len(residual), len(knots)))
    needed = (0, 1, 2, 3) if free[0].any() else (1, 3)
    for i in needed:
        pull[i] = np.add.reduceat(weighted[i] * residual, knots, axis=-1)
        for j in needed:
            gram[i, j] = gram[j, i] if j < i else np.add.reduceat(weighted[i] * basis[j], knots)
    diagonal = (gram[:2, :2] + np.roll(gram[2:, 2:], 1, axis=-1)) * free * free[:, None]
    diagonal[0, 0] += ~free[0]
    diagonal[1, 1] += ~free[1] + ridge
    upper = gram[:2, 2:, :-1] * free[:, None, :-1] * free[:, 1:]
    right = (pull[:2] + np.roll(pull[2:], 1, axis=-1)) * free[:, None]

    # Cyclic reduction: each level doubles the distance between knots that are still coupled.
    for level in range(levels):
        stride = 2**level
        if stride >= len(knots):
            break
        inverse, lower = _inverse(diagonal), upper.swapaxes(0, 1)
        from_after, from_before = _product(upper, inverse[..., stride:]), _product(lower, inverse[..., :-stride])
        diagonal[..., :-stride] -= _product(from_after, lower)
        diagonal[..., stride:] -= _product(from_before, upper)
        after, before = _product(from_after, right[..., stride:]), _product(from_before, right[..., :-stride])
        right[..., :-stride] -= after
        right[..., stride:] -= before
        upper = -_product(from_after[..., :-stride], upper[..., stride:])
    return _product(_inverse(diagonal), right)


def _product(left: Array, right: Array) -> Array:
    return left[:, 0, None] * right[0] + left[:, 1, None] * right[1]


def _inverse(blocks: Array) -> Array:
    (a, b), (c, d) = blocks
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c)
