"""Numbers to draw. Nothing here changes the file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from mathutils import Quaternion

from ..core.animation import modes
from ..core.animation.track import Refusal
from ..core.arrays import Array
from ..core.diagnosis import gimbal
from ..core.edits.plan import carry_out
from ..core.edits.rebake import Rebaking, starting_point
from ..core.rotations import kernels
from ..scene import nla
from ..scene.added_keys import Histories
from ..scene.document import SceneDocument
from ..scene.items import item_of
from ..scene.targets import target_for
from ..scene.usage import Usage
from ..tools.options import FrameRange
from ..tools.plots import MOST_POINTS, Plot, plots_of
from ..tools.rebake import Rebake

# A path passes through about this many of the keys at most, and marks this many poses.
_MOST_KEYS, _MOST_POSES = 5000, 200


def distance_from_lock(thing: Any) -> float | None:
    """The angle in radians between an object's or pose bone's present pose and lock; None if it is not Euler."""
    if not modes.is_euler(thing.rotation_mode):
        return None
    return float(gimbal.distance_from_lock(thing.rotation_mode, np.array(thing.rotation_euler[:])))


def scene_spans(spans: Mapping[tuple[Any, Any], Any], *, assigned_only: bool = False) -> Array:
    """Given spans (n, 2) of actions by object and action, all the spans (m, 2) on which the scene plays them."""
    usage = Usage()
    played = [
        each
        for (owner, action), own in spans.items()
        for use in usage.of_object(owner)
        if use.bag.action == action and (use.kind == "ASSIGNED" if assigned_only else nla.is_heard(use))
        for each in nla.spans_played(use, np.asarray(own, dtype=float))
    ]
    joined = np.concatenate([np.empty((0, 2)), *played])
    return np.unique(joined[np.isfinite(joined[:, 0])], axis=0)


@dataclass(frozen=True, eq=False)
class AxisPaths:
    """Unit vectors (n, 3) in the space that the target's rotation acts in; see `rotation_space`."""

    now: Array
    rebaked: Array
    poses: Array


def axis_paths(
    thing: Any, axis: int, *, timing: str = "KEEP", keep_spins: bool = True, frame_range: FrameRange | None = None
) -> AxisPaths | None:
    """The path of one of a target's own axes over its assigned action, now and after `rebake`."""
    item = item_of(thing)
    data = item.owner.animation_data
    if data is None or data.action is None:
        return None
    target = target_for([item], Usage())
    try:
        target.read({data.action}, selection=False)
        Histories().recognise(target)
        tracks = [each for each in target.playing if not each.is_delta and len(each.key_times) > 1]
        if not tracks:
            return None
        key_times = tracks[0].key_times
        options = Rebake(timing, frame_range, keep_spins=keep_spins).for_tracks_of(target)
        _, start = carry_out(starting_point(tracks[0], target.histories.get(tracks[0]), options))
        motion = Rebaking(start, options).motion()
    except Refusal:
        return None
    times = np.union1d(
        np.linspace(key_times[0], key_times[-1], MOST_POINTS), key_times[:: len(key_times) // _MOST_KEYS + 1]
    )
    paths = tracks[0].orientations(times), motion(times), start.poses[:, :: len(start.key_times) // _MOST_POSES + 1]
    return AxisPaths(*(kernels.matrix(each)[:, axis].T for each in paths))


def rotation_space(thing: Any) -> Any:
    """The world matrix, without scale, that the target's own rotation is applied in right now."""
    item = item_of(thing)
    world = thing.matrix_world if item.bone is None else item.owner.matrix_world @ thing.matrix
    values = item.values(item.properties(item.mode)[False])
    own = Quaternion(modes.orientations(item.mode, values[:, None])[:, 0].tolist())
    space: Any = (world.to_quaternion() @ own.inverted()).to_matrix().to_4x4()
    space.translation = world.translation
    return space


def plots(targets: Any) -> list[Plot]:
    return plots_of(SceneDocument(targets))
