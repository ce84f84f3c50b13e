"""Weighted sums of two curves, as curves with the same keys."""

from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array, same_times
from .automatic import with_automatic_handles
from .curve import ALIGNED, AUTO_CLAMPED, BEZIER, CONSTANT, ELASTIC, FREE, LINEAR, SAME_TIME, Curve
from .edit import frozen, has_key, transformed, with_end_slopes, with_keys_at
from .evaluate import evaluate, segment_handles

Pair = tuple[Curve, Curve]

_SAME_HANDLE = 1e-5


def repeat_alike(first: Curve, second: Curve) -> bool:
    """Whether one curve could repeat as their sum does."""
    if first.sampler is not None or second.sampler is not None:
        return False
    same_ends = has_key(first.take(np.array([0, -1])), second.times[[0, -1]]).all()
    return first.cycles == second.cycles and (first.cycles is None or bool(same_ends))


def mixed(pair: Pair, weights: Array, times: Array, limit: float, key_type: int) -> list[Curve]:
    """One curve for each row of `weights` (n, 2), from two that `repeat_alike`.

    Where both have the same key times, interpolation and handle timing, the sum is exact. Elsewhere keys of `key_type`
    are added at those of `times` where it would be over `limit` off.
    """
    if _are_baked_alike(*pair):
        return [transformed(pair[0], first, second * pair[1].values) for first, second in weights]
    wanted, slopes = weights @ evaluate(pair, times), weights @ [each.end_slopes() for each in pair]
    cuts = np.empty(0)
    while True:
        pair = _keyed_together(pair, cuts, key_type)
        sums = [_sum(pair, row) for row in weights]
        errors = np.abs(evaluate(sums, times) - wanted).max(axis=0)
        off = np.flatnonzero((errors > limit) & ~has_key(sums[0], times))
        if not off.size:
            break
        worst_first = off[np.argsort(-errors[off])]
        cuts = times[worst_first[np.unique(np.searchsorted(sums[0].times, times[worst_first]), return_index=True)[1]]]
    return [with_end_slopes(each, *ends) if ends.any() else each for each, ends in zip(sums, slopes, strict=True)]


def _are_baked_alike(first: Curve, second: Curve) -> bool:
    """Whether they have the same keys, and no handle plays a part."""
    kinds = first.interpolation
    same_keys = same_times(first.times, second.times) and np.array_equal(kinds, second.interpolation)
    return same_keys and kinds.max() <= LINEAR and first.extrapolates == second.extrapolates


def _keyed_together(pair: Pair, more: Array, key_type: int) -> Pair:
    keyed_at = partial(with_keys_at, key_type=key_type)
    first, second = keyed_at(pair[0], more), pair[1]
    while not (has_key(first, second.times).all() and has_key(second, first.times).all()):
        second = keyed_at(second, first.times)  # which may add further keys, to keep the shape
        first = keyed_at(first, second.times)
    return first, second


def _sum(pair: Pair, weights: Array) -> Curve:
    """Each segment takes its interpolation and handle timing from the curve that leads there."""
    first, second = pair
    follows_second = _rank(second) > _rank(first)
    result = first.take(slice(None))
    result.values[:] = weights @ [first.values, second.values]
    result.interpolation[:-1] = np.where(follows_second, second.interpolation[:-1], first.interpolation[:-1])
    result.easing[:, :-1] = np.where(follows_second, second.easing[:, :-1], first.easing[:, :-1])
    result.easing[2, :-1] *= np.where(result.interpolation[:-1] == ELASTIC, np.abs(weights[follows_second * 1]), 1.0)
    result.key_types[:] = np.minimum(first.key_types, second.key_types)  # a key of the animator's on either counts

    reach = np.where(follows_second, segment_handles(second)[:2], segment_handles(first)[:2])
    reach = np.where(result.interpolation[:-1] == BEZIER, reach, 1 / 3) * np.diff(first.times)
    rise = reach * (weights[0] * _slopes(first) + weights[1] * _slopes(second))
    keys = np.array([result.times, result.values])
    result.right[:, :-1] = keys[:, :-1] + np.array([reach[0], rise[0]])
    result.left[:, 1:] = keys[:, 1:] - np.array([reach[1], rise[1]])
    result.left[:, 0], result.right[:, -1] = 2 * keys[:, 0] - result.right[:, 0], 2 * keys[:, -1] - result.left[:, -1]
    return replace(result, handle_types=_handle_types(result, pair), extrapolates=False)


def _rank(curve: Curve) -> Array:
    """For each segment, how little of its shape another's interpolation could show. One that holds still has none."""
    kinds = curve.interpolation[:-1].astype(int)
    moves = (np.diff(curve.values) != 0) | _slopes(curve).any(axis=0) | (kinds == ELASTIC)
    return np.where(moves, np.where(kinds == CONSTANT, np.inf, kinds), 0)


def _slopes(curve: Curve) -> Array:
    """(2, n − 1): the slope with which each segment begins and ends."""
    duration, kinds, handles = np.diff(curve.times), curve.interpolation[:-1], segment_handles(curve)
    chord = np.where(kinds == LINEAR, np.diff(curve.values) / duration, 0.0)
    return np.where(kinds == BEZIER, handles[2:] / np.maximum(handles[:2] * duration, 1e-9), chord)


def _handle_types(result: Curve, pair: Pair) -> Array:
    """Automatic handles stay so only where Blender would put them where they are: on the whole curve, or flat."""
    if result.automatic.all() and np.array_equal(pair[0].handle_types, pair[1].handle_types):
        settled = with_automatic_handles(replace(result, extrapolates=False))
        shifts = (settled.right - result.right)[:, :-1], (settled.left - result.left)[:, 1:]
        if np.abs(shifts).max() < _SAME_HANDLE:
            return result.handle_types
    keys = np.array([result.times, result.values])
    (before, drop), (after, rise) = keys - result.left, result.right - keys
    steps = np.diff(result.values)
    is_open = result.cycles is None and not any(each.extrapolates for each in pair)
    turns_round = np.concatenate([[is_open], steps[:-1] * steps[1:] <= 0, [is_open]])
    clamped = np.all([each.handle_types == AUTO_CLAMPED for each in pair], axis=(0, 1))
    stays_automatic = clamped & turns_round & (drop == 0) & (rise == 0)
    types = frozen(result, ~stays_automatic).handle_types
    is_corner = ~np.isclose(drop * after, rise * before, rtol=1e-4, atol=1e-7) | (np.minimum(before, after) < SAME_TIME)
    return np.where((types == ALIGNED) & is_corner, FREE, types).astype(np.uint8)
