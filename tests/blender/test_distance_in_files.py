"""Files that the command line edits as they are, judged by what Blender's importers make of them."""

import json

import bpy
import numpy as np
import pytest
from bodies import moved, places
from support import assign, clear, frames, shared

from rotation_tools.cli import main


def imported(path):
    """For each action, where all the bones are on every frame."""
    clear()
    importer = {".bvh": bpy.ops.import_anim.bvh, ".glb": bpy.ops.import_scene.gltf, ".fbx": bpy.ops.import_scene.fbx}
    importer[path.suffix](filepath=str(path))
    rig, found = next(each for each in bpy.data.objects if each.pose), []
    rig.animation_data.use_nla = False
    for action in bpy.data.actions:
        assign(rig.animation_data, action)
        found.append(places(rig.pose.bones, frames(*np.floor(action.frame_range))))
    # Only BVH says where a last bone ends; the other importers make its length up.
    return np.concatenate(found)[:, :, : 2 if path.suffix == ".bvh" else 1]


def run(capfd, folder, tool, name, *flags):
    """The largest distance as reported, and as played."""
    source = shared(f"data/{name}")
    capfd.readouterr()
    assert main([tool, str(source), "--format", source.suffix[1:], "--output", str(folder), "--json", *flags]) == 0
    targets = json.loads(capfd.readouterr().out)["targets"]
    assert [each["messages"] for each in targets if each["status"] == "skipped"] == []
    assert sum(each["location_keys_before"] for each in targets) > 0
    return (
        targets,
        max(each["max_distance"] for each in targets),
        moved(imported(source), imported(folder / name)).max(),
    )


@pytest.mark.parametrize("poses", [[], ["--key-poses"]])
@pytest.mark.parametrize(("name", "distance"), [("Fox.glb", 1.0), ("cmu_49_08_cartwheel.fbx", 0.2)])
def test_a_file_holds_the_distance(capfd, tmp_path, name, distance, poses):
    flags = "--distance", str(distance), "--tolerance", "5", "--location", *poses
    targets, reported, played = run(capfd, tmp_path, "reduce", name, *flags)
    assert distance / 2 < played <= distance
    # An FBX file's figure also covers programs that play its angles, which Blender does not.
    assert 0.99 * played <= reported <= (distance if name.endswith(".fbx") else 1.05 * played)
    assert max(each["max_error_deg"] for each in targets) <= 5
    for keys in ("keys", "location_keys"):
        assert sum(each[f"{keys}_after"] for each in targets) < 0.8 * sum(each[f"{keys}_before"] for each in targets)


@pytest.mark.parametrize("name", ["makehuman_walk.bvh", "Fox.glb"])
def test_smoothing_a_file_reports_the_distance(capfd, tmp_path, name):
    _, reported, played = run(capfd, tmp_path, "smooth", name, "--location")
    assert reported == pytest.approx(played, rel=0.05)
    assert played > 0
