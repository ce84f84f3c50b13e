import numpy as np
import pytest
from file_support import (
    Bvh,
    Gltf,
    GltfBuilder,
    assert_only_rotations_differ,
    bvh_text,
    command,
    degrees_apart,
    edited,
    real_file,
    spline_rows,
    wandering,
)
from scipy.spatial.transform import Rotation

TRUE = Rotation.from_euler("ZYX", wandering(200, pace=1), degrees=True)
GLITCH, TWIST = slice(40, 44), slice(100, 150)


def faulty():
    turns = np.zeros((len(TRUE), 3))
    turns[GLITCH], turns[TWIST] = (50, 0, 20), (0, 180, 0)
    return TRUE * Rotation.from_rotvec(turns, degrees=True)


def test_a_bvh_file_changes_only_on_the_lines_of_its_faults(tmp_path):
    knee = 40 + 30 * np.sin(np.arange(200) / 15)
    bent = knee + 60 * (np.arange(200) == 42)
    joints = {
        "Arm": ("Zrotation Yrotation Xrotation", faulty().as_euler("ZYX", degrees=True)),
        "Knee": ("Xrotation", bent[:, None]),
    }
    source = tmp_path / "take.bvh"
    source.write_text(bvh_text(joints))
    result, _ = edited(source, "repair")
    before, after = Bvh(source.read_text()), Bvh(result.read_text())
    assert degrees_apart(after.rotations["Arm"], TRUE) < 0.5
    assert degrees_apart(after.rotations["Knee"], Rotation.from_euler("x", knee[:, None], degrees=True)) < 0.1
    assert after.header == before.header
    assert list(np.flatnonzero([a != b for a, b in zip(before.words, after.words, strict=True)])) == list(
        np.r_[GLITCH, TWIST]
    )
    assert edited(result, "repair")[0].read_bytes() == result.read_bytes()


@pytest.mark.parametrize("interpolation", ["LINEAR", "CUBICSPLINE"])
def test_a_gltf_file(tmp_path, interpolation):
    seconds, rows, source = np.arange(200) / 30, faulty().as_quat(), tmp_path / "take.glb"
    rows = spline_rows(rows, seconds) if interpolation == "CUBICSPLINE" else rows
    GltfBuilder().animate(0, seconds, rows, interpolation).save(source)
    result = Gltf(edited(source, "repair")[0])
    assert degrees_apart(result.play((0, 0, "rotation"), seconds), TRUE) < 0.5
    inside = seconds[TWIST.start - 1 : TWIST.stop]
    assert degrees_apart(*(result.play((0, 0, "rotation"), inside + part / 30) for part in (0, 0.5))) < 3
    assert_only_rotations_differ(Gltf(source), result)


@pytest.mark.parametrize(("name", "most"), [("kaykit_knight.glb", 60), ("Fox.glb", 4), ("cmu_12_01_walk.bvh", 1)])
def test_few_pops_in_a_files_own_channels(name, most):
    report = command("inspect", real_file(name))
    assert sum(each["kind"] == "pop" for target in report["targets"] for each in target["findings"]) <= most
