"""Tools that look at a whole body or at locations, on files. Distances are judged by a chain worked out here."""

import numpy as np
import pytest
from file_support import Bvh, Gltf, GltfBuilder, bvh_text, degrees_apart, edited, quaternions, spline_rows, wandering
from scipy.spatial.transform import Rotation

ZXY = "Zrotation Xrotation Yrotation"
SECONDS = np.arange(60) / 30


def bvh_points(text):
    """The joints and the End Site of `bvh_text`'s chain, whose root has position channels."""
    file = Bvh(text)
    points, turned = [np.array(file.words, float)[:, :3]], Rotation.identity()
    for offset, rotation in zip([[0, 1.5, 0.25]] * 2 + [[0, 1, 0]], file.rotations.values(), strict=True):
        turned = turned * rotation
        points.append(points[-1] + turned.apply(offset))
    return np.array(points)


def test_smoothing_a_bvh_with_its_location_reports_how_far_it_moved(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.4, (60, 6))
    root = np.hstack([wandering(60, 1, 0.2), wandering(60, 2, 1)]) + noise * [0.1, 0.1, 0.1, 1, 1, 1]
    arm = {name: (ZXY, wandering(60, seed, 1) + noise[:, :3]) for seed, name in enumerate("BC")}
    text = bvh_text({"A": (f"Xposition Yposition Zposition {ZXY}", root), **arm})
    (tmp_path / "take.bvh").write_text(text)
    for flags in ([], ["--location"]):
        result, report = edited(tmp_path / "take.bvh", "smooth", *flags)
        moved = np.linalg.norm(bvh_points(result.read_text()) - bvh_points(text), axis=2)
        assert max(each["max_distance"] for each in report["targets"]) == pytest.approx(moved.max(), rel=1e-3)
        assert bool(moved[0].max()) == bool(flags)


def arm(interpolation):
    builder = GltfBuilder(nodes=4)
    rows = (lambda values: spline_rows(values, SECONDS)) if interpolation == "CUBICSPLINE" else (lambda values: values)
    for node in (1, 2):
        builder.animate(node, SECONDS, rows(quaternions(60, node, pace=1)), interpolation)
    builder.animate(1, SECONDS, rows(wandering(60, 7, 0.01)), interpolation, path="translation")
    doubled = np.diag([2.0, 2, 2, 1]).ravel().tolist()
    builder.json["nodes"] = [
        {"matrix": doubled, "children": [1]},
        {"children": [2]},
        {"translation": [0, 1, 0], "children": [3]},
        {"translation": [0.5, 0, 0]},
    ]
    builder.json["scenes"] = [{"nodes": [0]}]
    return builder


def gltf_points(file):
    first, second = (file.play((0, node, "rotation"), SECONDS) for node in (1, 2))
    steps = [file.play((0, 1, "translation"), SECONDS), first.apply([0, 1, 0]), (first * second).apply([0.5, 0, 0])]
    return 2 * np.cumsum(steps, axis=0)


@pytest.mark.parametrize("interpolation", ["LINEAR", "CUBICSPLINE"])
@pytest.mark.parametrize("key_poses", [[], ["--key-poses"]])
def test_reducing_a_gltf_by_distance(tmp_path, interpolation, key_poses):
    source = arm(interpolation).save(tmp_path / "take.glb")
    result, report = edited(source, "reduce", "--location", "--tolerance", 5, "--distance", 0.02, *key_poses)
    before, after = Gltf(source), Gltf(result)
    moved = np.linalg.norm(gltf_points(after) - gltf_points(before), axis=2).max()
    assert 0.005 < moved <= 0.02
    assert max(each["max_distance"] for each in report["targets"]) == pytest.approx(moved, rel=0.1)
    assert all(len(after.times(key)) < 45 for key in after.samplers)
    assert not key_poses or len({after.times(key).tobytes() for key in after.samplers}) == 1


@pytest.mark.parametrize("suffix", [".bvh", ".glb"])
def test_repair_bridges_a_glitch_and_leaves_the_other_frames(tmp_path, suffix):
    calm = wandering(60, pace=1)
    angles = calm + 70 * np.isin(np.arange(60), [30, 31])[:, None] * [1, 0, 0]
    source, others = tmp_path / f"take{suffix}", np.r_[:30, 32:60]
    if suffix == ".bvh":
        source.write_text(bvh_text({"Hand": (ZXY, angles)}))
        after = Bvh(edited(source, "repair")[0].read_text()).rotations["Hand"]
    else:
        GltfBuilder().animate(0, SECONDS, Rotation.from_euler("ZXY", angles, degrees=True).as_quat()).save(source)
        after = Gltf(edited(source, "repair")[0]).play((0, 0, "rotation"), SECONDS)
    wanted = Rotation.from_euler("ZXY", calm, degrees=True)
    assert degrees_apart(after, wanted) < 1
    assert degrees_apart(after[others], wanted[others]) < 2e-4
