"""What to play: the scene as it is, and on a stand-in each action that nothing plays now."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from .. import clock, keys, nla
from ..actions import plays
from ..usage import Usage, Use, constrained

# Frames spread evenly between the landmarks. Plain parenting has no surprises, so it needs few.
_PLAIN_FRAMES, _UNPLAYED_FRAMES = 6, 5
_LINKED_FRAMES = (24, 64)
_BONE_FRAMES = 10_000  # within that range, as many as cost about this much
_MOST_LANDMARKS, _MOST_SWITCHES = 400, 24
_TRANSFORM = ("location", "scale", "rotation_euler", "rotation_quaternion", "rotation_axis_angle")
_LAST_FRAME = 1_048_574


@dataclass(frozen=True, eq=False)
class Shot:
    objects: list[Any]
    frames: Array  # whole frames of the scene
    is_linked: bool  # constraints, drivers or the NLA are at work
    unplayed: Use | None = None  # the action that the one object's stand-in plays

    @property
    def times(self) -> Array:
        return self.frames * clock.stretch(bpy.context.scene)

    @property
    def in_the_scene(self) -> Array:
        start, end = clock.played_span()
        return (self.times >= start) & (self.times <= end)

    def where(self, row: int) -> str:
        if self.unplayed is None:
            return f"on frame {self.frames[row]:g}"
        return f"on frame {self.times[row]:g} of '{self.unplayed.origin.action.name}'"


def shots_of(owners: Collection[Any], usage: Usage, actions: Collection[Any] | None = None) -> list[Shot]:
    """Shots that cover every action, strip and stretch of extrapolation of `owners`, and all that depends on them."""
    objects = with_dependents(owners)
    linked = any(map(_is_linked, objects))
    bones = sum(len(each.pose.bones) if each.pose else 1 for each in objects)
    spread = int(np.clip(_BONE_FRAMES // max(bones, 1), *_LINKED_FRAMES)) if linked else _PLAIN_FRAMES
    played = clock.played_span()
    keyed = [time for owner in owners for time in nla.landmarks(owner)] or list(played)
    first, last = min(*keyed, *played), max(*keyed, *played)
    events = [time for time in _events(objects if linked else (), usage) if first <= time <= last]
    shots = [
        Shot(objects, np.union1d(_frames(keyed, spread), _frames([*played, first, last, *events], spread // 4)), linked)
    ]
    for owner in owners:
        is_linked = _is_linked(owner)
        for use in _unplayed(owner, usage):
            if actions is None or use.bag.action in actions:
                first, last = use.bag.action.frame_range
                shots.append(Shot([owner], _frames([first, last], _UNPLAYED_FRAMES), is_linked, use))
    return shots


def with_dependents(owners: Collection[Any]) -> list[Any]:
    """`owners`, the objects that share their actions, and every object that leads to one of those."""
    users = bpy.data.user_map()
    actions = [
        block
        for block, its_users in users.items()
        if isinstance(block, bpy.types.Action) and not its_users.isdisjoint(owners)
    ]
    reached: set[Any] = set()
    waiting = [*actions, *owners]
    while waiting:
        if (block := waiting.pop()) not in reached:
            reached.add(block)
            waiting += users.get(block, ())
    return sorted((block for block in reached if isinstance(block, bpy.types.Object)), key=lambda each: each.name_full)


def _is_linked(owner: Any) -> bool:
    data = owner.animation_data
    return any(constrained(owner)) or (data is not None and bool(data.drivers or nla.is_in_use(owner)))


def _events(objects: Iterable[Any], usage: Usage) -> list[float]:
    """The times at which strips begin and end, and at which keys switch something other than a transform."""
    times = [time for each in objects for time in nla.landmarks(each)]
    switches = [np.empty(0)]
    for use in (use for each in objects for use in usage.of_object(each) if use.kind == "ASSIGNED"):
        for fcurve in use.bag.curves():
            if not fcurve.data_path.endswith(_TRANSFORM) and plays(fcurve):
                curve = keys.read_curve(fcurve, selection=False)
                switches.append(curve.times[1:][np.diff(curve.values) != 0])
    unique = np.unique(np.concatenate(switches))
    return [*times, *unique[:: len(unique) // _MOST_SWITCHES + 1].tolist()]


def _unplayed(owner: Any, usage: Usage) -> Iterable[Use]:
    if owner.animation_data is not None and owner.animation_data.use_tweak_mode:
        return ()
    uses = usage.of_object(owner)
    played = {use.bag for use in uses if use.kind == "CONSTRAINT" or nla.is_heard(use)}
    return {use.bag: use for use in uses if use.bag not in played}.values()


def _frames(landmarks: Iterable[float], spread: int) -> Array:
    """The scene's whole frames at the `landmarks`, between each two, and `spread` evenly over all."""
    marks = np.unique(list(landmarks)) / clock.stretch(bpy.context.scene)
    marks = marks[:: len(marks) // _MOST_LANDMARKS + 1]
    between = [0.6 * start + 0.4 * end for start, end in pairwise(marks)]
    frames = np.rint(np.concatenate([marks, between, np.linspace(marks[0], marks[-1], spread)]))
    frames = np.clip(frames, np.ceil(marks[0] - 1e-3), np.floor(marks[-1] + 1e-3))
    return np.unique(np.clip(frames, -_LAST_FRAME, _LAST_FRAME))


@contextmanager
def stand_in(owner: Any) -> Iterator[Any]:
    """A copy that plays whatever action it is given, and is moved by nothing outside itself."""
    copy = owner.copy()
    try:
        copy.parent = None
        data = copy.animation_data or copy.animation_data_create()
        data.use_nla = False
        for item, constraint in list(constrained(copy)):
            pointers = getattr(constraint, "targets", [constraint])
            others = [getattr(each, name, None) for each in pointers for name in ("target", "pole_target")]
            if not {*others, constraint.space_object} <= {None, copy}:
                item.holder.constraints.remove(constraint)
        for curve in data.drivers:
            sources = (source.id for variable in curve.driver.variables for source in variable.targets)
            if any(isinstance(source, bpy.types.Object) and source != copy for source in sources):
                curve.mute = True
        yield copy
    finally:
        bpy.data.objects.remove(copy)
