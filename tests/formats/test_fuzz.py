"""Damaged files. Set FUZZ_ROUNDS for a longer run, and FUZZ_SEED for another one."""

import copy
import json
import os
import random
import re

import numpy as np
import pytest
from file_support import Bvh, GltfBuilder, bvh_text, command, degrees_apart, quaternions, spline_rows, wandering

ROUNDS, SEED = int(os.environ.get("FUZZ_ROUNDS", 150)), int(os.environ.get("FUZZ_SEED", 0))
WORDS = [b"{", b"}", b"-1", b"0", b"1e11", b"1e999", b"nan", b"99999999999999999999", b"\xff", b"\0", b"#", b",", b"\n"]
WORDS += [
    b"ROOT",
    b"JOINT",
    b"End",
    b"OFFSET",
    b"CHANNELS 1 Xscale",
    b"Xrotation",
    b"Zposition",
    b"MOTION",
    b"90",
    b"-180",
]
VALUES = [
    None,
    True,
    -1,
    0,
    1,
    2,
    3,
    4,
    7,
    8,
    12,
    1.5,
    2.0,
    5120,
    5123,
    5125,
    2**31,
    10**30,
    1e38,
    "",
    "\ud800",
    [],
    {},
]
VALUES += [
    "STEP",
    "CUBICSPLINE",
    "MAT4",
    "VEC3",
    "rotation",
    "scale",
    "data:;base64,A",
    [0],
    [0, 0],
    [[]],
    {"count": 1},
]


def damaged_bytes(data, chance):
    for _ in range(chance.randint(1, 3)):
        at, other = chance.randrange(len(data) + 1), chance.randrange(len(data) + 1)
        words = list(re.finditer(rb"\S+", data)) or [re.match(b"", data)]
        word = chance.choice(words[: chance.choice([60, len(words)])])
        data = chance.choice(
            [
                data[:at] + chance.randbytes(1) + data[at + 1 :],
                data[:at] + chance.randbytes(4) + data[at + 4 :],
                data[:at] + data[other : other + 40] + data[at:],
                data[:at] + data[at + chance.choice([1, 30, len(data)]) :],
                *[data[: word.start()] + chance.choice(WORDS) + data[word.end() :]] * 3,
            ]
        )
    return data


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def damaged_json(document, chance):
    document = copy.deepcopy(document)
    for _ in range(chance.randint(1, 2)):
        holder, key = chance.choice(list(places(document)))
        if chance.random() < 0.15:
            del holder[key]
        else:
            holder[key] = chance.randrange(9) if chance.random() < 0.3 else copy.deepcopy(chance.choice(VALUES))
    return document


def outcome(path, data, tool):
    """The file's result, once it is sure to be either a sound file or a plain message."""
    path.write_bytes(data)
    folder = path.parent / "out"
    (folder / path.name).unlink(missing_ok=True)
    report = command(*tool.split(), path, "--output", folder, "--format", path.suffix[1:])
    (file,) = report["files"]
    assert not re.match(r"\w+(Error|Warning|Exception)\b|error:", file["error"] or ""), (file["error"], data)
    assert (folder / path.name).exists() == (file["status"] == "done")
    if file["status"] == "done":
        has_changed = any(target["status"] == "changed" for target in report["targets"])
        assert has_changed == ((folder / path.name).read_bytes() != data), (tool, data)
        if has_changed and tool.startswith("reduce"):
            assert (folder / path.name).stat().st_size <= len(data)
    return file["status"]


def test_damaged_bvh(tmp_path):
    ramp = np.linspace(-1, 1, 12)[:, None]
    joints = {
        "Hips": ("Xposition Yposition Zposition Zrotation Xrotation Yrotation", ramp * [1, 2, 3, 20, 9, 30] + 85),
        "Knee": ("Xrotation", (ramp * 20 + 360) % 360 - 180),
        "Foot": ("Zrotation Yrotation", wandering(12)[:, :2]),
    }
    data, chance = bvh_text(joints).encode(), random.Random(SEED)
    tools = ["fix", "repair", "smooth --location", "convert --mode XYZ", "rebake"]
    statuses = {outcome(tmp_path / "a.bvh", damaged_bytes(data, chance), chance.choice(tools)) for _ in range(ROUNDS)}
    assert statuses == {"done", "failed"}


def seed_gltf():
    builder, seconds, rows = GltfBuilder(nodes=4), np.arange(24) / 30, quaternions(24, pace=0.5)
    times, view = (
        builder.accessor(seconds, bounds=True),
        builder.view(np.hstack([rows, rows]).astype("f4").tobytes(), byteStride=32),
    )
    sparse = {
        "count": 2,
        "indices": {"bufferView": builder.view(bytes([1, 5])), "componentType": 5121},
        "values": {"bufferView": builder.view(rows[[1, 5]].astype("f4").tobytes())},
    }
    builder.animate(1, times, builder.accessor(rows, bufferView=view, sparse=sparse))
    builder.animate(1, times, builder.accessor(rows[:, :3], bufferView=view, byteOffset=16), path="translation")
    builder.animate(2, times, spline_rows(rows, seconds), "CUBICSPLINE")
    builder.animate(3, seconds, builder.accessor(rows, "i2"), "STEP", clip=1)
    builder.json["nodes"] = [{"children": [1, 3]}, {"children": [2], "scale": [1, 2, 1]}, {"name": "B"}, {"camera": 0}]
    builder.json |= {"skins": [{"joints": [1, 2], "skeleton": 1}], "cameras": [{}], "images": [{"uri": "a.png"}]}
    return builder


@pytest.mark.parametrize("name", ["a.glb", "a.gltf"])
def test_damaged_gltf(tmp_path, name):
    data, chance = seed_gltf().save(tmp_path / name).read_bytes(), random.Random(SEED)
    statuses, tools = set(), ["reduce", "reduce --location", "fix", "smooth --location", "repair"]
    for _ in range(ROUNDS):
        as_json = name == "a.gltf"
        damaged = (
            json.dumps(damaged_json(json.loads(data), chance)).encode() if as_json else damaged_bytes(data, chance)
        )
        statuses.add(outcome(tmp_path / name, damaged, chance.choice(tools)))
    assert statuses == {"done", "failed"}


def test_fix_keeps_every_pose_of_random_joints(tmp_path):
    chance = random.Random(SEED)
    for _ in range(ROUNDS // 10):
        frames, joints = chance.choice([3, 8, 40]), {}
        for name in "ABCD":
            axes = chance.sample("XYZ", chance.choice([1, 2, 3, 3]))
            angles = wandering(frames, chance.randrange(999), chance.choice([1, 10])) + chance.choice([0, 90, 180])
            joints[name] = " ".join(f"{axis}rotation" for axis in axes), (angles[:, : len(axes)] + 180) % 360 - 180
        assert outcome(tmp_path / "a.bvh", bvh_text(joints).encode(), "fix") == "done"
        before, after = (Bvh((tmp_path / each).read_text()) for each in ("a.bvh", "out/a.bvh"))
        for name in joints:
            assert degrees_apart(before.rotations[name], after.rotations[name]) < 0.01
            assert np.abs(np.diff(after.angles[name], axis=0)).max() < 300
