"""Turn the F-curves that a tool made into the kind of keys that a file holds, and measure those as it plays them."""

from dataclasses import replace

import numpy as np

from ...animation import modes
from ...animation.continuity import nearest_values
from ...animation.curves.curve import BEZIER, CONSTANT, FREE, LINEAR, Curve, is_among
from ...animation.track import Keying, Refusal, Track
from ...arrays import Array, nearest_index
from ...rotations import kernels
from ..plan import Edit, Promise

# Frames over which the slope beside a key is measured.
_NUDGE = 1e-3
# glTF's quaternions have length 1, as nearly as eight bits can say it.
_UNIT_LENGTH = 0.0076


def with_keys(model: Track, times: Array, values: Array, slopes: Array | None = None) -> Track:
    """`model` with other keys of its kind. A spline takes `slopes` (2, channels, n) per frame, before and after."""
    if slopes is None:
        kind = CONSTANT if model.keying is Keying.STEP else LINEAR
        return model.with_curves([Curve.through(times, row, kind) for row in values])
    reach = np.diff(times, prepend=times[0] - 1, append=times[-1] + 1) / 3
    free = np.full((2, len(times)), FREE, np.uint8)
    curves = []
    for row, before, after in zip(values, *slopes, strict=True):
        left = np.array([times - reach[:-1], row - before * reach[:-1]])
        right = np.array([times + reach[1:], row + after * reach[1:]])
        curves.append(Curve.through(times, row, BEZIER, left=left, right=right, handle_types=free))
    return model.with_curves(curves)


def slopes_beside(track: Track, times: Array) -> Array:
    """(2, channels, n): the channels' change per frame, just before and just after `times`."""
    here = track.values(times)
    # Two steps to each side cancel the curvature.
    sides = [(track.values(times + step), track.values(times + 2 * step), step) for step in (-_NUDGE, _NUDGE)]
    return np.array([(4 * near - far - 3 * here) / (2 * step) for near, far, step in sides])


def recast(source: Track, edit: Edit) -> Track:
    """The edit's track with keys of the source's kind, and with more of them where its promise needs that."""
    fitted = replace(edit.track, keying=source.keying, action=source.action, origin=source.origin)
    if source.keying is Keying.FRAMES:
        return _on_frames(source, fitted, edit)
    if _can_be_held(fitted, source) and edit.promise.holds_for(fitted):
        return fitted
    promise, times = edit.promise, edit.track.key_times
    while True:
        track = _through(fitted, edit, times)
        missing = _worst_misses(times, promise, promise.errors(track))
        if not missing.size:
            return track
        if source.keying is Keying.STEP and _kinds(edit.track) - {CONSTANT}:
            raise Refusal(
                f"In '{source.action}' it has STEP keys, which cannot hold a way from pose to pose. Leave that action "
                "out with --action, or write a .blend."
            )
        times = np.union1d(times, missing)


def _on_frames(source: Track, model: Track, edit: Edit) -> Track:
    """A joint gets no channel that it lacks, so an edit that moves it can follow only as far as its own go."""
    track = with_keys(model, source.key_times, edit.track.values(source.key_times))
    if len(source.keyed) == len(source.curves):
        return track
    edit.promise = replace(edit.promise, limits=edit.promise.limits + 2 * edit.promise.errors(source))
    return track.with_curves([old and new for old, new in zip(source.curves, track.curves, strict=True)])


def _kinds(track: Track) -> set[int]:
    return {kind for curve in track.keyed for kind in set(curve.interpolation[:-1].tobytes())}


def _can_be_held(track: Track, source: Track) -> bool:
    if track.keying is Keying.LINES:  # many programs ignore tangents, so a file without any gets none
        return _kinds(track) <= {CONSTANT, LINEAR, *_kinds(source)}
    own = {Keying.SLERP: LINEAR, Keying.STEP: CONSTANT, Keying.SPLINE: BEZIER}[track.keying]
    if not (track.is_keyed_together and _kinds(track) <= {own} and (own != BEZIER or _has_even_handles(track))):
        return False
    return track.mode != modes.QUATERNION or np.abs(kernels.length(track.key_values) - 1).max() < _UNIT_LENGTH


def _has_even_handles(track: Track) -> bool:
    """Whether each Bezier segment is a cubic in time, which a slope at each end describes."""
    for curve in track.keyed:
        reach = np.array([curve.right[0, :-1] - curve.times[:-1], curve.times[1:] - curve.left[0, 1:]])
        if np.any((np.abs(reach / np.diff(curve.times) - 1 / 3) > 1e-6) & (curve.interpolation[:-1] == BEZIER)):
            return False
    return True


def _through(model: Track, edit: Edit, times: Array) -> Track:
    """Keys at `times` on the fitted curves. Those that the fit did not have go on the promised motion itself."""
    values, promise = edit.track.values(times), edit.promise
    order = np.argsort(promise.times, kind="stable")
    sample = order[nearest_index(promise.times[order], times)]
    added = is_among(times, promise.times[order]) & ~is_among(times, edit.track.key_times)
    added &= np.isfinite(promise.limits[sample])
    if added.any():
        wanted = promise.orientations[:, sample[added]]
        is_location = model.mode == modes.LOCATION
        values[:, added] = wanted if is_location else nearest_values(model.mode, wanted, values[:, added])
    size = kernels.length(values) + kernels.TINY if model.mode == modes.QUATERNION else 1.0
    if model.keying is Keying.SPLINE:
        return with_keys(model, times, values / size, slopes_beside(edit.track, times) / size)
    track = with_keys(model, times, values / size)
    if model.keying is Keying.LINES:
        for line, fitted in zip(track.keyed, edit.track.curves, strict=True):
            if fitted is not None:
                line.interpolation[:-1][fitted.kinds_at((times[:-1] + times[1:]) / 2) == CONSTANT] = CONSTANT
        return track.with_curves([old and new for old, new in zip(edit.track.curves, track.curves, strict=True)])
    return track


def _worst_misses(key_times: Array, promise: Promise, errors: Array) -> Array:
    """For each segment that breaks the promise, the time at which it does so most."""
    missed = np.flatnonzero((errors > promise.limits) & ~is_among(promise.times, key_times))
    missed = missed[np.argsort(-errors[missed] / promise.limits[missed], kind="stable")]
    _, worst = np.unique(np.searchsorted(key_times, promise.times[missed]), return_index=True)
    return promise.times[missed[worst]]


def measured(source: Track, edit: Edit) -> float:
    """The edit's largest error. Raises `Refusal` over a limit."""
    return edit.promise.largest_error(errors_of(source, edit), source.action, edit.track.mode)


def errors_of(source: Track, edit: Edit) -> Array:
    """At each time of the promise, in whichever program plays this kind of keys worst."""
    written, promise = edit.track, edit.promise
    errors = promise.errors(written)
    if source.keying is Keying.FRAMES:
        errors[~is_among(promise.times, source.key_times)] = 0.0
    elif source.keying is Keying.LINES and source.mode != modes.LOCATION and not edit.moves:
        # Where keys were dropped, programs that play quaternions must not be further off than those that play angles.
        dropped = source.key_times[~is_among(source.key_times, written.key_times)]
        merged = np.isin(np.searchsorted(written.key_times, promise.times), np.searchsorted(written.key_times, dropped))
        for way in (Track.slerped, Track.blended) if merged.any() else ():
            played = way(written, promise.times[merged])
            for wanted in (promise.orientations[:, merged], way(source, promise.times[merged])):
                errors[merged] = np.maximum(errors[merged], kernels.distance(played, wanted))
    return errors
