"""Undo for an operator that changes more than edit bones, which are all that Edit Mode's undo steps hold.

If a data-block was added or removed, Blender puts a hidden copy of the whole file under its next step. Undoing that
step goes back to the previous such copy, normally from before Edit Mode began. What has changed since then outside
the edit bones would be lost with it, so it first gets a step of its own.
"""

from dataclasses import dataclass
from typing import Any

import bpy
from bpy.app.handlers import persistent

_PLAIN_TYPES = ("BOOLEAN", "INT", "FLOAT", "ENUM", "STRING")
# What is updated whenever an edit bone is selected or moved.
_FOLLOW_BONES = ("ARMATURE", "OBJECT", "SCENE", "COLLECTION", "MESH", "KEY", "LATTICE", "CURVE", "CURVES")


@dataclass
class _Watch:
    saved: str | None = None  # `_settings` when the file was last copied; None outside Edit Mode
    other_data_changed: bool = False
    follows_undo: bool = False


_watch = _Watch()


def save_other_changes(context: Any) -> None:
    """Call before the change."""
    if _watch.other_data_changed or _watch.saved != _settings(context):
        include_whole_file(context)
        bpy.ops.ed.undo_push(message="Changes in Edit Mode")


def include_whole_file(context: Any) -> None:
    """Have the next undo step hold the whole file."""
    bpy.data.texts.remove(bpy.data.texts.new("Rotation Tools"))
    context.view_layer.update()
    _watch.saved, _watch.other_data_changed = _settings(context), False


def _settings(context: Any) -> str:
    """What can change in Edit Mode on the scene and the rigs, whose updates a mere selection sets off too."""
    rigs = [each for each in context.view_layer.objects if each.mode == "EDIT" and each.pose]
    structs = [context.scene.rotation_tools.average, *rigs, *(rig.data for rig in rigs)]
    names = [sorted(bone.name for bone in rig.data.edit_bones) for rig in rigs]  # renaming reaches keys and weights
    return repr([context.scene.frame_current, names, *map(_plain_values, structs)])


def _plain_values(struct: Any) -> list[Any]:
    properties = (each for each in struct.bl_rna.properties if each.type in _PLAIN_TYPES and not each.is_readonly)
    return [getattr(struct, each.identifier) for each in properties if not getattr(each, "is_array", False)]


@persistent
def _after_update(_scene: Any, depsgraph: Any) -> None:
    if bpy.context.mode != "EDIT_ARMATURE":
        _watch.saved = None
    elif _watch.saved is None:
        _watch.saved, _watch.other_data_changed = _settings(bpy.context), False
    elif not _watch.follows_undo:
        _watch.other_data_changed |= any(each.id.id_type not in _FOLLOW_BONES for each in depsgraph.updates)
    _watch.follows_undo = False


@persistent
def _after_undo(*_: Any) -> None:
    _watch.follows_undo = True


_HANDLERS = {"depsgraph_update_post": _after_update, "undo_post": _after_undo, "redo_post": _after_undo}


def register() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
