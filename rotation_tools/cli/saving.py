"""Write the open file, so that a kill at any moment leaves the old file or the new one."""

import itertools
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

from .loading import blenders_reason
from .tasks import FileError, format_of


def save(path: Path, warn: Callable[[str], None], *, in_place: bool) -> Path | None:
    """Return the backup, if one was made."""
    version: Any = bpy.data.version
    saved_with = tuple(version[:2])
    if bpy.data.filepath and saved_with > tuple(bpy.app.version_file[:2]):
        warn(
            f"It was saved by Blender {saved_with[0]}.{saved_with[1]}, which is newer than this "
            f"{bpy.app.version_string}; data that this version does not know is missing from the result."
        )
    if format_of(path) == "fbx" and any(not 0 <= action.frame_range[0] <= 1 for action in bpy.data.actions):
        warn("Blender's FBX exporter starts every action at time zero, so the frame numbers are not kept.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if format_of(path) != "blend":
            return _export_through_folder(path, in_place)
        backup = _back_up(path) if in_place else None
        for action in bpy.data.actions:
            if action.users == 0 and action.library is None:  # an importer's further takes would be dropped
                action.use_fake_user = True
        # Blender itself writes beside the file and then renames.
        bpy.context.preferences.filepaths.save_version = 0
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, relative_remap=True)
    except (RuntimeError, OSError) as error:
        raise FileError(f"cannot write {path}: {blenders_reason(error)}") from None
    return backup


def _back_up(path: Path) -> Path:
    """Copy to the first free name of .bak, .bak2, …, so that no run overwrites an older original."""
    names = (path.with_name(f"{path.name}.bak{number if number > 1 else ''}") for number in itertools.count(1))
    backup = next(name for name in names if not name.exists())
    partial = path.with_name(f".{backup.name}.partial")
    shutil.copy2(path, partial)
    os.replace(partial, backup)
    return backup


def _export_through_folder(path: Path, in_place: bool) -> Path | None:
    staging = path.with_name(f".{path.name}.partial")
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir()
    backup = None
    try:
        _export(staging / path.with_suffix(path.suffix.lower()).name)
        # A .gltf has companions; the file that names them comes last.
        files = (each for each in staging.rglob("*") if each.is_file())
        for made in sorted(files, key=lambda each: format_of(each) == format_of(path)):
            final = path if format_of(made) == format_of(path) else path.parent / made.relative_to(staging)
            final.parent.mkdir(exist_ok=True)
            if in_place and final.exists():
                backup = _back_up(final)
            os.replace(made, final)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return backup


def _export(path: Path) -> None:
    operators: Any = bpy.ops
    scene = bpy.context.scene
    if format_of(path) == "fbx":
        operators.export_scene.fbx(
            filepath=str(path), add_leaf_bones=False, bake_anim_simplify_factor=0.0, path_mode="ABSOLUTE"
        )
    elif format_of(path) == "bvh":
        rigs = [each for each in scene.objects if each.type == "ARMATURE"]
        if len(rigs) != 1:
            names = ", ".join(rig.name for rig in rigs) or "none"
            raise FileError(f"a BVH file holds exactly one armature, and the scene has: {names}")
        bpy.context.view_layer.objects.active = rigs[0]
        operators.export_anim.bvh(filepath=str(path), frame_start=scene.frame_start, frame_end=scene.frame_end)
    else:
        operators.export_scene.gltf(
            filepath=str(path),
            export_format="GLB" if format_of(path) == "glb" else "GLTF_SEPARATE",
            export_texture_dir=f"{path.stem}_textures",  # two takes may each have their own wood.png
        )
