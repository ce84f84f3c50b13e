"""What Inspect finds in real files, and what it misses and Repair makes of faults of known place and size."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from scipy.spatial.transform import Rotation

from rotation_tools import api

from . import clips, peers
from .measuring import print_table, quiet, seconds

_CAPTURES = ("cmu_12_01_walk.bvh", "cmu_124_01_baseball_pitch.bvh", "cmu_90_02_cartwheel.bvh")
_TIMED = "cmu_144_01_cartwheels.bvh"
_COUNTED = ("kaykit_knight.glb", "Fox.glb", "quaternius_robot.blend", *_CAPTURES, _TIMED)
_KINDS = ("pop", "t-pose", "flip", "lock", "spin", "detour")
# Each round puts one fault into every bone that moves and has no pop of its own.
_ROUNDS = 4

# Rotation vectors in degrees, one for each frame of the fault.
Fault = Callable[[np.random.Generator], Any]


def _glitch(generator: np.random.Generator, *, is_ragged: bool) -> Any:
    frames = generator.integers(1, 7)
    count = frames if is_ragged else 1
    axes = generator.normal(size=(count, 3))
    turns = axes / np.linalg.norm(axes, axis=1, keepdims=True) * generator.uniform(25, 90, (count, 1))
    return turns.repeat(frames // count, axis=0)


def _twist(generator: np.random.Generator, *, about_any_axis: bool) -> Any:
    axis = generator.normal(size=3) if about_any_axis else np.array([0.0, 1.0, 0.0])
    return np.tile(180 * axis / np.linalg.norm(axis), (int(generator.integers(20, 81)), 1))


_FAULTS: dict[str, Fault] = {
    "glitch of 25–90° for 1–6 frames": partial(_glitch, is_ragged=False),
    "the same, another on each frame": partial(_glitch, is_ragged=True),
    "half turn along the bone for 20–80 frames": partial(_twist, about_any_axis=False),
    "the same, about any axis": partial(_twist, about_any_axis=True),
}


def _bones(path: Path) -> list[Any]:
    with quiet():
        clips.open_file(path)
    return [bone for each in bpy.data.objects if each.pose for bone in each.pose.bones]


class _Keys:
    """A bone's Euler keys as scipy reads them."""

    def __init__(self, bone: Any) -> None:
        path, self.order = bone.path_from_id("rotation_euler"), bone.rotation_mode
        found = {each.array_index: each for each in clips.rotation_curves() if each.data_path == path}
        self.curves = [found["XYZ".index(axis)] for axis in self.order]
        self.truth = self.read()

    def read(self) -> Rotation:
        points = np.empty((3, 2 * len(self.curves[0].keyframe_points)), np.float32)
        for curve, row in zip(self.curves, points, strict=True):
            curve.keyframe_points.foreach_get("co", row)
        return Rotation.from_euler(self.order.lower(), points[:, 1::2].T)

    def write(self, rotations: Rotation) -> None:
        angles = np.unwrap(rotations.as_euler(self.order.lower()), axis=0)
        for curve, values in zip(self.curves, angles.T, strict=True):
            curve.keyframe_points.foreach_set("co", np.column_stack([1 + np.arange(len(values)), values]).ravel())
            curve.update()


def _injected(bones: list[Any], keys: dict[str, _Keys], fault: Fault) -> list[str]:
    generator, errors, missed, spilled = np.random.default_rng(0), [], 0, 0
    for _ in range(_ROUNDS):
        spans = {}
        for name, each in keys.items():
            turns, inside = np.zeros((len(each.truth), 3)), fault(generator)
            first = int(generator.integers(5, len(turns) - len(inside) - 5))
            spans[name] = slice(first, first + len(inside))
            turns[spans[name]] = inside
            each.write(each.truth * Rotation.from_rotvec(turns, degrees=True))
        found = {(t.bone, each.start) for t in api.inspect(bones).targets for each in t.findings if each.kind == "pop"}
        api.repair_pops(bones)
        for name, span in spans.items():
            missed += not found & {(name, span.start), (name, span.stop)}
            off = np.degrees((keys[name].read() * keys[name].truth.inv()).magnitude())
            spilled += np.delete(off, span).max() > 0.01
            errors.append(off.max())
    middle, high, worst = (f"{each:.1f}°" for each in np.percentile(errors, [50, 95, 100]))
    return [*map(str, (len(errors), missed, spilled, np.sum(np.array(errors) > 5))), middle, high, worst]


def run(data: Path, repeat: int) -> None:
    counts, repairs = [], []
    for name in (name for name in _COUNTED if (data / name).exists()):
        bones = _bones(data / name)
        targets = api.inspect(bones).targets
        found = Counter(each.kind for target in targets for each in target.findings)
        counts.append([name, *(str(found[kind]) for kind in _KINDS)])
        if name in _CAPTURES:
            clean = [bone for bone, t in zip(bones, targets, strict=True) if all(f.kind != "pop" for f in t.findings)]
            keys = {bone.name: _Keys(bone) for bone in clean}
            keys = {bone: each for bone, each in keys.items() if np.ptp(each.truth[1:].magnitude()) > 0.01}
            repairs += [[name, label, *_injected(bones, keys, fault)] for label, fault in _FAULTS.items()]
    print_table("Findings in real files, as imported", ["file", *_KINDS], counts)
    header = ["file", "fault", "put in", "not found", "changed other frames", "over 5° off", "median", "95%", "worst"]
    print_table("Faults put into real captures, and the error after Repair", header, repairs)

    times: dict[str, list[float]] = {"**inspect**": [], "**repair**": [], "`nla.bake` of the rotations": []}
    jobs = (lambda rig: api.inspect(rig.pose.bones), lambda rig: api.repair_pops(rig.pose.bones), peers.bake)
    for _ in range(repeat):
        with quiet():
            rig = clips.load(data, _TIMED)
        for taken, job in zip(times.values(), jobs, strict=True):
            taken.append(seconds(partial(job, rig)))
    *_, bake = map(min, times.values())
    rows = [[job, f"{min(taken):.3f} s", f"{bake / min(taken):.1f}×"] for job, taken in times.items()]
    print_table(f"Inspect and Repair on {_TIMED}", ["job", "time", "as fast as `nla.bake`"], rows)
