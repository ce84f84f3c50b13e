"""The channels of many tracks as one path, judged as a whole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...animation import modes
from ...animation.curves.curve import BEZIER, SAME_TIME, default_easing
from ...animation.distance_bound import Bound
from ...animation.samples import Samples
from ...animation.skeleton import from_values, matrices
from ...animation.track import Keying, Track, merged_times
from ...arrays import Array, beside, nearest_index
from ...fit import Path
from ...fit.gauges import TrackGauge
from ...rotations import kernels
from .dense_path import ReduceOptions, dense_limits, holds, protected_samples, slopes_at, still_steps
from .one_track import without_unseen_flips

# Rounds of the fitter's search. Every frame that it saves is saved on all channels.
_EFFORT = 160
# Keys are stored as float32 and their handles realigned, which the search does not see.
_USABLE = 0.99
# A track that moves by less than this share of its tolerance holds still.
_NOISE = 1e-3


class Part:
    """One track among the body's channels. Outside its `window` of samples it stays as it is."""

    def __init__(self, source: Track, options: ReduceOptions, times: Array, first_row: int) -> None:
        inside = source.segments_within(options.frame_range)
        self.source, self.options = source, options
        self.track = without_unseen_flips(source, inside) if source.keying is Keying.FREE else source
        self.rows = slice(first_row, first_row + len(source.curves))
        self.window = nearest_index(times, source.key_times[beside(inside)][[0, -1]])
        self.values = self.track.values(times)
        self.is_still = np.ptp(self.values, axis=1).max() < _NOISE * options.tolerance
        limits = dense_limits(source.mode, Samples.at_keys(times), self.values, options.tolerance)
        self.gauge = TrackGauge(source.mode, modes.played(source.mode, self.values), limits)


@dataclass(frozen=True, eq=False)
class Body:
    """A gauge for the channels of all the parts, stacked: each one's own error, and the distances of all points."""

    parts: Sequence[Part]
    times: Array
    values: Array
    is_free: Array  # (channels, n): inside its part's window
    bounds: Sequence[tuple[Bound, Array]]  # each with its sample for each of `times`, or −1
    others: Mapping[Track, Array]  # the matrices of the tracks that are not parts
    samples: Array  # those that are being judged

    @classmethod
    def of(cls, parts: Sequence[Part], bounds: Sequence[Bound], times: Array) -> "Body":
        values, every = np.concatenate([part.values for part in parts]), np.arange(len(times))
        is_free = np.zeros(values.shape, bool)
        for part in parts:
            is_free[part.rows, part.window[0] : part.window[1] + 1] = not part.is_still
        placed = []
        for bound in bounds:
            at = nearest_index(bound.times, times)
            placed.append((bound, np.where(np.abs(bound.times[at] - times) <= SAME_TIME, at, -1)))
        moving = {part.source for part in parts if not part.is_still}
        others = {
            each: matrices(each, times) for bound in bounds for each in bound.skeleton.tracks if each not in moving
        }
        return cls(parts, times, values, is_free, placed, others, every)

    @property
    def moving(self) -> list[Part]:
        return [part for part in self.parts if not part.is_still]

    def take(self, samples: Array) -> "Body":
        return replace(self, samples=self.samples[samples])

    def ratios(self, values: Array) -> Array:
        at = self.samples
        values = np.where(self.is_free.take(at, axis=1), values, self.values.take(at, axis=1))
        ratios = [part.gauge.take(at).ratios(values[part.rows]) for part in self.moving]
        if self.bounds:
            acting = {track: each[at] if each.ndim == 3 else each for track, each in self.others.items()}
            acting |= {part.source: from_values(part.source.mode, values[part.rows]) for part in self.moving}
            for bound, its_samples in self.bounds:
                own, points = its_samples[at], bound.skeleton.points(bound.skeleton.worlds(acting.__getitem__, len(at)))
                moved = kernels.length(points - bound.points.take(own, axis=-1)) / bound.aims.take(own, axis=-1)
                ratios.append(moved.max(axis=0) * (own >= 0) / _USABLE)
        return np.maximum.reduce([np.zeros(len(at)), *ratios])

    def path(self) -> Path:
        """Keys must be at the ends of windows, and of holds of the whole body. Only the former are corners."""
        times, values = self.times, self.values
        ends = np.unique([part.window for part in self.parts])
        knots = np.unique(np.concatenate([[0, len(times) - 1], ends, *holds(times, still_steps(values))]))
        is_key = np.zeros(len(times), bool)
        is_key[nearest_index(times, merged_times([part.source.key_times for part in self.parts]))] = True
        return Path(
            mode="",
            times=times,
            values=values,
            orientations=np.empty((0, len(times))),
            limits=np.ones(len(times)),
            off_grid=~is_key & (np.abs(times - np.rint(times)) > SAME_TIME),
            protected=np.concatenate([protected_samples(part.track, times, part.options) for part in self.parts]),
            knots=knots,
            corners=np.isin(knots, ends),
            slopes=slopes_at(knots, times, values),
            interpolation=np.full(len(knots), BEZIER, np.uint8),
            easing=default_easing(len(knots)),
            timing=np.full((2, len(knots)), 1 / 3),
            on_path=False,
            effort=_EFFORT,
        )
