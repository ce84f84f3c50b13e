"""Fit handles alone: their slopes and lengths, against the angle from the wanted orientation. No key is added."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..animation import modes
from ..animation.curves.evaluate import bezier_parameter
from ..arrays import Array
from ..rotations import kernels

# An error that is not worth improving on.
NEAR_ENOUGH = np.radians(0.02)
# The errors are raised to this power and summed, which comes close to judging by the worst alone.
_POWER = 6
# The share of its segment that a handle may span. Shorter ones are hard to grab, and hide a corner.
_REACH = (0.1, 0.9)
_NUDGE = 1e-6
# A round that gains less than this share of the error ends the work on a run.
_WORTHWHILE = 0.001
# So does a step that fails though it is damped this much.
_MOST_DAMPING = 30.0
# The damping of the step towards the guide, and of the search's first; its factor after a gain, and after a loss.
_GUIDE_DAMPING, _FIRST_DAMPING, _BOLDER, _WARIER = 1e-4, 1e-2, 0.25, 8.0


@dataclass(frozen=True, eq=False)
class Segments:
    """Bezier segments laid end to end. The last axis runs over the m segments, or the n samples inside them."""

    mode: str
    start: Array  # (channels, m): the values of the keys
    end: Array
    duration: Array  # (m)
    # (4, channels, m): the slope on leaving and on arriving, then the share of the segment that each handle spans.
    handles: Array
    joins_next: Array  # (m): its last handle stays in line with the first of the next segment
    pinned: Array  # (4, m): which of its `handles` stay as they are
    rounds: Array  # (m): how long to search at most
    sizes: Array  # (m): how many samples it has, at least one

    fraction: Array  # (n): of the segment's time
    values: Array  # (channels, n): a guide, from which the search starts
    orientations: Array  # (4, n)
    weights: Array  # (n): what its error is multiplied by

    def take(self, chosen: Array) -> "Segments":
        per_segment = (
            self.start,
            self.end,
            self.duration,
            self.handles,
            self.joins_next,
            self.pinned,
            self.rounds,
            self.sizes,
        )
        per_sample = (self.fraction, self.values, self.orientations, self.weights)
        samples = np.repeat(chosen, self.sizes)
        return Segments(
            self.mode, *(each[..., chosen] for each in per_segment), *(each[..., samples] for each in per_sample)
        )

    def summed(self, per_sample: Array, how: np.ufunc = np.add) -> Array:
        return how.reduceat(per_sample, np.cumsum(self.sizes) - self.sizes, axis=0)

    def over_runs(self, per_segment: Array, how: np.ufunc = np.add) -> Array:
        """For each segment, the total of the run of joined segments that it is in."""
        firsts = np.flatnonzero(~np.roll(self.joins_next, 1))
        return np.repeat(how.reduceat(per_segment, firsts), np.diff(firsts, append=len(per_segment)))


def fit_handles(requests: Sequence[Segments]) -> list[Array]:
    """Better `handles` for each request. Those of one mode are solved as one problem."""
    results: dict[Segments, Array] = {}
    for mode in {each.mode for each in requests}:
        alike = [each for each in requests if each.mode == mode]
        names = [field.name for field in fields(Segments) if field.name != "mode"]
        arrays: dict[str, Any] = {name: np.concatenate([getattr(each, name) for each in alike], -1) for name in names}
        segments = replace(alike[0], **arrays)
        handles = segments.handles
        worst = segments.over_runs(segments.summed(_errors(segments, handles), np.maximum), np.maximum)
        if (far := worst > NEAR_ENOUGH).any():
            handles[..., far] = _searched(segments.take(far), handles[..., far])
        ends = np.cumsum([len(each.sizes) for each in alike])
        results.update(zip(alike, np.split(handles, ends[:-1], axis=-1), strict=True))
    return [results[each] for each in requests]


def _searched(segments: Segments, handles: Array) -> Array:
    """Levenberg-Marquardt. Each run has its own damping and its own end, so none depends on what is fitted with it."""
    guided = _towards_values(segments, handles)
    cost, guided_cost = _cost(segments, handles), _cost(segments, guided)
    handles, cost = np.where(guided_cost < cost, guided, handles), np.minimum(cost, guided_cost)
    damping, active = np.full(len(cost), _FIRST_DAMPING), np.ones(len(cost), bool)
    for done in range(1, segments.rounds.max() + 1):
        part = segments.take(active)
        trial = _towards_orientations(part, handles[..., active], damping[active])
        trial_cost = _cost(part, trial)
        gain = 1 - trial_cost / (cost[active] + kernels.TINY)
        handles[..., active] = np.where(gain > 0, trial, handles[..., active])
        cost[active] = np.minimum(trial_cost, cost[active])
        damping[active] *= np.where(gain > 0, _BOLDER, _WARIER)
        active[active] = np.where(gain > 0, gain > _WORTHWHILE, damping[active] < _MOST_DAMPING)
        active &= (cost > NEAR_ENOUGH) & (done < segments.rounds)
        if not active.any():
            break
    return handles


def _played(segments: Segments, handles: Array) -> tuple[Array, Array]:
    """Channel values (channels, n), and their derivatives (4, channels, n) by the handles."""
    leaving, arriving, leave, arrive = np.repeat(handles, segments.sizes, axis=-1)
    start, end = (np.repeat(each, segments.sizes, axis=-1) for each in (segments.start, segments.end))
    duration = np.repeat(segments.duration, segments.sizes)
    u = bezier_parameter(np.broadcast_to(segments.fraction, leave.shape), leave, arrive)
    rest = 1 - u
    first, second = 3 * u * rest * rest, 3 * u * u * rest
    rise, fall = leaving * leave * duration, arriving * arrive * duration
    values = start + first * rise - second * fall + (second + u * u * u) * (end - start)

    def rate(early: Array, late: Array, total: Array | float) -> Array:
        return rest * rest * early + 2 * u * rest * (total - early - late) + u * u * late

    # A longer handle also shifts the curve in time, which changes the value by the curve's own slope.
    slope = rate(rise, fall, end - start) / rate(leave, arrive, 1.0)
    by_slopes = first * leave * duration, -second * arrive * duration
    by_lengths = first * (leaving * duration - slope), second * (slope - arriving * duration)
    return values, np.array([*by_slopes, *by_lengths])


def _errors(segments: Segments, handles: Array) -> Array:
    played = modes.orientations(segments.mode, _played(segments, handles)[0])
    return kernels.distance(played, segments.orientations) * segments.weights


def _cost(segments: Segments, handles: Array) -> Array:
    return segments.over_runs(segments.summed(_errors(segments, handles) ** _POWER)) ** (1 / _POWER)


def _towards_values(segments: Segments, handles: Array) -> Array:
    """The slopes with which each channel follows its guide best. Unlike the angle, that knows which way round to go."""
    values, derivatives = _played(segments, handles)
    derivatives[2:] = 0.0
    same_channel = np.eye(len(values))[:, None, :, None]
    jacobian = (same_channel * derivatives).reshape(len(values), -1, values.shape[1])
    return _stepped(segments, handles, jacobian, segments.values - values, np.full(len(segments.sizes), _GUIDE_DAMPING))


def _towards_orientations(segments: Segments, handles: Array, damping: Array) -> Array:
    values, derivatives = _played(segments, handles)
    nudges = _NUDGE * np.eye(len(values), len(values) + 1, 1)[..., None]
    nudged = modes.orientations(segments.mode, (values[:, None] + nudges).reshape(len(values), -1))
    played, *others = np.split(nudged, len(values) + 1, axis=1)
    by_channel = (np.stack(others, axis=1) - played[:, None]) / _NUDGE
    miss = segments.orientations * np.copysign(1.0, kernels.dot(played, segments.orientations)) - played
    size = kernels.length(miss) * segments.weights
    worst = segments.over_runs(segments.summed(size, np.maximum), np.maximum)
    weight = segments.weights * (size / (np.repeat(worst, segments.sizes) + kernels.TINY)) ** (_POWER / 2 - 1)
    jacobian = (by_channel[:, None] * derivatives).reshape(4, -1, len(size)) * weight
    # Along the miss, a power of its length curves more steeply than across it.
    along = miss / (kernels.length(miss) + kernels.TINY)
    steeper = np.sqrt(_POWER - 1.0)
    jacobian += (steeper - 1) * along[:, None] * kernels.dot(along[:, None], jacobian)
    return _stepped(segments, handles, jacobian, miss * weight / steeper, damping)


def _stepped(segments: Segments, handles: Array, jacobian: Array, miss: Array, damping: Array) -> Array:
    """One damped least-squares step, for a `jacobian` (rows, 4 · channels, n) and a `miss` (rows, n)."""
    channels, count = handles.shape[1:]
    columns = jacobian.swapaxes(0, 1)
    gram = np.array([segments.summed(np.einsum("rn,rin->ni", column, jacobian)) for column in columns]).swapaxes(0, 1)
    pull = segments.summed(np.einsum("rn,rin->ni", miss, jacobian))

    # A slope counts by how far it moves the curve, and a length by its share of the segment's change.
    travel = np.maximum(np.abs(segments.end - segments.start), np.abs(handles[:2]).max(axis=0) * segments.duration)
    scale = np.array([segments.duration / 3] * 2 + [kernels.length(travel) + 1e-6] * 2) ** 2
    scale = np.repeat(scale, channels, axis=0).T
    size = np.einsum("mii->m", gram / scale[:, None]) / (4 * channels)
    stiffness = damping * (size + 1e-3 * segments.over_runs(size, np.maximum)) + 1e-18
    lengths, push = handles[2:].reshape(-1, count).T, pull[:, 2 * channels :]
    at_limit = ((lengths <= _REACH[0]) & (push < 0)) | ((lengths >= _REACH[1]) & (push > 0))
    free = ~np.repeat(segments.pinned, channels, axis=0).T
    free[:, 2 * channels :] &= ~at_limit
    gram *= free[:, None] & free[:, :, None]
    np.einsum("mii->mi", gram)[:] += stiffness[:, None] * scale

    result = handles + _solved(gram, pull * free, segments.joins_next).T.reshape(handles.shape)
    result[2:] = np.where(segments.pinned[2:, None], handles[2:], result[2:].clip(*_REACH))
    return result


def _solved(gram: Array, pull: Array, joins_next: Array) -> Array:
    """Solve each segment's equations (m, 4 · channels), where joined segments have their slope in common."""
    channels = gram.shape[1] // 4
    slopes, lengths = slice(2 * channels), slice(2 * channels, None)
    # A length belongs to one segment, so it can be written in terms of that segment's slopes.
    sides = np.concatenate([gram[..., slopes], pull[..., None]], axis=2)
    by_slopes = np.linalg.solve(gram[:, lengths, lengths], sides[:, lengths])
    reduced = sides[:, slopes] - gram[:, slopes, lengths] @ by_slopes

    first = np.arange(len(gram)) + np.cumsum(~joins_next) - ~joins_next
    start, end = slice(channels), slice(channels, 2 * channels)
    diagonal, upper = np.zeros((2, first[-1] + 2, channels, channels))
    right = np.zeros((len(diagonal), channels, 1))
    for key, part in ((first, start), (first + 1, end)):
        diagonal[key] += reduced[:, part, part]
        right[key] += reduced[:, part, -1:]
    upper[first] = reduced[:, start, end]
    at_keys = _tridiagonal(diagonal, upper, right)
    steps = np.concatenate([at_keys[first], at_keys[first + 1]], axis=1)
    return np.concatenate([steps, by_slopes[..., -1:] - by_slopes[..., :-1] @ steps], axis=1)[..., 0]


def _tridiagonal(diagonal: Array, upper: Array, right: Array) -> Array:
    """Solve a symmetric block system by cyclic reduction. `upper[i]` couples i with i + 1; the last is zero."""
    stride, upper = 1, upper[:-1]
    while upper.any():
        inverse, lower = np.linalg.inv(diagonal), upper.swapaxes(1, 2)
        from_after, from_before = upper @ inverse[stride:], lower @ inverse[:-stride]
        after, before = from_after @ right[stride:], from_before @ right[:-stride]
        diagonal[:-stride] -= from_after @ lower
        diagonal[stride:] -= from_before @ upper
        right[:-stride] -= after
        right[stride:] -= before
        upper, stride = -from_after[:-stride] @ upper[stride:], 2 * stride
    return np.linalg.solve(diagonal, right)
