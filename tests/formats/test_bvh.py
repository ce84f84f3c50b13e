import codecs
import re

import numpy as np
import pytest
from file_support import Bvh, bvh_text, command, degrees_apart, edited, real_file, wandering

from rotation_tools.formats.bvh import BvhFile

ZXY = "Zrotation Xrotation Yrotation"
ROOT = f"Xposition Yposition Zposition {ZXY}"
RAMP = np.linspace(-1, 1, 31)
CLEAN = np.column_stack([40 * RAMP, 30 * RAMP, 90 + 20 * RAMP])  # its last angle passes 90°, which is no lock
LOCKED = np.column_stack([40 * RAMP, 89 - 30 * np.abs(RAMP), 25 * RAMP])
WRAPPED = np.column_stack([(179 + 30 * RAMP + 180) % 360 - 180, 10 * RAMP, 0 * RAMP])


def take(hips=LOCKED, arm=WRAPPED, frames=None):
    joints = {"Bip01 Hips": (ROOT, np.hstack([wandering(31), hips])), "Spine": (ZXY, CLEAN), "Épaule": (ZXY, arm)}
    return bvh_text(joints, frames)


def saved(folder, content, name="take.bvh"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def assert_plays_the_same(source, result, within=0.001):
    assert list(result.rotations) == list(source.rotations)
    for name, rotation in source.rotations.items():
        assert degrees_apart(result.rotations[name], rotation) < within


def without_order(header):
    return re.sub("[XYZ]rotation", "rotation", header)


def test_a_clean_file_comes_back_byte_for_byte(tmp_path):
    source = saved(tmp_path, take(CLEAN, CLEAN))
    assert command("inspect", source, "--check")["exit_code"] == 0
    for tool in ("fix", "rebake", "rebake --keys every-step --step 0.5", "convert --mode YXZ"):
        result, report = edited(source, *tool.split())
        assert result.read_bytes() == source.read_bytes()
        assert {target["status"] for target in report["targets"]} == {"unchanged"}


@pytest.mark.parametrize(("hips", "arm", "columns"), [(LOCKED, CLEAN, {3, 4, 5}), (CLEAN, WRAPPED, {9})])
def test_fix_changes_only_the_columns_at_fault(tmp_path, hips, arm, columns):
    source = saved(tmp_path, take(hips, arm))
    assert command("inspect", source, "--check")["exit_code"] == 1
    result, report = edited(source, "fix")
    assert command("inspect", result, "--check")["exit_code"] == 0
    before, after = Bvh(source.read_text("utf-8")), Bvh(result.read_text("utf-8"))
    assert_plays_the_same(before, after)
    assert without_order(after.header) == without_order(before.header)
    assert set(np.nonzero(np.array(before.words) != np.array(after.words))[1]) == columns
    assert all(np.abs(np.diff(each, axis=0)).max() < 10 for each in after.angles.values())
    assert all(np.abs(each[:, 1]).max() < 80 for each in after.angles.values())
    assert [(each["object"], each["bone"]) for each in report["targets"]] == [
        ("take", bone) for bone in ("Bip01_Hips", "Spine", "Épaule")
    ]


@pytest.mark.parametrize("tolerance", [0.1, 1e-5])
@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "YZX"])
def test_the_reported_error_is_that_of_the_written_digits(tmp_path, mode, tolerance):
    source = saved(tmp_path, take())
    result, report = edited(source, "convert", "--mode", mode, "--tolerance", tolerance)
    before, after = Bvh(source.read_text("utf-8")), Bvh(result.read_text("utf-8"))
    for target, name in zip(report["targets"], before.rotations, strict=True):
        assert "".join(word[0] for word in after.channels[name][-3:]) == mode[::-1]
        error = degrees_apart(before.rotations[name], after.rotations[name])
        assert target["max_error_deg"] == pytest.approx(error, abs=1e-6)
        assert error < tolerance


def test_joints_with_one_two_or_scattered_channels_and_two_roots(tmp_path):
    joints = {
        "Hips": ("Zrotation Xposition Xrotation Yposition Yrotation Zposition", np.repeat(LOCKED, 2, axis=1)),
        "Knee": ("Yrotation", WRAPPED[:, :1]),
        "Wrist": ("Zrotation Yrotation", np.column_stack([WRAPPED[:, 0], CLEAN[:, 2]])),
    }
    first, second = bvh_text(joints), bvh_text({"Prop": (ZXY, LOCKED)})
    header = first.split("MOTION")[0] + second.split("MOTION")[0].removeprefix("HIERARCHY\n")
    text = header + "MOTION" + bvh_text(joints | {"Prop": (ZXY, LOCKED)}).split("MOTION")[1]
    source = saved(tmp_path, text)
    result, report = edited(source, "fix")
    before, after = Bvh(text), Bvh(result.read_text("utf-8"))
    assert [target["strategy"] for target in report["targets"]] == ["ORDER", "FILTER", "FILTER", "ORDER"]
    assert_plays_the_same(before, after)
    assert without_order(after.header) == without_order(before.header)
    assert np.array_equal(np.array(before.words)[:, 1:6:2], np.array(after.words)[:, 1:6:2])
    assert command("inspect", result, "--check")["exit_code"] == 0

    report = command("convert", source, "--mode", "ZXY", "--dry-run", "--format", "bvh")
    assert [target["status"] for target in report["targets"]] == ["changed", "unchanged", "skipped", "changed"]
    assert "fewer than three" in report["targets"][2]["messages"][0]


def test_smooth_steadies_joints_of_any_number_of_channels(tmp_path):
    calm = wandering(80, pace=1)
    shaky = calm + np.random.default_rng(1).normal(0, 0.5, calm.shape)
    joints = {"A": (ZXY, shaky), "B": ("Zrotation Yrotation", shaky[:, :2]), "C": ("Xrotation", shaky[:, :1])}
    after = Bvh(edited(saved(tmp_path, bvh_text(joints)), "smooth")[0].read_text())
    for name, (_, values) in joints.items():
        wanted = calm[:, : values.shape[1]]
        assert np.std(after.angles[name] - wanted) < 0.7 * np.std(values - wanted)


def test_a_lock_that_no_order_clears_is_reported(tmp_path):
    tumbling = np.arange(1500)[:, None] * [7.1, 2.3, 4.7]
    source = saved(tmp_path, bvh_text({"Ball": (ZXY, tumbling)}))
    result, report = edited(source, "fix")
    assert_plays_the_same(Bvh(source.read_text()), Bvh(result.read_text()))
    assert any(each["harmful"] and not each["fixed"] for each in report["targets"][0]["findings"])


FORMS = {
    "comment on top": lambda text: ("# exported by MyTool 1.0\n" + text).encode(),
    "title on top": lambda text: ("Take 7, day 2\n\n" + text).encode(),
    "comments inside": lambda text: text.replace("{\n", "{ // a { note\n").replace("333\n", "333\n# 1 2\n", 1).encode(),
    "End Effector": lambda text: text.replace("End Site", "End Effector").encode(),
    "decimal commas": lambda text: text.replace(".", ",").encode(),
    "mark and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without mark": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: text.encode("cp1252"),
    "tabs and blank lines": lambda text: re.sub(r"(?<=\d) ", "\t ", text).replace("\n", " \n\n").encode(),
    "no-break spaces": lambda text: re.sub(r"(?<=\d) ", "\xa0", text).encode(),
    "lower case": lambda text: re.sub(r"[A-Z]{4,}|Frame", lambda word: word[0].lower(), text).encode(),
    "one line": lambda text: text.replace("\n", " ").encode(),
    "wrapped frames": lambda text: re.sub(r"(?m)^((?:\S+\.\d{4} ){5})", r"\1\n", text).encode(),
    "DOS end": lambda text: text.rstrip().encode() + b"\x1a\0\0",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_is_fixed_and_keeps_its_form(tmp_path, form):
    plain, expected = edited(saved(tmp_path, take()), "fix")
    fixed = plain.read_text("utf-8")
    result, report = edited(saved(tmp_path, FORMS[form](take())), "fix")
    assert report["targets"] == expected["targets"]
    assert result.read_bytes() == FORMS[form](fixed)


def test_numbers_are_read_as_python_reads_them(tmp_path):
    random = np.random.default_rng(0)
    words = ["-0", "+3", ".5", "-.25", "7.", "1e-3", "-2.5E+01", "0.12345678901234567890", "000000000000000012"]
    words += [f"{random.normal() * 10.0 ** random.integers(-3, 9):.{random.integers(14)}f}" for _ in range(3000)]
    header = bvh_text({"Hips": ("Xposition", np.zeros((0, 1)))}, frames=len(words))
    file = BvhFile(saved(tmp_path, header + "\n".join(words)), pytest.fail)
    assert file.tracks(file.nodes[1], locations=True)[0].key_values[0].tolist() == list(map(float, words))


@pytest.mark.parametrize("announced", [30, 32])
def test_a_wrong_count_of_frames_is_read_with_a_warning(tmp_path, announced):
    _, report = edited(saved(tmp_path, take(frames=announced)), "fix")
    assert report["files"][0]["warnings"] == [f"It announces {announced} frames and has 31; all were read."]
    assert report["targets"][0]["key_times_after"] == 31


@pytest.mark.parametrize("frames", [0, 1, 2, 5])
def test_the_shortest_takes(tmp_path, frames):
    source = saved(tmp_path, bvh_text({"Hips": (ZXY, CLEAN[::6][:frames])}))
    for tool in ("fix", "rebake"):
        result, report = edited(source, tool)
        assert result.read_bytes() == source.read_bytes()
        assert report["files"][0]["summary"].startswith("Nothing to change")
    result, _ = edited(source, "convert", "--mode", "YZX")
    if frames:
        assert_plays_the_same(Bvh(source.read_text()), Bvh(result.read_text()))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("HIERARCHY", "HELLO", "not a BVH file"),
        ("OFFSET 0.00 1.50", "OFFSET 0.00 high", "on line 4, 'high' is not a number"),
        ("CHANNELS 3", "CHANNELS 3 Twist", "on line 9, cannot read 'CHANNELS 3 Twist"),
        ("CHANNELS 3", "CHANNELS 2", "more channels than it counts"),
        ("}\n}", "}", "braces"),
        ("-40.0000", "nan", "on line 24, 'nan' is not a number"),
        ("-40.0000", "1_0", "on line 24, '1_0' is not a number"),
        ("-40.0000", "1,000", "on line 24, the comma in '1,000'"),
        ("-40.0000", "1 2", "line 24 has 13 values for 12 channels"),
        ("Frames: 31", "Frames: 40", "announces 40 frames and has 31"),
        ("Frames: 31", "Frames: 999999999999", "over the limit of 2,000,000"),
        ("Time: 0.0333333", "Time: 0", "on line 23, the Frame Time is 0"),
        ("End Site", "JOINT deep {\n" * 5000, "levels of joints, over the limit"),
        ("End Site", "JOINT many {}\n" * 100_000, "100,003 joints, over the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_a_broken_file_is_named_and_the_others_go_on(tmp_path, old, new, cause):
    saved(tmp_path, take().replace(old, new, 1), "bad.bvh")
    saved(tmp_path, take(), "good.bvh")
    report = command("fix", tmp_path, "--output", tmp_path / "out", "--format", "bvh")
    assert report["exit_code"] == 3
    assert cause in report["files"][0]["error"]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["good.bvh"]


def test_values_without_channels(tmp_path):
    source = saved(tmp_path, re.sub("CHANNELS.*", "", take()))
    assert "on line 24, there are values, but no joint" in command("inspect", source)["files"][0]["error"]


@pytest.mark.parametrize("arguments", ["reduce", "convert --mode quaternion", "fix --strategy quaternion"])
def test_what_bvh_cannot_hold_is_said_before_the_work(tmp_path, arguments):
    report = command(*arguments.split(), saved(tmp_path, "not even read"), "--in-place")
    assert report["exit_code"] == 2
    assert re.search(r"BVH .* cannot hold .*\.blend", report["stderr"])


def test_filters_take_a_name_with_spaces_either_way(tmp_path):
    source = saved(tmp_path, take())
    for name in ("Bip01 Hips", "Bip01_*"):
        _, report = edited(source, "fix", "--bone", name, "--object", "take", "--action", "t*")
        assert [(each["bone"], each["status"]) for each in report["targets"]] == [("Bip01_Hips", "changed")]


@pytest.mark.parametrize("name", ["cmu_144_01_cartwheels.bvh", "cmu_90_02_cartwheel.bvh", "makehuman_walk.bvh"])
def test_real_captures(tmp_path, name):
    source = real_file(name)
    result, report = edited(source, "fix", "--output", tmp_path)
    before, after = (Bvh(each.read_bytes().decode()) for each in (source, result))
    assert_plays_the_same(before, after, within=0.005)
    assert without_order(after.header) == without_order(before.header)
    assert [row[:3] for row in after.words] == [row[:3] for row in before.words]
    for target in (each for each in report["targets"] if each["status"] == "unchanged"):
        assert np.array_equal(after.angles[target["bone"]], before.angles[target["bone"]])
    assert command("inspect", result, "--check")["exit_code"] == 0
    assert edited(result, "fix")[0].read_bytes() == result.read_bytes()
