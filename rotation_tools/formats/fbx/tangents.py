"""Between FBX keys and curves. A cubic FBX segment is a Bezier segment, given by a slope and a weight at each end."""

import numpy as np

from ...core.animation.curves import curve as curves
from ...core.animation.curves.curve import SAME_TIME, Curve
from ...core.animation.curves.evaluate import segment_handles
from ...core.arrays import Array, nearest_index
from . import keys as fbx
from .clock import Clock
from .keys import Keys

_CLAMPED = fbx.AUTO | fbx.TIME_INDEPENDENT | fbx.NO_OVERSHOOT
_WEIGHT_UNIT, _PLAIN_WEIGHT, _HEAVIEST = 1e-4, 3333, 9900
# Beyond this percentage, a bias also adds a slope of its own.
_LARGEST_BIAS = 500


def to_curve(keys: Keys, clock: Clock, unit: float) -> Curve:
    """`unit` is one of the file's units in the curve's."""
    times, values = clock.frames(keys.ticks), keys.values.astype(float) * unit
    kinds = np.select([keys.flags & fbx.CONSTANT > 0, _is_cubic(keys)], [curves.CONSTANT, curves.BEZIER], curves.LINEAR)
    if not _is_cubic(keys).any():
        return Curve.through(times, values, kinds, selected=np.zeros(len(times), bool))
    weights = _weights(keys)
    slopes = _slopes(keys, times / clock.frames_per_second, weights)
    is_smooth = _are_equal(slopes[0], slopes[1])
    follows = _is_automatic(keys) & ~_bias(keys).any(axis=0)
    types = np.select([follows, is_smooth], [curves.AUTO_CLAMPED, curves.ALIGNED], curves.FREE).astype(np.uint8)
    reach = weights * _around(np.diff(times), 1.0) * [[-1.0], [1.0]]
    rise = reach * slopes * (unit / clock.frames_per_second)
    left, right = (np.array([times + reach[side], values + rise[side]]) for side in (0, 1))
    fields = {"handle_types": np.array([types, types]), "selected": np.zeros(len(times), bool)}
    return Curve.through(times, values, kinds, left=left, right=right, **fields)


def unkept(keys: Keys) -> str | None:
    """What these keys have that a curve only comes near to."""
    flags, moves = keys.flags[:-1], np.diff(keys.values) != 0
    if np.any((flags & fbx.CONSTANT > 0) & (flags & fbx.STEPS_AT_ONCE > 0) & moves):
        return "stepped-next keys"
    if np.any(_is_cubic(keys)[:-1] & (flags & fbx.HAS_VELOCITY > 0) & keys.extras[:-1, 3].view(np.int32).astype(bool)):
        return "tangents with a velocity"
    if np.any(_is_automatic(keys) & (keys.flags & fbx.BROKEN > 0)):
        return "broken automatic tangents"
    return "tangents with an extreme bias" if np.abs(_bias(keys)).max() > _LARGEST_BIAS else None


def to_keys(curve: Curve, ticks: Array, old: Keys | None, clock: Clock, unit: float) -> Keys:
    """Keys with automatic handles get automatic tangents, and so do those that had them and play the same with them."""
    values = (curve.values / unit).astype(np.float32)
    extras = np.zeros((len(curve), 4), np.float32)
    packed = extras.view(np.uint16)[:, 4:6]
    packed[:] = _PLAIN_WEIGHT
    flags = np.where(curve.interpolation == curves.CONSTANT, fbx.CONSTANT, fbx.LINEAR | _CLAMPED)
    cubic = curve.interpolation == curves.BEZIER
    if not cubic.any():
        return Keys(ticks, values, flags, extras)

    weights, slopes = _handles(curve)
    slopes *= clock.frames_per_second / unit
    mode, was_automatic = _automatic_modes(curve.times, old, clock)
    seconds = curve.times / clock.frames_per_second
    solved = _automatic_slopes(seconds, values.astype(float), mode, weights * _WEIGHT_UNIT, np.zeros(slopes.shape))
    is_unused = ~_around(cubic[:-1], curve.extrapolates)
    plays_the_same = np.all(_are_equal(slopes, solved) | is_unused, axis=0)
    automatic = np.isin(curve.handle_types, (curves.AUTO, curves.AUTO_CLAMPED)).all(axis=0)
    automatic |= was_automatic & plays_the_same
    slopes = np.where(automatic, solved, slopes)
    is_smooth = _are_equal(slopes[0], slopes[1]) | is_unused.any(axis=0)
    tangents = np.where(automatic, mode, np.where(is_smooth, fbx.USER, fbx.USER | fbx.BROKEN))
    flags = np.where(cubic, fbx.CUBIC | tangents, flags)

    # Where the same place would be read as a bias, it stays zero.
    slopes[:, automatic & cubic & (mode & fbx.TIME_INDEPENDENT == 0)] = 0.0
    for end, side in enumerate((slopes[1], np.roll(slopes[0], -1))):
        extras[cubic, end] = side[cubic]
    for end, side in enumerate((weights[1], np.roll(weights[0], -1))):
        packed[cubic, end] = side[cubic]
        flags |= fbx.WEIGHTED[end] * (cubic & (side != _PLAIN_WEIGHT))
    return Keys(ticks, values, flags, extras)


def _handles(curve: Curve) -> tuple[Array, Array]:
    """Weights in the file's steps, and slopes per frame: each (2, n), before and after the keys."""
    leave, arrive, rise, fall = segment_handles(curve)
    durations = np.diff(curve.times)
    before, after = curve.end_slopes()
    share = np.array([[1 / 3, *arrive], [*leave, 1 / 3]])
    change = np.array([[before / 3, *fall], [*rise, after / 3]])
    span = share * _around(durations, 1.0)
    slopes = np.divide(change, span, out=np.zeros(span.shape), where=span > 0)
    weights = np.clip(np.rint(share / _WEIGHT_UNIT), 1, _HEAVIEST)
    weights[(share == 0) & curve.automatic] = _PLAIN_WEIGHT  # not yet placed
    return weights, slopes


def _automatic_modes(times: Array, old: Keys | None, clock: Clock) -> tuple[Array, Array]:
    """The kind of automatic tangent for each of `times`, and whether the old curve had one there."""
    if old is None or not old.ticks.size:
        return np.full(len(times), _CLAMPED), np.zeros(len(times), bool)
    old_times = clock.frames(old.ticks)
    key = nearest_index(old_times, times)
    was_automatic = _is_automatic(old)[key] & (np.abs(old_times[key] - times) <= SAME_TIME)
    return np.where(was_automatic, old.flags[key] & fbx.TANGENT_MODE, _CLAMPED), was_automatic


def _around(segments: Array, outside: float) -> Array:
    """(2, n): for each key, the entries of the segments before and after it."""
    padded = np.pad(segments, 1, constant_values=outside)
    return np.array([padded[:-1], padded[1:]])


def _are_equal(slopes: Array, others: Array) -> Array:
    """As far as float32 keys can tell."""
    return np.isclose(slopes, others, rtol=1e-5, atol=1e-3)


def _is_cubic(keys: Keys) -> Array:
    return keys.flags & (fbx.CONSTANT | fbx.CUBIC) == fbx.CUBIC


def _is_automatic(keys: Keys) -> Array:
    return _is_cubic(keys) & (keys.flags & (fbx.TCB | fbx.USER) == 0)


def _stored_slopes(keys: Keys) -> Array:
    """(2, n). The slope before a key is kept by the key before it."""
    starts, ends = np.nan_to_num(keys.extras[:, :2].T.astype(float), posinf=0.0, neginf=0.0)
    ends[~_is_cubic(keys) | (keys.flags & fbx.TCB > 0)] = 0.0
    return np.array([np.concatenate([starts[:1], ends[:-1]]), starts])


def _bias(keys: Keys) -> Array:
    """(2, n): by what percentage each side of an automatic key leans to the slope of the next segment."""
    bias = _stored_slopes(keys) * [[-1.0], [1.0]]
    return bias * (_is_automatic(keys) & (keys.flags & fbx.TIME_INDEPENDENT == 0))


def _weights(keys: Keys) -> Array:
    """(2, n): the share of the segment that the handle before and after each key spans."""
    packed = np.ascontiguousarray(keys.extras).view(np.uint16)[:, 4:6].T * _WEIGHT_UNIT
    start, end = (np.where(keys.flags & fbx.WEIGHTED[each], np.minimum(packed[each], 1.0), 1 / 3) for each in (0, 1))
    return np.array([np.concatenate([[1 / 3], end[:-1]]), start])


def _slopes(keys: Keys, seconds: Array, weights: Array) -> Array:
    """(2, n): the slopes before and after each key, as a player works them out."""
    values, slopes = keys.values.astype(float), _stored_slopes(keys)
    slopes = np.where(_is_automatic(keys), _automatic_slopes(seconds, values, keys.flags, weights, _bias(keys)), slopes)
    is_tcb = _is_cubic(keys) & (keys.flags & fbx.TCB > 0)
    return np.where(is_tcb, _tcb_slopes(seconds, values, keys.extras), slopes) if is_tcb.any() else slopes


def _automatic_slopes(seconds: Array, values: Array, flags: Array, weights: Array, bias: Array) -> Array:
    spans, changes = _around(np.diff(seconds), 0.0), _around(np.diff(values), 0.0)
    chords = _around(np.diff(values) / np.diff(seconds), 0.0)
    whole = np.maximum(spans.sum(axis=0), 1e-30)
    across = changes.sum(axis=0) / whole
    parabola = (chords * spans[::-1]).sum(axis=0) / whole
    blended = (across + parabola) / 2
    blended = blended + np.abs(bias) / 100 * (np.where(bias > 0, chords[1], chords[0]) - blended)
    slopes = np.where((flags & fbx.TIME_INDEPENDENT > 0) | (spans == 0).any(axis=0), across, blended)
    # A handle may rise as far as the neighbouring key, and at the ends of the curve not at all.
    steepest = np.maximum(np.sign(slopes)[:, None] * chords / np.maximum(weights, _WEIGHT_UNIT), 0.0).min(axis=1)
    slopes = np.where(flags & fbx.NO_OVERSHOOT, np.clip(slopes, -steepest, steepest), slopes)
    return slopes * ~((flags & fbx.FLAT_BESIDE_EQUAL > 0) & ((changes == 0) & (spans > 0)).any(axis=0))


def _tcb_slopes(seconds: Array, values: Array, extras: Array) -> Array:
    """The Kochanek-Bartels spline."""
    tension, continuity, bias = np.nan_to_num(extras[:, :3].T.astype(float), posinf=0.0, neginf=0.0)
    before, after = _around(np.diff(values) / np.diff(seconds), 0.0)
    scale = (1 - tension) / np.maximum(_around(np.ones(len(values) - 1), 0.0).sum(axis=0), 1)
    sides = continuity * np.array([[-1.0], [1.0]])
    return scale * ((1 + bias) * (1 + sides) * before + (1 - bias) * (1 - sides) * after)
