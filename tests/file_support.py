"""Small BVH and glTF files, and readers of both that share nothing with the code under test. Needs no bpy."""

import base64
import contextlib
import io
import json
import os
import struct
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation, Slerp

from rotation_tools.cli import main

ROOT = Path(__file__).parents[1]


def missing(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def real_file(name):
    path = ROOT.parent / "shared" / "data" / name
    return path if path.exists() else missing(f"../shared/data/{name}")


def command(*arguments):
    """The command line's JSON, with what it wrote to stderr. It runs in this process."""
    out, errors = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
        code = main([*map(str, arguments), "--json"])
    return json.loads(out.getvalue() or "{}") | {"exit_code": code, "stderr": errors.getvalue()}


def edited(source, *arguments):
    """The result's path and the JSON of a run that must succeed, in the source's own format."""
    folder = source.parent / "out" if ROOT.parent / "shared" not in source.parents else None
    output = ["--output", folder] * ("--output" not in arguments)
    report = command(*arguments, source, *output, "--format", source.suffix[1:].lower())
    assert report["exit_code"] == 0, report
    return Path(report["files"][0]["output"]), report


def degrees_apart(first, second):
    return float(np.degrees((first * second.inv()).magnitude()).max())


def wandering(count, seed=0, pace=3.0):
    """Smooth random Euler angles (count, 3) in degrees, which move about `pace` a frame."""
    random = np.random.default_rng(seed)
    rates, phases = random.uniform(0.02, 0.15, (2, 3, 1)), random.uniform(0, 7, (2, 3, 1))
    return (pace / 0.15 * np.sin(rates * np.arange(count) + phases)).sum(axis=0).T


def bvh_text(joints, frames=None):
    """A chain. `joints` has each name's channels, as "Xposition Zrotation", and their values (frames, channels)."""
    lines = ["HIERARCHY"]
    for depth, (name, (channels, _)) in enumerate(joints.items()):
        body = [f"{'JOINT' if depth else 'ROOT'} {name}", "{", "\tOFFSET 0.00 1.50 0.25"]
        lines += ["\t" * depth + line for line in [*body, f"\tCHANNELS {len(channels.split())} {channels}"]]
    lines += ["End Site", "{", "OFFSET 0.0 1.0 0.0", "}", *["}"] * len(joints)]
    table = np.hstack([values for _, values in joints.values()])
    lines += ["MOTION", f"Frames: {len(table) if frames is None else frames}", "Frame Time: 0.0333333"]
    return "\n".join([*lines, *(" ".join(f"{value:.4f}" for value in row) for row in table)]) + "\n"


class Bvh:
    """Each joint's channels, and its rotation on every frame."""

    def __init__(self, text):
        self.header, _, motion = text.replace(",", ".").partition("MOTION")
        self.words = [row.split() for row in motion.strip().splitlines()[2:] if row.strip()]
        table, column = np.array(self.words, float), 0
        self.channels, self.rotations, self.angles = {}, {}, {}
        for words in map(str.split, self.header.splitlines()):
            if words[:1] in (["ROOT"], ["JOINT"]):
                name = " ".join(words[1:])
            elif words[:1] == ["CHANNELS"]:
                turning = [i for i, word in enumerate(words[2:]) if word.endswith("rotation")]
                self.channels[name], self.angles[name] = words[2:], table[:, np.add(turning, column)]
                axes = "".join(words[2 + i][0] for i in turning)
                self.rotations[name] = Rotation.from_euler(axes, self.angles[name], degrees=True)
                column += len(words) - 2


_DTYPES = {5120: "i1", 5121: "u1", 5122: "i2", 5123: "u2", 5125: "u4", 5126: "f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}


class GltfBuilder:
    def __init__(self, nodes=1):
        self.data = b""
        self.json = {
            "asset": {"version": "2.0"},
            "scenes": [{"nodes": list(range(nodes))}],
            "nodes": [{"name": f"Prop{index}"} for index in range(nodes)],
            "accessors": [],
            "bufferViews": [],
            "animations": [],
        }

    def view(self, data, **more):
        self.json["bufferViews"].append({"buffer": 0, "byteOffset": len(self.data), "byteLength": len(data), **more})
        self.data += data + bytes(-len(data) % 4)
        return len(self.json["bufferViews"]) - 1

    def accessor(self, rows, dtype="f4", bounds=False, **more):
        """`more` may say where the rows lie already."""
        rows = np.reshape(rows, (len(rows), -1))
        entry = {"componentType": next(code for code, name in _DTYPES.items() if name == dtype), "count": len(rows)}
        entry["type"] = next(name for name, width in _WIDTHS.items() if width == rows.shape[1])
        if dtype != "f4":
            rows, entry["normalized"] = np.rint(rows * np.iinfo(dtype).max), True
        rows = rows.astype(dtype)
        if bounds:
            entry |= {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
        self.json["accessors"].append(entry | (more or {"bufferView": self.view(rows.tobytes())}))
        return len(self.json["accessors"]) - 1

    def animate(self, node, times, values, interpolation="LINEAR", path="rotation", clip=0):
        """`times` and `values` are rows, or the indices of accessors."""
        times = times if isinstance(times, int) else self.accessor(times, bounds=True)
        values = values if isinstance(values, int) else self.accessor(values)
        if clip == len(self.json["animations"]):
            self.json["animations"].append({"name": "ZYX"[clip], "channels": [], "samplers": []})
        animation = self.json["animations"][clip]
        animation["channels"].append({"sampler": len(animation["samplers"]), "target": {"node": node, "path": path}})
        animation["samplers"].append({"input": times, "output": values, "interpolation": interpolation})
        return self

    def save(self, path, buffer=None):
        """A .gltf embeds its buffer, unless that is given a name."""
        path.parent.mkdir(parents=True, exist_ok=True)
        entry = {"byteLength": len(self.data)}
        if buffer:
            entry["uri"] = buffer
            (path.parent / unquote(buffer)).write_bytes(self.data)
        elif path.suffix == ".gltf":
            entry["uri"] = "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        document = self.json | {"buffers": [entry, *self.json.get("buffers", [None])[1:]]}
        if path.suffix == ".gltf":
            path.write_text(json.dumps(document, indent=2))
        else:
            text = json.dumps(document, separators=(",", ":")).encode()
            text += b" " * (-len(text) % 4)
            body = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.data), b"BIN\0")
            path.write_bytes(struct.pack("<4sII", b"glTF", 2, 12 + len(body) + len(self.data)) + body + self.data)
        return path


def quaternions(count, seed=0, pace=3.0):
    """A wandering rotation, as glTF's rows."""
    return Rotation.from_euler("xyz", wandering(count, seed, pace), degrees=True).as_quat()


def spline_rows(values, seconds):
    slopes = np.gradient(values, seconds, axis=0)
    return np.stack([slopes, values, slopes], axis=1).reshape(-1, values.shape[1])


class Gltf:
    """Plays a file as the specification says."""

    def __init__(self, path):
        text, binary = path.read_bytes(), None
        if text[:4] == b"glTF":
            end = 20 + struct.unpack_from("<I", text, 12)[0]
            text, binary = text[20:end], text[end + 8 :]
        self.json = json.loads(text)
        uris = [each.get("uri") for each in self.json["buffers"]]
        self.buffers = [binary if uri is None else self._fetched(path, uri) for uri in uris]
        self.samplers = {
            (clip, channel["target"].get("node"), channel["target"]["path"]): animation["samplers"][channel["sampler"]]
            for clip, animation in enumerate(self.json["animations"])
            for channel in animation["channels"]
        }

    @staticmethod
    def _fetched(path, uri):
        embedded = uri.startswith("data:")
        return base64.b64decode(uri.split(",")[1]) if embedded else (path.parent / unquote(uri)).read_bytes()

    def view(self, index):
        view = self.json["bufferViews"][index]
        return self.buffers[view["buffer"]][view.get("byteOffset", 0) :][: view["byteLength"]]

    def _block(self, holder, code, count, width):
        dtype = np.dtype(_DTYPES[code])
        stride = self.json["bufferViews"][holder["bufferView"]].get("byteStride", width * dtype.itemsize)
        data, offset = self.view(holder["bufferView"]), holder.get("byteOffset", 0)
        return np.ndarray((count, width), dtype, data, offset, (stride, dtype.itemsize))

    def rows(self, index):
        accessor = self.json["accessors"][index]
        code, count, width = accessor["componentType"], accessor["count"], _WIDTHS[accessor["type"]]
        rows = np.zeros((count, width))
        if "bufferView" in accessor:
            rows[:] = self._block(accessor, code, count, width)
        if sparse := accessor.get("sparse"):
            chosen = self._block(sparse["indices"], sparse["indices"]["componentType"], sparse["count"], 1)
            rows[chosen[:, 0]] = self._block(sparse["values"], code, sparse["count"], width)
        return np.maximum(rows / np.iinfo(_DTYPES[code]).max, -1) if accessor.get("normalized") else rows

    def times(self, key):
        return self.rows(self.samplers[key]["input"])[:, 0]

    def play(self, key, at):
        times, rows = self.times(key), self.rows(self.samplers[key]["output"])
        kind, at = self.samplers[key].get("interpolation", "LINEAR"), np.clip(at, times[0], times[-1])
        if kind == "CUBICSPLINE":
            pieces = np.clip(np.searchsorted(times, at) - 1, 0, len(times) - 2)
            values = np.empty((len(at), rows.shape[1]))
            for i in np.unique(pieces):
                ends, slopes = rows[[3 * i + 1, 3 * i + 4]], rows[[3 * i + 2, 3 * i + 3]]
                values[pieces == i] = CubicHermiteSpline(times[i : i + 2], ends, slopes)(at[pieces == i])
        elif kind == "STEP" or len(times) == 1:
            values = rows[np.searchsorted(times, at, side="right") - 1]
        elif key[2] == "rotation":
            return Slerp(times, Rotation.from_quat(rows))(at)
        else:
            values = np.transpose([np.interp(at, times, column) for column in rows.T])
        return Rotation.from_quat(values) if key[2] == "rotation" else values

    @property
    def rotations(self):
        return [key for key in self.samplers if key[2] == "rotation"]

    @property
    def rotation_keys(self):
        return sum(len(self.times(key)) for key in self.rotations)

    def degrees_from(self, other):
        """At the keys of `other`, and at four times between each two."""
        errors = [0.0]
        for key in self.rotations:
            times = other.times(key)
            at = np.interp(np.arange(5 * len(times) - 4) / 5, np.arange(len(times)), times)
            errors.append(degrees_apart(self.play(key, at), other.play(key, at)))
        return max(errors)


def assert_only_rotations_differ(source, result):
    """Both are `Gltf`. Times and lengths stay, and the official validator is asked separately."""
    storage = ("accessors", "bufferViews", "buffers", "animations")
    assert {k: v for k, v in result.json.items() if k not in storage} == {
        k: v for k, v in source.json.items() if k not in storage
    }
    assert [each.get("name") for each in result.json["animations"]] == [
        each.get("name") for each in source.json["animations"]
    ]
    assert list(result.samplers) == list(source.samplers)
    for key, sampler in source.samplers.items():
        assert result.samplers[key].get("interpolation") == sampler.get("interpolation")
        assert np.array_equal(result.times(key)[[0, -1]], source.times(key)[[0, -1]])
        for part in ("input", "output") * (key[2] != "rotation"):
            assert np.array_equal(result.rows(result.samplers[key][part]), source.rows(sampler[part]))
    animated = {sampler[part] for sampler in source.samplers.values() for part in ("input", "output")}
    for index in set(range(len(source.json["accessors"]))) - animated:
        assert np.array_equal(result.rows(index), source.rows(index))
    holders = [
        each.get("sparse", {}).get(part, each) for each in source.json["accessors"] for part in ("indices", "values")
    ]
    read = {each.get("bufferView") for each in [*source.json["accessors"], *holders]}
    for index in set(range(len(source.json["bufferViews"]))) - read:
        assert result.view(index) == source.view(index)


@cache
def _validator():
    setup = subprocess.run(
        [sys.executable, ROOT / "scripts/environments.py"], capture_output=True, text=True, check=False
    )
    return None if setup.returncode else setup.stdout.strip()


def validator_errors(*paths):
    """For each file, how often the official validator gives each of its error codes."""
    if _validator() is None:
        missing("Node.js and npm, for the glTF validator")
    script = ROOT / "tests/formats/validate_gltf.js"
    run = subprocess.run(["node", script, _validator(), *paths], capture_output=True, text=True, check=True)
    return [Counter(codes) for codes in json.loads(run.stdout)]
