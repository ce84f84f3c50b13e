"""Uniformly distributed rotations."""

import numpy as np

from ..arrays import Array
from .quaternion import normalize
from .rotation_vector import exp


def random_rotations(
    shape: int | tuple[int, ...] = (), *, max_angle: float = np.pi, rng: np.random.Generator | int | None = None
) -> Array:
    """Quaternions (*shape, 4), uniform over all rotations that turn by at most `max_angle` radians."""
    if not 0 <= max_angle <= np.pi:
        raise ValueError(f"expected max_angle in [0, π], got {max_angle}")
    generator = np.random.default_rng(rng)
    shape = (shape,) if isinstance(shape, int | np.integer) else tuple(shape)
    if max_angle == np.pi:
        return normalize(generator.normal(size=(*shape, 4)))
    # The angle's density goes with 1 − cos θ. Draw from θ², and keep each draw with the ratio of the two.
    count = int(np.prod(shape))
    angles = np.empty(0)
    while len(angles) < count:
        drawn = max_angle * np.cbrt(generator.random(2 * count))
        angles = np.concatenate([angles, drawn[generator.random(2 * count) < np.sinc(drawn / (2 * np.pi)) ** 2]])
    axes = generator.normal(size=(*shape, 3))
    return exp(axes * angles[:count].reshape(*shape, 1) / np.linalg.norm(axes, axis=-1, keepdims=True))
