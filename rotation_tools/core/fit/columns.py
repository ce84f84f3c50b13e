"""Where keys go between an animator's poses: on whole frames, and on those that other bones have keys on."""

from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, nearest_index
from .path import Path
from .splines import Splines

# A segment of this many frames has one sample to hold, which handles can nearly always do.
SHORT = 2.0
# A frame that is already in use is taken if it leaves at least this share of the segment on either side.
_LEAST_SHARE = 0.3
# The weight of probes that no key may be added for. Straining for those would only bend their neighbours.
_UNHEEDED = 1e-3
# The first rounds are thrifty: each grants this share of the keys that seem needed, as too few can still be added to.
_GRANTED = (0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0, 1.0, 1.05, 1.1, 1.1)
# Errors nearer than this ratio count as equal, so that rounding does not decide between mirrored segments.
_AS_BAD = 0.99
# Outside these multiples of the limit, a segment's error says no more about how many keys it needs.
_TELLING_RATIOS = (0.05, 1e3)


@dataclass(frozen=True, eq=False, kw_only=True)
class PosedPath(Path):
    """A path through poses. Nothing is left to chance, so the same poses get the same keys in any run."""

    sheet: Array  # (n): the same number for all samples that one Dope Sheet shows together
    is_alone: Array  # (n): no other path is on its sheet
    may_split: Array  # (n): its limit is worth a key between frames
    opens_columns: Array  # (n): a short segment may get a key on a frame that no other path has a pose on

    def place(self, splines: Splines, source: Array) -> None:
        """Segments that are too far off are halved, which makes bones agree. A path alone spreads its keys first."""
        columns, granted = _Columns(self), iter(_GRANTED)
        splines.update(levels=0)
        unsettled = splines.pieces_with(splines.ratio > 1)
        while unsettled.size:
            part, at = splines.take(unsettled), source[unsettled]
            heeded, splittable = columns.room(part, at)
            part.update(emphasis=np.where(heeded | ~part.off_grid, 1.0, _UNHEEDED))
            share = next(granted, None)
            spreads = self.is_alone[at] & (share is not None)
            ratio = part.ratio * (splittable & ~part.is_knot)
            too_far = (ratio > 1) & (share is None or _in_worst_segments(part, ratio))
            changed = spreads & too_far
            halves = columns.halves(part, at, too_far & ~spreads)
            if share is not None and changed.any():
                _spread(part, changed, columns.is_whole[at], share)
            part.is_knot[halves] = changed[halves] = True
            splines.put(unsettled, part)
            unsettled = unsettled[part.pieces_with(changed)]


def with_company_noted(paths: Sequence[Path]) -> list[Path]:
    """`paths`, with `is_alone` set. Only here are all of them seen: the fitter takes one mode at a time.

    A path that comes back to open columns is not alone, as the others are merely done.
    """
    counts = Counter(int(path.sheet[0]) for path in paths if isinstance(path, PosedPath))
    return [
        replace(path, is_alone=np.ones_like(path.is_alone))
        if isinstance(path, PosedPath) and counts[int(path.sheet[0])] == 1 and not path.opens_columns[0]
        else path
        for path in paths
    ]


def _in_worst_segments(splines: Splines, ratio: Array) -> Array:
    """Those with no worse one beside them. The others may come right by themselves, as they share a handle."""
    knots = np.flatnonzero(splines.is_knot)
    worst = np.pad(np.maximum.reduceat(ratio, knots), 1)
    return np.repeat(worst[1:-1] >= _AS_BAD * np.maximum(worst[:-2], worst[2:]), np.diff(knots, append=len(ratio)))


def _spread(splines: Splines, too_far: Array, is_whole: Array, share: float) -> None:
    """Between poses with a sample `too_far`, lay the keys out anew so that all segments should be equally far off."""
    knots, poses = np.flatnonzero(splines.is_knot), np.flatnonzero(splines.required)
    sizes = np.diff(knots, append=len(too_far))
    # A cubic's error goes with the fourth power of its length, which tells how many parts each segment needs.
    need = np.maximum.reduceat(splines.ratio, knots).clip(*_TELLING_RATIOS) ** 0.25
    needed = np.append(0.0, np.cumsum(np.repeat(need / sizes, sizes)))
    span = np.flatnonzero(np.logical_or.reduceat(too_far, poses)[:-1])
    starts, ends = poses[span], poses[span + 1]
    total = needed[ends] - needed[starts]
    present = np.searchsorted(knots, ends) - np.searchsorted(knots, starts)
    parts = np.ceil(share * total).astype(int).clip(present, 2 * present + 1)

    owner = np.repeat(np.arange(len(span)), parts)
    place = np.arange(len(owner)) - (np.cumsum(parts) - parts)[owner]
    allowed = np.flatnonzero(is_whole | splines.required)
    splines.is_knot &= splines.required | ~np.isin(np.cumsum(splines.required) - 1, span)
    wanted = needed[starts][owner] + total[owner] * place / parts[owner]
    splines.is_knot[allowed[nearest_index(needed[allowed], wanted + 1e-6)]] = True


class _Columns:
    """The whole frames that have a key, on each sheet."""

    def __init__(self, path: PosedPath) -> None:
        self.path, self.is_whole = path, path.times == np.rint(path.times)
        self.frames: dict[int, list[float]] = defaultdict(list)
        keys = path.knots[self.is_whole[path.knots]]
        for sheet, frame in sorted(set(zip(path.sheet[keys].tolist(), path.times[keys].tolist(), strict=True))):
            self.frames[sheet].append(frame)
        _, sheets = np.unique(path.sheet, return_inverse=True)
        places = sheets + 1j * path.times
        self.is_posed = np.isin(places, places[keys])

    def room(self, splines: Splines, source: Array) -> tuple[Array, Array]:
        """The samples whose segment has room for a key, and those for which it may get one now."""
        path, knots = self.path, np.flatnonzero(splines.is_knot)
        sizes = np.diff(knots, append=len(source))
        is_long = np.repeat(np.diff(splines.times[knots], append=0.0) > SHORT, sizes)
        vacant = self.is_whole[source] & ~splines.is_knot
        welcome = vacant & (is_long | (self.is_posed | path.is_alone | path.opens_columns)[source])
        has_room, has_welcome = np.repeat(np.logical_or.reduceat([vacant, welcome], knots, axis=1), sizes, axis=1)
        return has_room | path.may_split[source], has_welcome | path.may_split[source]

    def halves(self, splines: Splines, source: Array, too_far: Array) -> Array:
        """A sample near the middle of each segment that has a sample `too_far`."""
        knots, times, inside = np.flatnonzero(splines.is_knot), splines.times, ~splines.is_knot
        whole = inside & self.is_whole[source]
        fails, has_whole = np.logical_or.reduceat([too_far, whole], knots, axis=1)
        split = np.flatnonzero(fails)
        starts, ends, shared = knots[split], knots[split + 1], has_whole[split]
        spans = (each[shared].tolist() for each in (self.path.sheet[source[starts]], times[starts], times[ends]))
        wanted = (times[starts] + times[ends]) / 2
        wanted[shared] = self._frames_for(list(zip(*spans, strict=True)))

        # The nearest whole frame, or failing that a sample on the grid, or any.
        segment = np.cumsum(splines.is_knot) - 1
        at = np.flatnonzero(inside & np.isin(segment, split))
        owner = np.searchsorted(split, segment[at])
        order = np.lexsort([np.abs(times[at] - wanted[owner]), splines.off_grid[at] & ~whole[at], ~whole[at], owner])
        return at[order[np.flatnonzero(np.diff(owner, prepend=-1))]]

    def _frames_for(self, spans: list[tuple[int, float, float]]) -> list[float]:
        """The commonest span chooses first, so that the others can follow it."""
        by_count = sorted(Counter(spans).items(), key=lambda each: (-each[1], each[0][1:]))
        chosen = {span: self._frame_in(*span) for span, _ in by_count}
        return [chosen[span] for span in spans]

    def _frame_in(self, sheet: int, start: float, end: float) -> float:
        frames, middle, margin = self.frames[sheet], (start + end) / 2, _LEAST_SHARE * (end - start)
        in_use = frames[bisect_left(frames, start + margin) : bisect_right(frames, end - margin)]
        if in_use:
            return min(in_use, key=lambda frame: abs(frame - middle))
        insort(frames, frame := float(np.ceil(middle - 0.5)))
        return frame
