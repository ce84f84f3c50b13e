"""Choose few of a row of keys, such that each span between two chosen ones can do without the keys inside it."""

from collections.abc import Callable, Iterator

import numpy as np

from ...arrays import Array

# For spans from the keys `starts` to the keys `ends`: the worst error of each, as a multiple of what is allowed.
Excess = Callable[[Array, Array], Array]

# Spans of up to this many keys are tried from every key. Longer ones are tried from every 2nd, 4th, 8th… key,
# which keeps the work near to linear.
_BAND = 12
# A longer span can fit where a shorter one does not, but hardly ever after one that is this far off.
_HOPELESS = 2.0


def fewest_keys(count: int, excess: Excess) -> Array:
    """Indices, the first and the last among them."""
    ends = np.array([0, count - 1])
    if excess(ends[:1], ends[1:])[0] <= 1:
        return ends
    return _without_spare_keys(_shortest_chain(count, *_fitting_spans(count, excess)), excess)


def _rounds(count: int) -> Iterator[tuple[int, Array]]:
    """The stride between the keys to start from, and the lengths to try."""
    yield 1, np.arange(2, _BAND // 2 + 1)
    stride = 1
    while stride * (_BAND // 2) < count:
        yield stride, stride * np.arange(_BAND // 2 + 1, _BAND + 1)
        stride *= 2


def _fitting_spans(count: int, excess: Excess) -> tuple[Array, Array, Array]:
    """Starts, ends and excesses. A span between neighbours stays as it is, so it always fits."""
    hopeful = np.arange(count - 1)
    found = [(hopeful, hopeful + 1, np.zeros(count - 1))]
    for stride, lengths in _rounds(count):
        hopeful = hopeful[(hopeful % stride == 0) & (hopeful + lengths[0] < count)]
        if not hopeful.size:
            break
        starts, ends = np.repeat(hopeful, len(lengths)), np.minimum(hopeful[:, None] + lengths, count - 1).ravel()
        excesses = excess(starts, ends)
        fits = excesses <= 1
        found.append((starts[fits], ends[fits], excesses[fits]))
        hopeful = hopeful[excesses[len(lengths) - 1 :: len(lengths)] <= _HOPELESS]
    starts, ends, excesses = map(np.concatenate, zip(*found, strict=True))
    return starts, ends, excesses


def _shortest_chain(count: int, starts: Array, ends: Array, excesses: Array) -> Array:
    """The fewest spans from the first key to the last; of equally few, those that fit best."""
    order = np.argsort(starts, kind="stable")
    costs, before = [0.0] + [np.inf] * (count - 1), [0] * count
    steps = 1 + excesses[order] / count
    for start, end, step in zip(starts[order].tolist(), ends[order].tolist(), steps.tolist(), strict=True):
        if costs[start] + step < costs[end]:
            costs[end], before[end] = costs[start] + step, start
    chain = [count - 1]
    while chain[-1]:
        chain.append(before[chain[-1]])
    return np.array(chain[::-1])


def _without_spare_keys(keys: Array, excess: Excess) -> Array:
    """Long spans begin and end on their stride, which leaves short ones beside them that can often be joined."""
    while len(keys) > 2 and np.diff(keys).max() > _BAND // 2:
        spare = np.flatnonzero(excess(keys[:-2], keys[2:]) <= 1) + 1
        if not spare.size:
            break
        first_of_run = np.maximum.accumulate(np.where(np.diff(spare, prepend=-1) > 1, spare, 0))
        keys = np.delete(keys, spare[(spare - first_of_run) % 2 == 0])  # never two neighbours at once
    return keys
