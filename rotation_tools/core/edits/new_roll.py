"""The same motion of a bone, written in the axes that it has after a change of roll."""

from dataclasses import replace

import numpy as np

from ..animation import modes
from ..animation.continuity import nearest_values
from ..animation.curves.curve import ADDED, BEZIER, GENERATED, LINEAR, Curve
from ..animation.curves.edit import transformed
from ..animation.curves.mix import Pair, mixed, repeat_alike
from ..animation.samples import POSE_TOLERANCE, frame_grid, keys_and_frames
from ..animation.track import Track
from ..arrays import Array
from . import beyond_keys
from .added_keys.recognising import History
from .added_keys.removing import without_added_keys
from .convert import convert
from .plan import Edit, Plan, Promise

# The rows of X and Z among the channels of every mode, and among the parts of a quaternion.
_XZ = [-3, -1]
# Rolls are float32, so a sine or cosine below this belongs to a right angle.
_ROUNDING = 1e-6
# An error in two channels of a quaternion makes an angle of under three times its size.
_CHANNEL_SHARE = 1 / 4


def _weights(angle: float) -> Array:
    weights = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return np.where(np.abs(weights) < _ROUNDING, 0.0, weights)


def in_new_axes(values: Array, angle: float) -> Array:
    """Vectors (3, ...), quaternions or axis-angles (4, ...), as seen from axes that were rolled by `angle` about Y."""
    result = np.array(values, dtype=np.float64)
    result[_XZ] = _weights(angle) @ result[_XZ]
    return result


def rolled_values(mode: str, values: Array, angle: float) -> Array:
    """Channel values (channels, n) that give the same pose after the roll."""
    if not modes.is_euler(mode):
        return in_new_axes(values, angle)
    return nearest_values(mode, in_new_axes(modes.orientations(mode, values), angle), in_new_axes(values, angle))


def rolled(track: Track, angle: float, tolerance: float) -> Plan[Edit | None]:
    """`tolerance` is an angle, or for a location a length. None if the curves are right as they are.

    The roll only mixes the X and Z channels, so that every key stays and NLA blends come out the same. Euler angles
    mix like that only in special cases, such as a roll of 180°, and are otherwise fitted anew.
    """
    times = keys_and_frames(track)
    values = track.values(times)
    wanted = in_new_axes(modes.played(track.mode, values), angle)
    rounding = 10 * _ROUNDING * np.abs(wanted).max()  # of float32 keys, which grows with a location
    promise = Promise.within(tolerance + rounding, times, wanted)
    if modes.is_euler(track.mode) and not _mixes_like_a_vector(track, angle):
        whole = _with_every_channel(track)
        if track.is_still:
            pose = rolled_values(track.mode, values[:, :1], angle)[:, 0]
            return Edit(whole.with_curves([c.held_at(v) for c, v in zip(whole.keyed, pose, strict=True)]), promise)
        motion = lambda at: in_new_axes(track.orientations(at), angle)  # noqa: E731
        return (yield from convert(whole, track.mode, track.rest, tolerance, 1.0, motion))

    x, z = (track.curves[row] for row in _XZ)
    if all(each is None or (each.is_flat and not each.values[0]) for each in (x, z)) and (x is None) == (z is None):
        return None
    curves, notes = list(track.curves), []
    pair, key_type = _moving_together(track), GENERATED if track.mode == modes.LOCATION else ADDED
    if not repeat_alike(*pair):
        pair, span = _baked(track, key_type), beyond_keys.baked_span(track)
        notes.append(
            f"its X and Z curves repeat differently or have modifiers, so frames {span[0]:g} to {span[1]:g} were "
            "baked; outside them they now hold still"
        )
    curves[-3], curves[-1] = _mixed(pair, _weights(angle), times, _CHANNEL_SHARE * tolerance, key_type)
    return Edit(track.with_curves(curves), promise, notes=notes)


def rolled_with_history(track: Track, history: History | None, angle: float, tolerance: float) -> Plan[Edit | None]:
    """The motion from before a Rebake is rolled too, so that removing the added keys still gives it back."""
    edit = yield from rolled(track, angle, tolerance)
    if edit is not None and history is not None and history.earlier.mode == track.mode:
        bare = yield from without_added_keys(track, history)
        earlier = yield from rolled(bare, angle, tolerance)
        edit.history = History(edit.track, bare if earlier is None else earlier.track)
    return edit


def _mixes_like_a_vector(track: Track, angle: float) -> bool:
    """Whether Euler angles do, on the keys and wherever the curves may lead between and beyond them."""
    idle = [
        not rest if curve is None else curve.is_flat and abs(curve.values[0]) < _ROUNDING
        for curve, rest in zip(track.curves, track.rest, strict=True)
    ]
    probe = np.where(idle, 0.0, (0.5, 0.7, 1.1))[:, None]  # any angles with nothing special about them
    as_vector = modes.orientations(track.mode, in_new_axes(probe, angle))
    error = modes.distance(track.mode, as_vector, in_new_axes(modes.orientations(track.mode, probe), angle))
    return bool(error[0] < POSE_TOLERANCE / 100)


def _with_every_channel(track: Track) -> Track:
    model = max(track.keyed, key=len)
    return track.with_curves(
        [curve or _held(model, rest) for curve, rest in zip(track.curves, track.rest, strict=True)]
    )


def _held(model: Curve, value: float) -> Curve:
    """A curve that stays at `value`, with the keys of `model`."""
    kinds = np.minimum(model.interpolation, BEZIER)  # Elastic swings even between equal keys
    return replace(model.held_at(value), interpolation=kinds, sampler=None)


def _moving_together(track: Track) -> Pair:
    """X and Z. One that does not move takes the keys and the repeats of the other."""
    x, z = (track.curves[row] for row in _XZ)
    model = max(filter(None, (x, z)), key=lambda curve: (not curve.is_flat, len(curve)))
    first, second = (
        _held(model, rest if curve is None else curve.values[0]) if curve is None or curve.is_flat else curve
        for curve, rest in zip((x, z), track.rest[_XZ], strict=True)
    )
    return first, second


def _baked(track: Track, key_type: int) -> Pair:
    times = beyond_keys.with_other_times(track.key_times, frame_grid(*beyond_keys.baked_span(track), 1.0, 0.0))
    x, z = track.values(times)[_XZ]
    types = (key_type * ~np.isin(times, track.key_times)).astype(np.uint8)
    return Curve.through(times, x, LINEAR, key_types=types), Curve.through(times, z, LINEAR, key_types=types)


def _mixed(pair: Pair, weights: Array, times: Array, limit: float, key_type: int) -> list[Curve]:
    if all(each.is_flat for each in pair):
        return [each.held_at(v) for each, v in zip(pair, weights @ [each.values[0] for each in pair], strict=True)]
    if weights.all():
        return mixed(pair, weights, times, limit, key_type)
    # At right angles the curves only change places or signs.
    return [transformed(pair[np.abs(row).argmax()], np.sign(row.sum()), 0.0) for row in weights]
