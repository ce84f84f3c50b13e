"""Where the keys go: add knots until the tolerance holds, then take away those that can be spared."""

import numpy as np

from ..arrays import Array, beside, nearest_index
from .splines import Splines

_MAX_SPLITS = 200
# Knots per window of the search. Its two ends are held, so all windows can be tried and judged at once.
_WINDOW = 4


def place_knots(splines: Splines, effort: int) -> None:
    """Solve `splines` in place. The path's own slopes are kept wherever they are good enough."""
    _solve_all(splines, levels=0)
    unsettled = splines.pieces_with(splines.ratio > 1)
    if not unsettled.any():
        return
    rest = splines.take(unsettled)
    _grow(rest, _MAX_SPLITS)
    crowded = rest.pieces_with(np.any(rest.is_knot & ~rest.required, axis=0))
    if crowded.any():
        part = rest.take(crowded)
        _thin(part, effort)
        rest.put(crowded, part)
    splines.put(unsettled, rest)


def _solve_all(splines: Splines, levels: int = 4) -> None:
    for group, rows in enumerate(splines.groups):
        knots = np.flatnonzero(splines.is_knot[group])
        splines.slope[rows, knots], splines.fitted[rows] = splines.solve(group, knots, levels=levels)
    splines.ratio = splines.measure(splines.fitted)


def _snapped(splines: Splines) -> Array:
    """For each sample, the nearest one on the grid of frames."""
    whole = np.flatnonzero(~splines.off_grid)
    return whole[nearest_index(whole, np.arange(len(splines.times)))]


def _grow(splines: Splines, rounds: int) -> None:
    snapped = _snapped(splines)
    for done in range(rounds):
        _solve_all(splines)
        excess = np.where(splines.ratio > 1, splines.ratio, 0.0)
        unsettled = splines.pieces_with(excess > 0)
        if len(splines.groups) == 1:
            changed = _split(splines, 0, excess, snapped)
        else:
            blamed = np.abs(splines.fitted - splines.data).argmax(axis=0)
            changed = sum(_split(splines, g, excess * (blamed == g), snapped) for g in range(len(splines.groups)))
        if not changed:
            return
        if unsettled.mean() < 0.5:
            part = splines.take(unsettled)
            _grow(part, rounds - done)
            splines.put(unsettled, part)
            return
    _solve_all(splines)


def _split(splines: Splines, group: int, excess: Array, snapped: Array) -> int:
    """Add a knot to each segment with an `excess`, and return how much changed."""
    is_knot, required = splines.is_knot[group], splines.required[group]
    knots = np.flatnonzero(is_knot)
    sizes = np.diff(knots, append=len(excess))
    highest = np.repeat(np.maximum.reduceat(excess, knots), sizes)
    worst = np.flatnonzero((excess > 0) & (excess == highest))
    segment, first = np.unique(np.searchsorted(knots, worst, side="right") - 1, return_index=True)
    worst, start, size = worst[first], knots[segment], sizes[segment]

    # A knot that is too far off with no room to split beside it is put on the path.
    pinned = worst[(size == 1) & ~required[worst]]
    required[pinned] = True
    worst, start, size = worst[size > 1], start[size > 1], size[size > 1]
    margin = np.maximum(size * 3 // 10, 1)
    wanted = np.clip(worst, start + margin, start + size - margin)
    chosen = wanted
    for candidate in (snapped[start + size // 2], snapped[wanted]):
        chosen = np.where((candidate > start) & (candidate < start + size), candidate, chosen)
    is_knot[chosen] = True
    return len(chosen) + len(pinned)


def _thin(splines: Splines, effort: int) -> None:
    snapped = _snapped(splines)
    generator = np.random.default_rng(0)  # the same keys on every run
    for attempt in range(effort):
        for group in range(len(splines.groups)):
            _try_changes(splines, group, attempt % _WINDOW, snapped, generator)


def _try_changes(splines: Splines, group: int, phase: int, snapped: Array, generator: np.random.Generator) -> None:
    """In every window, try dropping the middle knot or moving the knots, and keep what works."""
    rows, count = splines.groups[group], len(splines.times)
    knots = np.flatnonzero(splines.is_knot[group])
    place = (np.arange(len(knots)) + phase) % _WINDOW
    held = place == 0
    movable = ~held & ~splines.required[group, knots]
    dropped = movable & (place == 2) & (generator.random(len(knots)) < 0.6)
    before, after = np.diff(knots, prepend=knots[0]), np.diff(knots, append=knots[-1])

    # The neighbours of a dropped knot close in on its place; other knots drift, so that later drops succeed.
    closing = np.roll(dropped, -1) * after - np.roll(dropped, 1) * before
    drift = generator.normal(size=len(knots)) * (0.08 * (before + after) + 0.3) * (generator.random(len(knots)) < 0.5)
    shift = np.where(closing != 0, closing * generator.uniform(0.0, 0.55, len(knots)), drift)
    moved = snapped[np.clip(np.rint(knots + shift).astype(int), 0, count - 1)]
    room = np.where(moved < knots, before, after) * np.where(closing != 0, 0.99, 0.51)
    moved = np.where(movable & (np.abs(moved - knots) <= room), moved, knots)
    clash = np.diff(moved) <= 0
    moved = np.where(beside(clash), knots, moved)[~dropped]

    # Weighting by the present error steers least squares towards the least maximum.
    slope, fitted = splines.solve(group, moved, held[~dropped], 0.3 + splines.ratio**2, levels=2)
    trial = splines.fitted.copy()
    trial[rows] = fitted
    ratio = splines.measure(trial)

    first = np.flatnonzero(held | (knots == 0))
    starts = knots[first]
    calmer = np.add.reduceat(_peakiness(ratio) - _peakiness(splines.ratio), starts) < 0
    keep = (np.maximum.reduceat(ratio, starts) <= 1) & (calmer | np.logical_or.reduceat(dropped, first))
    keep = np.repeat(keep, np.diff(starts, append=count))
    kept = keep[moved]
    splines.is_knot[group] &= ~keep
    splines.is_knot[group, moved[kept]] = True
    splines.slope[rows, moved[kept]] = slope[:, kept]
    np.copyto(splines.fitted[rows], fitted, where=keep)
    np.copyto(splines.ratio, ratio, where=keep)


def _peakiness(ratio: Array) -> Array:
    squared = ratio * ratio
    return squared * squared
