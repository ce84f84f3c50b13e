"""Numbers to draw. Nothing here changes the file."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np
from mathutils import Quaternion

from ..core.animation import modes
from ..core.animation.track import Refusal
from ..core.arrays import Array
from ..core.diagnosis import gimbal
from ..core.edits.rebake import RebakeOptions, Rebaking
from ..core.rotations import kernels
from ..scene import nla
from ..scene.subjects import gather, subject_of
from ..scene.targets import resolve, target_of
from ..scene.usage import Usage
from .arguments import FrameRange

_MOST_POINTS = 600


def distance_from_lock(item: Any) -> float | None:
    """The angle in radians between an object's or pose bone's present pose and lock; None if it is not Euler."""
    if not modes.is_euler(item.rotation_mode):
        return None
    return float(gimbal.distance_from_lock(item.rotation_mode, np.array(item.rotation_euler[:])))


def scene_spans(owner: Any, action: str, spans: Any) -> list[Array]:
    """The scene frames on which `owner` plays spans (n, 2) of an action: one array for each time it does.

    Spans that an NLA strip leaves out are NaN.
    """
    return nla.scene_spans(owner, action, np.asarray(spans, dtype=float).reshape(-1, 2))


@dataclass(frozen=True, eq=False)
class Plot:
    object: str
    bone: str | None
    action: str
    delta: bool
    mode: str
    times: Array
    values: Array  # (channels, n), as stored: radians or quaternion components
    margins: Array | None  # (n): radians from lock
    key_times: Array


def plots(targets: Any) -> list[Plot]:
    """The rotation curves of every action of the targets, thinned to what a plot can show."""
    found = []
    for subject in gather(resolve(targets), Usage()):
        try:
            subject.read(None, selection=False)
        except Refusal:
            continue
        for source in subject.playing:
            track = source.track
            times = np.linspace(track.key_times[0], track.key_times[-1], _MOST_POINTS)
            if len(track.key_times) >= _MOST_POINTS // 2:
                times = np.unique(np.rint(times))
            values = track.values(times)
            margins = gimbal.distance_from_lock(track.mode, values) if modes.is_euler(track.mode) else None
            found += [
                Plot(
                    each.owner.name,
                    each.bone,
                    source.action_name,
                    source.is_delta,
                    track.mode,
                    times,
                    values,
                    margins,
                    track.key_times,
                )
                for each in subject.members
            ]
    return found


@dataclass(frozen=True, eq=False)
class AxisPaths:
    """Unit vectors (n, 3) in the space that the target's rotation acts in; see `rotation_space`."""

    now: Array
    rebaked: Array
    poses: Array


def axis_paths(
    item: Any, axis: int, *, timing: str = "KEEP", keep_spins: bool = True, frame_range: FrameRange | None = None
) -> AxisPaths | None:
    """The path of one of a target's own axes over its assigned action, now and after `rebake`."""
    target = target_of(item)
    data = target.owner.animation_data
    if data is None or data.action is None:
        return None
    subject = subject_of([target], Usage())
    try:
        subject.read({data.action}, selection=False)
        tracks = [each.track for each in subject.playing if not each.is_delta and len(each.track.key_times) > 1]
        if not tracks:
            return None
        key_times = tracks[0].key_times
        motion = Rebaking(tracks[0], RebakeOptions(timing, keep_spins=keep_spins, frame_range=frame_range)).motion()
    except Refusal:
        return None
    times = np.union1d(np.linspace(key_times[0], key_times[-1], _MOST_POINTS), key_times[:: len(key_times) // 5000 + 1])
    paths = tracks[0].orientations(times), motion(times), tracks[0].poses[:, :: len(key_times) // 200 + 1]
    return AxisPaths(*(kernels.matrix(each)[:, axis].T for each in paths))


def rotation_space(item: Any) -> Any:
    """The world matrix, without scale, that the target's own rotation is applied in right now."""
    target = target_of(item)
    world = item.matrix_world if target.bone is None else target.owner.matrix_world @ item.matrix
    values = target.values(target.properties(target.mode)[False])
    own = Quaternion(modes.orientations(target.mode, values[:, None])[:, 0].tolist())
    space: Any = (world.to_quaternion() @ own.inverted()).to_matrix().to_4x4()
    space.translation = world.translation
    return space


def selected_key_range(targets: Any) -> FrameRange | None:
    """From the first selected rotation key in the targets' assigned actions to the last."""
    times = [np.empty(0)]
    for subject in gather(resolve(targets), Usage()):
        data = subject.target.owner.animation_data
        try:
            subject.read({data.action} if data else set())
        except Refusal:
            continue
        times += [curve.times[curve.selected] for source in subject.playing for curve in source.track.keyed]
    selected = np.concatenate(times)
    return (float(selected.min()), float(selected.max())) if selected.size else None


def animated_targets() -> list[Any]:
    """Every object and pose bone in the file that has rotation curves in one of its actions."""
    usage, found = Usage(), []
    for owner in bpy.data.objects:
        for target in resolve([owner, *(owner.pose.bones if owner.pose else ())]):
            subject = subject_of([target], usage)
            names = target.properties(target.mode).values()
            if any(any(subject.fcurves(bag, name)) for bag in subject.uses for name in names):
                found.append(target.holder)
    return found
