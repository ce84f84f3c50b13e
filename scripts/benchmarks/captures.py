"""Reduce beside Decimate, by angle and by distance; key poses; and how Reduce by distance grows."""

import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import degrees, radians
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from rotation_tools import api

from . import clips, peers
from .measuring import print_table, quiet, seconds

_WALK = "cmu_12_01_walk.bvh"
_BY_ANGLE = ("cmu_90_02_cartwheel.bvh", _WALK)
_BY_DISTANCE = (*_BY_ANGLE, "cmu_124_01_baseball_pitch.bvh", "cmu_144_01_cartwheels.bvh")
_MM = 56.444  # in one CMU unit
_PLANTED = 100 / 120 / _MM  # 10 cm/s, in units for each frame


@dataclass(frozen=True)
class _Result:
    time: float
    keys: int
    key_times: int
    angle: float
    distance: float
    planted: float  # the largest distance of a foot while it rests in the source


class _Clip:
    def __init__(self, data: Path, name: str) -> None:
        self.load = partial(clips.load, data, name)
        with quiet():
            rig = self.load()
        self.turns, self.places = clips.played(rig), _places(rig)
        self.is_planted = np.zeros(self.places.shape[:-1], bool)
        self.is_planted[2:-2] = np.linalg.norm(self.places[4:] - self.places[:-4], axis=-1) / 4 < _PLANTED
        self.is_planted &= [bone.name.endswith(("Foot", "ToeBase")) for bone in rig.pose.bones]

    def after(self, tool: Callable[[Any], object], repeat: int) -> _Result:
        times = []
        for _ in range(repeat):
            with quiet():
                rig = self.load()
                with peers.graph_editor():
                    times.append(seconds(partial(tool, rig)))
        keys = [(each.data_path, key.co.x) for each in clips.rotation_curves() for key in each.keyframe_points]
        angle = (clips.played(rig) * self.turns.inv()).magnitude().max()
        moved = np.linalg.norm(_places(rig) - self.places, axis=-1)
        return _Result(min(times), len(keys), len(set(keys)), angle, moved.max(), moved[self.is_planted].max(initial=0))


def _places(rig: Any) -> Any:
    """(frames, 2, bones, 3): heads and tails, as Blender evaluates them."""
    first, last = map(round, rig.animation_data.action.frame_range)
    places = np.empty((last - first + 1, 2, len(rig.pose.bones), 3), np.float32)
    for frame, row in enumerate(places, first):
        bpy.context.scene.frame_set(frame)
        for name, ends in zip(("head", "tail"), row, strict=True):
            rig.pose.bones.foreach_get(name, ends.ravel())
    return places.astype(float)


def _decimate(margin: float) -> Callable[[Any], object]:
    return lambda _rig: peers.decimate(margin)


def _reduce(**options: Any) -> Callable[[Any], object]:
    return lambda rig: api.reduce(rig.pose.bones, **options)


def _row(clip: str, tool: str, result: _Result, peer: _Result) -> list[str]:
    return [
        clip,
        tool,
        f"{result.time:.2f} s ({peer.time / result.time:.1f}× as fast)",
        f"{result.keys:,} ({result.keys / peer.keys:.2f}×)",
        f"{result.key_times:,}",
        f"{degrees(result.angle):.2f}°",
        f"{result.distance * _MM:.1f} mm",
        f"{result.planted * _MM:.1f} mm",
    ]


def run(data: Path, repeat: int) -> None:
    header = "clip", "tool", "time", "rotation keys", "key times", "worst angle", "worst distance", "planted feet"
    by_angle, by_distance = [], []
    for name in (name for name in _BY_DISTANCE if name in _BY_ANGLE or (data / name).exists()):
        clip = _Clip(data, name)
        if name in _BY_ANGLE:
            peer = clip.after(_decimate(0.005), 1)
            by_angle.append(_row(name, "Decimate", peer, peer))
            for label, shared in (("**reduce**", False), ("**reduce**, Same Frames", True)):
                ours = clip.after(_reduce(tolerance=peer.angle, shared_frames=shared), repeat)
                by_angle.append(_row("", label, ours, peer))
        peer = clip.after(_decimate(0.002), 1)
        ours = clip.after(_reduce(tolerance=radians(2), distance=peer.distance), repeat)
        by_distance += [_row(name, "Decimate", peer, peer), _row("", "**reduce**", ours, peer)]
    print_table("Reduce at the angle that Decimate reaches with a margin of 0.005", header, by_angle)
    print_table("Reduce at 2° and the distance that Decimate reaches with a margin of 0.002", header, by_distance)
    _key_poses(data)
    _growth()


def _key_poses(data: Path) -> None:
    clip = _Clip(data, _WALK)
    result = clip.after(_reduce(tolerance=radians(5), distance=10 / _MM, location=True, key_poses=True), 1)
    poses, frames = len(clips.rotation_curves()[0].keyframe_points), len(clip.places)
    cells = f"{poses} of {frames} ({poses / frames:.1%})", f"{degrees(result.angle):.2f}°"
    row = [_WALK, f"{result.time:.2f} s", *cells, f"{result.distance * _MM:.1f} mm", f"{result.planted * _MM:.1f} mm"]
    header = "clip", "time", "frames kept", "worst angle", "worst distance", "planted feet"
    print_table("Key poses at 10 mm and 5°, with location", header, [row])


def _growth() -> None:
    rows = []
    for label, options in (("distance", {}), ("distance, key poses", {"key_poses": True})):
        tool, base = _reduce(tolerance=radians(2), distance=0.02, **options), None
        for bones, frames in ((10, 300), (10, 3000), (100, 300)):
            time = seconds(partial(tool, _chain(bones, frames)))
            rig = _chain(bones, frames)
            tracemalloc.start()
            tool(rig)
            memory = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            base = base or (time, memory)
            cells = f"{time:.2f} s ({time / base[0]:.1f}×)", f"{memory:.0f} MB ({memory / base[1]:.1f}×)"
            rows.append([label, f"{bones} × {frames:,}", *cells])
    print_table("Reduce on one generated chain", ("options", "bones × frames", "time", "peak of Python's memory"), rows)


def _chain(bones: int, frames: int) -> Any:
    """One unit long, however many bones it has."""
    with quiet():
        bpy.ops.wm.read_homefile(use_empty=True)
    rig, parent = clips.generate(bones, frames), None
    bpy.ops.object.mode_set(mode="EDIT")
    for index, bone in enumerate(rig.data.edit_bones):
        bone.head, bone.tail, bone.parent, parent = (0, 0, index / bones), (0, 0, (index + 1) / bones), parent, bone
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig
