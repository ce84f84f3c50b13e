"""Edits of one curve that keep the shape of the parts they do not touch."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, nearest_index
from .curve import ALIGNED, BEZIER, BREAKDOWN, CONSTANT, FREE, LINEAR, VECTOR, Curve, is_among
from .evaluate import bezier_offset, bezier_parameter, evaluate, segment_handles


def has_key(curve: Curve, times: Array) -> Array:
    return is_among(times, curve.times)


def handle_offsets(curve: Curve) -> Array:
    """(side, time or value, n): from each key to its handles."""
    return np.array([curve.left, curve.right]) - [curve.times, curve.values]


def frozen(curve: Curve, keys: Array | bool = True) -> Curve:
    """Make the automatic handles of `keys` manual, so that Blender leaves them alone when other keys change.

    Automatic handles are solved along the whole curve, so one changed key would bend every segment a little.
    """
    bezier = curve.interpolation == BEZIER
    used = bezier | np.concatenate([[False], bezier[:-1]])
    used[[0, -1]] |= curve.extrapolates & (curve.interpolation[[0, -1]] >= BEZIER)
    smooth = np.all((curve.handle_types != FREE) & (curve.handle_types != VECTOR), axis=0)
    manual = np.where(smooth, ALIGNED, FREE).astype(np.uint8)
    return replace(curve, handle_types=np.where(curve.automatic & used & keys, manual, curve.handle_types))


def transformed(curve: Curve, sign: Array | float, offset: Array | float) -> Curve:
    """sign · value + offset for each key, with its handles travelling along."""
    left, right = (np.array([handle[0], sign * handle[1] + offset]) for handle in (curve.left, curve.right))
    return replace(curve, values=sign * curve.values + offset, left=left, right=right)


def with_keys_at(curve: Curve, times: Array, exact_at: Array | None = None, key_type: int = BREAKDOWN) -> Curve:
    """Add keys at sorted `times` without changing the shape.

    An easing equation cannot be cut, so its segment becomes straight lines through every frame and `exact_at`.
    """
    times = times[~has_key(curve, times)]
    if not times.size:
        return curve
    curve = frozen(curve)
    eased = np.intersect1d(np.searchsorted(curve.times, times) - 1, np.flatnonzero(curve.interpolation[:-1] > BEZIER))
    if eased.size:
        more = np.arange(np.ceil(curve.times[eased[0]]), curve.times[eased[-1] + 1])
        more = more if exact_at is None else np.union1d(more, exact_at)
        more = more[np.isin(np.searchsorted(curve.times, more) - 1, eased) & ~has_key(curve, more)]
        times = np.union1d(times, more[~is_among(more, times)])
    segment = np.searchsorted(curve.times, times) - 1
    inside = (segment >= 0) & (segment < len(curve) - 1)
    added = Curve.through(
        times,
        evaluate([replace(curve, cycles=None, sampler=None)], times)[0],
        np.where(inside, curve.interpolation[segment], LINEAR),
        easing=curve.easing[:, segment],
        key_types=np.full(len(times), key_type, np.uint8),
        selected=np.zeros(len(times), bool),
    )
    order = np.argsort(np.concatenate([curve.times, times]), kind="stable")
    result = curve.with_keys_of([curve, added]).take(order)
    is_new = order >= len(curve)
    origin = np.cumsum(~is_new) - 1
    result.interpolation[np.isin(origin, eased)] = LINEAR
    if is_new[-1] and curve.interpolation[-1] != CONSTANT:
        result.interpolation[np.flatnonzero(~is_new)[-1]] = LINEAR
    cut = (is_new[:-1] | is_new[1:]) & (result.interpolation[:-1] == BEZIER)
    parts = np.flatnonzero(cut)
    _subdivide(curve, result, parts, origin)
    reach = np.maximum(
        result.right[0, parts] - result.times[parts], result.times[parts + 1] - result.left[0, parts + 1]
    )
    # Parts of a segment with overlapping handles can need a longer handle than Blender plays.
    slowest = _slowest_times(curve, np.unique(origin[parts[reach > 1.000001 * np.diff(result.times)[parts]]]))
    if not has_key(result, slowest).all():
        return with_keys_at(curve, np.union1d(times, slowest[~has_key(result, slowest)]), exact_at, key_type)
    result.handle_types[:, is_new & (result.interpolation == BEZIER)] = ALIGNED
    return result


def _slowest_times(curve: Curve, segments: Array) -> Array:
    """Where each segment's parameter gains least time. A cut there leaves parts whose handles fit."""
    leave, arrive = segment_handles(curve)[:2, segments]
    u = (2 * leave + arrive - 1) / (3 * (leave + arrive) - 2)
    return curve.times[segments] + np.diff(curve.times)[segments] * bezier_offset(u, leave, arrive, 1.0)


def _subdivide(curve: Curve, result: Curve, parts: Array, origin: Array) -> None:
    """Give the segments `parts` of `result` the handles of the stretch of `curve` that each covers."""
    segment = origin[parts]
    leave, arrive, rise, fall = segment_handles(curve)[:, segment]
    duration, change = np.diff(curve.times)[segment], np.diff(curve.values)[segment]
    start, end = (
        bezier_parameter((result.times[key] - curve.times[segment]) / duration, leave, arrive)
        for key in (parts, parts + 1)
    )
    for row, (a, b, total, base) in enumerate(
        [(leave * duration, arrive * duration, duration, curve.times), (rise, fall, change, curve.values)]
    ):
        for handle, key, u, direction in ((result.right, parts, start, 1), (result.left, parts + 1, end, -1)):
            third_of_slope = (1 - u) ** 2 * a + 2 * u * (1 - u) * (total - a - b) + u**2 * b
            point = base[segment] + bezier_offset(u, a, b, total)
            handle[row, key] = point + direction * third_of_slope * (end - start)


def spliced(original: Curve, middle: Curve, tail_sign: float, tail_offset: float) -> Curve:
    """`original` with `middle` in place of its keys over that time, and the later keys respelled to follow on."""
    original = frozen(with_keys_at(original, middle.times[[0, -1]]))
    first, last = nearest_index(original.times, middle.times[[0, -1]])
    tail = transformed(original.take(slice(last, None)), tail_sign, tail_offset)
    middle = frozen(middle).take(slice(None))
    if first > 0 and original.interpolation[first - 1] == BEZIER:
        middle.left[:, 0] = original.left[:, first]
        _settle_seam(middle, 0, middle.interpolation[0] == BEZIER)
    if len(tail) > 1:
        middle.interpolation[-1], middle.easing[:, -1] = tail.interpolation[0], tail.easing[:, 0]
        if tail.interpolation[0] == BEZIER:
            middle.right[:, -1] = tail.right[:, 0]
            _settle_seam(middle, -1, middle.interpolation[-2] == BEZIER)
    return original.with_keys_of([original.take(slice(first)), middle, tail.take(slice(1, None))])


def _settle_seam(curve: Curve, key: int, both_used: bool) -> None:
    point = np.array([curve.times[key], curve.values[key]])
    (before, drop), (after, rise) = point - curve.left[:, key], curve.right[:, key] - point
    collinear = both_used and before > 0 and after > 0 and abs(drop / before - rise / after) < 1e-6
    curve.handle_types[:, key] = ALIGNED if collinear else FREE


def with_end_slopes(curve: Curve, before: float, after: float) -> Curve:
    """The same curve between its keys, going on in straight lines outside them."""
    result = frozen(replace(curve, extrapolates=True)).take(slice(None))
    if np.allclose(result.end_slopes(), (before, after), rtol=1e-6, atol=1e-9):
        return result
    if len(result) > 1 and result.interpolation[0] == LINEAR:
        # A linear first key would extrapolate along its segment; a straight Bezier segment frees the outer handle.
        third = np.array([np.diff(result.times[:2])[0], np.diff(result.values[:2])[0]]) / 3
        result.interpolation[0], result.handle_types[:, 1] = BEZIER, FREE
        result.right[:, 0] = result.times[0] + third[0], result.values[0] + third[1]
        result.left[:, 1] = result.times[1] - third[0], result.values[1] - third[1]
    result.interpolation[-1] = BEZIER
    reach = max((result.times[-1] - result.times[0]) / (3 * len(result)), 1.0)
    result.left[:, 0] = result.times[0] - reach, result.values[0] - reach * before
    result.right[:, -1] = result.times[-1] + reach, result.values[-1] + reach * after
    _settle_seam(result, 0, True)
    _settle_seam(result, -1, True)
    return result
