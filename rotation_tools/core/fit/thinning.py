"""A local search that takes away the knots that can be spared.

Each round cuts the splines into windows whose end knots are held, so that all can be tried and judged at once.
"""

import numpy as np

from ..arrays import Array, beside
from .splines import Splines, gaps

# Knots that are dropped in one round lie more than this many apart, which leaves room for a held one between.
_ELBOW_ROOM = 3
# A neighbour of a dropped knot moves towards its place by a share of the way in this range.
_CLOSING = (-0.15, 0.45)
# Other knots drift, this often and by about this share of the room around them, so that later drops succeed.
_DRIFT_CHANCE, _DRIFT = 0.15, 0.05
# How much chance may multiply a knot's cost, as a power of e, so that the same ones are not tried every round.
_SHUFFLE = 2.0
# The search ends early once this share of its rounds in a row have dropped nothing.
_PATIENCE = 0.25


def thin(splines: Splines, rounds: int) -> None:
    crowded = splines.pieces_with(splines.is_knot & ~splines.required)
    if not crowded.size:
        return
    part = splines if len(crowded) == len(splines.times) else splines.take(crowded)
    generator = np.random.default_rng(0)  # the same keys on every run
    fruitless = 0
    for _ in range(rounds):
        fruitless = 0 if _try_changes(part, generator) else fruitless + 1
        if fruitless > _PATIENCE * rounds:
            break
    if part is not splines:
        splines.put(crowded, part)


def _try_changes(splines: Splines, generator: np.random.Generator) -> bool:
    """In every window, try dropping one knot and moving the others, and keep what works. Returns whether one went."""
    knots = splines.is_knot.nonzero()[0]
    peakiness = np.add.reduceat(_peakiness(splines.ratio), knots)
    costs = _costs_of_dropping(splines, knots, peakiness)
    dropped = _cheapest_apart((costs + 1e-9) * np.exp(_SHUFFLE * generator.random(len(knots))))
    held = np.zeros(len(knots), bool)
    held[:-2] = dropped[2:]
    moved = _moved(splines, knots, dropped, held, generator)[~dropped]
    slope, fitted = splines.solve(moved, held[~dropped], splines.emphasis(), levels=2)
    ratio = splines.gauge.ratios(fitted)

    firsts = (held | (knots == 0)).nonzero()[0]
    starts = knots[firsts]
    is_calmer = np.add.reduceat(_peakiness(ratio), starts) < np.add.reduceat(peakiness, firsts)
    is_better = (np.maximum.reduceat(ratio, starts) <= 1) & (is_calmer | np.logical_or.reduceat(dropped, firsts))
    keep = is_better.repeat(gaps(starts, len(ratio)))
    kept = keep[moved]
    splines.is_knot[knots[keep[knots]]] = False
    splines.is_knot[moved[kept]] = True
    splines.slope[:, moved[kept]] = slope[:, kept]
    np.copyto(splines.fitted, fitted, where=keep)
    np.copyto(splines.ratio, ratio, where=keep)
    return bool(keep[knots[dropped]].any())


def _peakiness(ratio: Array) -> Array:
    squared = ratio * ratio
    return squared * squared


def _costs_of_dropping(splines: Splines, knots: Array, peakiness: Array) -> Array:
    """A guess at the error without each knot: how far one cubic between its neighbours misses it, and the error now."""
    times, values, slopes = splines.times[knots], splines.fitted.take(knots, axis=1), splines.slope.take(knots, axis=1)
    span = times[2:] - times[:-2]
    u = (times[1:-1] - times[:-2]) / np.where(span > 0, span, 1.0)
    rest, change = 1 - u, values[:, 2:] - values[:, :-2]
    leaving, arriving = span * slopes[:, :-2] * rest, span * slopes[:, 2:] * u
    missed = values[:, :-2] - values[:, 1:-1] + u * (change * u * (3 - 2 * u) + rest * (leaving - arriving))
    turned = 6 * change * u * rest + leaving * (1 - 3 * u) + arriving * (3 * u - 2) - span * slopes[:, 1:-1]
    squared = (missed * missed + (0.2 * turned) ** 2).sum(axis=0)
    present = np.sqrt(np.sqrt((peakiness[:-2] + peakiness[1:-1]) / (knots[2:] - knots[:-2])))
    costs = np.full(len(knots), np.inf)
    costs[1:-1] = np.sqrt(squared * np.minimum.reduceat(splines.weights, knots)[1:-1]) + 2 * present
    costs[splines.required[knots]] = np.inf
    return costs


def _cheapest_apart(costs: Array) -> Array:
    """Mask of the knots that are the cheapest around, and then of the cheapest in the gaps that those leave."""
    margin = np.full(_ELBOW_ROOM, np.inf)
    costs = np.concatenate([margin, costs, margin])
    chosen = np.zeros(len(costs), bool)
    own, is_chosen = costs[_ELBOW_ROOM:-_ELBOW_ROOM], chosen[_ELBOW_ROOM:-_ELBOW_ROOM]
    for _ in range(3):
        is_chosen |= (own == _around(np.minimum, costs)) & (own < np.inf)
        own[_around(np.logical_or, chosen)] = np.inf
    return is_chosen


def _around(combine: np.ufunc, padded: Array) -> Array:
    """Over each seven in a row: a knot and its elbow room."""
    pairs = combine(padded[:-1], padded[1:])
    fours = combine(pairs[:-2], pairs[2:])
    return combine(fours[:-3], fours[3:])


def _moved(splines: Splines, knots: Array, dropped: Array, held: Array, generator: np.random.Generator) -> Array:
    """New places for the knots, in the same order."""
    after = gaps(knots, knots[-1])
    before = np.concatenate([[0], after[:-1]])
    way = np.zeros(len(knots))
    way[:-1] = dropped[1:] * after[:-1]
    way[1:] -= dropped[:-1] * before[1:]
    chance = generator.random(len(knots))
    drift = generator.normal(size=len(knots)) * (_DRIFT * (before + after) + 0.5) * (chance < _DRIFT_CHANCE)
    shift = np.where(way != 0, way * (_CLOSING[0] + chance * (_CLOSING[1] - _CLOSING[0])), drift)
    moved = splines.snapped.take(np.rint(knots + shift).astype(int), mode="clip")
    has_room = np.abs(moved - knots) < np.where(moved < knots, before, after)
    moved = np.where(has_room & ~(held | dropped | splines.required[knots]), moved, knots)
    return np.where(beside(moved[1:] <= moved[:-1]), knots, moved)
