import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from rotation_tools.core import mean

METHODS = ["KARCHER", "MEDIAN", "CHORDAL"]


def about(axis, *degrees):
    return Rotation.from_euler(axis, np.array(degrees)[:, None], degrees=True).as_quat(scalar_first=True)


def rotation(quaternions):
    return Rotation.from_quat(quaternions, scalar_first=True)


def cloud(seed, count=9, size=0.5):
    generator = np.random.default_rng(seed)
    rotations = Rotation.from_rotvec(generator.normal(size=(count, 3)) * size) * Rotation.random(random_state=seed)
    return rotations, generator.uniform(0.1, 2, count)


@pytest.mark.parametrize(
    ("inputs", "method", "expected"),
    [
        *[(about("z", 170, -170), method, about("z", 180)) for method in METHODS],
        *[(about("x", 180, -180), method, about("x", 180)) for method in METHODS],
        (about("z", 9, 10, 10, 11, 150), "MEDIAN", about("z", 10)),
        (about("z", 0, 10, 20), "MEDIAN", about("z", 10)),
        (about("z", 9, 10, 10, 11, 150), "KARCHER", about("z", 38)),
    ],
)
def test_known_means(inputs, method, expected):
    result = mean(inputs, method=method)
    assert (rotation(result.quaternion) * rotation(expected).inv()).magnitude()[0] < 1e-10
    assert not result.warnings


@pytest.mark.parametrize("seed", range(12))
def test_each_method_meets_its_definition(seed):
    rotations, weights = cloud(seed, count=3 + seed)
    inputs = rotations.as_quat(scalar_first=True)
    karcher = mean(inputs, weights)
    logs = (rotations * rotation(karcher.quaternion).inv()).as_rotvec()
    assert np.linalg.norm(weights @ logs) < 1e-10
    np.testing.assert_allclose(karcher.distances, np.linalg.norm(logs, axis=1))
    assert karcher.spread == pytest.approx(np.sqrt(np.average(np.sum(logs**2, axis=1), weights=weights)))
    chordal = rotation(mean(inputs, weights, method="CHORDAL").quaternion)
    assert (chordal * rotations.mean(weights).inv()).magnitude() < 1e-10

    median = rotation(mean(inputs, weights, method="MEDIAN").quaternion)

    def cost(vector):
        return weights @ (rotations * (Rotation.from_rotvec(vector) * median).inv()).magnitude()

    assert cost(np.zeros(3)) <= minimize(cost, np.full(3, 0.05), method="Nelder-Mead", tol=1e-10).fun + 1e-10


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [0.3, 1.5])
def test_signs_order_and_frame_do_not_matter(method, size):
    for seed in range(10):
        rotations, weights = cloud(seed, size=size)
        generator = np.random.default_rng(seed)
        left, right, order = (
            Rotation.random(random_state=90),
            Rotation.random(random_state=91),
            generator.permutation(9),
        )
        moved = (left * rotations * right).as_quat(scalar_first=True) * generator.choice([-1, 1], (9, 1))
        plain = rotation(mean(rotations.as_quat(scalar_first=True), weights, method=method).quaternion)
        other = rotation(mean(moved[order], weights[order], method=method).quaternion)
        assert (left * plain * right * other.inv()).magnitude() < 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_is_its_frames_one_by_one(method):
    frames = np.array([cloud(seed, size=0.2 * seed)[0].as_quat(scalar_first=True) for seed in range(6)])
    together = mean(frames.reshape(2, 3, 9, 4), method=method).quaternion.reshape(6, 4)
    np.testing.assert_allclose(together, [mean(frame, method=method).quaternion for frame in frames], atol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "inputs", [about("z", 0, 180), about("z", 0, 120, 240), Rotation.create_group("O").as_quat(scalar_first=True)]
)
def test_no_unique_mean_warns(method, inputs):
    result = mean(inputs, method=method)
    assert np.linalg.norm(result.quaternion) == pytest.approx(1)
    assert "not be unique" in result.warnings[0]


@pytest.mark.parametrize(
    ("inputs", "weights", "message"),
    [
        ([], None, "at least one orientation"),
        (about("z", 1, 2), [1, -1], "negative"),
        (about("z", 1, 2), [0, 0], "all zero"),
        (about("z", 1, 2), [1, 2, 3], "weights of shape"),
    ],
)
def test_bad_input(inputs, weights, message):
    with pytest.raises(ValueError, match=message):
        mean(inputs, weights)
