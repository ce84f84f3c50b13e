import numpy as np

from rotation_tools.core.rotations.kernels.arctangent import arctan2


def test_it_agrees_with_arctan2_to_the_last_digits_at_any_size():
    generator = np.random.default_rng(0)
    y, x = generator.normal(size=(2, 100_000)) * 10.0 ** generator.integers(-9, 9, (2, 100_000))
    np.testing.assert_allclose(arctan2(y, x.copy()), np.arctan2(y, x), rtol=1e-15, atol=0)


def test_the_axes_and_signed_zeros():
    y, x = np.array([[0.0, -0.0, 0.0, -0.0, 1.0, -1.0], [1.0, 1.0, -1.0, -1.0, 0.0, -0.0]])
    assert arctan2(y, x.copy()).tobytes() == np.arctan2(y, x).tobytes()
