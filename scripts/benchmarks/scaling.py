"""How time and memory grow. Each size runs in a process of its own, so that peaks do not mix."""

import json
import re
import subprocess
import sys
from pathlib import Path

from .measuring import print_table

_CHILD = """
import sys
sys.path[:0] = sys.argv[1:3]
from benchmarks import scaling
scaling.measure(sys.argv[3], int(sys.argv[4]), int(sys.argv[5]))
"""


def _megabytes(field: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measure(tool: str, bone_count: int, frames: int) -> None:
    import bpy

    from rotation_tools import api

    from . import clips, measuring

    def job(bone_count: int, frames: int) -> tuple[float, float]:
        bpy.ops.wm.read_homefile(use_empty=True)
        bones = clips.generate(bone_count, frames).pose.bones
        tools = {
            "convert": lambda: api.convert(bones, "QUATERNION"),
            "fix": lambda: api.fix_gimbal(bones),
            "reduce": lambda: api.reduce(bones),
        }
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        loaded = _megabytes("VmRSS")
        return measuring.seconds(tools[tool]), _megabytes("VmHWM") - loaded

    with measuring.quiet():
        job(2, 50)
        seconds, memory = job(bone_count, frames)
        seconds = min(seconds, *(job(bone_count, frames)[0] for _ in range(2))) if seconds < 5 else seconds
    print(json.dumps([seconds, memory]))
    measuring.leave()


def _in_child(tool: str, bones: int, frames: int) -> list[float]:
    scripts = Path(__file__).parents[1]
    command = [sys.executable, "-c", _CHILD, str(scripts), str(scripts.parent), tool, str(bones), str(frames)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])


def run(_data: Path, _repeat: int) -> None:
    if sys.platform != "linux":
        print("\nScaling is left out: it reads peak memory from Linux's /proc.")
        return
    rows = []
    for tool in ("convert", "fix", "reduce"):
        base = _in_child(tool, 30, 1000)
        rows.append([tool, "30 × 1,000", f"{base[0]:.2f} s", f"{base[1]:.0f} MB"])
        for bones, frames in ((30, 10_000), (300, 1000)):
            seconds, memory = _in_child(tool, bones, frames)
            growth = seconds / base[0], memory / max(base[1], 1.0)
            cells = f"{seconds:.2f} s ({growth[0]:.1f}×)", f"{memory:.0f} MB ({growth[1]:.1f}×)"
            rows.append([tool, f"{bones} × {frames:,}", *cells])
    seconds, memory = _in_child("convert", 300, 10_000)
    rows.append(["convert", "300 × 10,000", f"{seconds:.2f} s", f"{memory:.0f} MB"])
    print_table("Scaling, on generated clips", ("tool", "bones × frames", "time", "peak memory"), rows)
