"""Converting sparse keys, beside Blender's own converter, on the robot and a posed Rigify rig."""

import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy
import numpy as np
import rigify_rig

from rotation_tools import api

from . import clips
from .measuring import print_table, quiet, seconds

_HEADER = ("tool", "time", "drift", "worst error", "key times", "× the input's", "columns")
_MODE = "XYZ"
# A track that turns less than this many degrees from its first pose holds still.
_STILL = 0.01
_OPERATORS: Any = bpy.ops
Tool = Callable[[Any], object]


def _tools() -> dict[str, Tool]:
    def ours(**options: str) -> Tool:
        return lambda bones: api.convert(bones, _MODE, **options)  # type: ignore[arg-type]

    tools = {
        "**convert**": ours(),
        "**convert**, only my keys": ours(keys="ORIGINAL"),
        "**convert**, only my keys, Auto Clamped": ours(keys="ORIGINAL", handles="AUTO"),
    }
    if bpy.app.version >= (5, 3):
        tools["Blender's converter"] = lambda _: _OPERATORS.anim.rotation_mode_convert(mode=_MODE, bake=False)
        tools["Blender's converter, baking"] = lambda _: _OPERATORS.anim.rotation_mode_convert(mode=_MODE, bake=True)
    return tools


def run(data: Path, repeat: int) -> None:
    robot = "quaternius_robot.blend"
    _compare(robot if (data / robot).exists() else f"a generated rig the size of {robot}", data / robot, repeat)
    with tempfile.TemporaryDirectory() as folder:
        with quiet():
            rigify_rig.pose(rigify_rig.generate())
            bpy.ops.wm.save_as_mainfile(filepath=f"{folder}/rigify.blend")
        _compare("Rigify's human, posed on 4 frames", Path(folder, "rigify.blend"), repeat)
    print(
        "\nDrift is the mean, over the moving tracks, of a track's worst error on whole frames. Key times are those of "
        "the moving tracks. Columns are the frames with a key, in the action that has most. Tracks that Convert skips "
        "are left out for all tools."
    )


def _opened(path: Path) -> tuple[Any, list[Any]]:
    """The rig and its keyed bones, selected."""
    rig = clips.load(path.parent, path.name)
    keyed = {name for _, name in _key_times(rig)}
    for collection in rig.data.collections_all:
        collection.is_visible = True
    for bone in rig.pose.bones:
        (bone if hasattr(bone, "select") else bone.bone).select = bone.name in keyed
    return rig, [bone for bone in rig.pose.bones if bone.name in keyed]


def _stash(rig: Any) -> None:
    """Put the unassigned actions in muted strips, or Blender's converter would miss them."""
    data = rig.animation_data
    in_strips = {strip.action for track in data.nla_tracks for strip in track.strips}
    for action in (each for each in bpy.data.actions if each not in in_strips and each != data.action):
        track = data.nla_tracks.new()
        track.mute = True
        track.strips.new(action.name, 0, action)


def _key_times(rig: Any) -> dict[tuple[str, str], set[float]]:
    """By action and bone."""
    names = {bone.path_from_id(): bone.name for bone in rig.pose.bones}
    times: dict[tuple[str, str], set[float]] = defaultdict(set)
    for curve in (each for each in clips.rotation_curves() if not each.mute):
        if name := names.get(curve.data_path.rpartition(".")[0]):
            times[curve.id_data.name, name] |= {key.co.x for key in curve.keyframe_points}
    return times


def _played(rig: Any) -> dict[tuple[str, str], Any]:
    """Each bone's rotation on every frame of each action."""
    poses, bones, start = clips.played(rig), rig.pose.bones, 0
    tracks: dict[tuple[str, str], Any] = {}
    for action in bpy.data.actions:
        end = start + len(bones) * (round(action.frame_range[1]) - round(action.frame_range[0]) + 1)
        tracks |= {(action.name, bone.name): poses[start + i : end : len(bones)] for i, bone in enumerate(bones)}
        start = end
    return tracks


def _degrees(first: Any, second: Any) -> float:
    return float(np.degrees((first * second.inv()).magnitude().max(initial=0.0)))


def _compare(title: str, path: Path, repeat: int) -> None:
    with quiet():
        rig, bones = _opened(path)
        keys, original = _key_times(rig), _played(rig)
        skipped = {each.bone for each in api.convert(bones, _MODE).having("skipped")}
    moving = [each for each in keys if each[1] not in skipped and _degrees(original[each], original[each][0]) > _STILL]
    count = sum(len(keys[each]) for each in moving)

    def key_cells(times: dict[tuple[str, str], set[float]]) -> list[str]:
        columns: dict[str, set[float]] = defaultdict(set)
        for (action, name), frames in times.items():
            columns[action] |= frames if name not in skipped else set()
        total = sum(len(times[each]) for each in moving)
        return [f"{total:,}", f"{total / count:.2f}", str(max(map(len, columns.values())))]

    rows = [["(the input)", "", "", "", *key_cells(keys)]]
    for name, tool in _tools().items():
        times = []
        with quiet():
            for _ in range(repeat):
                rig, bones = _opened(path)
                if name.startswith("Blender"):
                    _stash(rig)
                times.append(seconds(lambda bones=bones, tool=tool: tool(bones)))  # type: ignore[misc]
            played = _played(rig)
        errors = [_degrees(played[each], original[each]) for each in moving]
        rows.append(
            [name, f"{min(times):.3f} s", f"{np.mean(errors):.2f}°", f"{max(errors):.2f}°", *key_cells(_key_times(rig))]
        )
    print_table(f"To {_MODE}: {title}, {len(moving)} moving tracks", _HEADER, rows)
