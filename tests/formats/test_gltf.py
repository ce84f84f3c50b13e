import json
import shutil

import numpy as np
import pytest
from file_support import (
    Gltf,
    GltfBuilder,
    assert_only_rotations_differ,
    command,
    degrees_apart,
    edited,
    quaternions,
    real_file,
    spline_rows,
    validator_errors,
)
from scipy.spatial.transform import Rotation

from rotation_tools.formats.gltf import announced_frame_rate

SECONDS = np.arange(90) / 30
TURNING = quaternions(90, pace=1)
KEY = (0, 0, "rotation")


def plain(interpolation="LINEAR", seconds=SECONDS):
    rows = spline_rows(TURNING, seconds) if interpolation == "CUBICSPLINE" else TURNING
    rows = np.repeat(rows[::6], 6, axis=0) if interpolation == "STEP" else rows
    return GltfBuilder().animate(0, seconds, rows, interpolation)


def integers(dtype):
    builder = GltfBuilder()
    rows = np.repeat(TURNING[::10], 10, axis=0)
    return builder.animate(0, SECONDS, builder.accessor(np.abs(rows) if dtype[0] == "u" else rows, dtype))


def interleaved():
    builder = GltfBuilder()
    view = builder.view(np.hstack([TURNING, TURNING[:, :3]]).astype("f4").tobytes(), byteStride=28)
    builder.animate(0, SECONDS, builder.accessor(TURNING, bufferView=view))
    return builder.animate(
        0, SECONDS, builder.accessor(TURNING[:, :3], bufferView=view, byteOffset=16), path="translation"
    )


def sparse(has_view):
    builder = GltfBuilder()
    chosen = np.arange(20, 30) if has_view else np.arange(90)
    base = TURNING.copy()
    base[chosen] = 0, 0, 0, 1
    parts = {
        "count": len(chosen),
        "indices": {"bufferView": builder.view(chosen.astype("u2").tobytes()), "componentType": 5123},
        "values": {"bufferView": builder.view(TURNING[chosen].astype("f4").tobytes())},
    }
    where = {"bufferView": builder.view(base.astype("f4").tobytes())} if has_view else {}
    return builder.animate(0, SECONDS, builder.accessor(TURNING, sparse=parts, **where))


def shared_accessors():
    """One input for all, one output for two rotations, and one sampler for two nodes."""
    builder = GltfBuilder(nodes=4)
    times, rows = builder.accessor(SECONDS, bounds=True), builder.accessor(TURNING)
    builder.animate(0, times, rows).animate(1, times, rows).animate(2, times, quaternions(90, 5, pace=1))
    builder.animate(0, times, TURNING[:, :3], path="scale").animate(1, times, rows, clip=1)
    builder.json["animations"][0]["channels"].append({"sampler": 0, "target": {"node": 3, "path": "rotation"}})
    return builder


def one_view():
    builder = GltfBuilder()
    parts = [each.astype("f4").tobytes() for each in (SECONDS, TURNING, TURNING[:, :3])]
    view = builder.view(b"".join(parts))
    times = builder.accessor(SECONDS, bounds=True, bufferView=view)
    builder.animate(0, times, builder.accessor(TURNING, bounds=True, bufferView=view, byteOffset=360))
    moves = builder.accessor(TURNING[:, :3], bufferView=view, byteOffset=1800)
    return builder.animate(0, times, moves, path="translation")


def rich():
    builder = plain()
    corners = np.eye(3)
    attributes = {"POSITION": builder.accessor(corners, bounds=True), "_HEAT": builder.accessor(corners[0])}
    attributes |= {
        "NORMAL": builder.accessor(corners),
        "TANGENT": builder.accessor(np.hstack([corners, np.ones((3, 1))])),
    }
    for accessor in attributes.values():
        builder.json["bufferViews"][builder.json["accessors"][accessor]["bufferView"]]["target"] = 34962
    builder.json["asset"] |= {"copyright": "© Zoë", "extras": {"big": 2**60 + 1, "small": 1.5e-30}}
    builder.json["nodes"][0] |= {"mesh": 0, "camera": 0, "extensions": {"KHR_lights_punctual": {"light": 0}}}
    builder.json |= {
        "meshes": [{"primitives": [{"attributes": attributes}]}],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}],
        "extensionsUsed": ["KHR_lights_punctual", "ACME_secret"],
        "extensions": {
            "KHR_lights_punctual": {"lights": [{"type": "point"}]},
            "ACME_secret": {"version": 1, "blob": builder.view(b"not ours")},
        },
    }
    return builder


BUILDS = {
    "linear": plain,
    "29.97 fps": lambda: plain(seconds=SECONDS * 1.001),
    "late and uneven": lambda: plain(seconds=3.21 + np.cumsum(np.random.default_rng(0).uniform(0.03, 0.04, 90))),
    "step": lambda: plain("STEP"),
    "spline": lambda: plain("CUBICSPLINE"),
    "alternating signs": lambda: GltfBuilder().animate(0, SECONDS, TURNING * (-1) ** np.arange(90)[:, None]),
    **{f"normalised {dtype}": lambda dtype=dtype: integers(dtype) for dtype in ("i1", "u1", "i2", "u2")},
    "interleaved": interleaved,
    "sparse": lambda: sparse(True),
    "sparse without a view": lambda: sparse(False),
    "shared": shared_accessors,
    "one view": one_view,
    "rich": rich,
}
CONTAINERS = {"take.glb": None, "embedded.gltf": None, "external.gltf": "my%20data.bin"}


def size(path):
    return path.stat().st_size + sum(each.stat().st_size for each in path.parent.glob("*.bin"))


@pytest.mark.parametrize("name", CONTAINERS)
@pytest.mark.parametrize("build", BUILDS)
def test_reduce_holds_the_tolerance_and_keeps_all_else(tmp_path, build, name):
    source = BUILDS[build]().save(tmp_path / name, CONTAINERS[name])
    result, report = edited(source, "reduce", "--tolerance", 0.5)
    before, after = Gltf(source), Gltf(result)
    assert_only_rotations_differ(before, after)
    error = after.degrees_from(before)
    assert error <= 0.5
    assert max(each["max_error_deg"] for each in report["targets"]) == pytest.approx(error, abs=0.02)
    assert sum(each["key_times_after"] for each in report["targets"]) == after.rotation_keys < before.rotation_keys / 2
    assert all(np.isin(after.times(key), before.times(key)).all() for key in after.rotations)
    assert size(result) < size(source)
    assert edited(source, "fix")[0].read_bytes() == source.read_bytes()
    assert size(result) == size(source)


def test_the_official_validator_finds_no_new_error(tmp_path):
    pairs = []
    for build, make in BUILDS.items():
        for tool in ("reduce", "smooth", "rebake --timing smooth --tolerance 0.01"):
            name = list(CONTAINERS)[len(pairs) // 2 % 4 % 3]
            source = make().save(tmp_path / build / tool[:6] / name, CONTAINERS[name])
            pairs += [source, edited(source, *tool.split())[0]]
    broken = GltfBuilder().animate(0, SECONDS, 2 * TURNING).save(tmp_path / "not unit.glb")
    *errors, of_broken = validator_errors(*pairs, broken)
    assert of_broken
    assert {
        path: new - old for path, old, new in zip(pairs[1::2], errors[::2], errors[1::2], strict=True) if new - old
    } == {}


def test_the_freed_bytes_are_dropped(tmp_path):
    for build in ("linear", "spline", "sparse", "normalised i2"):
        after = Gltf(edited(BUILDS[build]().save(tmp_path / "take.glb"), "reduce")[0])
        per_key = {"spline": 52, "normalised i2": 12}.get(build, 20)
        assert 0 <= len(after.buffers[0]) - per_key * after.rotation_keys <= 4


def test_reduce_never_makes_a_file_larger(tmp_path):
    builder = GltfBuilder(nodes=6)
    times = builder.accessor(SECONDS[:12], bounds=True)
    for node in range(6):
        rows = Rotation.random(12, random_state=node).as_quat()
        rows[node + 1] = rows[node + 2] = rows[node]  # one spare key, which is not worth an input of its own
        builder.animate(node, times, rows)
    source = builder.save(tmp_path / "take.glb")
    result, report = edited(source, "reduce")
    assert result.read_bytes() == source.read_bytes()
    assert {(each["status"], each["keys_after"]) for each in report["targets"]} == {("unchanged", 48)}


def test_a_tight_style_of_json_does_not_eat_the_savings(tmp_path):
    builder = plain()
    builder.json["nodes"] += [{"name": "Still", "extras": {"a": 1, "b": 2}}] * 200
    source = builder.save(tmp_path / "take.gltf")
    lines = (f"    {json.dumps(key)}: {json.dumps(value)}" for key, value in json.loads(source.read_text()).items())
    source.write_text("{\n" + ",\n".join(lines) + "\n}")
    assert size(edited(source, "reduce")[0]) < size(source) - 1000


def test_a_steady_turn_needs_keys_only_for_its_half_turns(tmp_path):
    rows = Rotation.from_rotvec(np.linspace(0, 8, 90)[:, None] * [0.6, 0, 0.8]).as_quat()
    source = GltfBuilder().animate(0, SECONDS, rows).save(tmp_path / "take.glb")
    after = Gltf(edited(source, "reduce", "--tolerance", 0.01)[0])
    assert after.rotation_keys == 4
    assert after.degrees_from(Gltf(source)) < 0.01


def test_filters_and_a_frame_range_leave_the_rest(tmp_path):
    builder = GltfBuilder(nodes=3)
    for clip, node in ((0, 0), (0, 1), (0, 2), (1, 0)):
        builder.animate(node, SECONDS, TURNING, clip=clip)
    source = builder.save(tmp_path / "take.glb")
    result, _ = edited(source, "reduce", "--object", "Prop[02]", "--action", "Z", "--frame-range", 30, 60)
    before, after = Gltf(source), Gltf(result)
    assert [len(after.times(key)) < 90 for key in after.rotations] == [True, False, True, False]
    dropped = np.setdiff1d(before.times(KEY), after.times(KEY))
    assert 1 < dropped.min() < dropped.max() < 2
    assert after.degrees_from(before) <= 0.5


def test_a_sign_flip_is_a_fault_only_in_a_spline(tmp_path):
    seconds, poses = np.array([0, 1, 2.0]), TURNING[[0, 10, 20]] * [[1], [-1], [1]]
    straight = GltfBuilder().animate(0, seconds, poses).save(tmp_path / "straight.glb")
    rows = np.stack([0 * poses, poses, 0 * poses], axis=1).reshape(-1, 4)
    source = GltfBuilder().animate(0, seconds, rows, "CUBICSPLINE").save(tmp_path / "spline.glb")
    assert [command("inspect", each, "--check")["exit_code"] for each in (straight, source)] == [0, 1]
    result, _ = edited(source, "fix")
    after = Gltf(result)
    assert_only_rotations_differ(Gltf(source), after)
    assert degrees_apart(after.play(KEY, seconds), Rotation.from_quat(poses)) < 1e-4
    assert degrees_apart(after.play(KEY, seconds[:2] + 0.5), Gltf(straight).play(KEY, seconds[:2] + 0.5)) < 0.01
    assert validator_errors(result) == [{}]


@pytest.mark.parametrize("interpolation", ["LINEAR", "CUBICSPLINE"])
def test_smooth_keeps_the_times(tmp_path, interpolation):
    shaky = (
        Rotation.from_rotvec(np.random.default_rng(0).normal(0, 0.008, (90, 3))) * Rotation.from_quat(TURNING)
    ).as_quat()
    rows = shaky if interpolation == "LINEAR" else spline_rows(shaky, SECONDS)
    source = GltfBuilder().animate(0, SECONDS, rows, interpolation).save(tmp_path / "take.glb")
    before, after = Gltf(source), Gltf(edited(source, "smooth")[0])
    assert np.array_equal(after.times(KEY), before.times(KEY))
    between = SECONDS[5:-5] + 0.01
    calm = Gltf(plain().save(tmp_path / "calm.glb")).play(KEY, between)
    assert degrees_apart(after.play(KEY, between), calm) < 0.7 * degrees_apart(before.play(KEY, between), calm)


def test_rebake_gives_straight_keys_a_smooth_way(tmp_path):
    source = GltfBuilder().animate(0, SECONDS[::22], quaternions(90)[::22]).save(tmp_path / "take.glb")
    assert edited(source, "rebake")[0].read_bytes() == source.read_bytes()
    before, after = Gltf(source), Gltf(edited(source, "rebake", "--timing", "smooth")[0])
    assert_only_rotations_differ(before, after)
    assert degrees_apart(after.play(KEY, SECONDS[::22]), before.play(KEY, SECONDS[::22])) < 0.01

    def worst_jolt(file):
        poses = file.play(KEY, SECONDS[:-1])
        return np.abs(np.diff((poses[1:] * poses[:-1].inv()).as_rotvec(), axis=0)).max()

    assert worst_jolt(after) < worst_jolt(before) / 2


@pytest.mark.parametrize("interpolation", ["LINEAR", "CUBICSPLINE"])
@pytest.mark.parametrize("timing", ["smooth", "linear"])
def test_rebaking_a_range_leaves_the_motion_outside_it(tmp_path, interpolation, timing):
    seconds, poses = SECONDS[::11], quaternions(90, pace=5)[::11]
    rows = poses if interpolation == "LINEAR" else spline_rows(poses, seconds)
    source = GltfBuilder().animate(0, seconds, rows, interpolation).save(tmp_path / "take.glb")
    result, report = edited(source, "rebake", "--timing", timing, "--frame-range", 26, 60)
    before, after = Gltf(source), Gltf(result)
    outside = np.r_[SECONDS[:27], SECONDS[60:], seconds]
    assert degrees_apart(after.play(KEY, outside), before.play(KEY, outside)) < 0.01
    change = degrees_apart(after.play(KEY, SECONDS), before.play(KEY, SECONDS))
    assert report["targets"][0]["max_change_deg"] == pytest.approx(change, abs=0.01)
    assert (change > 0.1) == ((interpolation, timing) != ("LINEAR", "linear"))


def test_steps_are_not_rebaked_into_a_staircase(tmp_path):
    source = GltfBuilder().animate(0, SECONDS[::22], quaternions(90)[::22], "STEP").save(tmp_path / "take.glb")
    report = command("rebake", source, "--timing", "linear", "--in-place")
    assert (report["exit_code"], report["files"][0]["output"]) == (3, None)
    assert "STEP keys, which cannot hold" in report["targets"][0]["messages"][0]


def test_a_cut_keyed_as_two_keys_at_almost_one_time_stays_a_cut(tmp_path):
    seconds = np.insert(SECONDS[:89], 45, SECONDS[44] + 1e-6)
    source = GltfBuilder().animate(0, seconds, np.vstack([TURNING[:45], TURNING[:45]])).save(tmp_path / "take.glb")
    after = Gltf(edited(source, "reduce")[0])
    assert after.rotation_keys < 45
    assert after.degrees_from(Gltf(source)) <= 0.5


def test_a_rotation_behind_an_animation_pointer(tmp_path):
    builder = plain()
    pointer = {"KHR_animation_pointer": {"pointer": "/nodes/0/rotation"}}
    builder.json["animations"][0]["channels"][0]["target"] = {"path": "pointer", "extensions": pointer}
    builder.json["extensionsUsed"] = list(pointer)
    after = Gltf(edited(builder.save(tmp_path / "pointer.glb"), "reduce")[0])
    expected = Gltf(edited(plain().save(tmp_path / "plain.glb"), "reduce")[0])
    assert after.buffers == expected.buffers


def test_compressed_meshes_stay_and_compressed_animation_is_refused(tmp_path):
    builder, name = plain(), "EXT_meshopt_compression"
    packed = builder.json["bufferViews"].pop(builder.view(b"packed mesh!"))
    builder.json["bufferViews"].append({"buffer": 1, "byteLength": 48, "extensions": {name: packed}})
    builder.json["buffers"] = [None, {"byteLength": 48, "extensions": {name: {"fallback": True}}}]
    builder.json["extensionsRequired"] = builder.json["extensionsUsed"] = [name]
    after = Gltf(edited(builder.save(tmp_path / "mesh.glb"), "reduce")[0])
    moved = after.json["bufferViews"][2]["extensions"][name]
    assert after.buffers[0][moved["byteOffset"] :][: moved["byteLength"]] == b"packed mesh!"
    assert moved["byteOffset"] < packed["byteOffset"]

    builder.json["accessors"][1]["bufferView"] = 2
    assert f"{name} hides" in command("inspect", builder.save(tmp_path / "keys.glb"))["files"][0]["error"]
    assert announced_frame_rate(tmp_path / "keys.glb") == 30


def test_an_accessor_that_an_extension_names_keeps_its_rows(tmp_path):
    builder = shared_accessors()
    builder.json["extensions"] = {"ACME_marks": {"timeAccessor": 0}}
    del builder.json["animations"][0]["channels"][3], builder.json["animations"][0]["samplers"][3]
    after = Gltf(edited(builder.save(tmp_path / "take.glb"), "reduce")[0])
    assert np.array_equal(after.rows(0)[:, 0], SECONDS.astype("f4"))


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        ("accessors.1.count", 2**40, "accessors[1].count is 1,099,511,627,776, where"),
        ("accessors.0.count", 2**40, "keys in accessors[0], over the limit"),
        ("accessors.1.byteOffset", 8, "accessors[1] with 90 rows does not fit into bufferViews[1]"),
        ("accessors.1.type", "VEC3", "accessors[1].type is VEC3"),
        ("accessors.0.bufferView", 1, "accessors[0] holds times that do not increase"),
        ("bufferViews.1.byteOffset", 9000, "bufferViews[1] runs past the end"),
        ("animations.0.channels.0.sampler", -1, "animations[0].channels[0].sampler is -1"),
        ("animations.0.samplers.0.interpolation", "CATMULL", "interpolation is 'CATMULL'"),
        ("nodes.0.children", [0], "its own ancestor"),
        ("asset.version", "1.0", "not glTF 2"),
        ("buffers.0.uri", "gone.bin", "gone.bin: there is no such file"),
        ("buffers.0.byteLength", 10**12, "buffers[0] announces 1,000,000,000,000 bytes"),
    ],
)
def test_a_broken_file_is_named_with_its_place(tmp_path, place, value, cause):
    source = plain().save(tmp_path / "take.gltf")
    document = entry = json.loads(source.read_text())
    *path, last = (int(part) if part.isdigit() else part for part in place.split("."))
    for part in path:
        entry = entry[part]
    entry[last] = value
    source.write_text(json.dumps(document))
    report = command("reduce", source, "--in-place")
    assert report["exit_code"] == 3
    assert cause in report["files"][0]["error"]
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("value", [np.nan, 3e38])
def test_a_runaway_value_is_named_with_its_row(tmp_path, value):
    rows = np.where(np.arange(90)[:, None] == 7, value, TURNING)
    error = command("inspect", GltfBuilder().animate(0, SECONDS, rows).save(tmp_path / "a.glb"))["files"][0]["error"]
    assert "accessors[1] has a value that is too large or not a number, in row 7" in error


@pytest.mark.parametrize("uri", ["../data.bin", "%2E%2E/data.bin", "..\\data.bin", "{}", "file://{}", "link.bin"])
def test_a_buffer_outside_the_folder_is_not_read(tmp_path, uri):
    text = plain().save(tmp_path / "take.gltf", "data.bin").read_text()
    source = tmp_path / "inner" / "take.gltf"
    source.parent.mkdir()
    (source.parent / "link.bin").symlink_to(tmp_path / "data.bin")
    source.write_text(text.replace('"data.bin"', json.dumps(uri.format(tmp_path / "data.bin"))))
    assert "not a file inside this file's folder" in command("inspect", source)["files"][0]["error"]


def test_images_and_buffers_go_with_the_result(tmp_path):
    builder = plain()
    builder.json["images"] = [{"uri": "maps/wood%201.png"}, {"uri": "../elsewhere.png"}]
    source = builder.save(tmp_path / "take.gltf", "data.bin")
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/wood 1.png").write_bytes(b"wood")
    result, report = edited(source, "reduce")
    assert sorted(each.name for each in result.parent.rglob("*")) == ["data.bin", "maps", "take.gltf", "wood 1.png"]
    assert ["elsewhere.png" in each for each in report["files"][0]["warnings"]] == [True]


@pytest.mark.parametrize("where", ["--in-place", "--output"])
@pytest.mark.parametrize("jobs", [1, 2])
def test_two_files_that_share_a_buffer_do_not_spoil_each_other(tmp_path, where, jobs):
    builder = shared_accessors()
    clips, sources = builder.json["animations"], []
    for name, clip in zip("ab", clips, strict=True):
        builder.json["animations"] = [clip]
        sources.append(builder.save(tmp_path / "in" / f"{name}.gltf", "both.bin"))
    before = list(map(Gltf, sources))
    output = [tmp_path / "out", "--format", "gltf"] * (where == "--output")
    report = command("reduce", tmp_path / "in", "--jobs", jobs, where, *output)
    assert report["exit_code"] == 0
    for file, old in zip(report["files"], before, strict=True):
        assert Gltf(tmp_path / file["output"]).degrees_from(old) <= 0.5


def test_buffers_of_one_name_from_two_folders(tmp_path):
    sources = [BUILDS[build]().save(tmp_path / build / f"{build}.gltf", "scene.bin") for build in ("linear", "step")]
    for _ in range(2):
        assert command("fix", *sources, "--output", tmp_path / "out", "--format", "gltf")["exit_code"] == 0
        assert len(list((tmp_path / "out").iterdir())) == 4
    for source in sources:
        assert Gltf(tmp_path / "out" / source.name).degrees_from(Gltf(source)) < 1e-9


def test_in_place_backs_up_the_buffer_too(tmp_path):
    source = plain().save(tmp_path / "take.gltf", "data.bin")
    before = {each.name + ".bak": each.read_bytes() for each in tmp_path.iterdir()}
    original = Gltf(source)
    assert command("reduce", source, "--in-place")["files"][0]["backup"] == f"{source}.bak"
    assert {each.name: each.read_bytes() for each in tmp_path.glob("*.bak")} == before
    assert 0 < Gltf(source).degrees_from(original) <= 0.5
    assert source.read_text().startswith('{\n  "asset": {\n    "version": "2.0"')


def test_an_euler_order_is_refused_before_the_work(tmp_path):
    report = command("convert", plain().save(tmp_path / "take.glb"), "--mode", "XYZ", "--in-place")
    assert report["exit_code"] == 2
    assert "cannot hold an Euler order. A .blend can" in report["stderr"]


@pytest.mark.parametrize(
    ("name", "most_keys"), [("Fox.glb", 830), ("kaykit_knight.glb", 30_000), ("interpolation_test.gltf", 15)]
)
def test_real_files(tmp_path, name, most_keys):
    for each in real_file(name).parent.glob(name.split(".")[0] + ".*"):
        shutil.copyfile(each, tmp_path / each.name)
    source = tmp_path / name
    assert edited(source, "fix")[0].read_bytes() == source.read_bytes()
    result, _ = edited(source, "reduce", "--tolerance", 0.5)
    before, after = Gltf(source), Gltf(result)
    assert_only_rotations_differ(before, after)
    assert after.degrees_from(before) <= 0.5
    assert after.rotation_keys <= most_keys
    assert size(result) < size(source) or after.rotation_keys == before.rotation_keys
    old, new = validator_errors(source, result)
    assert not new - old
