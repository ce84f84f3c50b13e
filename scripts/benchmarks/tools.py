"""The tools beside Blender's and Rigify's."""

from collections.abc import Callable
from dataclasses import dataclass
from math import radians
from pathlib import Path
from typing import Any

import numpy as np

from rotation_tools import api

from . import clips, peers
from .measuring import print_table, quiet, seconds, verdict

_HEADER = ("tool", "time", "worst error", "keys", "key times")
Tool = Callable[[Any], object]


@dataclass
class Result:
    seconds: float
    error: float
    keys: int
    key_times: int

    def row(self, name: str) -> list[str]:
        return [name, f"{self.seconds:.3f} s", f"{self.error:.3f}°", f"{self.keys:,}", f"{self.key_times:,}"]


@dataclass
class Contest:
    data: Path
    clip: str
    repeat: int

    def __post_init__(self) -> None:
        with quiet():
            self.original = clips.played(clips.load(self.data, self.clip))
            self.rows = [["(the input)", "", "", *(f"{count:,}" for count in _key_counts())]]

    def measure(self, name: str, tool: Tool, *, once: bool = False) -> Result:
        """Every run starts from a freshly loaded clip."""
        times = []
        with quiet():
            for _ in range(1 if once else self.repeat):
                rig = clips.load(self.data, self.clip)
                with peers.graph_editor():
                    times.append(seconds(lambda rig=rig: tool(rig)))  # type: ignore[misc]
            error = np.degrees((clips.played(rig) * self.original.inv()).magnitude().max())
        result = Result(min(times), error, *_key_counts())
        self.rows.append(result.row(name))
        return result

    def show(self, job: str) -> None:
        source = self.clip if (self.data / self.clip).exists() else f"a generated clip the size of {self.clip}"
        print_table(f"{job}: {source}", _HEADER, self.rows)


def _key_counts() -> tuple[int, int]:
    keys = [
        (each.id_data.name, each.data_path, key.co.x)
        for each in clips.rotation_curves()
        for key in each.keyframe_points
    ]
    return len(keys), len(set(keys))


def _faster(job: str, ours: Result, name: str, peer: Result, factor: float) -> list[str]:
    ratio = peer.seconds / ours.seconds
    return [job, f"{ratio:.1f}× as fast as {name}", verdict(f"{factor:g}×", ratio >= factor)]


def run(data: Path, repeat: int, *, rigify: bool) -> None:
    with quiet():
        peers.enable_rigify()
    targets = [*_dense(data, repeat, rigify), *_reducing(data, repeat), *_keyframed(data, repeat)]
    print_table("Targets", ("job", "measured", "target"), targets)


def _dense(data: Path, repeat: int, rigify: bool) -> list[list[str]]:
    contest = Contest(data, "cmu_144_01_cartwheels.bvh", repeat)
    convert = contest.measure("**convert** to quaternions", lambda rig: api.convert(rig.pose.bones, "QUATERNION"))
    inspect = contest.measure("**inspect**", lambda rig: api.inspect(rig.pose.bones))
    fix = contest.measure("**fix**", lambda rig: api.fix_gimbal(rig.pose.bones))
    bake = contest.measure("`nla.bake` of the rotations", peers.bake)
    targets = [
        _faster(job, ours, "`nla.bake`", bake, factor)
        for job, ours, factor in (("convert", convert, 5), ("inspect", inspect, 3), ("fix", fix, 3))
    ]
    if rigify:
        peer = contest.measure("Rigify to quaternions", lambda _: peers.rigify("QUATERNION"), once=True)
        targets.insert(1, _faster("convert", convert, "Rigify", peer, 150))
    contest.measure("Euler filter", lambda _: peers.euler_filter())
    contest.measure("bare read and write of the keys", lambda _: peers.bare_read_and_write())
    contest.show("A key on every frame")
    return targets


def _reducing(data: Path, repeat: int) -> list[list[str]]:
    targets = []
    for clip, degrees in (("cmu_90_02_cartwheel.bvh", 0.45), ("cmu_12_01_walk.bvh", 0.42)):
        contest = Contest(data, clip, min(repeat, 3))

        def reduce(shared: bool, tolerance: float = radians(degrees)) -> Tool:
            return lambda rig: api.reduce(rig.pose.bones, tolerance=tolerance, shared_frames=shared)

        ours = contest.measure(f"**reduce** at {degrees}°", reduce(False))
        contest.measure("**reduce**, channels on the same frames", reduce(True))
        peer = contest.measure("Decimate, error margin 0.005", lambda _: peers.decimate())
        contest.show("Thinning")
        job, share = f"reduce {clip.removesuffix('.bvh')}", ours.keys / peer.keys
        targets.append([job, f"{share:.2f}× Decimate's keys", verdict("0.7×", share <= 0.7)])
        if "cartwheel" in clip:
            targets.append(_faster(job, ours, "Decimate", peer, 2))
    return targets


def _keyframed(data: Path, repeat: int) -> list[list[str]]:
    contest = Contest(data, "quaternius_robot.blend", repeat)
    ours = contest.measure("**convert** to XYZ", lambda rig: api.convert(rig.pose.bones, "XYZ"))
    contest.measure("Rigify to XYZ", lambda _: peers.rigify("XYZ"))
    contest.measure("`nla.bake`, then Rigify", lambda rig: peers.bake_then_rigify(rig, "XYZ"), once=True)
    contest.show("Sparse keys, 14 actions")
    return [["convert all actions", f"{ours.seconds:.2f} s", verdict("under 1 s", ours.seconds < 1)]]
