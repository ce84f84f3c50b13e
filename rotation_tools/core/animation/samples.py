"""The times at which a motion is fitted and checked."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, in_long_run, nearest_index, same_times
from .curves.curve import SAME_TIME, Curve
from .curves.evaluate import cycled
from .track import Keying, Refusal, Track

MAX_SAMPLES = 2_000_000
POSE_TOLERANCE = np.radians(0.01)
# Between samples, sparse keys may stray this far.
PROBE_TOLERANCE = np.radians(1.0)
PROBES_PER_STEP = 4
# A probe may become a key, and Blender merges keys that are 0.01 frames apart.
_PROBE_GAP = 0.012
# Spins get probes at least this often, so that no turn is lost between two of them.
PROBE_ANGLE = np.radians(20.0)
# This many one-frame segments in a row are a baked or captured stretch.
DENSE_RUN = 8
ONE_FRAME = 1.0 + 10 * SAME_TIME
# Blender computes in float32, which moves a value by about this share of its size,
VALUE_ROUNDING = 1e-6
# and finds a time on a Bezier segment to within about this share of the frame number.
_TIME_ROUNDING = 8e-7


@dataclass(frozen=True, eq=False)
class Samples:
    """Samples proper (every `step` frames and every key time), and the probes between them."""

    times: Array
    is_probe: Array
    off_grid: Array  # probes, and samples that only loops and strips land on: poor places for a key
    knots: Array  # indices of the key times

    @classmethod
    def at_keys(cls, times: Array) -> "Samples":
        return cls(times, np.zeros(len(times), bool), np.zeros(len(times), bool), np.arange(len(times)))

    def on_grid(self) -> "Samples":
        kept = ~self.off_grid
        return Samples(self.times[kept], self.is_probe[kept], self.off_grid[kept], np.cumsum(kept)[self.knots] - 1)

    def limits(self, tolerance: float) -> Array:
        """The error allowed at each time."""
        return np.where(self.is_probe, max(tolerance, PROBE_TOLERANCE), tolerance)

    @property
    def segment(self) -> Array:
        """For each time, the knot at or before it; the last knot counts to the last segment."""
        return np.minimum(
            np.repeat(np.arange(len(self.knots)), np.diff(self.knots, append=len(self.times))),
            max(len(self.knots) - 2, 0),
        )

    def worst_per_segment(self, errors: Array) -> Array:
        return np.maximum.reduceat(errors[:-1], self.knots[:-1]) if len(self.knots) > 1 else np.empty(0)


def dense_segments(key_times: Array) -> Array:
    """Segments of a key-per-frame stretch. Nothing is meant between such keys, so they get no probes."""
    short = np.diff(key_times) <= ONE_FRAME
    return short if short.all() else in_long_run(short, DENSE_RUN)


def frame_grid(start: float, end: float, step: float, origin: float) -> Array:
    """Times `step` apart within [start, end], counted from the whole frame at or before `origin`."""
    if (end - start) / step > MAX_SAMPLES:
        raise Refusal(
            f"Frames {start:g} to {end:g} at step {step:g} need {(end - start) / step:,.0f} samples, over the limit "
            f"of {MAX_SAMPLES:,} for one action. Use a larger step, or remove stray keys."
        )
    anchor = np.floor(origin + SAME_TIME)
    return anchor + step * np.arange(np.ceil((start - anchor) / step), np.floor((end - anchor) / step) + 1)


def sample(track: Track, key_times: Array, step: float, *, probes: bool = True) -> Samples:
    """Samples from the first of `key_times` to the last."""
    start, end = key_times[0], key_times[-1]
    grid = frame_grid(start, end, step, track.key_times[0])
    on_grid = key_times if same_times(grid, key_times) else _with_times(key_times, grid)
    extra = _extra_times(track, step)
    times = everything = _with_times(on_grid, extra[(extra > start) & (extra < end)])
    sparse = ~dense_segments(key_times)
    if probes and sparse.any() and track.keying is not Keying.FRAMES:
        if PROBES_PER_STEP * len(times) < MAX_SAMPLES / 4 and step > 1 / PROBES_PER_STEP:
            fine = frame_grid(start, end, max(step, 1.0) / PROBES_PER_STEP, track.key_times[0])
            if step > 1 and end - start < MAX_SAMPLES / 4:  # whole frames are where keys are added
                fine = np.union1d(fine, frame_grid(start, end, 1.0, 0.0))
            if not sparse.all():
                fine = fine[sparse[np.clip(np.searchsorted(key_times, fine) - 1, 0, len(sparse) - 1)]]
            everything = _with_times(everything, fine, _PROBE_GAP)
        everything = _with_times(everything, _spin_probes(track, key_times, sparse, step), _PROBE_GAP)
    is_probe, off_grid = np.ones((2, len(everything)), bool)
    is_probe[_positions(everything, times)] = off_grid[_positions(everything, on_grid)] = False
    return Samples(everything, is_probe, off_grid, _positions(everything, key_times))


def keys_and_frames(track: Track) -> Array:
    """The times on which the whole track is seen, without probes."""
    return sample(track, track.key_times, 1.0, probes=False).times


def paces(times: Array, travel: Array) -> Array:
    """(..., n + 1): the speed before each time and after the last, from the `travel` (..., n − 1) between them."""
    result = np.zeros((*travel.shape[:-1], len(times) + 1))
    result[..., 1:-1] = travel / (times[1:] - times[:-1])
    return result


def channel_paces(times: Array, values: Array) -> Array:
    """The `paces` of whichever channel is fastest."""
    return paces(times, np.abs(values[:, 1:] - values[:, :-1]).max(axis=0))


def timing_error(times: Array, pace: Array) -> Array:
    """How far off Blender's float32 time may play a motion with these `paces`: most when fast, on late frames."""
    return _TIME_ROUNDING * np.abs(times) * np.maximum(pace[..., :-1], pace[..., 1:])


def _positions(times: Array, subset: Array) -> Array:
    return np.arange(len(times)) if len(subset) == len(times) else np.searchsorted(times, subset)


def _extra_times(track: Track, step: float) -> Array:
    """Times off the grid that the scene plays all the same, as a loop of 10.5 frames does on its second round."""
    extra, span = track.playback.extra_times, track.playback.span
    if track.loop is None or span is None or span[1] - span[0] > MAX_SAMPLES * step:
        return extra
    model = Curve.through(track.key_times[[0, -1]], np.zeros(2), cycles=track.loop)
    return np.unique(cycled(model, np.concatenate([extra, frame_grid(*span, step, track.key_times[0])]))[0])


def _spin_probes(track: Track, key_times: Array, sparse: Array, step: float) -> Array:
    values = track.key_values if key_times is track.key_times else track.values(key_times)
    duration = np.diff(key_times)
    counts = np.ceil(np.abs(np.diff(values)).sum(axis=0) / PROBE_ANGLE)
    counts = np.where(sparse & (counts > PROBES_PER_STEP * duration / max(step, 1.0)), counts, 0)
    if not counts.any():
        return np.empty(0)
    if counts.sum() > MAX_SAMPLES:
        raise Refusal(
            f"The keys turn so far that following them needs over the limit of {MAX_SAMPLES:,} samples. "
            "Look for a key with a runaway value."
        )
    segment = np.repeat(np.arange(len(counts)), counts.astype(int))
    position = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
    return key_times[segment] + duration[segment] * position / counts[segment]


def _with_times(times: Array, more: Array, gap: float = SAME_TIME) -> Array:
    if not more.size:
        return times
    # Keys store their time as float32, so only such times can become keys.
    more = more.astype(np.float32).astype(np.float64)
    more = more[np.abs(times[nearest_index(times, more)] - more) > gap]
    if not more.size:
        return times
    return np.sort(np.concatenate([times, more[np.diff(more, prepend=-np.inf) > SAME_TIME / 2]]))
