"""As few keys as keep every sample of one track within its tolerance, and all that it carries within reach."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...animation import modes
from ...animation.curves.curve import BEZIER, LINEAR, SAME_TIME, Curve
from ...animation.curves.edit import spliced, with_end_slopes
from ...animation.curves.evaluate import segment_handles
from ...animation.samples import POSE_TOLERANCE, Samples, keys_and_frames, sample
from ...animation.track import Keying, Refusal, Track
from ...arrays import Array, beside
from ...diagnosis import sharp_steps
from ...diagnosis.track_flips import flip_spans
from ...fit import Path
from ...fit.channels import STILL
from ...fit.gauges import TrackGauge
from .. import beyond_keys
from ..file_keys.reducing import reduce_held
from ..halfway_keys import may_flip
from ..plan import Edit, Plan, Promise
from ..refitting import fit_inputs
from ..refitting.refit import Refit
from ..unflip import unflipped
from .dense_path import ReduceOptions, path_of
from .loads import Load


def reduce(source: Track, options: ReduceOptions, loads: Sequence[Load] = ()) -> Plan[Edit | None]:
    if source.keying is not Keying.FREE:
        return reduce_held(source, partial(_limits, source.mode, options.tolerance, loads), options.frame_range)
    inside = source.segments_within(options.frame_range)
    if inside.sum() < 2:
        return None
    key_times = source.key_times[beside(inside)]
    track = _sampled_for(loads, without_unseen_flips(source, inside))
    paths: list[Path] = []

    def tracer(samples: Samples, played: Array) -> Path:
        guards = [load.guards(track.mode, samples.times, played) for load in loads]
        paths.append(path_of(track, samples, played, options, guards))
        return paths[-1]

    window = key_times[0], key_times[-1]
    if track.mode == modes.LOCATION:
        edit = yield from _refit_location(track, key_times, options.tolerance, tracer)
    else:
        refit = Refit(
            track,
            track.orientations,
            track.mode,
            options.tolerance,
            window=None if inside.all() else window,
            tracer=tracer,
        )
        edit = yield from refit.plan()
    if edit is None:
        return None
    if not options.shared_frames:
        _Simplifier(edit, paths[-1], window, options).simplify(track)
    edit.track = replace(edit.track, playback=source.playback)
    return edit if edit.track.key_count < source.key_count else None


def _limits(mode: str, tolerance: float, loads: Sequence[Load], times: Array) -> Array:
    return np.minimum.reduce([np.full(len(times), tolerance), *(load.limits(mode, times) for load in loads)])


def _sampled_for(loads: Sequence[Load], track: Track) -> Track:
    """`track`, to be sampled wherever its loads are measured."""
    if not loads:
        return track
    times = np.unique(np.concatenate([track.playback.extra_times, *(load.times for load in loads)]))
    return replace(track, playback=replace(track.playback, extra_times=times))


def without_unseen_flips(source: Track, inside: Array) -> Track:
    """A flip with no sample inside it plays no part in the motion, so it need not cost keys."""
    if source.mode == modes.LOCATION:
        return source
    unseen = np.diff(sample(source, source.key_times, 1.0, probes=False).knots) == 1
    unseen |= sharp_steps.stepped_segments(source, source.key_times)
    try:
        track, _ = unflipped(source, inside & unseen, keep_first=True)
    except Refusal:
        return source
    return track if track is source or beyond_keys.plays_the_same(source, track, POSE_TOLERANCE) else source


def _refit_location(
    track: Track, key_times: Array, tolerance: float, tracer: Callable[[Samples, Array], Path]
) -> Plan[Edit | None]:
    if track.has_modifiers:
        return None
    samples = sample(track, key_times, 1.0, probes=False)
    (curves,) = yield [tracer(samples, track.values(samples.times))]
    return Edit(with_middle(track, curves), promise_of(track, tolerance))


def promise_of(track: Track, tolerance: float) -> Promise:
    times = keys_and_frames(track)
    return Promise.within(tolerance, times, track.played(times))


def with_middle(track: Track, middles: Sequence[Curve]) -> Track:
    """`track` with other keys over their time. They begin and end on it, so loops and extrapolation play as before."""
    curves: list[Curve | None] = []
    for channel, (old, middle) in enumerate(zip(track.curves, middles, strict=True)):
        if old is None or (old.cycles is not None and old.is_flat and len(old) < 2):
            curves.append(old)
            continue
        key_types, selected = fit_inputs.source_key_marks(track, channel, middle.times, 0)
        middle = replace(middle, key_types=key_types, selected=selected)
        covers_all = middle.times[0] <= old.times[0] + SAME_TIME and middle.times[-1] >= old.times[-1] - SAME_TIME
        curve = old.with_keys_of([middle]) if covers_all else spliced(old, middle, 1.0, 0.0)
        curves.append(with_end_slopes(curve, *old.end_slopes()) if old.extrapolates else curve)
    return track.with_curves(curves)


class _Simplifier:
    """Every channel got keys at every hold, pop and corner. This takes the smallest form of each that still fits."""

    def __init__(self, edit: Edit, path: Path, window: tuple[float, float], options: ReduceOptions) -> None:
        self.edit, self.path, self.window, self.options = edit, path, window, options

    def simplify(self, source: Track) -> None:
        for channel, old in enumerate(source.curves):
            curves = list(self.edit.track.curves)
            fitted = curves[channel]
            if fitted is None or (len(fitted) <= 2 and (old is None or len(old) > 2)):
                continue
            is_level = np.ptp(self.path.values[channel]) == 0
            # A channel that was sparse already is best as the animator left it, unless all had to be baked.
            forms = [*[old] * (old is not None and not self.edit.notes), *self._straighter(fitted)]
            for form in sorted((form for form in forms if form and len(form) <= len(fitted)), key=len):
                curves[channel] = form
                simpler = self.edit.track.with_curves(curves)
                if (is_level or self._fits(simpler)) and (form is old or not _has_more_flips(simpler, self.edit.track)):
                    self.edit.track = simpler
                    break

    def _straighter(self, curve: Curve) -> list[Curve]:
        """Without the keys inside flat stretches, and if it hardly moves, without any."""
        spare = (curve.times > self.window[0]) & (curve.times < self.window[1])
        if (protected := self.options.protected_times(curve)).size:
            spare &= ~np.isin(curve.times, protected)
        choices = []
        is_flat = np.abs(np.diff(curve.values)) < STILL
        if is_flat.any():
            rises = np.abs(segment_handles(curve)[2:]).max(axis=0) * (curve.interpolation[:-1] == BEZIER)
            choices.append(spare & ~beside(~is_flat | (rises >= STILL)))
        if spare.any() and np.ptp(curve.values[spare]) < self.options.tolerance:
            choices.append(spare)
        return [_without(curve, dropped) for dropped in choices if dropped.any()]

    def _fits(self, track: Track) -> bool:
        promise, path = self.edit.promise, self.path
        if not path.guards:
            return promise.holds_for(track)
        unlimited = TrackGauge(path.mode, path.orientations, np.full(len(path.times), np.inf), path.guards)
        return bool(unlimited.ratios(track.values(path.times)).max() <= 1) and promise.holds_for(track)


def _has_more_flips(track: Track, other: Track) -> bool:
    count = flip_spans(track)[0].size if track.mode != modes.LOCATION and may_flip(track) else 0
    return count > 0 and count > flip_spans(other)[0].size


def _without(curve: Curve, dropped: Array) -> Curve:
    """`curve` with straight lines in place of the `dropped` keys."""
    result = curve.take(~dropped)
    result.interpolation[np.roll(dropped, -1)[~dropped]] = LINEAR
    return result
