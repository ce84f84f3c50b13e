"""The same motion in another rotation mode."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..animation import modes
from ..animation.continuity import nearest_values
from ..animation.curves.curve import BEZIER, Curve
from ..animation.samples import ONE_FRAME, POSE_TOLERANCE, sample
from ..animation.track import Motion, Track
from ..arrays import Array
from ..diagnosis.track_flips import verdict_of
from .added_keys.recognising import History, has_added_keys
from .plan import Edit, Plan, Promise
from .refitting.fit_inputs import source_key_marks
from .refitting.key_choice import AS_NEEDED, KeyChoice
from .refitting.original_keys import refit_for
from .unflip import keyed_like_the_others


def convert(
    track: Track,
    mode: str,
    rest: Array,
    tolerance: float,
    step: float,
    motion: Motion | None = None,
    choice: KeyChoice = AS_NEEDED,
) -> Plan[Edit]:
    """`rest` is what unkeyed channels will hold afterwards. `motion`, if given, stands in for the track's own."""
    drops_keys = choice.adds_none and has_added_keys(track)
    if motion is None and not (drops_keys or choice.is_automatic) and _only_the_label_differs(track, mode):
        samples = sample(track, track.key_times, step, probes=False)
        promise = Promise(samples.times, track.orientations(samples.times), samples.limits(tolerance), samples.is_probe)
        curves = [
            keyed_like_the_others(track, i, track.key_times) if curve is None and (track.rest[i] or rest[i]) else curve
            for i, curve in enumerate(track.curves)
        ]
        return Edit(replace(track.with_curves(curves), mode=mode), promise)
    if motion is None and not drops_keys and track.is_still and track.loop is None:
        return _still(track, mode, min(tolerance, POSE_TOLERANCE))
    edit = yield from refit_for(choice, track, motion or track.orientations, mode, tolerance, step).plan()
    if motion is None and has_added_keys(edit.track) and not (track.continues and not edit.track.continues):
        edit.history = History(edit.track, track)
    if not choice.adds_none and len(track.key_times) > 1 and step >= 1 and modes.is_euler(track.mode):
        spins = verdict_of(track).is_spin
        if np.any(spins & (np.diff(track.key_times) <= ONE_FRAME)):
            edit.notes.append("it turns over 180° a frame, which only a smaller step keeps between frames")
    return edit


def _still(track: Track, mode: str, tolerance: float) -> Edit:
    """One pose on every key. Most tracks of a keyframed rig are like this, and need no fitting."""
    times = track.key_times
    values, orientation = _converted(tuple(track.key_values[:, 0].tolist()), track.mode, mode)
    longest = max(track.keyed, key=len)
    interpolation = (
        longest.interpolation if len(longest) == len(times) else np.minimum(longest.interpolation[0], BEZIER)
    )
    key_types, selected = source_key_marks(track, None, times, 0)
    model = Curve.through(times, times, interpolation, key_types=key_types, selected=selected)
    curves = tuple(model.held_at(value) for value in values)
    checked = np.concatenate([times, (times[1:] + times[:-1]) / 2])
    promise = Promise.within(tolerance, checked, orientation.repeat(len(checked), axis=1))
    return Edit(Track(mode, curves, values, track.playback), promise)


def _only_the_label_differs(track: Track, mode: str) -> bool:
    """Whether the two Euler orders apply the axes that are in use in the same sequence."""
    if not (modes.is_euler(track.mode) and modes.is_euler(mode)):
        return False
    idle = {
        axis
        for axis, curve, rest in zip("XYZ", track.curves, track.rest, strict=True)
        if (abs(rest) < 1e-7 if curve is None else abs(curve.values[0]) < 1e-7 and curve.is_flat)
    }
    return [axis for axis in track.mode if axis not in idle] == [axis for axis in mode if axis not in idle]


def converted_pose(values: Array, old_mode: str, mode: str) -> Array:
    """Channel values of `mode` for one pose. Between Euler orders they stay as near as they can."""
    return _converted(tuple(values.tolist()), old_mode, mode)[0]


@lru_cache(maxsize=1024)
def _converted(values: tuple[float, ...], old_mode: str, mode: str) -> tuple[Array, Array]:
    reference = np.array(values) if modes.is_euler(old_mode) and modes.is_euler(mode) else modes.identity(mode)
    orientation = modes.orientations(old_mode, np.array(values)[:, None])
    result = nearest_values(mode, orientation, reference[:, None])[:, 0]
    return np.where(np.abs(result - reference) < 1e-9, reference, result), orientation
