"""Keys that are unwelcome, between frames or in a column of their own, come only where handles cannot do without."""

from dataclasses import replace

import numpy as np

from ...animation import modes
from ...animation.arcs import segment_of
from ...animation.continuity import with_shortcut
from ...animation.curves.curve import BEZIER, Curve
from ...animation.samples import ONE_FRAME, PROBE_TOLERANCE, Samples
from ...animation.track import Keying, Track
from ...arrays import Array
from ...fit.columns import SHORT, PosedPath
from ...fit.handles import NEAR_ENOUGH
from ...rotations import kernels
from ..plan import Edit, Plan
from .fitted_handles import with_fitted_handles

# Handles are left as they are once they use this share of the limits.
_SETTLED = 0.9
# Whether the handles keep their slopes, and the rounds of the search. Lengths alone help soon or not at all.
_TRIES = ((True, 6), (False, 14))


def forces_keys(source: Track, times: Array, step: float) -> Array:
    """Where keys may lie between frames at once: at a small step, in a file, and in a spin too fast for frames."""
    angles = modes.angle_channels(source.mode)
    if step < 1 or source.keying is not Keying.FREE:
        return np.ones(len(times), bool)
    if not np.any(angles * np.abs(np.diff(source.key_values)) > np.pi):
        return np.zeros(len(times), bool)
    frames = np.floor(times)
    return np.any(angles * np.abs(source.values(frames + 1) - source.values(frames)) > np.pi, axis=0)


def without_long_steps(mode: str, samples: Samples, values: Array, is_forced: Array) -> Array:
    """Channels that swing within one frame to get round a lock go straight through it, if that is near enough."""
    ends = np.flatnonzero(~samples.is_probe | (samples.times == np.rint(samples.times)) | is_forced)
    before, after = values[:, ends[:-1]], values[:, ends[1:]]
    is_long = np.any(np.abs(after - before) > np.pi * np.where(modes.angle_channels(mode), 1, np.inf), axis=0)
    is_long |= modes.mirror_is_nearer(mode, before, after)
    on_grid = ~(samples.off_grid & ~samples.is_probe)[ends] & ~is_forced[ends]
    for step in np.flatnonzero(is_long & on_grid[:-1] & on_grid[1:] & (np.diff(samples.times[ends]) <= ONE_FRAME)):
        first, last = ends[step : step + 2]
        times = samples.times[first : last + 1]
        shortened = with_shortcut(mode, values, first, (times - times[0]) / (times[-1] - times[0]))
        ways = (modes.orientations(mode, each[:, first:last]) for each in (values, shortened))
        if kernels.distance(*ways).max() <= PROBE_TOLERANCE:
            values = shortened
    return values


def fitted(path: PosedPath, samples: Samples) -> Plan[list[Curve]]:
    """Curves that hold the path's limits, but for probes between two neighbouring frames."""
    (curves,) = yield [path]
    curves, misses = yield from _bent_to_fit(curves, path, np.zeros(len(path.times), bool))
    if np.any(misses & (~samples.is_probe | _has_room(curves[0].times, path.times))):
        may_split = path.may_split | ~samples.is_probe
        (curves,) = yield [replace(path, may_split=may_split, opens_columns=np.ones_like(may_split))]
        curves, _ = yield from _bent_to_fit(curves, path, ~samples.is_probe | (path.times == np.rint(path.times)))
    return curves


def _bent_to_fit(curves: list[Curve], path: PosedPath, settled: Array) -> Plan[tuple[list[Curve], Array]]:
    """Fit the lengths of handles where that is needed, and then their slopes too, which leaves corners.

    Segments with a `settled` sample inside stay. Also returns the mask of the samples that are still too far off.
    """
    times = curves[0].times
    segment, inside = segment_of(times, path.times), ~np.isin(path.times, times)
    is_short = (np.diff(times) <= SHORT) | ~np.isin(np.arange(len(times) - 1), segment[_has_room(times, path.times)])
    may_bend = is_short & (curves[0].interpolation[:-1] == BEZIER)
    may_bend[segment[settled & inside]] = False
    misses = may_bend[segment] & inside

    def still_missed() -> Array:
        if misses.any():
            played = Track(path.mode, tuple(curves), modes.identity(path.mode)).orientations(path.times[misses])
            misses[misses] = kernels.distance(played, path.orientations[:, misses]) > path.limits[misses]
        return misses

    for keeps_slopes, rounds in _TRIES:
        if not still_missed().any():
            break
        chosen = np.isin(np.arange(len(times) - 1), segment[misses])
        misses = chosen[segment] & inside
        wanted = path.values, path.orientations, NEAR_ENOUGH / (_SETTLED * path.limits)
        curves = yield from with_fitted_handles(
            path.mode,
            curves,
            path.times,
            wanted,
            chosen=chosen,
            smooth=np.zeros(len(times), bool),
            pinned=np.full(len(times), keeps_slopes),
            rounds=rounds,
        )
    return curves, still_missed()


def _has_room(key_times: Array, times: Array) -> Array:
    """For each of the sample `times`, whether one in its segment is a whole frame without a key."""
    segment = segment_of(key_times, times)
    return np.isin(segment, segment[(times == np.rint(times)) & ~np.isin(times, key_times)])


def excuse_misses_between_frames(edit: Edit, tolerance: float) -> None:
    """Take the probes that only a key between frames could hold out of the edit's promise, and note the worst."""
    promise, times = edit.promise, edit.track.key_times
    if not promise.is_probe.any():
        return
    at = np.flatnonzero(promise.is_probe & ~_has_room(times, promise.times))
    if not at.size:
        return
    errors = kernels.distance(edit.track.orientations(promise.times[at]), promise.orientations[:, at])
    if np.any(errors > promise.limits[at]):
        frame = np.floor(promise.times[at[errors.argmax()]])
        edit.notes.append(
            f"it is up to {np.degrees(errors.max()):.1f}° off between frames {frame:g} and {frame + 1:g}, which shows "
            "only in motion blur; a step of 0.25 puts keys there"
        )
    limits = promise.limits.copy()
    limits[at] = np.maximum(limits[at], errors + tolerance)
    edit.promise = replace(promise, limits=limits)
