import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.transform import Rotation

from rotation_tools import core

SHAPES = st.sampled_from([(), (1,), (5,), (2, 3), (2, 1, 2)])


def quaternions(shape):
    components = arrays(np.float64, (*shape, 4), elements=st.floats(-1, 1, width=32))
    return components.filter(lambda q: np.linalg.norm(q, axis=-1).min() > 0.1)


TRIPLES = SHAPES.flatmap(lambda shape: st.tuples(*[quaternions(shape)] * 3))


def assert_same(first, second):
    assert first.shape == np.shape(second)
    a, b = (Rotation.from_quat(np.reshape(q, (-1, 4)), scalar_first=True) for q in (first, second))
    assert (a * b.inv()).magnitude().max() < 1e-12


@given(TRIPLES)
def test_associativity_and_inverse(triple):
    a, b, c = triple
    assert_same(core.compose(core.compose(a, b), c), core.compose(a, core.compose(b, c)))
    assert_same(core.compose(core.compose(b, a), core.invert(a)), b)


@given(TRIPLES)
def test_round_trips(triple):
    for name in ("matrix", "axis_angle", "rotation_vector", "euler"):
        assert_same(core.convert(core.convert(triple[0], "quaternion", name), name, "quaternion"), triple[0])


@given(TRIPLES)
def test_change_of_frame_turns_the_axis(triple):
    a, frame, _ = triple
    assert_same(core.change_frame(a, frame), core.exp(core.rotate(frame, core.log(a))))


@given(TRIPLES, st.floats(0, 1))
def test_distance_is_an_invariant_metric_that_interpolation_divides(triple, fraction):
    a, b, c = triple
    distance = core.angular_distance(a, b)
    assert np.all(distance <= core.angular_distance(a, c) + core.angular_distance(c, b) + 1e-12)
    np.testing.assert_allclose(core.angular_distance(core.compose(c, a), core.compose(c, b)), distance, atol=1e-12)
    between = core.interpolate(a, b, fraction)
    np.testing.assert_allclose(core.angular_distance(a, between), fraction * distance, atol=1e-12)


def test_arrays_larger_than_a_block_and_empty_ones():
    vectors = np.random.default_rng(0).normal(size=(3, 7000, 3))
    expected = Rotation.from_rotvec(vectors.reshape(-1, 3)).as_quat(scalar_first=True)
    assert_same(core.exp(vectors), expected.reshape(3, 7000, 4))
    assert core.exp(np.empty((0, 3))).shape == (0, 4)
