"""Reduce to whole-body poses: one set of frames for every channel of every track, chosen for the body as a whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...animation import modes
from ...animation.curves.curve import Curve, at_or_before
from ...animation.curves.edit import has_key, with_keys_at
from ...animation.distance_bound import Bound
from ...animation.skeleton import sample_times
from ...animation.track import Keying, Track, merged_times
from ...arrays import Array, nearest_index, same_times
from ...fit.fitter import fit_by
from ..file_keys.recast import errors_of
from ..file_keys.reducing import HEADROOM, reduce_held
from ..halfway_keys import without_false_flips
from ..plan import Edit
from .body import Body, Part
from .dense_path import Jobs, ReduceOptions
from .one_track import promise_of, with_middle

_HELD_ROUNDS = 2


def key_poses(jobs: Jobs, bounds: Sequence[Bound]) -> dict[Track, Edit]:
    """Edits for the tracks of one clip, which hold each one's tolerance and aim at the `bounds`."""
    clip = [track for track in jobs if not track.has_modifiers]
    if not clip:
        return {}
    times = merged_times([sample_times(clip), *(bound.times for bound in bounds)])
    parts: list[Part] = []
    for track in clip:
        if track.segments_within(jobs[track].frame_range).any():
            parts.append(Part(track, jobs[track], times, parts[-1].rows.stop if parts else 0))
    if not parts:
        return {}
    body = Body.of(parts, bounds, times)
    is_free = parts[0].track.keying is Keying.FREE
    edits = _fitted(body, {track: jobs[track] for track in clip}) if is_free else _held(body)
    # Poses on a track that holds still are a convenience, which a file does without, and which may not cost the saving.
    moving = {part.source for part in body.moving}
    frugal = {track: edit for track, edit in edits.items() if track in moving or _saving({track: edit}) > 0}
    return next((each for each in [edits] * is_free + [frugal] if _saving(each) > 0), {})


def _saving(edits: dict[Track, Edit]) -> int:
    return sum(track.key_count - edit.track.key_count for track, edit in edits.items())


def _fitted(body: Body, jobs: Jobs) -> dict[Track, Edit]:
    def is_sampled(spans: Array) -> Array:
        return np.diff(nearest_index(body.times, spans.T))[:, 0] > 1

    curves = fit_by(body.path(), body)
    results, poses = {track: track for track in jobs}, curves[0].times
    for part in body.parts:
        first, last = nearest_index(curves[0].times, body.times[part.window])
        results[part.source] = with_middle(
            part.track, [each.take(slice(first, last + 1)) for each in curves[part.rows]]
        )
        if part.track.mode != modes.LOCATION:  # a spin may need one more, or it would look like a flip
            halved = without_false_flips(results[part.source], is_sampled).key_times
            poses = merged_times([poses, np.setdiff1d(halved, results[part.source].key_times)])
    edits = {}
    for source, track in results.items():
        posed = track.with_curves([curve and _on_poses(curve, poses, jobs[source]) for curve in track.curves])
        if posed.curves != source.curves:
            edits[source] = Edit(posed, promise_of(source, jobs[source].tolerance))
    return edits


def _on_poses(curve: Curve, poses: Array, options: ReduceOptions) -> Curve:
    """The same curve with a key on every pose in the range, and if it holds still, with no others there."""
    start, end = options.frame_range or (-np.inf, np.inf)
    if curve.cycles is not None and not curve.is_flat:  # a key outside would change its period
        start, end = max(start, curve.times[0]), min(end, curve.times[-1])
    poses = poses[(poses >= start) & (poses <= end)]
    if not poses.size or same_times(curve.times, poses):
        return curve
    posed = with_keys_at(curve, poses)
    posed = replace(posed, key_types=posed.key_types * has_key(curve, posed.times))
    is_stray = ~np.isin(posed.times, [*poses, *options.protected_times(curve)])
    is_stray &= curve.is_flat & (posed.times > poses[0]) & (posed.times < poses[-1])
    return curve if len(posed) == len(curve) and not is_stray.any() else posed.take(~is_stray)


def _held(body: Body) -> dict[Track, Edit]:
    """For a file's kinds of key, which are not fitted freely: add poses until it holds, then try without each."""
    path = body.path()
    required = np.isin(np.arange(len(body.times)), path.knots)
    is_pose = _enough(body, required, path.off_grid)
    if is_pose is None:
        return {}
    for phase in range(_HELD_ROUNDS):
        poses = np.flatnonzero(is_pose)
        spare = np.arange(1 + phase % 2, len(poses) - 1, 2)
        trial = is_pose.copy()
        trial[poses[spare]] = required[poses[spare]]
        worst = np.maximum.reduceat(_ratios_on(body, trial), poses)
        is_pose[poses[spare]] = trial[poses[spare]] | (np.maximum(worst[spare - 1], worst[spare]) > 1)
    is_pose = _enough(body, is_pose, path.off_grid)
    if is_pose is None:
        return {}
    return {part.source: edit for part in body.parts if (edit := _on_frames(part, body.times[is_pose]))}


def _enough(body: Body, is_pose: Array, off_grid: Array) -> Array | None:
    """These poses, and more at the worst sample between two until none is over. None if that cannot be."""
    is_pose = is_pose.copy()
    while (ratios := _ratios_on(body, is_pose)).max() > 1:
        poses = np.flatnonzero(is_pose)
        sizes = np.diff(poses, append=len(ratios))
        merit = np.where(is_pose, -1.0, np.where(off_grid, 0.0, ratios))
        is_over = np.repeat(np.maximum.reduceat(ratios, poses) > 1, sizes) & ~is_pose
        candidates = np.flatnonzero(is_over & (merit == np.repeat(np.maximum.reduceat(merit, poses), sizes)))
        if not candidates.size:
            return None
        is_pose[candidates[np.unique(np.searchsorted(poses, candidates), return_index=True)[1]]] = True
    return is_pose


def _ratios_on(body: Body, is_pose: Array) -> Array:
    values, ratios = body.values.copy(), np.zeros(len(body.times))
    for part in body.moving:
        if edit := _on_frames(part, body.times[is_pose]):
            values[part.rows] = edit.track.values(body.times)
            # A file is also played between the samples, and in more ways than one.
            own = errors_of(part.source, edit) / (HEADROOM * part.options.tolerance)
            np.maximum.at(ratios, at_or_before(body.times, edit.promise.times), own)
    return np.maximum(ratios, body.ratios(values))


def _on_frames(part: Part, frames: Array) -> Edit | None:
    return reduce_held(part.source, lambda times: np.full(len(times), np.inf), part.options.frame_range, frames)
