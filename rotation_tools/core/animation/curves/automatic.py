"""Where Blender puts automatic handles, so that changed keys can be played before they are written."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from .curve import ALIGNED, AUTO, AUTO_CLAMPED, VECTOR, Curve

# Without smoothing, a handle spans this share of its segment, counted as at most 5 times the key's other one.
_PLAIN_REACH, _MOST_UNEVEN = 1 / 2.5614, 5.0
# Each round about halves what is left of the jumps in acceleration.
_ROUNDS = 30


def with_automatic_handles(curve: Curve) -> Curve:
    """`curve` with its Auto, Auto Clamped and Vector handles recomputed from its keys."""
    if len(curve) < 2 or not curve.automatic.any():
        return curve
    keys = _Keys(curve)
    reach, rise = keys.unsmoothed()
    if curve.smooths:
        rise = keys.smoothed(reach, rise)
    lone = (curve.handle_types == ALIGNED) & curve.automatic[::-1]
    if lone.any():  # it keeps its length, and lines up with the automatic handle
        length = np.hypot(reach, rise)
        reach, rise = np.where(lone, np.array([reach, rise])[:, ::-1] * length / length[::-1], [reach, rise])
    points, offsets = np.array([curve.times, curve.values]), np.array([reach, rise])
    return replace(curve, left=points - offsets[:, 0], right=points + offsets[:, 1])


class _Keys:
    """Arrays are (2, n): the side before each key and the side after. Lengths and heights run in playing direction."""

    def __init__(self, curve: Curve) -> None:
        self.curve, types = curve, curve.handle_types
        self.is_auto = (types == AUTO) | (types == AUTO_CLAMPED)
        self.clamps = np.any(types == AUTO_CLAMPED, axis=0)
        both_auto = self.is_auto.all(axis=0)
        self.loops = bool(curve.cycles is not None and curve.cycles.is_endless and both_auto[[0, -1]].all())
        self.span, self.change = (self._on_both_sides(np.diff(each)) for each in (curve.times, curve.values))
        self.span = np.maximum(self.span, 1e-9)
        self.is_end = np.zeros(len(curve), bool)
        self.is_end[[0, -1]] = not self.loops
        is_extreme = self.clamps & (self.change[0] * self.change[1] <= 0)
        self.is_level = np.where(self.is_end, both_auto & (not curve.extrapolates), is_extreme)
        self.is_free = both_auto & ~self.is_level

    def _on_both_sides(self, steps: Array) -> Array:
        before, after = (steps[-1:], steps[:1]) if self.loops else (steps[:1], steps[-1:])
        return np.array([np.concatenate([before, steps]), np.concatenate([steps, after])])

    def _facing(self, sides: Array) -> Array:
        """For each side of each key, the entry of the key at the other end of that segment."""
        return np.array([np.append(sides[1, -2], sides[1, :-1]), np.append(sides[0, 1:], sides[0, 1])])

    def unsmoothed(self) -> tuple[Array, Array]:
        """The length and height of every handle."""
        curve, span, change = self.curve, self.span, self.change
        reach = span / 3 if curve.smooths else _PLAIN_REACH * np.minimum(span, _MOST_UNEVEN * span[::-1])
        slope = np.where(self.is_level, 0.0, (change / span).mean(axis=0))
        overshoots = (np.abs(slope * reach) > np.abs(change)) & (curve.handle_types == AUTO_CLAMPED) & ~self.is_end
        slope = np.select(list(overshoots), list(change / reach), slope)
        points = np.array([curve.times, curve.values])
        own = np.stack([points - curve.left, curve.right - points], axis=1)
        computed = np.where(self.is_auto, [reach, slope * reach], np.array([span, change]) / 3)
        reach, rise = np.where(curve.automatic, computed, own)
        return reach, rise

    def smoothed(self, reach: Array, rise: Array) -> Array:
        """Heights with which acceleration does not jump at a free key, and is zero at a loose end."""
        span, change = self.span, self.change
        inward = np.ones(span.shape, bool)
        inward[0, 0] = inward[1, -1] = self.loops
        loose = ((self.curve.handle_types == VECTOR) | (self.is_free & self.is_end)) & inward
        loose &= ~self._facing(loose)
        joined = self.is_free & ~self.is_end
        shortened = np.minimum(span / (reach + span / 3), 1.0)
        weight = 1 - self._facing(reach * shortened / span)
        low, high = (np.where(self.clamps, pick(change, 0), far) for pick, far in _BOUNDS)
        least, most = (3 * low / span).max(axis=0), (3 * high / span).min(axis=0)
        for _ in range(_ROUNDS):
            left_over = change - self._facing(rise * shortened)
            slope = (left_over / span**2).sum(axis=0) / (weight / span).sum(axis=0)
            rise = np.where(joined, slope.clip(least, most) * reach, rise)
            rise = np.where(loose, (left_over / (3 * weight)).clip(low, high), rise)
        # The outer handle of a loose end mirrors the inner one.
        return np.where(~inward & loose[::-1] & self.curve.automatic, rise[::-1], rise)


_BOUNDS = ((np.minimum, -np.inf), (np.maximum, np.inf))
