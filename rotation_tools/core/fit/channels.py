"""Each channel on its own frames: they take turns, each inside the corridor that the others leave it."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..rotations import kernels
from .gauges import Corridor, TrackGauge
from .knots import grow
from .splines import Splines, gaps
from .thinning import thin

# Channel values nearer than this are the same.
STILL = 1e-6
# A channel strays from the path by at most this many limits, even where that costs nothing, as in a lock.
_STRAY = 2.0
# Corridors come from straight-line models of the errors, so they leave this share of the limit unused.
_SPARE = 1e-3
# Where the channels together are over a limit, each round pulls them in to this share of their stray.
_MAX_REPAIRS, _PULLED_IN = 60, 0.8


def place_knots_by_channel(splines: Splines, required: Array, effort: int) -> list[Splines]:
    """One solved spline for each channel of `splines`, with knots wherever its row of `required` says."""
    gauge = splines.gauge
    assert isinstance(gauge, TrackGauge)
    channels = [_Channel(splines, index, row) for index, row in enumerate(required)]
    moving = [channel for channel in channels if channel.moves.size]
    values, stray = splines.data.copy(), _STRAY * gauge.limits
    for channel in moving:
        part = channel.in_corridor(gauge, values, stray)
        grow(part)
        thin(part, effort)
        values[channel.index] = channel.adopt(part)
    for _ in range(_MAX_REPAIRS):
        over = gauge.ratios(values) > 1
        if not over.any():
            break
        stray[over] = _PULLED_IN * np.abs(values - splines.data)[:, over].max(axis=0)
        for channel in moving:
            part = channel.in_corridor(gauge, values, stray)
            grow(part, locally=True)
            values[channel.index] = channel.adopt(part)
    return [channel.splines for channel in channels]


class _Channel:
    def __init__(self, whole: Splines, index: int, required: Array) -> None:
        self.index, self.required, self.data = index, required, whole.data[index]
        self.splines = replace(
            whole,
            data=self.data[None],
            prior=whole.prior[index : index + 1],
            required=required.copy(),
            is_knot=required.copy(),
            slope=np.zeros((1, len(required))),
            fitted=self.data[None].copy(),
            ratio=np.zeros(len(required)),
        )
        first_values = self.data[whole.piece_starts].repeat(gaps(whole.piece_starts, len(required)))
        self.moves = whole.pieces_with(np.abs(self.data - first_values) >= STILL / 2)

    def in_corridor(self, gauge: TrackGauge, values: Array, stray: Array) -> Splines:
        """The pieces in which it moves, aimed at the middle of what it may do while the other `values` stay."""
        down, up, finest = _leeway(gauge, values, self.index)
        off = values[self.index] - self.data
        low, high = (np.minimum(np.maximum(off + way, -stray), stray) for way in (down, up))
        centre = self.data + np.where(self.required, 0.0, (low + high) / 2)
        corridor = Corridor(centre, 2 / (high - low + finest))
        aimed = replace(
            self.splines,
            gauge=corridor,
            data=centre[None],
            weights=self.splines.weights * corridor.strictness**2,
            required=self.required,
            ratio=corridor.ratios(self.splines.fitted),
        )
        return aimed.take(self.moves)

    def adopt(self, solved: Splines) -> Array:
        self.splines.put(self.moves, solved)
        return self.splines.fitted[0]


def _leeway(gauge: TrackGauge, values: Array, channel: int) -> tuple[Array, Array, Array]:
    """How far a channel can go down and up before an error reaches its limit, and a step too small to matter."""
    nudge, nudged = 1e-3 * gauge.limits, values.copy()
    nudged[channel] += nudge
    misses = gauge.misses(values)
    rates = (gauge.misses(nudged) - misses) / nudge
    # Each squared error is a parabola in the channel's change.
    steepness = kernels.dot(rates, rates) + (1e-3 / gauge.limits) ** 2
    lowest = -kernels.dot(misses, rates) / steepness
    headroom = np.maximum((1 - _SPARE) ** 2 - kernels.dot(misses, misses), 0.0)
    reach = np.sqrt(lowest * lowest + headroom / steepness)
    finest = np.minimum(_SPARE / 4 / np.sqrt(steepness.max(axis=0)), nudge)
    return (lowest - reach).max(axis=0), (lowest + reach).min(axis=0), finest
