"""Turn objects, pose bones and edit bones to given orientations at the current frame."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

import bpy
import numpy as np
from mathutils import Quaternion

from ...core.animation import modes
from ...core.animation.continuity import nearest_values
from ...core.arrays import Array
from ...core.rotations import kernels
from ...tools.average import Average
from .. import nla
from ..actions import SLOTTED, Bag, bag_of, plays
from ..items import Item
from ..journal import Journal
from . import edit_bones, orientations

# Stretched parents and constraints at partial influence answer a turn only in part, so it is repeated.
_MAX_PASSES = 40
_ARRIVED = 2e-6


def rotation_name(item: Item) -> str:
    return item.properties(item.holder.rotation_mode)[False]


def pose_of(item: Item) -> Array:
    """The numbers that hold its own rotation."""
    holder = item.holder
    return np.array([*holder.vector, holder.roll] if item.is_edit_bone else getattr(holder, rotation_name(item))[:])


def has_locks(item: Item) -> bool:
    if item.is_edit_bone:
        return False
    holder = item.holder
    locks_w = holder.lock_rotation_w and holder.lock_rotations_4d and not modes.is_euler(holder.rotation_mode)
    return any(holder.lock_rotation) or locks_w


def _playing(item: Item) -> tuple[list[Any], bool]:
    """The F-curves of its rotation in the assigned action, and whether the NLA plays that rotation."""
    data = item.owner.animation_data
    if item.is_edit_bone or data is None:
        return [], False
    name, bag = rotation_name(item), bag_of(data)
    assigned = bag.find(item.path(name), len(pose_of(item))) if bag else ()
    return list(filter(plays, assigned)), bool(nla.Stack(item, name).playing)


def is_animated(item: Item) -> bool:
    """Whether keys set its rotation again as soon as the frame changes."""
    return any(_playing(item))


def plays_beyond_its_keys(item: Item) -> bool:
    """Whether new keys could change frames that lie far from them."""
    fcurves, in_nla = _playing(item)
    return in_nla or any(each.modifiers or each.extrapolation == "LINEAR" for each in fcurves)


def turned_values(item: Item, values: Array, turn: Array, spell: Callable[[str, Array, Array], Array]) -> Array:
    """Channel values (channels, n) after `turn`, written by `spell`, with the locked channels as they were."""
    holder = item.holder
    mode = holder.rotation_mode
    wanted = kernels.multiply(modes.orientations(mode, values), turn)
    locks = list(holder.lock_rotation)
    if not modes.is_euler(mode):
        if holder.lock_rotations_4d:
            locks.insert(0, holder.lock_rotation_w)
        else:
            # As in Blender's own transforms, three locks on four channels lock the XYZ Euler angles.
            before = nearest_values("XYZ", modes.orientations(mode, values), np.zeros((3, 1)))
            free = np.where(np.array(locks)[:, None], before, nearest_values("XYZ", wanted, before))
            wanted, locks = modes.orientations("XYZ", free) if any(locks) else wanted, [False] * 4
    return np.where(np.array(locks)[:, None], values, spell(mode, wanted, values))


def generations(items: Sequence[Item]) -> list[list[int]]:
    """Indices of `items`, grouped so that every parent comes in an earlier group than its children."""
    holders = {item.holder for item in items}
    depth = [sum(each in holders for each in orientations.ancestors(item)) for item in items]
    return [list(group) for _, group in groupby(sorted(range(len(items)), key=depth.__getitem__), depth.__getitem__)]


def turn_to(items: Sequence[Item], goals: Array, tool: Average, journal: Journal) -> Array:
    """Turn each item to its goal (4, n), and return the angle by which each still misses it."""
    groups = generations(items)
    start = [pose_of(item) for item in items]
    lengths = {item: item.holder.length for item in items if item.is_edit_bone}
    for armature in {item.owner.data for item in items if item.is_edit_bone}:
        edit_bones.note_places(armature, journal)
    misses = np.full(len(items), np.inf)
    for attempt in range(_MAX_PASSES):
        for group in groups:
            turns = orientations.read([items[i] for i in group], tool.space).turn_towards(goals[:, group])
            for i, turn in zip(group, turns.T, strict=True):
                item, angle = items[i], 2 * kernels.length(turn[1:])
                if item.is_edit_bone and tool.part != "ROLL":
                    edit_bones.turn(item, turn, lengths[item])  # even if it is there, to give it its length back
                elif item.is_edit_bone:
                    edit_bones.roll(item, turn)
                elif angle >= _ARRIVED and (attempt == 0 or not has_locks(item)):
                    _turn_channels(item, turn, start[i], journal)
        before, misses = misses, kernels.distance(orientations.read(items, tool.space).orientations, goals)
        if np.all((misses < _ARRIVED) | (misses > 0.95 * before)):
            break
    return misses


def _turn_channels(item: Item, turn: Array, start: Array, journal: Journal) -> None:
    name, values = rotation_name(item), pose_of(item)[:, None]
    result = turned_values(
        item, values, turn[:, None], lambda mode, goal, _: nearest_values(mode, goal, start[:, None])
    )
    journal.set(item.holder, name, result[:, 0].tolist())


def auto_key(item: Item) -> bool:
    """Key the rotation if auto-keying is on, and return whether a key was set."""
    settings = bpy.context.scene.tool_settings
    if item.is_edit_bone or not settings.use_keyframe_insert_auto:
        return False
    options = {"INSERTKEY_REPLACE"} if settings.auto_keying_mode == "REPLACE_KEYS" else set()
    try:
        return item.holder.keyframe_insert(rotation_name(item), group=item.bone or "Object Transforms", options=options)
    except RuntimeError:  # locked or linked curves, or no key to replace
        return False


def prepare_for_keys(item: Item, journal: Journal) -> list[str]:
    """Give its object an action and a slot if it has none, and return what the user should know about them."""
    owner = item.owner
    # Playing the new keys overwrites the pose, so have the journal note it.
    journal.set(item.holder, rotation_name(item), pose_of(item).tolist())
    data = owner.animation_data or journal.create(owner.animation_data_create, lambda _: owner.animation_data_clear())
    notes = []
    if data.action is None and is_animated(item):
        journal.set(data, "action_extrapolation", "NOTHING")
        notes.append("The new action's Extrapolation is Nothing, so that the NLA strips play on outside its keys.")
    if bag_of(data) is None:
        action = data.action or journal.create(
            lambda: bpy.data.actions.new(f"{owner.name}Action"), bpy.data.actions.remove
        )
        slot = journal.create(lambda: action.slots.new("OBJECT", owner.name), action.slots.remove) if SLOTTED else None
        journal.write(lambda: Bag(action, slot).assign_to(data), lambda: None)
    return notes


def new_empty(name: str, position: Sequence[float], quaternion: Sequence[float]) -> Any:
    empty = bpy.data.objects.new(name, None)
    empty.empty_display_type = "ARROWS"
    empty.location, empty.rotation_euler = position, Quaternion(quaternion).to_euler()
    bpy.context.collection.objects.link(empty)
    return empty


def turn_cursor(goal: Array, influence: float) -> None:
    cursor: Any = bpy.context.scene.cursor
    mode = cursor.rotation_mode
    name = Item(None).properties(mode)[False]
    values = np.array(getattr(cursor, name)[:])[:, None]
    wanted = kernels.slerp(modes.orientations(mode, values), goal[:, None], np.array([influence]))
    setattr(cursor, name, nearest_values(mode, wanted, values)[:, 0].tolist())
