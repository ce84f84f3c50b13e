"""FBX files that are broken, too large or made to do harm."""

import os
import re
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from fbx_support import CLAMPED, Curve, Node, build, curves_of

from rotation_tools.formats import FileError
from rotation_tools.formats.document import FileDocument
from rotation_tools.formats.fbx import FbxFile
from rotation_tools.formats.fbx.tree import MAGIC
from rotation_tools.tools.convert import Convert
from rotation_tools.tools.fix import Fix
from rotation_tools.tools.reduce import Reduce
from rotation_tools.tools.run import run

KEYS = {1: (0, 10, 170), 4: (40, -25, -175), 9: (55, 30, -150), 12: (5, 20, -100)}
FUZZ_CASES = int(os.environ.get("FUZZ_CASES", "150"))


@pytest.fixture
def sound(tmp_path):
    nodes = [Node("Rig"), Node("Hip", "LimbNode", "Rig", {"RotationActive": True, "Lcl Rotation": (1, 2, 3)})]
    takes = {"Take": {"Rig": curves_of(KEYS), "Hip": [*curves_of(KEYS, CLAMPED)[:2], 4.0]}}
    return lambda **more: build(tmp_path / "sound.fbx", nodes, takes, **more).read_bytes()


@pytest.fixture
def worked_on(tmp_path):
    def work(data, tool=None):
        (tmp_path / "take.fbx").write_bytes(data)
        file = FbxFile(tmp_path / "take.fbx", print)
        return run(tool or Fix(), FileDocument(file, file.nodes, None, lambda: tmp_path / "result.fbx"))

    return work


def patched(data, after, offset, new):
    start = data.index(after) + len(after) + offset
    return data[:start] + new + data[start + len(new) :]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:10], "truncated .* header"),
        (lambda data: data[: len(data) // 2], r"truncated .* record at byte [\d,]+ runs to"),
        (lambda data: b"; FBX 7.4.0 project file\nFBXHeaderExtension:  {", "ASCII FBX.* binary"),
        (lambda data: "; FBX 7.4.0 project file".encode("utf-16"), "ASCII FBX"),
        (lambda data: b"PK" + data, "does not begin with"),
        (lambda data: patched(data, MAGIC, 0, struct.pack("<I", 6100)), "6100, is too old"),
        (lambda data: patched(data, MAGIC, 8, b"\xff" * 4), "FBXHeaderExtension at byte 27, 4,294,967,295 values"),
        (lambda data: data.replace(b"Connections", b"Connectionz"), "no Connections section"),
        (lambda data: patched(data, b"KeyTime", 1, b"\x05"), r"KeyTime at byte [\d,]+, .* the 5 numbers"),
        (lambda data: patched(data, b"KeyTime", 1, b"\xff" * 4), "keys, over the limit"),
        (lambda data: patched(data, b"KeyTime", 0, b"?"), "KeyTime .* no array"),
        (lambda data: patched(data, b"KeyValueFloat", 0, b"?"), "KeyValueFloat .* unknown type"),
        (lambda data: patched(data, b"KeyAttrFlags", 1, b"\xff" * 4), "KeyAttrFlags .* over the limit"),
        (lambda data: patched(data, b"KeyValueFloat", 17, struct.pack("<f", np.nan)), "key 2 is not a finite number"),
        (lambda data: patched(data, b"KeyAttrRefCount", 13, bytes(4)), "tangents do not match its 4 keys"),
    ],
)
def test_a_broken_file_is_named_with_its_cause_and_place(sound, worked_on, spoil, cause):
    with pytest.raises(FileError, match=cause):
        worked_on(spoil(sound()))


def test_a_ring_of_parents_and_endless_nesting_are_refused(tmp_path, worked_on):
    data = build(tmp_path / "ring.fbx", [Node("A"), Node("B", parent="A")], {}).read_bytes()
    to_root = struct.pack("<cqcq", b"L", 5_000_000, b"L", 0)
    with pytest.raises(FileError, match="parents form a ring"):
        worked_on(data.replace(to_root, struct.pack("<cqcq", b"L", 5_000_000, b"L", 5_000_001)))
    end = 27 + 14 * 5000
    with pytest.raises(FileError, match="levels of records, over the limit"):
        worked_on(MAGIC + struct.pack("<I", 7400) + struct.pack("<IIIBc", end, 0, 0, 1, b"N") * 5000 + bytes(13))


def test_keys_out_of_order_skip_their_node_alone(tmp_path, worked_on):
    takes = {"Take": {"Good": curves_of(KEYS), "Bad": [Curve([1, 9, 5], [0, 1, 2]), 0.0, 0.0]}}
    good, bad = worked_on(build(tmp_path / "order.fbx", [Node("Good"), Node("Bad")], takes).read_bytes()).targets
    assert (good.status, bad.status) == ("changed", "skipped")
    assert "do not rise after frame 9" in bad.messages[0]


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_an_array_is_unpacked_no_further_than_it_announces(tmp_path, worked_on):
    noise = Curve(range(1, 30_001), np.random.default_rng(0).normal(size=30_000))
    data = build(tmp_path / "bomb.fbx", [Node("Box")], {"Take": {"Box": [noise, 0.0, 0.0]}}).read_bytes()
    data = patched(data, b"KeyValueFloat", 13, zlib.compress(bytes(50_000_000), 9))

    def refused():
        with pytest.raises(FileError, match="does not hold the 30,000 numbers"):
            worked_on(data)

    assert peak_memory(refused) < 5_000_000


def test_a_mesh_is_copied_and_never_unpacked(sound, worked_on, tmp_path):
    data = sound(vertices=np.zeros(3_000_000))
    assert peak_memory(lambda: worked_on(data)) < 3_000_000
    mesh = re.search(rb"Vertices.{1000}", data, re.DOTALL)[0]
    assert mesh in (tmp_path / "result.fbx").read_bytes()


@pytest.mark.parametrize("version", [7400, 7500])
def test_damage_gives_a_result_or_a_named_cause(sound, worked_on, version):
    original, random, outcomes = sound(version=version), np.random.default_rng(version), set()
    numbers = [bytes(8), b"\xff" * 8, b"\xff\xff\xff\x7f", struct.pack("<d", 1e300), struct.pack("<f", 1e30), b"\1"]
    for case in range(FUZZ_CASES):
        data = bytearray(original)
        for place in random.integers(len(data) - 170, size=random.integers(1, 4)):
            new = random.bytes(1) if random.random() < 0.6 else numbers[random.integers(len(numbers))]
            data[place : place + len(new) + (random.random() < 0.03)] = new
        try:
            outcomes |= {each.status for each in worked_on(data, (Fix(), Convert("ZXY"), Reduce())[case % 3]).targets}
        except FileError:
            outcomes.add("refused")
    assert {"changed", "refused"} <= outcomes
