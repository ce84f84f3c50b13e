import os
import re
import signal
import sys
import time
from html.parser import HTMLParser
from pathlib import Path

import bpy
import numpy as np
import pytest
from support import animate, apart, clear, curves, empty, frames, play, shared

from rotation_tools.cli.tasks import plan_tasks

FLIP = {1: (0, 0, 170), 20: (0, 0, -170)}


def saved(cli, name):
    path = cli.folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    return path


def opened(path):
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return bpy.context.scene


def test_a_folder_is_checked_fixed_and_mirrored(cli, bvh):
    for name in ("takes/day 1/walk.bvh", "takes/day 2/walk.BVH"):
        cli.write(name, bvh)
    animate(empty(), FLIP)
    saved(cli, "takes/day 1/walk.blend")
    cli.write("takes/notes.txt", "not an input")
    assert cli("inspect", "takes", "--check") == 1
    assert "lock in 'walk'" in cli.stdout
    assert "[3/3]" in cli.stderr
    assert cli("fix", "takes", "--output", "clean", "--jobs", 2, "--json") == 0
    assert cli.files("clean") == ["day 1/walk_blend.blend", "day 1/walk_bvh.blend", "day 2/walk.blend"]
    assert [target["status"] for target in cli.json["targets"]] == ["changed"] + ["changed", "unchanged"] * 2
    assert cli("inspect", "clean", "--check") == 0
    scene = opened(cli.folder / "clean/day 2/walk.blend")
    assert (scene.render.fps, scene.frame_start, scene.frame_end) == (30, 1, 40)

    (cli.folder / "clean/day 2/walk.blend").unlink()
    assert cli("fix", "takes", "--output", "clean", "--skip-existing", "--json") == 0
    assert [each["status"] for each in cli.json["files"]] == ["existing", "existing", "done"]


def test_no_two_inputs_land_on_one_name(tmp_path):
    inputs = [tmp_path / name for name in ("a/x/w.bvh", "b/x/w.bvh", "b/W.fbx", "w_bvh_x.glb")]
    names = [str(task.destination).lower() for task in plan_tasks(inputs, Path("out"), "blend", False)]
    assert len(set(names)) == 4


@pytest.mark.parametrize(
    ("arguments", "check"),
    [
        ("convert --mode zxy --tolerance 0.2", lambda target: target["mode_after"] == "ZXY"),
        ("rebake --keys every-step --step 0.5 --frame-range 1 11", lambda target: target["key_times_after"] == 50),
        (
            "reduce --tolerance 2 --shared-frames",
            lambda target: target["keys_after"] == 3 * target["key_times_after"] < 60,
        ),
        ("smooth --sigma 4 --remove-pops", lambda target: target["max_change_deg"] > 0),
        ("fix --strategy quaternion --no-keep-spins", lambda target: target["mode_after"] == "QUATERNION"),
    ],
)
def test_options_reach_the_api_and_a_dry_run_writes_nothing(cli, bvh, arguments, check):
    cli.write("take.bvh", bvh)
    assert cli(*arguments.split(), "take.bvh", "--bone", "H*", "--dry-run", "--output", "out", "--json") == 0
    (target,) = cli.json["targets"]
    assert check(target)
    assert cli.files() == ["take.bvh"]


def test_average(cli):
    for name, angle in (("A", 170), ("B", -170), ("Other", 0)):
        empty(name, rotation_euler=(0, 0, np.radians(angle)))
    saved(cli, "props.blend")
    assert cli("average", "props.blend", "--object", "[AB]", "--apply-to", "selected", "-o", "out", "--json") == 0
    assert cli.json["files"][0]["average"]["spread_deg"] == pytest.approx(10, abs=1e-3)
    assert np.degrees(opened(cli.folder / "out/props.blend").objects["A"].rotation_euler.z) == pytest.approx(180)


def test_average_does_not_report_a_pose_that_keys_would_undo(cli):
    animate(empty(), FLIP)
    animate(empty(), {1: (20, 0, 0)})
    command = "average", saved(cli, "shot.blend"), "--apply-to", "selected", "--dry-run"
    assert cli(*command) == 3
    assert "Give a frame range" in cli.stdout
    assert cli(*command, "--frame-range", 1, 1) == 0


def test_gltf_results_keep_their_own_textures(cli):
    for name, red in (("take a", 0.0), ("take b", 1.0)):
        clear()
        bpy.ops.mesh.primitive_plane_add()
        image, material = bpy.data.images.new("wood", 1, 1), bpy.data.materials.new("Wood")
        image.pixels = (red, 0, 0, 1)
        image.pack()
        if material.node_tree is None:
            material.use_nodes = True
        texture, shader = (
            material.node_tree.nodes.new("ShaderNodeTexImage"),
            material.node_tree.nodes["Principled BSDF"],
        )
        texture.image = image
        material.node_tree.links.new(texture.outputs[0], shader.inputs["Base Color"])
        animate(bpy.context.object, FLIP).data.materials.append(material)
        saved(cli, f"in/{name}.blend")
    assert cli("fix", "in", "-o", "out", "--format", "gltf") == 0
    for name, red in (("take a", 0.0), ("take b", 1.0)):
        clear()
        bpy.ops.import_scene.gltf(filepath=str(cli.folder / f"out/{name}.gltf"))
        assert bpy.data.images[0].pixels[0] == red


def test_fbx_warns_that_it_loses_the_start_frame(cli):
    animate(empty(), {101: (0, 0, 0), 130: (0, 0, 40)})
    assert cli("fix", saved(cli, "shot.blend"), "-o", "out", "--format", "fbx") == 0
    assert "frame numbers are not kept" in cli.stderr


@pytest.mark.skipif(os.name != "posix", reason="makes a symbolic link")
def test_in_place_writes_through_a_link(cli):
    animate(empty(), FLIP)
    (cli.folder / "latest.blend").symlink_to(saved(cli, "shots/v2.blend"))
    assert cli("fix", "latest.blend", "--in-place") == cli("inspect", "shots/v2.blend", "--check") == 0
    assert (cli.folder / "latest.blend").is_symlink()


@pytest.mark.parametrize(("kind", "there"), [("object", "take"), ("bone", "Hips, Épaule"), ("action", "take")])
def test_a_filter_that_matches_nothing_says_what_is_there(cli, bvh, kind, there):
    assert cli("inspect", cli.write("take.bvh", bvh), f"--{kind}", "Spine*") == 3
    assert f"its {kind}s are: {there}" in cli.stdout


@pytest.mark.parametrize(
    "arguments",
    [
        "fix a.bvh",
        "convert a.bvh -o out",
        "reduce a.bvh --dry-run --tolerance -1",
        "fix a.blend -o .",
        "inspect .",
        "tidy",
    ],
)
def test_wrong_usage(cli, arguments):
    assert cli(*arguments.split()) == 2
    assert "error:" in cli.stderr


def test_bad_files_are_named_and_the_rest_go_on(cli, bvh):
    animate(empty(), FLIP)
    blend = saved(cli, "good.blend").read_bytes()
    bad = {
        "empty.bvh": ("", "empty"),
        "cut.bvh": (bvh[:-200], "truncated"),
        "header.bvh": (bvh[:100], "no MOTION"),
        "comma.bvh": (bvh.replace("0.1", "1,000"), "with a point"),
        "channels.bvh": (bvh.replace("CHANNELS 3", "CHANNELS 3 Twist"), "'CHANNELS 3 Twist"),
        "offset.bvh": (bvh.replace("OFFSET 0 1 0", "OFFSET 0 1;5 0"), "on line 8, '1;5'"),
        "cut.blend": (blend[: len(blend) // 2], "cannot read"),
        "text.fbx": ("hello", "cannot read"),
        "cut.glb": (b"glTF\2\0\0\0\xff\xff\0\0\0\0\0\0", "truncated"),
        "cut.gltf": ('{"asset": ', "broken glTF"),
        "model.obj": ("v 0 0 0", "unsupported"),
    }
    for name, (content, _) in bad.items():
        cli.write(name, content)
    assert cli("fix", *bad, "missing.bvh", "good.blend", "-o", "out", "--json") == 3
    for result, cause in zip(cli.json["files"], [*(cause for _, cause in bad.values()), "no such file"], strict=False):
        assert cause in result["error"]
    assert cli.files("out") == ["good.blend"]


@pytest.mark.skipif(sys.platform != "linux", reason="finds the worker through /proc")
def test_a_crash_costs_only_that_file(cli, bvh):
    for index in range(8):
        cli.write(f"takes/{index}.bvh", bvh)
    process = cli.start("fix", "takes", "-o", "out", "--json")
    deadline = time.monotonic() + 120
    while not (cli.folder / "out/0.blend").exists() and time.monotonic() < deadline:
        time.sleep(0.002)
    (worker,) = _children(process)
    os.kill(int(worker), signal.SIGSEGV)
    assert cli.finish(process) == 3
    (error,) = [each["error"] for each in cli.json["files"] if each["status"] == "failed"]
    assert "Blender crashed" in error
    assert sum(each["status"] == "done" for each in cli.json["files"]) == 7


def _children(process):
    return [
        path.parent.name for path in Path("/proc").glob("[0-9]*/status") if f"PPid:\t{process.pid}\n" in _text(path)
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="finds the worker through /proc")
def test_a_worker_ends_when_the_command_is_killed(cli, bvh):
    header, _, rows = bvh.partition("0.0333333\n")
    cli.write("long.bvh", header.replace("Frames: 40", "Frames: 200001") + "0.0333333\n" + rows * 5000)
    process = cli.start("reduce", "long.bvh", "-o", "out")
    assert "announces" in process.stderr.readline()  # the worker has begun the file
    (worker,) = _children(process)
    process.kill()
    process.communicate()
    deadline = time.monotonic() + 5
    while (
        alive := re.search(r"State:\t[^ZX]", _text(Path("/proc", worker, "status")))
    ) and time.monotonic() < deadline:
        time.sleep(0.02)
    if alive:
        os.kill(int(worker), signal.SIGKILL)
    assert not alive
    assert cli.files() == ["long.bvh"]


def _text(path):
    try:
        return path.read_text()
    except OSError:  # the process has just ended
        return ""


def test_a_skipped_target_gives_exit_code_3(cli):
    curves(animate(empty(), FLIP))[0].lock = True
    assert cli("fix", saved(cli, "locked.blend"), "--dry-run") == 3
    assert "Unlock them" in cli.stdout


def test_in_place_keeps_every_backup(cli):
    animate(empty(), FLIP)
    original = saved(cli, "shot.blend").read_bytes()
    assert cli("fix", "shot.blend", "--in-place") == cli("convert", "shot.blend", "--mode", "ZYX", "--in-place") == 0
    assert cli.files() == ["shot.blend", "shot.blend.bak", "shot.blend.bak2"]
    assert (cli.folder / "shot.blend.bak").read_bytes() == original
    assert opened(cli.folder / "shot.blend").objects[0].rotation_mode == "ZYX"


def test_scripts_do_not_run_and_relative_links_still_resolve(cli):
    animate(empty(), FLIP)
    script = bpy.data.texts.new("startup.py")
    script.write(f"open({str(cli.folder / 'ran')!r}, 'w')")
    script.use_module = True
    texture = cli.write("shots/maps/wood.png", "")
    image = bpy.data.images.new("wood", 1, 1)
    saved(cli, "shots/shot.blend")
    image.source, image.filepath, image.use_fake_user = "FILE", "//maps/wood.png", True
    bpy.ops.wm.save_mainfile()
    assert cli("fix", "shots/shot.blend", "-o", "elsewhere/deep") == 0
    assert not (cli.folder / "ran").exists()
    bpy.ops.wm.open_mainfile(filepath=str(cli.folder / "elsewhere/deep/shot.blend"), use_scripts=False)
    assert bpy.data.images["wood"].filepath.startswith("//")
    assert Path(bpy.path.abspath(bpy.data.images["wood"].filepath)).resolve() == texture


def test_a_file_from_a_newer_blender(cli):
    code = cli("fix", shared("data/rig-human.blend"), "-o", "out")
    assert code == (0 if bpy.app.version >= (4, 5) else 3)
    assert ("newer than this" in cli.stderr) == (bpy.app.version[:2] == (4, 5))


@pytest.mark.parametrize("extension", ["bvh", "fbx", "glb", "gltf"])
def test_exports_play_the_same_at_the_same_rate(cli, bvh, extension):
    cli.write("take.bvh", bvh)
    assert cli("fix", "take.bvh", "-o", "out", "--format", extension, "--as-imported") == 0
    assert cli("smooth", "take.bvh", f"out/take.{extension}", "--sigma", 0.01, "-o", "both") == 0
    motions = []
    for name in cli.files("both"):
        scene = opened(cli.folder / "both" / name)
        assert (scene.render.fps, scene.frame_end - scene.frame_start) == (30, pytest.approx(39, abs=1))
        bone = next(each for each in scene.objects if each.pose).pose.bones["Épaule"]
        played = play(bone, frames(scene.frame_end - 39, scene.frame_end))
        motions.append(played * played[0].inv())
    assert apart(*motions) < 0.1


def test_bvh_as_people_save_it(cli, bvh):
    forms = {
        "clean/take.bvh": bvh,
        "bom/take.bvh": bvh.encode("utf-8-sig"),
        "utf16/take.bvh": bvh.replace("\n", "\r\n").encode("utf-16"),
        "utf16 big end/take.bvh": bvh.encode("utf-16-be"),
        "code page/take.bvh": bvh.encode("cp1252"),
        "old mac/take.BVH": bvh.replace("\n", "\r"),
        "tabs/take.bvh": "\n\n" + bvh.replace(" ", "\t").replace("\n", " \n\n"),
        "braces/take.bvh": bvh.replace("\n{", " {").replace("Frames: ", "Frames:"),
    }
    for name, content in forms.items():
        cli.write(name, content)
    assert cli("inspect", *forms, "--json", "--as-imported") == 0
    targets = [{**target, "file": None} for target in cli.json["targets"]]
    assert targets == targets[:2] * len(forms)
    assert targets[1]["bone"] == "Épaule"


def test_the_html_report_keeps_names_as_text(cli):
    name = "<script>alert(1)</script>&"
    animate(empty(name), FLIP)
    saved(cli, "<b>.blend" if os.name == "posix" else "b.blend")
    cli.write("empty.bvh", "")
    assert cli("fix", ".", "--dry-run", "--report", "report/index.html") == 3
    tags, texts, addresses = [], [], []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append(tag)
            addresses.extend(value for key, value in attributes if key in ("src", "href"))

        def handle_data(self, data):
            texts.append(data.strip())

    Reader().feed((cli.folder / "report/index.html").read_text(encoding="utf-8"))
    assert "script" not in tags
    assert name in texts
    assert (tags.count("tr"), tags.count("svg"), tags.count("polyline")) == (3, 2, 8)
    assert all(address.startswith("#") for address in addresses)
