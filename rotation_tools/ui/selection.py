"""What the operators act on: bones in Pose Mode and Edit Mode, objects otherwise."""

from typing import Any

import bpy

from ..api import listing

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


def scope_arguments(options: Any, context: Any, targets: list[Any]) -> dict[str, Any]:
    """The API's `actions` and `frame_range` for a scope. Raises ValueError where the scope is empty."""
    if options.scope == "ALL":
        return {}
    data = [target.id_data.animation_data for target in targets]
    actions = {each.action for each in data if each is not None and each.action is not None}
    if not actions:
        raise ValueError("The selection has no assigned action. Assign one, or set Scope to All Actions")
    scene, frame_range = context.scene, None
    if options.scope == "RANGE":
        frame_range = tuple(options.frame_range)
    elif options.scope == "PREVIEW":
        if not scene.use_preview_range:
            raise ValueError("There is no preview range. Set one with P in the Timeline, or change Scope")
        frame_range = scene.frame_preview_start, scene.frame_preview_end
    elif options.scope == "KEYS":
        frame_range = listing.selected_key_range(targets)
        if frame_range is None:
            raise ValueError("No rotation keys are selected. Select some, or change Scope")
    return {"actions": actions, "frame_range": frame_range}
