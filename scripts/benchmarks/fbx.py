"""FBX edited as it is, against Blender's import and export, and what meshes and length cost."""

import shutil
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from rotation_tools.formats.document import FileDocument
from rotation_tools.formats.fbx import FbxFile
from rotation_tools.scene.actions import bag_of
from rotation_tools.tools.fix import Fix
from rotation_tools.tools.reduce import Reduce
from rotation_tools.tools.report import Report
from rotation_tools.tools.run import run as run_tool
from rotation_tools.tools.tool import Tool

from .measuring import print_table, quiet, seconds

_CAPTURE = "cmu_49_08_cartwheel.fbx"
_GRID_SIDE = 700
_OPERATORS: Any = bpy.ops


def run(data: Path, repeat: int) -> None:
    if not (data / _CAPTURE).exists():
        print(f"\nThe figures for FBX need {data / _CAPTURE}.")
        return

    def best(work: Callable[[], object]) -> float:
        with quiet():
            return min(seconds(work) for _ in range(repeat))

    with tempfile.TemporaryDirectory() as name:
        folder, rows = Path(name), []
        result = folder / "result.fbx"
        for tool in (Fix(), Reduce()):
            taken = best(partial(_edit, tool, data / _CAPTURE, result))
            report = _edit(tool, data / _CAPTURE, result)
            keys = sum(target.keys_after for target in report.targets)
            error = max(target.max_error_deg for target in report.targets)
            rows.append([tool.command, f"{taken:.2f}", f"{keys:,}", f"{result.stat().st_size:,}", f"{error:.2f}°"])
        taken = best(lambda: _import_and_export(data / _CAPTURE, result))
        rows.append(["Blender's import and export alone", f"{taken:.2f}", "", f"{result.stat().st_size:,}", ""])
        title = f"{_CAPTURE}, {(data / _CAPTURE).stat().st_size:,} bytes, from file to file in a running Blender"
        print_table(title, ["job", "seconds", "rotation keys", "bytes", "largest error"], rows)

        rows = []
        for label, frames, side in (
            ("2,000 frames", 2_000, 0),
            ("20,000 frames", 20_000, 0),
            ("2,000 frames and a mesh", 2_000, _GRID_SIDE),
        ):
            with quiet():
                source = _tumbling_object(folder / "source.fbx", frames, side)
            fixing = best(partial(_edit, Fix(), source, result))
            copying = best(partial(shutil.copyfile, source, folder / "copy.fbx"))
            tracemalloc.start()
            _edit(Fix(), source, result)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            rows.append(
                [label, f"{source.stat().st_size / 1e6:.1f}", f"{fixing:.3f}", f"{copying:.3f}", f"{peak / 1e6:.1f}"]
            )
        print_table("fix on one object in an FBX file", ["file", "MB", "fix, s", "copy, s", "peak MB"], rows)


def _edit(tool: Tool, source: Path, result: Path) -> Report:
    file = FbxFile(source, print)
    return run_tool(tool, FileDocument(file, [node for node in file.nodes if node.is_animated], None, lambda: result))


def _import_and_export(source: Path, result: Path) -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    _OPERATORS.import_scene.fbx(filepath=str(source))
    _OPERATORS.export_scene.fbx(filepath=str(result), add_leaf_bones=False)


def _tumbling_object(path: Path, frames: int, side: int) -> Path:
    """It passes through lock again and again in the exporter's XYZ angles."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.object.empty_add()
    owner: Any = bpy.context.object
    owner.keyframe_insert("rotation_euler", frame=1)
    times = np.arange(1.0, frames + 1)
    angles = [0.3 * np.sin(times / 17), np.pi / 2 + 0.5 * np.sin(times / 29), 0.3 * np.cos(times / 23)]
    for curve, values in zip(bag_of(owner.animation_data).curves(), angles, strict=True):
        curve.keyframe_points.add(frames - 1)
        curve.keyframe_points.foreach_set("co", np.column_stack([times, values]).ravel())
        curve.update()
    if side:
        bpy.ops.mesh.primitive_grid_add(x_subdivisions=side, y_subdivisions=side)
    _OPERATORS.export_scene.fbx(filepath=str(path), axis_forward="Y", axis_up="Z", bake_anim_simplify_factor=0.0)
    return path
