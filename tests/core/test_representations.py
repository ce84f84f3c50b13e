import itertools

import numpy as np
import pytest
from scipy import linalg, stats
from scipy.spatial.transform import Rotation, Slerp

from rotation_tools import core
from rotation_tools.core.rotations.kernels.euler_orders import BLENDER_ORDERS, ORDERS

ROTATIONS = Rotation.random(300, random_state=1)
QUATERNIONS = ROTATIONS.as_quat(scalar_first=True)
CONVENTIONS = list(itertools.product(ORDERS, (False, True)))


def apart(quaternions, rotations):
    return np.max((Rotation.from_quat(quaternions, scalar_first=True) * rotations.inv()).magnitude())


def scipy_euler(angles, order, intrinsic=False):
    if len(set(order)) == 3:
        angles = angles[..., ["XYZ".index(axis) for axis in order]]
    return Rotation.from_euler(order if intrinsic else order.lower(), angles)


@pytest.mark.parametrize(("order", "intrinsic"), CONVENTIONS)
def test_euler_agrees_with_scipy_both_ways(order, intrinsic):
    angles = np.random.default_rng(0).uniform(-7, 7, (300, 3))
    expected = scipy_euler(angles, order, intrinsic)
    assert apart(core.quaternion_from_euler(angles, order, intrinsic=intrinsic), expected) < 1e-14
    back = core.euler_from_quaternion(3 * QUATERNIONS, order, intrinsic=intrinsic)
    assert apart(QUATERNIONS, scipy_euler(back, order, intrinsic)) < 1e-14
    assert np.abs(back).max() <= np.pi


@pytest.mark.parametrize(("order", "intrinsic"), CONVENTIONS)
@pytest.mark.parametrize("offset", [0, 1e-15, 1e-12, 1e-7])
def test_euler_in_and_near_lock(order, intrinsic, offset):
    repeated = order[0] == order[2]
    for pole in (0, np.pi) if repeated else (-np.pi / 2, np.pi / 2):
        angles = np.random.default_rng(1).uniform(-3, 3, (40, 3))
        angles[:, 1 if repeated else "XYZ".index(order[1])] = pole + offset
        quaternions = scipy_euler(angles, order, intrinsic).as_quat(scalar_first=True)
        back = core.euler_from_quaternion(quaternions, order, intrinsic=intrinsic)
        assert apart(quaternions, scipy_euler(back, order, intrinsic)) < 1e-13


def test_quarter_and_half_turns_about_the_axes():
    quaternions = Rotation.create_group("O").as_quat(scalar_first=True).round(15)
    for order, intrinsic in CONVENTIONS:
        back = core.euler_from_quaternion(quaternions, order, intrinsic=intrinsic)
        assert apart(quaternions, scipy_euler(back, order, intrinsic)) < 1e-14


@pytest.mark.parametrize(
    "pair", [[(90, 45, -105), (-270, -315, 255)], [(72, 0, 0), (40, 0, 32)], [(45, 60, -30), (-135, -60, 150)]]
)
def test_reference_triples(pair):
    assert core.angular_distance(*core.quaternion_from_euler(np.radians(pair), "ZYZ", intrinsic=True)) < 1e-14


def test_each_representation_to_each():
    vectors = ROTATIONS.as_rotvec()
    angles = np.linalg.norm(vectors, axis=1, keepdims=True)
    forms = {
        "matrix": ROTATIONS.as_matrix(),
        "quaternion": QUATERNIONS,
        "rotation_vector": vectors,
        "axis_angle": np.hstack([angles, vectors / angles]),
        "euler": ROTATIONS.as_euler("xyz"),
    }
    for source, target in itertools.product(forms, forms):
        result = core.convert(forms[source], source, target)
        if target == "quaternion":
            assert apart(result, ROTATIONS) < 1e-13
        else:
            np.testing.assert_allclose(result, forms[target], atol=1e-11)


@pytest.mark.parametrize("angle", [0, 1e-30, 1e-9, 1e-4, 1, np.pi - 1e-9, np.pi])
def test_exp_and_log_keep_their_digits(angle):
    axis = np.array([2, -3, 6]) / 7
    quaternion = np.array([np.cos(angle / 2), *(axis * np.sin(angle / 2))])
    np.testing.assert_allclose(core.exp(axis * angle)[1:], quaternion[1:], rtol=1e-14)
    assert core.exp(axis * angle)[0] == pytest.approx(quaternion[0], abs=1e-15)
    np.testing.assert_allclose(core.log(quaternion), axis * angle, rtol=1e-14)
    through_matrix = core.convert(linalg.expm(core.hat(axis * angle)), "matrix", "rotation_vector")
    np.testing.assert_allclose(np.abs(through_matrix), np.abs(axis) * angle, rtol=1e-12)


@pytest.mark.parametrize("turns", [0.9999, 4])
def test_exp_of_long_vectors(turns):
    vectors = np.outer(np.linspace(0, 2 * np.pi * turns, 801), [0, 0.6, 0.8])
    assert apart(core.exp(vectors), Rotation.from_rotvec(vectors)) < 1e-14


def test_interpolation_is_slerp():
    fractions = np.linspace(0, 1, 11)
    expected = Slerp([0, 1], ROTATIONS[:2])(fractions)
    for sign in (1, -1):
        assert apart(core.interpolate(QUATERNIONS[0], sign * QUATERNIONS[1], fractions), expected) < 1e-14


def test_operations_agree_with_scipy():
    first, second, vectors = ROTATIONS[:150], ROTATIONS[150:], np.random.default_rng(2).normal(size=(150, 3))
    a, b = QUATERNIONS[:150], QUATERNIONS[150:]
    assert apart(core.compose(a, b), first * second) < 1e-14
    assert apart(core.invert(a), first.inv()) < 1e-14
    assert apart(core.change_frame(a, b), second * first * second.inv()) < 1e-14
    np.testing.assert_allclose(core.rotate(a, vectors), first.apply(vectors), atol=1e-14)
    np.testing.assert_allclose(core.angular_distance(a, b), (first * second.inv()).magnitude(), atol=1e-14)
    np.testing.assert_allclose(core.hat(vectors[0]) @ vectors[1], np.cross(vectors[0], vectors[1]))
    np.testing.assert_allclose(core.vee(core.hat(vectors)), vectors)


def test_cayley_is_the_matrix_formula():
    vectors = np.random.default_rng(3).normal(size=(50, 3))
    skew = np.array([[[0, -z, y], [z, 0, -x], [-y, x, 0]] for x, y, z in vectors])
    expected = np.linalg.solve(np.eye(3) - skew, np.eye(3) + skew)
    np.testing.assert_allclose(core.matrix_from_cayley(vectors), expected, atol=1e-14)
    np.testing.assert_allclose(core.cayley_from_matrix(expected), vectors, atol=1e-12)


@pytest.mark.parametrize("nudge", [0, 1e-15, 1e-12, 1e-8, 1.0])
def test_rotation_between_opposite_and_other_vectors(nudge):
    generator = np.random.default_rng(4)
    source = np.vstack([np.eye(3), generator.normal(size=(40, 3))])
    destination = -2 * source + nudge * generator.normal(size=source.shape)
    rotation = Rotation.from_quat(core.rotation_between(source, destination), scalar_first=True)
    a, b = (v / np.linalg.norm(v, axis=1, keepdims=True) for v in (source, destination))
    np.testing.assert_allclose(rotation.apply(a), b, atol=1e-12)
    shortest = np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), np.sum(a * b, axis=1))
    np.testing.assert_allclose(rotation.magnitude(), shortest, atol=1e-12)


def test_nearest_rotation_is_the_polar_factor():
    stretched = ROTATIONS[0].as_matrix() @ [[2, 0.7, 0], [0, 0.5, 0.2], [0, 0, 3]]
    np.testing.assert_allclose(core.nearest_rotation(stretched), linalg.polar(stretched)[0], atol=1e-13)
    mirrored = ROTATIONS[0].as_matrix() @ np.diag([2, -0.5, 3])
    np.testing.assert_allclose(core.nearest_rotation(mirrored), ROTATIONS[0].as_matrix(), atol=1e-13)


@pytest.mark.parametrize("limit", [0.01, 1.0, 3.0, np.pi])
def test_random_rotations_are_uniform(limit):
    vectors = Rotation.from_quat(core.random_rotations(4000, max_angle=limit, rng=5), scalar_first=True).as_rotvec()
    angles = np.linalg.norm(vectors, axis=1)
    assert angles.max() <= limit
    assert stats.kstest(angles, lambda x: (x - np.sin(x)) / (limit - np.sin(limit))).pvalue > 0.01
    assert stats.kstest(vectors[:, 2] / angles, "uniform", args=(-1, 2)).pvalue > 0.01


@pytest.mark.parametrize("order", BLENDER_ORDERS)
def test_continuous_euler_recovers_a_path_through_exact_lock(order):
    time = np.linspace(0, 1, 145)
    angles = np.column_stack([0.3 + 5 * time] * 3)
    angles[:, "XYZ".index(order[1])] = 4 * np.pi * time
    angles[:, "XYZ".index(order[2])] = -0.2 - 2 * time
    quaternions = scipy_euler(angles, order).as_quat(canonical=True, scalar_first=True)
    np.testing.assert_allclose(core.continuous_euler(quaternions, order), angles, atol=1e-9)
    signed = core.continuous_quaternions([quaternions, -quaternions])
    assert np.abs(np.diff(signed, axis=1)).max() < 0.1


def test_continuous_euler_turns_inside_lock():
    angles = np.column_stack([np.zeros(90), np.full(90, np.pi / 2), np.linspace(0, 12, 90)])
    quaternions = scipy_euler(angles, "XYZ").as_quat(scalar_first=True)
    path = core.continuous_euler(quaternions)
    assert apart(quaternions, scipy_euler(path, "XYZ")) < 1e-12
    assert np.abs(np.diff(path, axis=0)).max() < 0.14


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: core.exp([1, 2]), r"shape \(\.\.\., 3\), got \(2,\)"),
        (lambda: core.exp("abc"), "expected rotation vectors as numbers"),
        (lambda: core.exp([[0, 0, 1], [0, np.nan, 0]]), "finite"),
        (lambda: core.exp([np.inf, 0, 0]), "finite"),
        (lambda: core.log([1, 0, np.nan, 0]), "finite"),
        (lambda: core.log([0, 0, 0, 0]), "non-zero quaternion"),
        (lambda: core.euler_from_quaternion([0, 0, 0, 0]), "non-zero quaternion"),
        (lambda: core.interpolate([0, 0, 0, 0], [1, 0, 0, 0], 0.5), "non-zero quaternion"),
        (lambda: core.quaternion_from_euler([0, 0, 0], "xyz"), "one of XYZ"),
        (lambda: core.quaternion_from_axis_angle([1, 0, 0, 0]), "non-zero axis"),
        (lambda: core.quaternion_from_matrix(2 * np.eye(3)), "nearest_rotation"),
        (lambda: core.cayley_from_matrix(np.diag([1, -1, -1])), "half turn"),
        (lambda: core.compose(np.ones((2, 4)), np.ones((3, 4))), "broadcast"),
        (lambda: core.rotation_between([0, 0, 0], [1, 0, 0]), "non-zero vector"),
        (lambda: core.convert([0, 0, 0], "euler", "dcm"), "one of matrix"),
        (lambda: core.continuous_euler([1, 0, 0, 0]), "sequence"),
        (lambda: core.random_rotations(3, max_angle=4), "max_angle"),
    ],
)
def test_bad_input_says_what_was_expected(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_inputs_of_several_blocks():
    vectors = np.random.default_rng(0).uniform(-1.8, 1.8, (70_001, 3))
    assert apart(core.exp(vectors), Rotation.from_rotvec(vectors)) < 1e-14
    np.testing.assert_allclose(core.log(Rotation.from_rotvec(vectors).as_quat(scalar_first=True)), vectors, atol=1e-14)
