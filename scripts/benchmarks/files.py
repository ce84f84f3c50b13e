"""The command line on files that it edits as they are, from starting the command to the written file."""

import compileall
import json
import re
import shutil
import struct
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from scipy.spatial.transform import Rotation

from .measuring import print_table, quiet, seconds

_ROOT = Path(__file__).parents[2]
_CAPTURE = "cmu_144_01_cartwheels.bvh"
_MESH_BYTES = 200_000_000
# The peak that the system reports for a child includes its parent's, so the command reads its own.
_COMMAND = """
import pathlib, sys
from rotation_tools.cli import main
code, status = main(), pathlib.Path("/proc/self/status")
print(status.read_text() if status.exists() else "", file=sys.stderr)
sys.exit(code)
"""


def run(data: Path, repeat: int) -> None:
    if not (data / _CAPTURE).exists():
        print(f"\nThe figures for files need {data / _CAPTURE}.")
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # As pip installs it: with bytecode, whatever the checkout has.
        shutil.copytree(_ROOT / "rotation_tools", folder / "rotation_tools")
        compileall.compile_dir(folder / "rotation_tools", quiet=1)
        _beside_blender(data / _CAPTURE, folder, repeat)
        _growth(data / _CAPTURE, folder, repeat)
        _meshes(folder, repeat)
        _savings(data, folder)


def _command(tool: str, source: Path, folder: Path, repeat: int) -> tuple[float, str, dict[str, Any]]:
    """The best time, the peak memory, and the JSON."""
    arguments = [tool, str(source.resolve()), "--output", str(folder / "out"), "--format", source.suffix[1:], "--json"]
    start = partial(subprocess.run, cwd=folder, capture_output=True, encoding="utf-8", check=True)
    runs = []
    best = min(seconds(lambda: runs.append(start([sys.executable, "-c", _COMMAND, *arguments]))) for _ in range(repeat))
    peak = re.search(r"VmHWM:\s*(\d+)", runs[-1].stderr)
    return best, f"{int(peak[1]) / 1024:.0f} MB" if peak else "–", json.loads(runs[-1].stdout)


def _beside_blender(source: Path, folder: Path, repeat: int) -> None:
    operators: Any = bpy.ops

    def import_and_export() -> None:
        operators.import_anim.bvh(filepath=str(source), update_scene_duration=True)
        operators.export_anim.bvh(filepath=str(folder / "blender.bvh"))

    times = []
    with quiet():
        for _ in range(repeat):
            operators.wm.read_homefile(use_empty=True)
            times.append(seconds(import_and_export))
    cases = {
        "Blender's import and export, with Blender already running": min(times),
        "`fix --format bvh`, from starting the command": _command("fix", source, folder, repeat)[0],
        "of which starting Python with numpy": min(
            seconds(lambda: subprocess.run([sys.executable, "-c", "import numpy"], check=True)) for _ in range(repeat)
        ),
    }
    rows = [[name, f"{time:.2f} s", f"{time / min(times):.2f}"] for name, time in cases.items()]
    print_table(f"Fixing {source.name}", ["", "time", "of Blender's"], rows)


def _growth(capture: Path, folder: Path, repeat: int) -> None:
    header, frames, rest = re.split(r"Frames:\s*(\d+)", capture.read_text())
    frame_time, _, motion = rest.strip().partition("\n")
    rows = []
    for times in (1, 10):
        count, take = times * int(frames), folder / f"take{times}.bvh"
        take.write_text(f"{header}Frames: {count}\n{frame_time}\n" + f"{motion}\n" * times)
        for tool, source in (("fix", take), ("reduce", _glb(folder / f"take{times}.glb", count, nodes=31))):
            time, memory, _ = _command(tool, source, folder, repeat if times == 1 else 1)
            rows.append([f"`{tool}` on {source.suffix}", f"{count:,}", f"{time:.2f} s", memory])
    print_table("Ten times the frames, with 31 joints", ["", "frames", "time", "peak memory"], sorted(rows, key=_first))


def _first(row: list[str]) -> str:
    return row[0]


def _meshes(folder: Path, repeat: int) -> None:
    rows = []
    for size in (0, _MESH_BYTES):
        source = _glb(folder / "prop.glb", 300, nodes=1, other_bytes=size)
        time, memory, _ = _command("reduce", source, folder, repeat)
        copy = min(seconds(partial(shutil.copyfile, source, folder / "copy.glb")) for _ in range(repeat))
        rows.append([f"{size / 1e6:.0f} MB", f"{time:.2f} s", memory, f"{copy:.2f} s"])
    print_table("A .glb with more than animation", ["other data", "`reduce`", "peak memory", "copying the file"], rows)


def _savings(data: Path, folder: Path) -> None:
    rows = []
    for source in (data / "Fox.glb", data / "kaykit_knight.glb"):
        time, _, report = _command("reduce", source, folder, 1)
        before, after = (sum(each[f"key_times_{when}"] for each in report["targets"]) for when in ("before", "after"))
        sizes = f"{source.stat().st_size:,} → {(folder / 'out' / source.name).stat().st_size:,}"
        error = max(each["max_error_deg"] for each in report["targets"])
        rows.append([source.name, f"{before:,} → {after:,}", sizes, f"{error:.3f}°", f"{time:.2f} s"])
    print_table("`reduce --format glb` at 0.5°", ["file", "rotation keys", "bytes", "largest error", "time"], rows)


def _glb(path: Path, frames: int, nodes: int, other_bytes: int = 0) -> Path:
    """Nodes that wander, and after them a buffer view of bytes that are no animation."""
    random, times = np.random.default_rng(0), np.arange(frames) / 30
    parts = [times.astype("<f4").tobytes()]
    for _ in range(nodes):
        angles = np.sin(random.uniform(0.5, 5, (2, 1, 3)) * times[:, None] + random.uniform(0, 7, (2, 1, 3))).sum(
            axis=0
        )
        parts.append(Rotation.from_euler("xyz", 0.3 * angles).as_quat().astype("<f4").tobytes())
    parts.append(bytes(other_bytes + 4))
    offsets = np.cumsum([0, *map(len, parts)]).tolist()
    bounds = {"min": [0], "max": [float(np.float32(times[-1]))]}
    kinds: list[dict[str, Any]] = [{"type": "SCALAR", **bounds}, *[{"type": "VEC4"}] * nodes]
    document = {
        "asset": {"version": "2.0"},
        "nodes": [{}] * nodes,
        "buffers": [{"byteLength": offsets[-1]}],
        "bufferViews": [
            {"buffer": 0, "byteOffset": offsets[i], "byteLength": len(part)} for i, part in enumerate(parts)
        ],
        "accessors": [
            {"bufferView": i, "componentType": 5126, "count": frames, **kind} for i, kind in enumerate(kinds)
        ],
        "animations": [
            {
                "samplers": [{"input": 0, "output": node + 1} for node in range(nodes)],
                "channels": [{"sampler": node, "target": {"node": node, "path": "rotation"}} for node in range(nodes)],
            }
        ],
    }
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    header = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + offsets[-1], len(text), b"JSON")
    path.write_bytes(b"".join([header, text, struct.pack("<I4s", offsets[-1], b"BIN\0"), *parts]))
    return path
