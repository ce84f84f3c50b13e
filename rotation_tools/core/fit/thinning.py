"""A local search that takes away the knots that can be spared.

Each round cuts the splines into windows whose end knots are held, so that all can be tried and judged at once.
"""

import numpy as np

from ..arrays import Array
from .splines import Splines, gaps

# Knots that are dropped in one round lie more than this many apart, which leaves room for a held one between.
_ELBOW_ROOM = 3
# A neighbour of a dropped knot moves towards its place by a share of the way in this range.
_CLOSING = (-0.15, 0.45)
_SIDES = np.array([[-1], [1]])
# In a knot's cost, the weights of the turn that it makes, and of the present error to each side.
_TURN, _PRESENT = 0.2, 0.7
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
        fruitless = 0 if _try_drops(part, generator) else fruitless + 1
        if fruitless > _PATIENCE * rounds:
            break
    if part is not splines:
        splines.put(crowded, part)


def _try_drops(splines: Splines, generator: np.random.Generator) -> bool:
    """In every window, try doing without one knot, and keep what works. Returns whether any did."""
    knots = splines.is_knot.nonzero()[0]
    costs = _costs_of_dropping(splines, knots) * np.exp(_SHUFFLE * generator.random(len(knots)))
    dropped = _cheapest_apart(costs).nonzero()[0]
    held, stays = np.zeros(len(knots), bool), np.ones(len(knots), bool)
    firsts = np.maximum(dropped - 2, 0)
    held[firsts] = True
    stays[dropped] = False
    moved = _closed_in(splines, knots, dropped, generator)[stays]
    slope, fitted = splines.solve(moved, held[stays], splines.emphasis(), levels=2)
    ratio = splines.gauge.ratios(fitted)

    starts = knots[firsts]
    works = np.maximum.reduceat(ratio, starts) <= 1
    if not works.any():
        return False
    keep = np.zeros(len(ratio), bool)
    keep[starts[0] :] = works.repeat(gaps(starts, len(ratio)))
    kept = keep[moved]
    splines.is_knot[knots[keep[knots]]] = False
    splines.is_knot[moved[kept]] = True
    splines.slope[:, moved[kept]] = slope[:, kept]
    np.copyto(splines.fitted, fitted, where=keep)
    np.copyto(splines.ratio, ratio, where=keep)
    return True


def _costs_of_dropping(splines: Splines, knots: Array) -> Array:
    """A guess at the error without each knot: how far one cubic between its neighbours misses it, and the error now."""
    times, values, slopes = splines.times[knots], splines.fitted.take(knots, axis=1), splines.slope.take(knots, axis=1)
    span = times[2:] - times[:-2]
    u = (times[1:-1] - times[:-2]) / (span + (span == 0))
    rest, change = 1 - u, values[:, 2:] - values[:, :-2]
    leaving, arriving = span * slopes[:, :-2] * rest, span * slopes[:, 2:] * u
    missed = values[:, :-2] - values[:, 1:-1] + u * (change * u * (3 - 2 * u) + rest * (leaving - arriving))
    turned = 6 * change * u * rest + leaving * (1 - 3 * u) + arriving * (3 * u - 2) - span * slopes[:, 1:-1]
    squared = (missed * missed + (_TURN * turned) ** 2).sum(axis=0)
    present = np.maximum.reduceat(splines.ratio, knots)
    costs = np.full(len(knots), np.inf)
    guess = np.sqrt(squared * np.minimum.reduceat(splines.weights, knots)[1:-1]) + 1e-9
    if len(values) > 1 and guess.size:  # only a single channel's weights put it in units of the limit
        guess /= np.median(guess)
    costs[1:-1] = guess + _PRESENT * (present[:-2] + present[1:-1])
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


def _closed_in(splines: Splines, knots: Array, dropped: Array, generator: np.random.Generator) -> Array:
    """The knots, with the two neighbours of each dropped one moved a random part of the way to its place."""
    neighbours = dropped + _SIDES
    place, own, outer = knots[dropped], knots[neighbours], knots.take(neighbours + _SIDES, mode="clip")
    shares = generator.uniform(*_CLOSING, neighbours.shape)
    new = splines.snapped.take(np.rint(own + shares * (place - own)).astype(int), mode="clip")
    has_room = ((new - outer) * (new - place) < 0) & ~splines.required[own]
    moved = knots.copy()
    moved[neighbours] = np.where(has_room, new, own)
    return moved
