"""What the operators act on: bones in Pose Mode and Edit Mode, objects otherwise."""

from dataclasses import dataclass, field
from typing import Any

import bpy

from ..api import listing, showing

NOUNS = {"POSE": "bone", "EDIT_ARMATURE": "bone"}


def selected(context: Any) -> list[Any]:
    members = {"POSE": "selected_pose_bones", "EDIT_ARMATURE": "selected_bones"}
    items = getattr(context, members.get(context.mode, "selected_objects"), None) or ()
    # With X-Axis Mirror, Blender lists the unselected twins of edit bones as well.
    return [item for item in items if context.mode != "EDIT_ARMATURE" or item.select]


def active(context: Any) -> Any:
    members = {"POSE": "active_pose_bone", "EDIT_ARMATURE": "active_bone"}
    return getattr(context, members.get(context.mode, "active_object"), None)


def identity(item: Any) -> tuple[int, str]:
    """Names a target in a way that survives undo, and the renaming of objects."""
    return item.id_data.session_uid, item.name if isinstance(item, bpy.types.PoseBone) else ""


def by_uid(collection: Any) -> dict[int, Any]:
    return {block.session_uid: block for block in collection}


def find(objects: dict[int, Any], uid: int, bone: str) -> Any:
    """The target with this identity, or None if it is gone."""
    owner = objects.get(uid)
    return owner if owner is None or not bone else owner.pose and owner.pose.bones.get(bone)


@dataclass(frozen=True)
class Scope:
    """The part of the animation that a run works on."""

    targets: list[Any]
    actions: set[Any] | None = None
    frame_range: tuple[float, float] | None = None
    own_ranges: dict[Any, tuple[float, float]] = field(default_factory=dict)


def scope_of(options: Any, context: Any, targets: list[Any]) -> Scope:
    """Raises ValueError where the scope is empty."""
    if options.scope == "ALL":
        return Scope(targets)
    data = [target.id_data.animation_data for target in targets]
    actions = {each.action for each in data if each is not None and each.action is not None}
    if not actions:
        raise ValueError("The selection has no assigned action. Assign one, or set Scope to All Actions")
    scene = context.scene
    if options.scope == "PREVIEW":
        if not scene.use_preview_range:
            raise ValueError("There is no preview range. Set one with P in the Timeline, or change Scope")
        return Scope(
            targets, actions, showing.scene_frames_to_keys((scene.frame_preview_start, scene.frame_preview_end))
        )
    if options.scope == "KEYS":
        if not (ranges := listing.selected_key_ranges(targets, curves_on_show(context))):
            raise ValueError("No rotation keys are selected. Select some, or change Scope")
        return Scope(list(ranges), actions, own_ranges=ranges)
    return Scope(targets, actions, tuple(options.frame_range) if options.scope == "RANGE" else None)


def curves_on_show(context: Any) -> set[Any] | None:
    """The F-curves that the Graph Editor or Dope Sheet of `context` shows; None in any other editor."""
    if context.area is None or context.area.ui_type not in ("FCURVES", "DOPESHEET"):
        return None
    return set(getattr(context, "visible_fcurves", None) or ())
