"""Take the jitter out of the poses. The keys stay on their frames."""

from dataclasses import dataclass

import numpy as np

from ..animation import modes, smoothing
from ..animation.continuity import nearest_values
from ..animation.curves.curve import Curve
from ..animation.curves.edit import frozen, transformed
from ..animation.samples import POSE_TOLERANCE, dense_segments, sample
from ..animation.track import Track
from ..arrays import Array, beside, nearest_index
from ..diagnosis import sharp_steps
from ..diagnosis.track_flips import in_spins
from ..diagnosis.troubles import Trouble
from ..fit.channels import STILL
from ..rotations import kernels
from .halfway_keys import with_spins_of
from .plan import Edit, Promise
from .repairing.repair import without_glitches
from .unflip import keyed_for_changes, unflipped

# A result nearer than this to the source is float32 noise, and is not written.
NO_CHANGE = np.radians(0.002)
# The same for a location, as a share of its largest value. A jump is at least so many times that.
_LOCATION_NOISE, _SMALLEST_JUMP = 1e-6, 30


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
    if source.mode == modes.LOCATION:
        return _smooth_location(source, inside, options)
    track, _ = unflipped(source, inside, keep_first=True)
    times, poses = source.key_times, source.poses
    bridged: list[Trouble] = []
    if options.remove_pops:
        poses, bridged = without_glitches(source, options.frame_range, options.longest_glitch, sharp_steps.SMALLEST_POP)
    stepped = sharp_steps.stepped_segments(source, times)
    sizes = sharp_steps.find_pops(times, poses, stepped, sharp_steps.SMALLEST_POP)

    spins = in_spins(track, times)
    closed = bool(inside.all()) and _is_loop(source, source.poses, POSE_TOLERANCE)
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

    return Edit(moved, _promise(source, inside, result, POSE_TOLERANCE), moves=True, troubles=bridged)


def _smooth_location(source: Track, inside: Array, options: SmoothOptions) -> Edit | None:
    times, before = source.key_times, source.key_values
    noise = _LOCATION_NOISE * max(np.abs(before).max(), 1e-3)
    stepped = sharp_steps.stepped_segments(source, times)
    values, jumps = before.copy(), smoothing.location_jumps(times, before, stepped, _SMALLEST_JUMP * noise)
    mendable = jumps * inside * options.remove_pops
    glitches = smoothing.location_glitches(times, before, mendable, options.longest_glitch)
    for start, end in glitches:
        between, ends = slice(start + 1, end), [start, end]
        values[:, between] = [np.interp(times[between], times[ends], row[ends]) for row in before]
        jumps[start:end] = 0.0

    closed = bool(inside.all()) and _is_loop(source, before, noise)
    movable = ~beside(~inside)
    result = values + smoothing.shifts(times, np.diff(values), jumps > 0, options.sigma, closed=closed)
    shift = (result - before) * movable
    if np.abs(shift).max() < noise:
        return None
    moved = source.with_curves([_moved(source, row, times, movable, shift[row]) for row in range(len(shift))])
    notes = [f"a glitch in the location was bridged from frame {times[a]:g} to {times[b]:g}" for a, b in glitches]
    promise = _promise(source, inside, before + shift, max(_SMALLEST_JUMP * noise, 2 * STILL))
    return Edit(moved, promise, moves=True, notes=notes)


def _promise(source: Track, inside: Array, result: Array, limit: float) -> Promise:
    """The `result` at the key times, and outside the range what was there."""
    times = source.key_times
    promise = Promise.within(limit, times, result)
    if inside.all():
        return promise
    samples = sample(source, times, 1.0, probes=False)
    untouched = samples.times[~inside[samples.segment] & ~np.isin(samples.times, times)]
    return promise.extended(untouched, source.played(untouched), limit)


def _is_loop(track: Track, played: Array, limit: float) -> bool:
    if track.loop is not None and track.loop.has_offset:
        return True
    return bool(modes.distance(track.mode, played[:, 0], played[:, -1]) <= limit)


def _moved(track: Track, channel: int, times: Array, movable: Array, shift: Array) -> Curve | None:
    curve = track.curves[channel]
    if np.abs(shift).max() < STILL:
        return curve
    needed = times[beside(movable[:-1] | movable[1:])]
    curve = keyed_for_changes(track, channel, needed)
    if not dense_segments(curve.times).all():
        curve = frozen(curve, ~movable[nearest_index(times, curve.times)])
    return transformed(curve, 1.0, np.interp(curve.times, times, shift))
