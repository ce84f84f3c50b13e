"""A file that is read as it is has the names and frames that Blender's importers give it."""

import numpy as np
import pytest
from file_support import GltfBuilder, bvh_text, quaternions, wandering
from support import SLOTTED, shared


def both_views(cli, *paths):
    views = []
    for flags in ([], ["--as-imported"]):
        assert cli("inspect", *paths, "--json", *flags) == 0
        views.append(cli.json["targets"])
    return views


def named(targets):
    return [
        (each["file"], each["object"], each["bone"], sorted(action["action"] for action in each["actions"] if SLOTTED))
        for each in targets
    ]


def awkward_gltf(path):
    builder = GltfBuilder(nodes=9)
    for node in range(9):
        builder.animate(node, np.arange(9) / 30, quaternions(9, node))
    builder.animate(1, np.arange(9) / 30, quaternions(9), clip=1)
    del builder.json["animations"][1]["name"]
    nodes = [{"children": [2, 1]}, {"name": "twin"}, {"name": "twin", "children": [3]}, {"name": "x" + "é" * 40}]
    nodes += [{"name": "Prop", "children": [5]}, {"name": "Prop"}, {"camera": 0}, {"children": [8]}, {"name": "lone"}]
    builder.json |= {"nodes": nodes, "scenes": [{"nodes": [0, 4, 6, 7]}]}
    builder.json["skins"] = [{"joints": [1, 3]}, {"joints": [7, 8], "name": "Top"}]
    builder.json["cameras"] = [{"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}]
    return builder.save(path)


def test_names(cli):
    turning = "Zrotation Xrotation Yrotation", wandering(12)
    joints = {
        "Bip01 Hips": turning,
        "Finger #2": turning,
        "x" * 70: turning,
        "Knee": ("Xrotation", wandering(12)[:, :1]),
    }
    made = cli.write("day 1.take.bvh", bvh_text(joints)), awkward_gltf(cli.folder / "awkward.glb")
    own, imported = both_views(cli, *made, shared("data/Fox.glb"))
    assert len(own) == 4 + 9 + 20
    assert named(own) == named(imported)


@pytest.mark.parametrize("rate", [30, 30 / 1.001])
def test_frames(cli, rate):
    angles = wandering(60, pace=0.3)
    angles[40:] += 60
    take = cli.write("take.bvh", bvh_text({"Hips": ("Zrotation Xrotation Yrotation", angles)}))
    rows = np.vstack([quaternions(60, 1, pace=0.3)[:40], quaternions(60, pace=0.3)[40:, ::-1] * [1, -1, 1, 1]])
    prop = GltfBuilder().animate(0, np.arange(60) / rate, rows).save(cli.folder / "prop.glb")
    for targets in both_views(cli, take, prop):
        pops = [each["end"] for target in targets for each in target["findings"] if each["kind"] == "pop"]
        assert pops == pytest.approx([41, 40], abs=1e-3)
