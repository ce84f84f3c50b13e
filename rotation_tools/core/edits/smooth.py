"""Take the jitter out of the poses. The keys stay on their frames."""

from dataclasses import dataclass

import numpy as np

from ..animation import smoothing
from ..animation.continuity import nearest_values
from ..animation.curves.curve import Curve
from ..animation.curves.edit import frozen, transformed
from ..animation.samples import POSE_TOLERANCE, dense_segments, sample
from ..animation.track import Track
from ..arrays import Array, beside, nearest_index
from ..diagnosis import pops
from ..diagnosis.track_flips import in_spins
from ..diagnosis.troubles import Trouble
from ..fit.fitter import STILL
from ..rotations import kernels
from .halfway_keys import with_spins_of
from .plan import Edit, Promise
from .unflip import keyed_for_changes, unflipped

# A result nearer than this to the source is float32 noise, and is not written.
NO_CHANGE = np.radians(0.002)


@dataclass(frozen=True)
class SmoothOptions:
    sigma: float
    remove_pops: bool
    longest_glitch: float
    frame_range: tuple[float, float] | None


def smooth(source: Track, options: SmoothOptions) -> Edit | None:
    inside = source.segments_within(options.frame_range)
    if inside.sum() < 2:
        return None
    track, _ = unflipped(source, inside, keep_first=True)
    times, poses = source.key_times, source.poses.copy()
    stepped = pops.stepped_segments(source, times)
    sizes = pops.find_pops(times, poses, stepped, pops.SMALLEST_POP)
    bridged = _bridge_glitches(times, poses, sizes, inside, options) if options.remove_pops else []

    spins = in_spins(track, times)
    closed = bool(inside.all()) and _is_loop(source)
    result = smoothing.smoothed(times, poses, (sizes > 0) | spins, options.sigma, closed=closed)
    # A key beside a spin, or beside a segment outside the range, stays, or that segment would move.
    movable = ~beside(~inside | spins)
    result = np.where(movable, result, source.poses)
    if kernels.distance(result, source.poses).max() < NO_CHANGE:
        return None

    before = track.values(times)
    shift = (nearest_values(track.mode, result, before) - before) * movable
    moved = track.with_curves([_moved(track, row, times, movable, shift[row]) for row in range(len(shift))])
    moved = with_spins_of(track, moved)
    # Near lock, neighbours may have landed on different solutions.
    moved, _ = unflipped(moved, moved.segments_within(options.frame_range), keep_first=True)

    promise = Promise(times, result, np.full(len(times), POSE_TOLERANCE), np.zeros(len(times), bool))
    if not inside.all():
        samples = sample(source, times, 1.0, probes=False)
        untouched = samples.times[~inside[samples.segment] & ~np.isin(samples.times, times)]
        promise = promise.extended(untouched, source.orientations(untouched), POSE_TOLERANCE)
    return Edit(moved, promise, moves=True, troubles=bridged)


def _is_loop(track: Track) -> bool:
    if track.loop is not None and track.loop.has_offset:
        return True
    return bool(kernels.distance(track.poses[:, 0], track.poses[:, -1]) <= POSE_TOLERANCE)


def _bridge_glitches(times: Array, poses: Array, sizes: Array, inside: Array, options: SmoothOptions) -> list[Trouble]:
    """Put the poses of each glitch on the arc across it, and clear its pops from `sizes`."""
    found = []
    for start, end in smoothing.glitches(times, poses, sizes * inside, options.longest_glitch):
        between = slice(start + 1, end)
        fraction = (times[between] - times[start]) / (times[end] - times[start])
        poses[:, between] = kernels.slerp(poses[:, [start]], poses[:, [end]], fraction)
        found.append(Trouble("pop", float(times[start]), float(times[end]), float(sizes[start:end].max())))
        sizes[start:end] = 0.0
    return found


def _moved(track: Track, channel: int, times: Array, movable: Array, shift: Array) -> Curve | None:
    curve = track.curves[channel]
    if np.abs(shift).max() < STILL:
        return curve
    needed = times[beside(movable[:-1] | movable[1:])]
    curve = keyed_for_changes(track, channel, needed)
    if not dense_segments(curve.times).all():
        curve = frozen(curve, ~movable[nearest_index(times, curve.times)])
    return transformed(curve, 1.0, np.interp(curve.times, times, shift))
