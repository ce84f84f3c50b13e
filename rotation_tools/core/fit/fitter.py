"""From paths to curves: keep the source's interpolation where it is enough, and fit Bezier splines to the rest."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..animation import modes
from ..animation.curves.curve import ALIGNED, AUTO_CLAMPED, BEZIER, DEFAULT_EASING, FREE, LINEAR, Curve
from ..animation.curves.easing import eased_change
from ..animation.curves.evaluate import bezier_parameter
from ..arrays import Array
from ..rotations import kernels
from .knots import place_knots
from .path import Path, joined
from .splines import Splines

# Channel values nearer than this are the same.
STILL = 1e-6


def fit(paths: Sequence[Path]) -> list[list[Curve]]:
    """One curve for each channel of each path. Paths with the same settings are solved as one problem."""
    alike = defaultdict(list)
    for index, path in enumerate(paths):
        alike[path.mode, path.shared_frames, path.on_path, path.effort].append(index)
    results: list[list[Curve]] = [[] for _ in paths]
    for indices in alike.values():
        ends = np.cumsum([len(paths[index].times) for index in indices])
        for curve, samples in _Batch(joined([paths[index] for index in indices]), ends).solve():
            stops = np.searchsorted(samples, ends)
            for index, start, stop in zip(indices, [0, *stops], stops, strict=False):
                results[index].append(curve.take(slice(start, stop)))
    return results


class _Batch:
    """Joined paths. Segment i runs from knot i to knot i + 1; that of a path's last knot is empty."""

    def __init__(self, path: Path, ends: Array) -> None:
        self.path = path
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
        played = modes.orientations(path.mode, path.values[:, path.knots[segment]] + moved)
        enough = np.ones(len(path.knots), bool)
        enough[segment[kernels.distance(played, path.orientations[:, at]) > path.limits[at]]] = False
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
            splines, source, is_first = self._splines(is_key[:1] if path.shared_frames else is_key)
            place_knots(splines, path.effort)
            is_key[:, source] = splines.is_knot
            values[:, source] = splines.fitted
            slopes[0][:, source[~is_first]] = splines.slope[:, ~is_first]
            slopes[1][:, source[~splines.is_last]] = splines.slope[:, ~splines.is_last]
        samples = [np.flatnonzero(row) for row in is_key]
        return [(self._curve(at, values[row, at], slopes[:, row, at]), at) for row, at in enumerate(samples)]

    def _splines(self, required: Array) -> tuple[Splines, Array, Array]:
        """The open segments as smooth pieces, each sample's index in the path, and the samples that start a piece."""
        path = self.path
        joins_next = self.is_open & np.roll(self.is_open & ~path.corners, -1)
        segments = np.flatnonzero(self.is_open)
        ends_piece = ~joins_next[segments]
        starts_piece = np.roll(ends_piece, 1)
        counts = self.sizes[segments] + ends_piece
        firsts = np.cumsum(counts) - counts
        lasts = (firsts + counts - 1)[ends_piece]
        source = np.arange(counts.sum()) + np.repeat(path.knots[segments] - firsts, counts)
        times, data = path.times[source], path.values[:, source]

        prior = np.zeros_like(data)
        span = times[2:] - times[:-2]
        prior[:, 1:-1] = (data[:, 2:] - data[:, :-2]) / np.where(span > 0, span, 1.0)
        arriving, leaving = path.slopes[:, :, segments]
        prior[:, firsts] = np.where(starts_piece, leaving, (arriving + leaving) / 2)
        prior[:, lasts] = path.slopes[0][:, segments[ends_piece] + 1]

        is_first, is_last, pinned = np.zeros((3, len(source)), bool)
        is_first[firsts[starts_piece]] = is_last[lasts] = True
        # A move that eases into or out of a hold keeps a flat handle there.
        holds = self.is_still & ~self.is_end & ~self.is_open
        pinned[firsts] = (np.roll(holds, 1) & ~path.corners)[segments]
        pinned[lasts] = (holds & ~path.corners)[segments[ends_piece] + 1]
        prior[:, pinned] = 0.0

        whole_size = np.zeros(len(source), int)
        whole_size[firsts] = self.sizes[segments]
        timing = np.repeat(path.timing[:, segments], counts, axis=1)
        parameter = self.fraction[source]
        uneven = np.any(timing != 1 / 3, axis=0)
        parameter[uneven] = bezier_parameter(parameter[uneven], *timing[:, uneven])
        splines = Splines(
            mode=path.mode,
            on_path=path.on_path,
            times=times,
            data=data,
            orientations=path.orientations[:, source],
            limits=path.limits[source],
            off_grid=path.off_grid[source],
            is_last=is_last,
            prior=prior,
            slope_pinned=pinned,
            whole_size=whole_size,
            timing=timing,
            parameter=parameter,
            required=required[:, source],
            is_knot=required[:, source],
            slope=prior.copy(),
            fitted=data.copy(),
            ratio=np.zeros(len(source)),
        )
        return splines, source, is_first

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
