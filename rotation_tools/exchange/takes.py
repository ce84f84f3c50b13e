"""One take for each action, played on its own by all that use it."""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ..core.animation.curves.curve import SAME_TIME
from ..core.arrays import Array
from ..scene.actions import Bag, bag_of
from ..scene.usage import Usage, constrained

_CHANNELS = ("location", "rotation_quaternion", "rotation_euler", "rotation_axis_angle", "scale")
_MOST_SAMPLES_IN_A_FRAME = 5
_ALONE = {"use_nla": False, "action_influence": 1.0, "action_blend_type": "REPLACE", "action_extrapolation": "HOLD"}


@dataclass(eq=False)
class Take:
    name: str
    start: float
    end: float
    players: dict[Any, Bag] = field(default_factory=dict)  # objects and shape keys
    objects: set[Any] = field(default_factory=set)  # those that play it, or follow one that does

    @property
    def action(self) -> Any:
        return next(iter(self.players.values())).action

    def key_times(self) -> Array:
        found: list[Array] = [np.empty(0)]
        for curve in (curve for bag in self.players.values() for curve in bag.curves()):
            points = np.empty(2 * len(curve.keyframe_points), np.float32)
            curve.keyframe_points.foreach_get("co", points)
            found.append(points[::2])
        return np.unique(np.concatenate(found))

    def step(self) -> float:
        """A frame, or the part of one at which samples would meet every key."""
        times = self.key_times() - self.start
        for parts in range(1, _MOST_SAMPLES_IN_A_FRAME + 1):
            if np.all(np.abs(times - np.rint(times * parts) / parts) <= SAME_TIME):
                return 1 / parts
        return 1.0

    @contextmanager
    def playing(self) -> Iterator[None]:
        with ExitStack() as stack:
            for player, bag in self.players.items():
                stack.enter_context(_assigned(player, bag))
            yield


class SceneTake(Take):
    """The scene's own frames, with its NLA."""

    @classmethod
    def of(cls, rig: Any) -> "SceneTake":
        scene, bag = bpy.context.scene, rig.animation_data and bag_of(rig.animation_data)
        name, players = (bag.action.name, {rig: bag}) if bag else (rig.name, {})
        return cls(name, scene.frame_start, scene.frame_end, players, {rig})

    @contextmanager
    def playing(self) -> Iterator[None]:
        yield


def one_for_each_action() -> list[Take]:
    takes: dict[Any, Take] = {}
    for player, bag in _players():
        if bag.curves() and not (player.library and bag_of(player.animation_data) != bag):
            start, end = bag.action.frame_range
            start = round(start) if abs(start - round(start)) < SAME_TIME else start
            length = math.ceil(end - start - SAME_TIME)
            takes.setdefault(bag.action, Take(bag.action.name, start, start + length)).players.setdefault(player, bag)
    users = bpy.data.user_map(subset=bpy.context.scene.objects, value_types={"OBJECT"})
    for take in takes.values():
        take.objects = {each for each in _with_users(take.players, users) if each in take.players or _follows(each)}
    return [takes[action] for action in bpy.data.actions if action in takes]


def _players() -> Iterator[tuple[Any, Bag]]:
    usage = Usage()
    for owner in bpy.context.scene.objects:
        yield from ((owner, use.bag) for use in usage.of_object(owner) if use.kind != "CONSTRAINT")
        shapes = getattr(owner.data, "shape_keys", None)
        if data := shapes and shapes.animation_data:
            users = [data, *(strip for track in data.nla_tracks for strip in track.strips)]
            yield from ((shapes, bag) for bag in map(bag_of, users) if bag is not None)


def _with_users(players: Iterable[Any], users: dict[Any, set[Any]]) -> set[Any]:
    """The scene's objects among `players`, and all that refer to one of them, directly or through others."""
    found, waiting = set(), list(players)
    while waiting:
        if (owner := waiting.pop()) in users and owner not in found:
            found.add(owner)
            waiting += users[owner]
    return found


def _follows(owner: Any) -> bool:
    return any(True for _ in constrained(owner)) or bool(owner.animation_data and owner.animation_data.drivers)


@contextmanager
def _assigned(player: Any, bag: Bag) -> Iterator[None]:
    data = player.animation_data or player.animation_data_create()
    data.use_tweak_mode = False
    before, settings = bag_of(data), {name: getattr(data, name) for name in _ALONE}
    posed = [player, *(player.pose.bones if player.pose else ())] if isinstance(player, bpy.types.Object) else []
    pose = [(each, name, tuple(getattr(each, name))) for each in posed for name in _CHANNELS]
    if before != bag:
        if before is not None:
            _reset_bones(player, before)
        bag.assign_to(data)
    for name, value in _ALONE.items():
        setattr(data, name, value)
    try:
        yield
    finally:
        for name, value in settings.items():
            setattr(data, name, value)
        if before is None:
            data.action = None
        elif before != bag:
            before.assign_to(data)
        for each, name, values in pose:
            setattr(each, name, values)


def _reset_bones(player: Any, bag: Bag) -> None:
    """What an action has left in the bones that it keys is no part of another."""
    paths = {(curve.data_path, curve.array_index) for curve in bag.curves()}
    for bone in player.pose.bones if getattr(player, "pose", None) else ():
        for name in _CHANNELS:
            path = bone.path_from_id(name)
            for index, default in enumerate(bone.bl_rna.properties[name].default_array):
                if (path, index) in paths:
                    getattr(bone, name)[index] = default
