"""A rotation in two parts: a twist about an axis, and the swing that then aims that axis."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from . import kernels
from .checks import blockwise, checked, nonzero
from .quaternion import checked_quaternions, unit

# Where the cosine of half the swing is below this, rounding alone would decide the twist.
_HALF_TURN = 1e-12


def swing_twist(quaternions: ArrayLike, axis: ArrayLike) -> tuple[Array, Array]:
    """Split rotations (..., 4) into `swing` and `twist`, both (..., 4), with q = compose(swing, twist).

    `twist` turns about `axis` (..., 3), which may have any non-zero length. `swing` is the shortest rotation that
    takes `axis` to where q takes it, so its own axis is perpendicular to `axis`. It has w ≥ 0, and `twist` carries
    the sign of q. A twist of 180° is nothing special.

    At a swing of 180°, where q reverses `axis`, every twist fits: `twist` is then the identity and `swing` is q.
    Near there the product is still q, but a small change of q can change the twist by any angle.
    """

    def kernel(rotation: Array, direction: Array) -> Array:
        rotation = unit(rotation)
        direction = direction / np.sqrt(nonzero(kernels.dot(direction, direction), "axis"))
        twist = np.vstack([rotation[0], direction * kernels.dot(rotation[1:], direction)])
        twist[:, kernels.length(twist) < _HALF_TURN] = [[1.0], [0.0], [0.0], [0.0]]
        twist = unit(twist)
        return np.vstack([kernels.multiply(rotation, kernels.conjugate(twist)), twist])

    both = blockwise(kernel, 8, checked_quaternions(quaternions), checked(axis, (3,), "axes"))
    return both[..., :4], both[..., 4:]
