"""Open a file through Blender's own importers."""

import json
import math
import struct
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

from . import bvh_text
from .parser import FORMATS
from .tasks import FileError, format_of

Warn = Callable[[str], None]
_FRAME_RATES = (24, 25, 30, 48, 50, 60, 90, 100, 120, 240)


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
    operators: Any = bpy.ops
    if format_of(path) == "fbx":
        operators.import_scene.fbx(filepath=str(path))
    elif format_of(path) == "bvh":
        text = bvh_text.normalized(path.read_bytes(), warn)
        # The exporter cannot turn Z-up back into the file's own axes, so a round trip must not leave them.
        axes = {"axis_forward": "Y", "axis_up": "Z"} if back_to_bvh else {}
        with tempfile.TemporaryDirectory() as folder:
            clean = Path(folder, f"{path.stem}.bvh")
            clean.write_text(text, encoding="utf-8")
            operators.import_anim.bvh(filepath=str(clean), rotate_mode="NATIVE", update_scene_fps=True, **axes)
    else:
        bpy.context.scene.render.fps = _gltf_frame_rate(path)
        operators.import_scene.gltf(filepath=str(path))


def _gltf_frame_rate(path: Path) -> int:
    """glTF counts in seconds. Take the usual rate that its keys are spaced at, so that they land on whole frames."""
    data = path.read_bytes()
    try:
        if data[:4] == b"glTF":
            total, length = struct.unpack_from("<II", data, 8)
            if total > len(data):
                raise FileError(f"truncated glTF file: it announces {total:,} bytes and has {len(data):,}")
            data = data[20 : 20 + length]
        document = json.loads(data)
        samplers = [sampler for animation in document.get("animations", ()) for sampler in animation["samplers"]]
        times = [document["accessors"][sampler["input"]] for sampler in samplers]
        spans = [(each["count"] - 1, each["max"][0] - each["min"][0]) for each in times if "max" in each]
    except (ValueError, LookupError, TypeError, AttributeError, struct.error) as error:
        raise FileError(f"truncated or broken glTF file: {error}") from None
    votes = Counter(
        rate for steps, span in spans for rate in _FRAME_RATES if steps > 1 and abs(span * rate - steps) < 0.05
    )
    return votes.most_common(1)[0][0] if votes else _FRAME_RATES[0]
