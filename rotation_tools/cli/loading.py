"""Open a file through Blender's own importers."""

import math
import tempfile
from pathlib import Path
from typing import Any

import bpy

from ..exchange import misreadings
from ..exchange.frame_rates import gltf_frame_rate
from ..formats import FileError, Warn
from ..formats.bvh import BvhFile
from ..formats.fbx import FbxFile
from ..formats.gltf import GltfFile, Hidden, announced_frame_rate
from .parser import FORMATS
from .tasks import format_of


def load(path: Path, warn: Warn, *, back_to_bvh: bool = False) -> None:
    """Replace the open file. Scripts in a .blend never run."""
    if not path.is_file():
        raise FileError("there is no such file")
    if format_of(path) not in FORMATS:
        raise FileError(f"unsupported file type; expected one of {', '.join(f'.{each}' for each in FORMATS)}")
    if path.stat().st_size == 0:
        raise FileError("the file is empty")
    try:
        if format_of(path) == "blend":
            bpy.context.preferences.filepaths.use_scripts_auto_execute = False
            bpy.ops.wm.open_mainfile(filepath=str(path), use_scripts=False)
            return
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
        _import(path, warn, back_to_bvh)
    except RuntimeError as error:
        raise FileError(f"Blender cannot read it (truncated, damaged or too new?): {blenders_reason(error)}") from None
    if not bpy.data.objects:
        raise FileError("Blender's importer found no objects in it; it may be truncated")
    ranges = [action.frame_range for action in bpy.data.actions]
    if ranges:
        scene = bpy.context.scene
        scene.frame_start = math.floor(min(each[0] for each in ranges) + 1e-3)
        scene.frame_end = math.ceil(max(each[1] for each in ranges) - 1e-3)


def blenders_reason(error: Exception) -> str:
    """The line that matters, without the traceback that an add-on's failure brings along."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip() and not line.startswith("Location:")]
    return (lines or [type(error).__name__])[-1].removeprefix("Error: ")


def _import(path: Path, warn: Warn, back_to_bvh: bool) -> None:
    """Our own reader goes first: it applies the limits, names what is broken, and sees what Blender will misread."""
    operators: Any = bpy.ops
    if format_of(path) == "fbx":
        misread = list(misreadings.of_fbx(FbxFile(path, warn)))
        operators.import_scene.fbx(filepath=str(path))
    elif format_of(path) == "bvh":
        bvh = BvhFile(path, warn)
        misread = list(misreadings.of_bvh(bvh))
        # The exporter cannot turn Z-up back into the file's own axes, so a round trip must not leave them.
        axes = {"axis_forward": "Y", "axis_up": "Z"} if back_to_bvh else {}
        with tempfile.TemporaryDirectory() as folder:
            clean = Path(folder, f"{path.stem}.bvh")
            clean.write_text(bvh.plain_text(), encoding="utf-8")
            operators.import_anim.bvh(filepath=str(clean), rotate_mode="NATIVE", update_scene_fps=True, **axes)
    else:
        try:
            gltf = GltfFile(path, warn)
            rate, misread = gltf.frames_per_second, list(misreadings.of_gltf(gltf))
        except Hidden:  # buffer paths have been checked by then, and Blender may know the extension
            rate, misread = announced_frame_rate(path), []
        with gltf_frame_rate(rate):
            operators.import_scene.gltf(filepath=str(path))
    for warning in misread:
        warn(warning)
