"""Cut the smooth pieces out of a path, and state them as a problem for the splines."""

import numpy as np

from ..animation.curves.evaluate import bezier_parameter
from ..arrays import Array
from .gauges import Gauge
from .path import Path
from .splines import Splines, Timing

# Samples off the grid of frames count this much in least squares.
_OFF_GRID_WEIGHT = 0.1


class Pieces:
    """The open segments of a path, joined wherever they meet without a corner, and laid end to end.

    Each piece has its own copy of its last sample, which may also be the first of the next.
    """

    def __init__(self, path: Path, is_open: Array, sizes: Array) -> None:
        self.path = path
        self.segments = np.flatnonzero(is_open)
        self.sizes = sizes[self.segments]
        self.ends_piece = ~np.roll(is_open & ~path.corners, -1)[self.segments]
        self.starts_piece = np.roll(self.ends_piece, 1)
        self.counts = self.sizes + self.ends_piece
        self.firsts = np.cumsum(self.counts) - self.counts  # of each segment
        self.lasts = (self.firsts + self.counts - 1)[self.ends_piece]  # of each piece
        self.last_knots = self.segments[self.ends_piece] + 1
        # Each sample's index in the path.
        self.source = np.arange(self.counts.sum()) + np.repeat(path.knots[self.segments] - self.firsts, self.counts)
        self.is_first, self.is_last = np.zeros((2, len(self.source)), bool)
        self.is_first[self.firsts[self.starts_piece]] = self.is_last[self.lasts] = True

    def splines(self, gauge: Gauge, required: Array, fraction: Array, holds: Array) -> Splines:
        """`fraction` is how far each sample of the path lies into its segment; `holds` marks the still segments."""
        path, source = self.path, self.source
        times, data = path.times[source], path.values[:, source]
        pinned = self._beside_holds(holds)
        prior = self._own_slopes(times, data) * ~pinned
        return Splines(
            gauge=gauge.take(source),
            on_path=path.on_path,
            times=times,
            data=data,
            weights=np.where(path.off_grid[source], _OFF_GRID_WEIGHT, 1.0),
            off_grid=path.off_grid[source],
            is_last=self.is_last,
            prior=prior,
            slope_pinned=pinned,
            timing=self._timing(fraction),
            required=required[source],
            is_knot=required[source],
            slope=prior.copy(),
            fitted=data.copy(),
            ratio=np.zeros(len(source)),
        )

    def _own_slopes(self, times: Array, data: Array) -> Array:
        """Central differences, but at the path's knots the slopes that it gives."""
        slopes = np.zeros_like(data)
        span = times[2:] - times[:-2]
        slopes[:, 1:-1] = (data[:, 2:] - data[:, :-2]) / np.where(span > 0, span, 1.0)
        arriving, leaving = self.path.slopes[:, :, self.segments]
        slopes[:, self.firsts] = np.where(self.starts_piece, leaving, (arriving + leaving) / 2)
        slopes[:, self.lasts] = self.path.slopes[0][:, self.last_knots]
        return slopes

    def _beside_holds(self, holds: Array) -> Array:
        """A move that eases into or out of a hold keeps a flat handle there."""
        smooth, pinned = ~self.path.corners, np.zeros(len(self.source), bool)
        pinned[self.firsts] = (np.roll(holds, 1) & smooth)[self.segments]
        pinned[self.lasts] = (holds & smooth)[self.last_knots]
        return pinned

    def _timing(self, fraction: Array) -> Timing | None:
        reach = np.repeat(self.path.timing[:, self.segments], self.counts, axis=1)
        uneven = np.any(reach != 1 / 3, axis=0)
        if not uneven.any():
            return None
        whole_size = np.zeros(len(self.source), int)
        whole_size[self.firsts] = self.sizes
        parameter = fraction[self.source]
        parameter[uneven] = bezier_parameter(parameter[uneven], *reach[:, uneven])
        return Timing(whole_size, reach, parameter)
