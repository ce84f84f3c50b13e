"""Build a small scene with bad rotations, clean it in real Blender, and save it. Sets up all it needs."""

import argparse
from itertools import pairwise
from math import acos, degrees
from pathlib import Path
from typing import Any

from environments import rerun_with_blender


def travel(arrow: Any, frames: int) -> float:
    """Degrees turned over the shot, as Blender plays it."""
    import bpy

    poses = []
    for frame in range(1, frames + 1):
        bpy.context.scene.frame_set(frame)
        poses.append(arrow.matrix_world.to_quaternion())
    return sum(degrees(2 * acos(min(abs(a.dot(b)), 1.0))) for a, b in pairwise(poses))


def main(output: Path) -> None:
    import bpy
    import demo_scene

    from rotation_tools import api

    arrows = demo_scene.build()

    def show(title: str) -> None:
        print(f"\n{title}\n  {'object':8} {'mode':11} {'keys':>4} {'travel':>7}  findings")
        for arrow, report in zip(arrows.values(), api.inspect(arrows.values()).targets, strict=True):
            found = dict.fromkeys(
                f"{'harmless ' * (each.kind == 'lock' and not each.harmful)}{each.kind}" for each in report.findings
            )
            turned = travel(arrow, demo_scene.FRAMES)
            figures = f"{report.keys_before:4} {turned:6.0f}°"
            print(f"  {arrow.name:8} {arrow.rotation_mode:11} {figures}  {', '.join(found) or '-'}")

    show(f"Before, in Blender {bpy.app.version_string}")
    print()
    print(api.fix_gimbal(arrows.values()).summary())
    print(api.rebake([arrows["Dart"]]).summary())
    print(api.smooth([arrows["Drone"]], remove_pops=True).summary())
    print(api.reduce([arrows["Drone"]]).summary())
    print(api.convert([arrows["Wheel"]], "QUATERNION").summary())
    show("After")
    bpy.context.scene.frame_set(1)
    bpy.ops.wm.save_as_mainfile(filepath=str(output.resolve()))
    print(f"\nSaved {output}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("demo.blend"))
    arguments = parser.parse_args()
    rerun_with_blender()
    main(arguments.output)
