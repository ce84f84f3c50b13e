"""As few keys as keep every sample within an angle of the original."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..animation.curves.curve import BEZIER, CONSTANT, DEFAULT_EASING, KEY_TYPES, LINEAR, SAME_TIME, Curve
from ..animation.curves.evaluate import segment_handles
from ..animation.samples import ONE_FRAME, POSE_TOLERANCE, Samples, sample
from ..animation.track import Refusal, Track
from ..arrays import Array, beside, nearest_index, runs
from ..diagnosis import pops
from ..diagnosis.track_flips import flip_spans
from ..fit import Path
from ..fit.fitter import STILL
from ..rotations import kernels
from . import beyond_keys, fit_inputs
from .plan import Edit, Plan
from .refit import Refit
from .unflip import unflipped

# Rounds of the fitter's search; twice as many save only a few more keys in a hundred. Sparse keys have little to gain.
EFFORT, SPARSE_EFFORT = 28, 12
# A pose that stays for this many frames is a hold, and is kept exactly still.
HOLD_FRAMES = 3


@dataclass(frozen=True)
class ReduceOptions:
    tolerance: float
    shared_frames: bool = False
    protect_selected: bool = False
    protect_types: frozenset[str] = frozenset()
    frame_range: tuple[float, float] | None = None


def reduce(source: Track, options: ReduceOptions) -> Plan[Edit | None]:
    inside = source.segments_within(options.frame_range)
    if inside.sum() < 2:
        return None
    window = source.key_times[np.flatnonzero(beside(inside))[[0, -1]]]
    track = _without_unseen_flips(source, inside)

    def tracer(samples: Samples, orientations: Array) -> Path:
        return _path(track, samples, orientations, options)

    refit = Refit(track, track.orientations, track.mode, options.tolerance, window=tuple(window), tracer=tracer)
    edit = yield from refit.plan()
    if not options.shared_frames:
        for channel, old in enumerate(track.curves):
            _simplify_channel(edit, channel, None if edit.notes else old, window, options)
    return edit if edit.track.key_count < source.key_count else None


def _simplify_channel(edit: Edit, channel: int, old: Curve | None, window: Array, options: ReduceOptions) -> None:
    """Every channel got keys at every hold, pop and corner. Take the smallest form of this one that still fits."""
    curves = list(edit.track.curves)
    fitted = curves[channel]
    if fitted is None:
        return
    spare = (
        (fitted.times > window[0])
        & (fitted.times < window[1])
        & ~np.isin(fitted.times, _protected_times(fitted, options))
    )
    flat = (
        np.abs([np.diff(fitted.values), *(segment_handles(fitted)[2:] * (fitted.interpolation[:-1] == BEZIER))]).max(
            axis=0
        )
        < STILL
    )
    forms = [_without(fitted, spare & ~beside(~flat))]
    if spare.any() and np.ptp(fitted.values[spare]) < options.tolerance:
        forms.append(_without(fitted, spare))
    if old is not None:
        forms.insert(0, old)  # a channel that was sparse already is best as the animator left it
    for form in sorted(forms, key=len):
        if form is fitted or len(form) > len(fitted):
            return
        curves[channel] = form
        simpler = edit.track.with_curves(curves)
        if edit.promise.holds_for(simpler) and (form is old or not _has_more_flips(simpler, edit.track)):
            edit.track = simpler
            return


def _has_more_flips(track: Track, other: Track) -> bool:
    count = flip_spans(track)[0].size
    return count > 0 and count > flip_spans(other)[0].size


def _without(curve: Curve, dropped: Array) -> Curve:
    """`curve` with straight lines in place of the `dropped` keys."""
    if not dropped.any():
        return curve
    result = curve.take(~dropped)
    result.interpolation[np.roll(dropped, -1)[~dropped]] = LINEAR
    return result


def _without_unseen_flips(source: Track, inside: Array) -> Track:
    """A flip with no sample inside it plays no part in the motion, so it need not cost keys."""
    unseen = np.diff(sample(source, source.key_times, 1.0, probes=False).knots) == 1
    unseen |= pops.stepped_segments(source, source.key_times)
    try:
        track, _ = unflipped(source, inside & unseen, keep_first=True)
    except Refusal:
        return source
    return track if track is source or beyond_keys.plays_the_same(source, track, POSE_TOLERANCE) else source


def _path(track: Track, samples: Samples, orientations: Array, options: ReduceOptions) -> Path:
    times, values = samples.times, track.values(samples.times)
    key_times = times[samples.knots]
    interpolation, easing, _ = fit_inputs.inherited_style(track, key_times)
    moving = np.abs(np.diff(values[:, samples.knots])).max(axis=0) >= STILL
    stepped = pops.stepped_segments(track, key_times)
    jumps = pops.find_pops(key_times, orientations[:, samples.knots], stepped, 2 * options.tolerance) > 0
    # Segments that stay as they are: jumps, and easing equations, which Bezier keys would need many to follow.
    intact = moving & (jumps | (stepped & (np.diff(key_times) > ONE_FRAME)) | (interpolation[:-1] > BEZIER))
    intact |= np.diff(key_times) <= fit_inputs.BEFORE_JUMP + SAME_TIME

    is_knot = _corners(samples, values, options.tolerance)
    is_knot[samples.knots[beside(intact)]] = True
    still = np.abs(np.diff(values)).max(axis=0) < STILL
    starts, stops = runs(still)
    is_hold = times[stops] - times[starts] >= HOLD_FRAMES
    is_knot[[0, -1, *starts[is_hold], *stops[is_hold]]] = True
    # A hold that ends in a one-frame jump needs no key at its end: constant interpolation says the same.
    merged = stops[is_hold][np.isin(stops[is_hold], samples.knots[:-1][intact & stepped])]
    is_knot[merged] = False
    protected = _protected(track, times, options)
    is_knot |= protected.any(axis=0) & ~beside(~still)

    knots = np.flatnonzero(is_knot)
    segment = samples.segment[knots]
    whole = np.pad(intact, (0, 1))[segment] & (samples.knots[segment] == knots)
    style = np.where(whole, interpolation[segment], np.where(options.shared_frames, LINEAR, BEZIER))
    style[~whole & np.logical_or.reduceat(protected.any(axis=0) & ~is_knot, knots)] = BEZIER
    style[whole & (style == BEZIER) & (np.diff(knots, append=0) == 1)] = LINEAR
    style[np.searchsorted(knots, merged, side="right") - 1] = CONSTANT
    slopes = np.pad(np.diff(values) / np.diff(times), ((0, 0), (1, 1)))
    return Path(
        mode=track.mode,
        times=times,
        values=values,
        orientations=orientations,
        limits=fit_inputs.fit_limits(samples, values, options.tolerance),
        off_grid=samples.off_grid,
        protected=protected,
        knots=knots,
        corners=np.ones(len(knots), bool),
        slopes=np.array([slopes[:, knots], slopes[:, knots + 1]]),
        interpolation=style.astype(np.uint8),
        easing=np.where(whole, easing[:, segment], DEFAULT_EASING),
        timing=np.full((2, len(knots)), 1 / 3),
        shared_frames=options.shared_frames,
        on_path=False,
        effort=EFFORT if 20 * len(key_times) > len(times) else SPARSE_EFFORT,
    )


def _corners(samples: Samples, values: Array, tolerance: float) -> Array:
    """Mask of the samples where the velocity changes at once, and far more than it does nearby."""
    whole = np.flatnonzero(~samples.off_grid)
    result = np.zeros(len(samples.times), bool)
    if len(whole) < 3:
        return result
    bend = kernels.length(np.diff(np.diff(values[:, whole]) / np.diff(samples.times[whole])))
    nearby = sliding_window_view(np.pad(bend, 2), 5)[:, [0, 1, 3, 4]].max(axis=1)
    result[whole[1:-1]] = bend > np.maximum(0.2 * tolerance, np.where(bend > 2 * tolerance, 3, 10) * nearby)
    return result


def _protected(track: Track, times: Array, options: ReduceOptions) -> Array:
    result = np.zeros((len(track.curves), len(times)), bool)
    for row, curve in zip(result, track.curves, strict=True):
        if curve is not None:
            wanted = _protected_times(curve, options)
            row[nearest_index(times, wanted[(wanted >= times[0]) & (wanted <= times[-1])])] = True
    return result


def _protected_times(curve: Curve, options: ReduceOptions) -> Array:
    by_type = np.isin(curve.key_types, [KEY_TYPES.index(name) for name in options.protect_types])
    return curve.times[by_type | (curve.selected & options.protect_selected)]
