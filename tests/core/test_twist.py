import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rotation_tools import core
from rotation_tools.core.rotations.unit_vectors import mean_direction


def rotations(quaternions):
    return Rotation.from_quat(quaternions, scalar_first=True)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.fixture
def random():
    return np.random.default_rng(18)


def test_the_parts_multiply_back_and_keep_to_their_axes(random):
    quaternions, axes = 3 * random.normal(size=(2000, 4)), 5 * random.normal(size=(2000, 3))
    swing, twist = core.swing_twist(quaternions, axes)
    product = (rotations(swing) * rotations(twist)).as_quat(scalar_first=True)
    np.testing.assert_allclose(product, unit(quaternions), atol=1e-14)
    np.testing.assert_allclose(np.linalg.norm([swing, twist], axis=-1), 1, atol=1e-14)
    np.testing.assert_allclose(np.cross(twist[:, 1:], axes), 0, atol=1e-13)
    np.testing.assert_allclose(np.sum(swing[:, 1:] * axes, axis=-1), 0, atol=1e-13)
    assert (swing[:, 0] >= 0).all()


def test_it_finds_the_parts_that_a_rotation_was_made_of(random):
    axes = unit(random.normal(size=(500, 3)))
    across = unit(np.cross(axes, random.normal(size=(500, 3))))
    swing = Rotation.from_rotvec(across * random.uniform(0, np.pi - 1e-3, (500, 1)))
    twist = Rotation.from_rotvec(axes * np.append(random.uniform(-np.pi, np.pi, 499), np.pi)[:, None])
    found = core.swing_twist((swing * twist).as_quat(scalar_first=True), axes)
    for part, expected in zip(found, (swing, twist), strict=True):
        assert (rotations(part) * expected.inv()).magnitude().max() < 1e-11


def test_it_does_not_depend_on_the_frame_or_on_the_sense_of_the_axis(random):
    turn, frame, axis = rotations(random.normal(size=(200, 4))), rotations(random.normal(size=4)), np.array([1.0, 2, 3])
    plain = core.swing_twist(turn.as_quat(scalar_first=True), axis)
    moved = core.swing_twist((frame * turn * frame.inv()).as_quat(scalar_first=True), -frame.apply(axis))
    for first, second in zip(plain, moved, strict=True):
        assert (frame * rotations(first) * frame.inv() * rotations(second).inv()).magnitude().max() < 1e-11


@pytest.mark.parametrize("short_by", [0.0, 1e-13, 1e-10, 1e-6])
def test_at_a_swing_of_half_a_turn(random, short_by):
    axes = unit(random.normal(size=(200, 3)))
    swing = Rotation.from_rotvec(unit(np.cross(axes, random.normal(size=(200, 3)))) * (np.pi - short_by))
    quaternions = (swing * Rotation.from_rotvec(axes * 0.8)).as_quat(scalar_first=True)
    found, twist = core.swing_twist(quaternions, axes)
    assert (rotations(found) * rotations(twist) * rotations(quaternions).inv()).magnitude().max() < 1e-12
    assert np.abs(np.sum(found[:, 1:] * axes, axis=-1)).max() < 1e-11
    np.testing.assert_allclose(rotations(twist).magnitude(), 0.8 * (short_by > 1e-12), atol=1e-4)


def test_shapes_and_bad_input():
    assert [each.shape for each in core.swing_twist(np.ones((5, 1, 4)), np.eye(3))] == [(5, 3, 4)] * 2
    assert [each.shape for each in core.swing_twist([1, 0, 0, 0], [0, 1, 0])] == [(4,)] * 2
    for quaternion, axis, message in [
        ([1, 0, 0, 0], [0, 0, 0], "non-zero axis"),
        ([0, 0, 0, 0], [0, 1, 0], "non-zero quaternion"),
        ([1, 0, 0, 0], [0, np.nan, 0], "finite"),
        ([1, 0, 0, 0], [0, 1], "shape"),
    ]:
        with pytest.raises(ValueError, match=message):
            core.swing_twist(quaternion, axis)


@pytest.mark.parametrize("method", ["KARCHER", "MEDIAN", "CHORDAL"])
def test_no_direction_nearby_is_a_better_mean(random, method):
    measure = {"KARCHER": lambda c: np.arccos(c) ** 2, "MEDIAN": np.arccos, "CHORDAL": lambda c: 1 - c}[method]
    for _ in range(10):
        points, shares = unit(random.normal((0, 0, 1.5), size=(6, 3))), random.dirichlet(np.ones(6))
        found = mean_direction(points, shares, method)
        tried = np.vstack([found, unit(found + 1e-3 * random.normal(size=(50, 3)))])
        costs = measure(np.clip(tried @ points.T, -1, 1)) @ shares
        assert costs[0] <= costs.min() + 1e-8
