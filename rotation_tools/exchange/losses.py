"""What the scene had and an export has not. Each loss is a phrase that can follow "Lost:"."""

from collections.abc import Iterable, Iterator
from typing import Any

import bpy
import numpy as np

from ..core.animation.curves.curve import CONSTANT, LINEAR
from ..scene.usage import constrained
from ..tools.options import DEFAULT_TOLERANCE
from ..tools.report import Report, counted, listed
from .exporters import BvhExport, Export, FbxExport, GltfExport
from .measuring import Measurement
from .misreadings import readable_tracks

_MOST_NAMES = 5
_IMPORTERS_OWN_COLLECTION = "glTF_not_exported"


def found(export: Export, measurement: Measurement, report: Report) -> list[str]:
    return [*_animation(export), *_curves(export, measurement, report), *_content(export, measurement)]


def _named(noun: str, names: Iterable[str]) -> list[str]:
    """No phrase, or one such as "the cameras Left, Right"."""
    names = list(dict.fromkeys(names))
    return [f"the {noun}{'s' * (len(names) > 1)} {listed(names, _MOST_NAMES)}"] if names else []


def _animation(export: Export) -> Iterator[str]:
    scene = bpy.context.scene
    kept = {take.name for take in export.takes if export.action_of(take)}
    kept |= {
        each.action.name for owner in scene.objects for _, each in constrained(owner) if getattr(each, "action", None)
    }
    stacked = [each for each in scene.objects if _played_strips(each)]
    if isinstance(export, BvhExport):
        kept |= {strip.action.name for strip in _played_strips(export.rig) if strip.action}
        yield from _beyond_bvh(export)
    else:
        yield from (f"the NLA's timing and blending on {each}" for each in _named("object", (o.name for o in stacked)))
    yield from _named("action", (action.name for action in bpy.data.actions if action.name not in kept))
    if any(True for owner in scene.objects for _ in constrained(owner)):
        yield "constraints, apart from the motion that they give"


def _beyond_bvh(export: BvhExport) -> Iterator[str]:
    """A BVH file has the rotations and locations of one rig's bones, on the scene's frames."""
    (take,), rig = export.takes, export.rig
    keys = take.key_times()
    if keys.size and (keys[0] < take.start - 0.5 or keys[-1] > take.end + 0.5):
        yield f"the motion outside the scene's frames, {take.start:g} to {take.end:g}"
    paths = {curve.data_path for bag in take.players.values() for curve in bag.curves()}
    is_placed = not np.allclose(np.array(rig.matrix_world), np.eye(4), atol=1e-5)
    if is_placed or paths & set(rig.bl_rna.properties.keys()):
        yield f"the transform of the object {rig.name}"
    if any(np.abs(np.array(bone.matrix.to_scale()) - 1).max() > 1e-3 for bone in rig.pose.bones):
        yield "the scale of bones"


def _played_strips(owner: Any) -> list[Any]:
    data = owner.animation_data
    tracks = data.nla_tracks if data and data.use_nla else ()
    return [strip for track in tracks if not track.mute for strip in track.strips if not strip.mute]


def _curves(export: Export, measurement: Measurement, report: Report) -> Iterator[str]:
    file = export.file
    curves = [curve for take in export.takes for bag in take.players.values() for curve in bag.curves()]
    shapes = [_shapes(curve) for curve in curves if "rotation_" in curve.data_path]
    before = sum(len(curve.keyframe_points) for curve in curves if "rotation_" in curve.data_path)
    after = sum(track.key_count for node in file.nodes for track in readable_tracks(file, node))
    if any(is_sparse for is_sparse, _ in shapes) and after > before:
        yield f"sparse keys and handles: {counted(before, 'rotation key')} became {after:,}, as every frame is keyed"
    if any(has_steps for _, has_steps in shapes) and any(
        each.between > DEFAULT_TOLERANCE for each in measurement.errors
    ):
        yield "steps, which became turns of one frame"
    held = {(node.object, node.bone): node.mode for node in file.nodes}
    changed = [t for t in report.targets if t.actions and held.get((t.object, t.bone), t.mode_after) != t.mode_after]
    if changed:
        now = "quaternions" if isinstance(export, GltfExport) else "an Euler order of the exporter's choosing"
        yield f"the rotation mode of {counted(len(changed), 'target')}, now in {now}"


def _shapes(curve: Any) -> tuple[bool, bool]:
    """Whether it has keys that are more than a frame apart, and whether it has steps."""
    count = len(curve.keyframe_points)
    points, kinds = np.empty(2 * count, np.float32), np.full(count, LINEAR, np.int32)
    curve.keyframe_points.foreach_get("co", points)
    curve.keyframe_points.foreach_get("interpolation", kinds)
    gaps, changes = np.diff(points.reshape(-1, 2), axis=0).T
    return bool(np.any(gaps > 1.5)), bool(np.any((kinds[:-1] == CONSTANT) & (changes != 0)))


def _content(export: Export, measurement: Measurement) -> Iterator[str]:
    scene = bpy.context.scene
    objects = [
        each for each in scene.objects if _IMPORTERS_OWN_COLLECTION not in {c.name for c in each.users_collection}
    ]
    is_bvh = isinstance(export, BvhExport)
    absent = [each for each in objects if not measurement.is_in_file((each.name, None)) and not (is_bvh and each.pose)]
    if isinstance(export, GltfExport):  # their nodes may be there, but empty
        absent += [each for each in objects if each.type in ("CAMERA", "LIGHT")]
    for kind in dict.fromkeys(each.type for each in absent):
        noun = kind.lower() if kind in ("CAMERA", "LIGHT") else f"{kind.lower()} object"
        yield from _named(noun, (each.name for each in absent if each.type == kind))
    rigs = [each for each in objects if each.pose]
    bones = [bone for rig in rigs for bone in rig.pose.bones]
    unmatched = (bone.name for bone in bones if not measurement.is_in_file((bone.id_data.name, bone.name)))
    yield from (f"{each}, of which the file has none by that name" for each in _named("bone", unmatched))
    if isinstance(export, FbxExport) and any(each.material_slots for each in objects):
        yield "all that materials have beyond plain colours and image textures"
    owners = [scene, *objects, *bones]
    names = (key for each in owners for key in each.keys() if key not in each.bl_rna.properties and key[0] != "_")  # noqa: SIM118
    yield from (each.replace("propertys", "properties") for each in _named("custom property", names))
