"""State a dense track to the fitter: the few keys that must stay, and how to move between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...animation import modes
from ...animation.curves.curve import BEZIER, CONSTANT, DEFAULT_EASING, KEY_TYPES, LINEAR, SAME_TIME, Curve
from ...animation.samples import ONE_FRAME, VALUE_ROUNDING, Samples, channel_paces, timing_error
from ...animation.smoothing import location_jumps
from ...animation.track import Track
from ...arrays import Array, beside, nearest_index, runs, same_times
from ...diagnosis import sharp_steps
from ...fit import Path
from ...fit.channels import STILL
from ...fit.gauges import Guards
from ...rotations import kernels
from ..refitting import fit_inputs

# Rounds of the fitter's search; twice as many save only two more keys in a hundred. Sparse keys have little to gain,
# and down a chain every level needs its own rounds.
EFFORT, LESSER_EFFORT = 24, 14
_SHARED_ROUNDS = 2  # times as many where a round serves all channels
_SPARSE = 20  # samples for each key
# A pose that stays for this many frames is a hold, and is kept exactly still.
HOLD_FRAMES = 3
# A jump of this many tolerances stays a jump.
_JUMP = 2.0
# A corner bends this many times as much as the frames around it; less will do where it bends by as much as a jump.
_SHARP, _SHARP_IF_LARGE = 10.0, 3.0
_SMALLEST_CORNER = 0.2  # tolerances per frame
# The share of a limit that the fitter aims at, and the most of it that is set aside for Blender's rounding.
_USABLE, _MOST_FOR_ROUNDING = 0.999, 0.75


@dataclass(frozen=True)
class ReduceOptions:
    tolerance: float  # an angle, or for a location a length in its own units
    shared_frames: bool = False
    protect_selected: bool = False
    protect_types: frozenset[str] = frozenset()
    frame_range: tuple[float, float] | None = None

    def protected_times(self, curve: Curve) -> Array:
        kept = curve.selected & self.protect_selected
        for name in self.protect_types:
            kept = kept | (curve.key_types == KEY_TYPES.index(name))
        return curve.times[kept]


Jobs = Mapping[Track, ReduceOptions]


def path_of(track: Track, samples: Samples, played: Array, options: ReduceOptions, guards: Sequence[Guards]) -> Path:
    times, values = samples.times, track.values(samples.times)
    source = _Source(track, samples, values, played, options.tolerance)
    protected = protected_samples(track, times, options)
    is_knot = _corners(samples, values, options.tolerance)
    is_knot[[0, -1]] = is_knot[samples.knots[beside(source.intact)]] = True

    still = still_steps(values)
    hold_starts, hold_ends = holds(times, still)
    is_knot[hold_starts] = is_knot[hold_ends] = True
    # A hold that ends in a one-frame jump needs no key at its end: constant interpolation says the same.
    stepped_ends = hold_ends[source.starts_a_step[hold_ends]]
    is_knot[stepped_ends] = False
    is_protected = protected.any(axis=0)
    is_knot |= is_protected & ~beside(~still)

    knots = np.flatnonzero(is_knot)
    interpolation, easing = source.style_after(knots, LINEAR if options.shared_frames else BEZIER)
    interpolation[np.logical_or.reduceat(is_protected & ~is_knot, knots) & ~source.is_kept_after(knots)] = BEZIER
    interpolation[np.searchsorted(knots, stepped_ends, side="right") - 1] = CONSTANT
    effort = EFFORT if _SPARSE * len(samples.knots) > len(times) and not guards else LESSER_EFFORT
    return Path(
        mode=track.mode,
        times=times,
        values=values,
        orientations=played,
        limits=dense_limits(track.mode, samples, values, options.tolerance),
        off_grid=samples.off_grid,
        protected=protected,
        knots=knots,
        corners=np.ones(len(knots), bool),
        slopes=slopes_at(knots, times, values),
        interpolation=interpolation,
        easing=easing,
        timing=np.full((2, len(knots)), 1 / 3),
        shared_frames=options.shared_frames,
        on_path=False,
        effort=effort * (_SHARED_ROUNDS if options.shared_frames else 1),
        guards=guards,
    )


class _Source:
    """The segments between the source's keys, of which some stay `intact`."""

    def __init__(self, track: Track, samples: Samples, values: Array, played: Array, tolerance: float) -> None:
        self.knots, self.segment, key_times = samples.knots, samples.segment, samples.times[samples.knots]
        key_times = track.key_times if same_times(key_times, track.key_times) else key_times  # their values are known
        self.interpolation, self.easing, _ = fit_inputs.inherited_style(track, key_times)
        durations, stepped = np.diff(key_times), sharp_steps.stepped_segments(track, key_times)
        find_jumps = location_jumps if track.mode == modes.LOCATION else sharp_steps.find_pops
        is_jump = find_jumps(key_times, played.take(samples.knots, axis=1), stepped, _JUMP * tolerance) > 0
        is_long_step = stepped & (durations > ONE_FRAME)
        is_eased = self.interpolation[:-1] > BEZIER  # Bezier keys would need many to follow it
        leads_into_jump = durations <= fit_inputs.BEFORE_JUMP + SAME_TIME
        moves = ~still_steps(values.take(samples.knots, axis=1))
        self.intact = moves & (is_jump | is_long_step | is_eased) | leads_into_jump
        self.starts_a_step = np.zeros(len(samples.times), bool)
        self.starts_a_step[samples.knots[:-1]] = self.intact & stepped

    def is_kept_after(self, knots: Array) -> Array:
        segment = self.segment[knots]
        return np.append(self.intact, False)[segment] & (self.knots[segment] == knots)

    def style_after(self, knots: Array, otherwise: int) -> tuple[Array, Array]:
        """The interpolation and easing to try first: an intact segment's own."""
        segment, kept = self.segment[knots], self.is_kept_after(knots)
        interpolation = np.where(kept, self.interpolation[segment], otherwise).astype(np.uint8)
        has_no_samples_inside = np.diff(knots, append=0) == 1
        interpolation[kept & has_no_samples_inside & (interpolation == BEZIER)] = LINEAR
        return interpolation, np.where(kept, self.easing[:, segment], DEFAULT_EASING)


def dense_limits(mode: str, samples: Samples, values: Array, tolerance: float) -> Array:
    """The limits, less what Blender's float32 may add: most in large values, and in fast motion on late frames."""
    limits = np.full(len(samples.times), tolerance) if mode == modes.LOCATION else samples.limits(tolerance)
    late = timing_error(samples.times, channel_paces(samples.times, values))
    return _USABLE * limits - np.minimum(VALUE_ROUNDING * np.abs(values).max() + late, _MOST_FOR_ROUNDING * limits)


def still_steps(values: Array) -> Array:
    return np.abs(values[:, 1:] - values[:, :-1]).max(axis=0) < STILL


def holds(times: Array, still: Array) -> tuple[Array, Array]:
    """The first and the last sample of each hold."""
    starts, ends = runs(still)
    is_hold = times[ends] - times[starts] >= HOLD_FRAMES
    return starts[is_hold], ends[is_hold]


def slopes_at(knots: Array, times: Array, values: Array) -> Array:
    """(2, channels, k): from the sample before each knot, and to the one after it."""
    before, after = np.maximum(knots - 1, 0), np.minimum(knots + 1, len(times) - 1)
    sides = (before, knots), (knots, after)
    return np.array([(values[:, b] - values[:, a]) / np.where(a < b, times[b] - times[a], 1.0) for a, b in sides])


def _corners(samples: Samples, values: Array, tolerance: float) -> Array:
    """Mask of the samples where the velocity changes at once, and far more than it does nearby."""
    whole = np.flatnonzero(~samples.off_grid)
    result = np.zeros(len(samples.times), bool)
    if len(whole) < 3:
        return result
    bend = np.zeros(len(whole) + 2)
    bend[2:-2] = kernels.length(np.diff(np.diff(values.take(whole, axis=1)) / np.diff(samples.times[whole])))
    own, nearby = bend[2:-2], np.maximum.reduce([bend[:-4], bend[1:-3], bend[3:-1], bend[4:]])
    sharpness = np.where(own > _JUMP * tolerance, _SHARP_IF_LARGE, _SHARP)
    result[whole[1:-1]] = own > np.maximum(_SMALLEST_CORNER * tolerance, sharpness * nearby)
    return result


def protected_samples(track: Track, times: Array, options: ReduceOptions) -> Array:
    """(channels, n)"""
    result = np.zeros((len(track.curves), len(times)), bool)
    for row, curve in zip(result, track.curves, strict=True):
        if curve is not None and (wanted := options.protected_times(curve)).size:
            row[nearest_index(times, wanted[(wanted >= times[0]) & (wanted <= times[-1])])] = True
    return result
