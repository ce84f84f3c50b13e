"""Bring chosen segments nearer to a motion by their handles alone. All channels have their keys on the same frames."""

from dataclasses import replace

import numpy as np

from ...animation.curves.curve import ALIGNED, BEZIER, FREE, Curve
from ...animation.curves.evaluate import segment_handles
from ...arrays import Array, beside, nearest_index
from ...fit.handles import Segments
from ..plan import Plan

# A cubic has too few ways to bend for more samples than this to tell anything new.
_MOST_SAMPLES = 64


def with_fitted_handles(
    mode: str,
    curves: list[Curve],
    sample_times: Array,
    wanted: tuple[Array, Array, Array],
    *,
    chosen: Array,
    smooth: Array,
    pinned: Array,
    stretch: bool = True,
    rounds: int = 20,
) -> Plan[list[Curve]]:
    """`wanted` are channel values, orientations and weights at the samples. `chosen` masks the segments to fit.

    The two handles of a `smooth` key stay in line, and those of a `pinned` one keep their slope. Without
    `stretch`, all keep their length.
    """
    times, values = curves[0].times, np.array([curve.values for curve in curves])
    keys = nearest_index(sample_times, times)
    first = np.flatnonzero(chosen)
    if not first.size:
        return curves
    duration, room = np.diff(times)[first], np.diff(keys)[first]
    sizes = np.minimum(room, _MOST_SAMPLES)
    place = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    at = np.repeat(keys[first], sizes) + place * np.repeat(room, sizes) // np.repeat(sizes, sizes)
    shares, rises = np.split(np.stack([segment_handles(curve)[:, first] for curve in curves], axis=1), 2)
    (handles,) = yield [
        Segments(
            mode,
            start=values[:, first],
            end=values[:, first + 1],
            duration=duration,
            handles=np.concatenate([rises / (shares * duration), shares]),
            joins_next=(smooth & np.append(chosen, False))[first + 1],
            pinned=np.array([pinned[first], pinned[first + 1], *np.full((2, len(first)), not stretch)]),
            rounds=np.full(len(first), rounds),
            sizes=sizes,
            fraction=(sample_times[at] - np.repeat(times[first], sizes)) / np.repeat(duration, sizes),
            values=wanted[0][:, at],
            orientations=wanted[1][:, at],
            weights=wanted[2][at],
        )
    ]
    return [_with_handles(curve, chosen, handles[:, channel]) for channel, curve in enumerate(curves)]


def handle_points(times: Array, values: Array, reach: Array, slopes: Array) -> Array:
    """(2, n): the ends of handles that reach forward in time, or back."""
    # Blender stores float32 and then realigns; a short handle rounded off its line would tilt the long one.
    ends = (times + reach).astype(np.float32).astype(float)
    return np.array([ends, values + (ends - times) * slopes])


def _with_handles(curve: Curve, chosen: Array, handles: Array) -> Curve:
    times, values, first = curve.times, curve.values, np.flatnonzero(chosen)
    points = np.array([times, values])
    reach, rise = np.stack([curve.left - points, curve.right - points], axis=1)
    slopes = rise / np.where(reach == 0, 1.0, reach)
    slopes[1, first], slopes[0, first + 1] = handles[:2]
    reach[1, first], reach[0, first + 1] = handles[2:] * np.diff(times)[first] * [[1], [-1]]
    interpolation = np.where(np.append(chosen, False), BEZIER, curve.interpolation).astype(np.uint8)
    return with_slopes(replace(curve, interpolation=interpolation), reach, slopes, beside(chosen))


def with_slopes(curve: Curve, reach: Array, slopes: Array, keys: Array) -> Curve:
    """Set both handles (2, n) of `keys`. One that no segment uses lines up with the other."""
    leaves = np.append(curve.interpolation[:-1] == BEZIER, False)
    slopes = np.where([np.roll(leaves, 1), leaves], slopes, slopes[::-1])
    left, right = (handle_points(curve.times, curve.values, *side) for side in zip(reach, slopes, strict=True))
    kind = np.where(np.abs(slopes[0] - slopes[1]) < 1e-7, ALIGNED, FREE)
    return replace(
        curve,
        left=np.where(keys, left, curve.left),
        right=np.where(keys, right, curve.right),
        handle_types=np.where(keys, kind, curve.handle_types).astype(np.uint8),
    )
