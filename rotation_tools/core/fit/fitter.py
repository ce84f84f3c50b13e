"""From paths to curves: keep the source's interpolation where it is enough, and fit Bezier splines to the rest."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..animation.curves.curve import ALIGNED, AUTO_CLAMPED, BEZIER, DEFAULT_EASING, FREE, LINEAR, Curve
from ..animation.curves.easing import eased_change
from ..arrays import Array
from .channels import STILL, place_knots_by_channel
from .gauges import Gauge
from .path import Path, joined
from .pieces import Pieces


def fit(paths: Sequence[Path]) -> list[list[Curve]]:
    """One curve for each channel of each path. Paths with the same settings are solved as one problem."""
    alike = defaultdict(list)
    for index, path in enumerate(paths):
        alike[type(path), path.mode, path.shared_frames, path.on_path, path.effort, len(path.guards)].append(index)
    results: list[list[Curve]] = [[] for _ in paths]
    for indices in alike.values():
        ends = np.cumsum([len(paths[index].times) for index in indices])
        path = joined([paths[index] for index in indices])
        for curve, samples in _Batch(path, ends, path.gauge).solve():
            stops = np.searchsorted(samples, ends)
            for index, start, stop in zip(indices, [0, *stops], stops, strict=False):
                results[index].append(curve.take(slice(start, stop)))
    return results


def fit_by(path: Path, gauge: Gauge) -> list[Curve]:
    """`fit` for a path on shared frames that `gauge` judges, such as all the channels of a body."""
    return [curve for curve, _ in _Batch(path, np.array([len(path.times)]), gauge).solve()]


class _Batch:
    """Joined paths. Segment i runs from knot i to knot i + 1; that of a path's last knot is empty."""

    def __init__(self, path: Path, ends: Array, gauge: Gauge) -> None:
        self.path, self.gauge = path, gauge
        knots = path.knots
        self.sizes = np.diff(knots, append=len(path.times))
        self.segment = np.repeat(np.arange(len(knots)), self.sizes)
        self.is_end = np.isin(knots, ends - 1)
        self.duration = np.where(self.is_end, 1.0, np.diff(path.times[knots], append=0.0))
        self.fraction = (path.times - path.times[knots][self.segment]) / self.duration[self.segment]
        self.change = np.diff(path.values[:, knots], append=0.0) * ~self.is_end

        moved = np.abs(path.values - path.values[:, knots][:, self.segment]).max(axis=0)
        self.is_still = np.maximum(np.maximum.reduceat(moved, knots), np.abs(self.change).max(axis=0)) < STILL
        self.interpolation = np.where(self._inherited_is_enough(), path.interpolation, BEZIER)
        has_protected = np.logical_or.reduceat(path.protected.any(axis=0), knots)
        self.is_open = (self.interpolation == BEZIER) & (~self.is_still | has_protected) & ~self.is_end

    def _inherited_is_enough(self) -> Array:
        path = self.path
        at = np.flatnonzero((path.interpolation != BEZIER)[self.segment] & (self.fraction > 0))
        segment = self.segment[at]
        kind, change = path.interpolation[segment], self.change[:, segment]
        moved = change * (self.fraction[at] * (kind == LINEAR))
        eased = kind > BEZIER
        if eased.any():
            of = segment[eased]
            for row, total in zip(moved, change, strict=True):
                row[eased] = eased_change(
                    kind[eased], path.easing[:, of], self.fraction[at[eased]], self.duration[of], total[eased]
                )
        ratios = self.gauge.take(at).ratios(path.values[:, path.knots[segment]] + moved)
        enough = np.ones(len(path.knots), bool)
        enough[segment[ratios > 1]] = False
        return enough

    def solve(self) -> list[tuple[Curve, Array]]:
        """For each channel, the keys of all the paths as one curve, and the samples they sit on."""
        path = self.path
        is_key = path.protected.copy()
        is_key[:, path.knots] = True
        if path.shared_frames:
            is_key[:] = is_key.any(axis=0)
        values, slopes = path.values.copy(), np.zeros((2, *path.values.shape))
        if self.is_open.any():
            pieces = Pieces(path, self.is_open, self.sizes)
            source = pieces.source
            holds = self.is_still & ~self.is_end & ~self.is_open
            splines = pieces.splines(self.gauge, is_key[0], self.fraction, holds)
            if path.shared_frames:
                path.place(splines, source)
                solved = [splines]
            else:
                solved = place_knots_by_channel(splines, is_key[:, source], path.effort)
            is_key[:, source] = [each.is_knot for each in solved]
            values[:, source] = np.concatenate([each.fitted for each in solved])
            slope = np.concatenate([each.slope for each in solved])
            slopes[0][:, source[~pieces.is_first]] = slope[:, ~pieces.is_first]
            slopes[1][:, source[~pieces.is_last]] = slope[:, ~pieces.is_last]
        samples = [np.flatnonzero(row) for row in is_key]
        return [(self._curve(at, values[row, at], slopes[:, row, at]), at) for row, at in enumerate(samples)]

    def _curve(self, samples: Array, values: Array, slopes: Array) -> Curve:
        path, segment = self.path, self.segment[samples]
        times, interpolation = path.times[samples], self.interpolation[segment]
        is_end = self.is_end[segment]
        is_start = np.roll(is_end, 1)
        whole = self.is_open[segment] & (np.diff(samples, append=0) == self.sizes[segment])
        reach = np.where(whole, path.timing[:, segment], 1 / 3) * np.where(is_end, 1.0, np.diff(times, append=0.0))
        after, before = reach[0], np.roll(reach[1], 1)
        after, before = np.where(is_end, before, after), np.where(is_start, after, before)
        # Blender stores float32 and then realigns; a short handle rounded off its line would tilt the long one.
        left, right = np.array([times - before, times + after], np.float32).astype(float)

        # A handle that no segment uses lines up with the other, or is left to Blender if neither is used.
        leaves = (interpolation == BEZIER) & ~is_end
        arrives = np.roll(leaves, 1)
        arriving, leaving = np.where(arrives, slopes[0], slopes[1]), np.where(leaves, slopes[1], slopes[0])
        kind = np.where(leaves | arrives, np.where(np.abs(arriving - leaving) < 1e-9, ALIGNED, FREE), AUTO_CLAMPED)
        return Curve.through(
            times,
            values,
            interpolation,
            left=np.array([left, values + (left - times) * arriving]),
            right=np.array([right, values + (right - times) * leaving]),
            handle_types=np.array([kind, kind], dtype=np.uint8),
            easing=np.where(interpolation > BEZIER, path.easing[:, segment], DEFAULT_EASING),
        )
