"""Tell the keys that we added from the animator's poses, after any edits that were made since."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ...animation.curves.curve import ADDED, BREAKDOWN, GENERATED, KEYFRAME, SAME_TIME, Curve
from ...animation.curves.edit import handle_offsets, has_key
from ...animation.track import Track, merged_times
from ...arrays import Array, nearest_index

# With more poses than this changed at once, it was a tool that did it, and none is looked for.
_MOST_LOST = 50


@dataclass(frozen=True, eq=False)
class History:
    """What is stored of an edit."""

    written: Track  # our keys have the type ADDED
    # The curves that a Rebake started from. Any of another mode, or with keys of ours, are a motion to fit poses to.
    earlier: Track


def has_added_keys(track: Track) -> bool:
    return any(ADDED in curve.key_types.tobytes() for curve in track.keyed)


def pose_times(track: Track) -> Array:
    """The key times that are not ours alone."""
    if not has_added_keys(track):
        return track.key_times
    return merged_times([curve.times[curve.key_types != ADDED] for curve in track.keyed])


def added_times(track: Track) -> Array:
    return np.setdiff1d(track.key_times, pose_times(track))


def with_new_keys_marked(track: Track, source: Track) -> Track:
    """Removing a flip can cut segments, which leaves breakdowns on frames where `source` has no key. They are ours."""
    if len(track.key_times) <= len(source.key_times):
        return track
    known = Curve.through(source.key_times, source.key_times)

    def marked(curve: Curve) -> Curve:
        is_ours = (curve.key_types == BREAKDOWN) & ~has_key(known, curve.times)
        return replace(curve, key_types=np.where(is_ours, ADDED, curve.key_types).astype(np.uint8))

    return track.with_curves([each and marked(each) for each in track.curves])


def stored(values: Array) -> Array:
    """As Blender holds them."""
    return values.astype(np.float32)


def origins(curve: Curve, written: Curve) -> tuple[Array, Array]:
    """For each key, the index of the written key that it once was, or −1; and whether it is still in its place."""
    values, old_values = stored(curve.values), stored(written.values)
    nearest = nearest_index(written.times, curve.times)
    on_time = np.abs(written.times[nearest] - curve.times) <= SAME_TIME
    in_place = on_time & (values == old_values[nearest])
    origin = np.where(in_place, nearest, -1)

    vacated: dict[float, list[int]] = defaultdict(list)
    for index in np.setdiff1d(np.arange(len(written)), origin).tolist():
        vacated[float(old_values[index])].append(index)
    for key in np.flatnonzero(~in_place).tolist():  # moved in time; keys of one value are taken to keep their order
        if same_value := vacated.get(float(values[key])):
            origin[key] = same_value.pop(0)
    lost = [index for indices in vacated.values() for index in indices if written.key_types[index] != ADDED]
    if 0 < len(lost) <= _MOST_LOST:  # moved and changed, which only its handles can show
        for key in np.flatnonzero((origin < 0) & ~curve.automatic.all(axis=0)).tolist():
            alike = [index for index in lost if _same_handles(curve, key, written, index)]
            if alike:
                origin[key] = min(alike, key=lambda index: abs(written.times[index] - curve.times[key]))
                lost.remove(origin[key])
    rekeyed = (origin < 0) & on_time & ~np.isin(nearest, origin)
    origin[rekeyed] = nearest[rekeyed]
    return origin, in_place


def _same_handles(curve: Curve, key: int, other: Curve, index: int) -> bool:
    """They went along with the key, or, as when a script sets its `co` alone, one stayed at its height."""
    now, was = curve.take(slice(key, key + 1)), other.take(slice(index, index + 1))
    stayed = stored(np.array([now.left[1], now.right[1]])) == stored(np.array([was.left[1], was.right[1]]))
    return bool(stayed.any()) or np.allclose(handle_offsets(now), handle_offsets(was), atol=1e-3)


def recognised(track: Track, written: Track) -> Track:
    """`track` with the type ADDED on the keys that are still ours.

    One changed channel makes a pose of the whole key time. Such keys become plain keyframes, and others' GENERATED keys
    stay as they are.
    """
    were_ours, untouched = [], []
    for curve, old in zip(track.curves, written.curves, strict=True):
        if curve is not None:
            origin, in_place = origins(curve, old) if old else (np.full(len(curve), -1), False)
            was_added = (origin >= 0) & (old.key_types[origin] == ADDED) if old else origin >= 0
            were_ours.append(was_added & (curve.key_types == GENERATED))
            untouched.append(were_ours[-1] & in_place)
    poses = merged_times([curve.times[~ours] for curve, ours in zip(track.keyed, untouched, strict=True)])
    if not poses.size:
        return track
    model, marked = Curve.through(poses, poses), []
    for curve, ours in zip(track.keyed, were_ours, strict=True):
        is_pose = has_key(model, curve.times)
        kinds = np.where(is_pose | ~is_pose.any(), KEYFRAME, ADDED)
        marked.append(replace(curve, key_types=np.where(ours, kinds, curve.key_types).astype(np.uint8)))
    remaining = iter(marked)
    return track.with_curves([curve and next(remaining) for curve in track.curves])
