"""Convert, Inspect and Fix on a key for every frame, beside Blender's tools; and what a heavy mesh adds."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from rotation_tools import api

from . import clips, peers
from .measuring import print_table, quiet, seconds

_CLIP = "cmu_144_01_cartwheels.bvh"
_BAKE = "`nla.bake` of the rotations"
_GRID = 999  # subdivisions, for a million vertices
Tool = Callable[[Any], object]


def _convert(rig: Any) -> object:
    return api.convert(rig.pose.bones, "QUATERNION")


def _in_the_graph_editor(tool: Callable[[], object]) -> Tool:
    def call(_rig: Any) -> None:
        with peers.graph_editor():
            tool()

    return call


def run(data: Path, repeat: int) -> None:
    tools: dict[str, Tool] = {
        "**convert** to quaternions": _convert,
        "**inspect**": lambda rig: api.inspect(rig.pose.bones),
        "**fix**": lambda rig: api.fix_gimbal(rig.pose.bones),
        _BAKE: peers.bake,
        "Euler filter": _in_the_graph_editor(peers.euler_filter),
    }
    times: dict[str, list[float]] = {name: [] for name in tools}
    results = {}
    with quiet():
        original = clips.played(clips.load(data, _CLIP))
        for round_ in range(repeat):  # in turns, so that a slow minute slows all alike
            for name, tool in tools.items():
                rig = clips.load(data, _CLIP)
                times[name].append(seconds(partial(tool, rig)))
                if round_ == 0:
                    error = np.degrees((clips.played(rig) * original.inv()).magnitude().max())
                    keys = sum(len(curve.keyframe_points) for curve in clips.rotation_curves())
                    results[name] = [f"{error:.3f}°", f"{keys:,}"]
    rows = [
        [name, f"{min(each):.3f} s", f"{min(times[_BAKE]) / min(each):.1f}×", *results[name]]
        for name, each in times.items()
    ]
    print_table(
        f"A key on every frame: {_CLIP}", ("tool", "time", "speed beside `nla.bake`", "worst error", "keys"), rows
    )
    _with_a_mesh(data, min(repeat, 2))


def _with_a_mesh(data: Path, repeat: int) -> None:
    rows = []
    for name, skinned, posed in (
        ("the rig alone", False, False),
        ("with a skinned mesh of a million vertices", True, False),
        ("and with an unkeyed pose to keep", True, True),
    ):
        times = []
        with quiet():
            for _ in range(repeat):
                rig = clips.load(data, _CLIP)
                if skinned:
                    _skin(rig)
                bpy.context.scene.frame_set(10)
                if posed:
                    rig.pose.bones[0].location.x += 1
                    bpy.context.view_layer.update()
                times.append(seconds(partial(_convert, rig)))
        rows.append([name, f"{min(times):.3f} s"])
    print_table("Convert and the scene check", ("scene", "time"), rows)


def _skin(rig: Any) -> None:
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=_GRID, y_subdivisions=_GRID, calc_uvs=False)
    mesh: Any = bpy.context.object
    mesh.parent = mesh.modifiers.new("Skin", "ARMATURE").object = rig
    vertices = list(range(len(mesh.data.vertices)))
    for bone in rig.pose.bones[:2]:
        mesh.vertex_groups.new(name=bone.name).add(vertices, 0.5, "REPLACE")
