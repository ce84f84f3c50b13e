"""Where the keys go: add knots until the tolerance holds, then take away those that can be spared."""

import numpy as np

from ..arrays import Array, beside
from .splines import Splines, gaps
from .thinning import thin

_MAX_SPLITS = 200
# A segment that is this many limits off and this many samples long is cut in four at once, which saves a round.
_FAR_OVER, _LONG = 12.0, 32


def place_knots(splines: Splines, effort: int) -> None:
    """Solve `splines` in place. The path's own slopes are kept wherever they are good enough."""
    splines.update(levels=0)
    unsettled = splines.pieces_with(splines.ratio > 1)
    if unsettled.size:
        rest = splines.take(unsettled)
        grow(rest)
        thin(rest, effort)
        splines.put(unsettled, rest)


def grow(splines: Splines, *, locally: bool = False, rounds: int = _MAX_SPLITS) -> None:
    """Add knots until no sample is over its limit. `locally` keeps the present solution where it is good."""
    for done in range(rounds):
        unsettled = splines.pieces_with(splines.ratio > 1)
        if (done or locally) and len(unsettled) < len(splines.times) / 2:
            if unsettled.size:
                part = splines.take(unsettled)
                grow(part, locally=locally, rounds=rounds - done)
                splines.put(unsettled, part)
            return
        _solve(splines, locally=locally)
        if not _split(splines):
            return
    _solve(splines, locally=locally)


def _solve(splines: Splines, *, locally: bool) -> None:
    if locally:
        is_over = np.maximum.reduceat(splines.ratio, splines.is_knot.nonzero()[0])[:-1] > 1
        splines.update(held=~beside(is_over), emphasis=splines.emphasis())
    else:
        splines.update()


def _split(splines: Splines) -> bool:
    """Add a knot near the worst sample of each segment that is over its limit. Returns whether any was."""
    ratio, knots = splines.ratio, splines.is_knot.nonzero()[0]
    sizes = gaps(knots, len(ratio))
    highest = np.maximum.reduceat(ratio, knots)
    over = highest > 1
    if not over.any():
        return False
    peaks = (ratio == highest.repeat(sizes)).nonzero()[0]
    start, size = knots[over], sizes[over]
    worst = peaks[np.searchsorted(peaks, start)]

    # A knot that is too far off with no room to split beside it is put on the path.
    pinned = worst[(size == 1) & ~splines.required[worst]]
    splines.required[pinned] = True
    worst, start, end = worst[size > 1], start[size > 1], (start + size)[size > 1]
    chosen = _inside(splines, worst, start, end)
    splines.is_knot[chosen] = True
    is_far = (ratio[worst] > _FAR_OVER) & (end - start >= _LONG)
    if is_far.any():
        for first, last in ((start[is_far], chosen[is_far]), (chosen[is_far], end[is_far])):
            splines.is_knot[_inside(splines, (first + last) // 2, first, last)] = True
    return len(chosen) + len(pinned) > 0


def _inside(splines: Splines, near: Array, start: Array, end: Array) -> Array:
    """A sample `near` these, well inside each segment, and on the grid of frames if the segment has one there."""
    margin = np.maximum((end - start) * 3 // 10, 1)
    chosen = wanted = np.minimum(np.maximum(near, start + margin), end - margin)
    for candidate in (splines.snapped[(start + end) // 2], splines.snapped[wanted]):
        chosen = np.where((candidate > start) & (candidate < end), candidate, chosen)
    return chosen
