"""Symmetric systems that are tridiagonal in 2 × 2 blocks. The last axis runs along the diagonal."""

import numpy as np

from ..arrays import Array

_ADJUGATE_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])[..., None]


def solve(diagonal: Array, upper: Array, right: Array, levels: int) -> Array:
    """Cyclic reduction, which overwrites `diagonal` and `right`. Each unknown feels 2**levels of its neighbours."""
    for level in range(levels):
        stride = 2**level
        if stride >= diagonal.shape[-1]:
            break
        inverse, lower = _inverse(diagonal), upper.swapaxes(0, 1)
        from_after, from_before = _product(upper, inverse[..., stride:]), _product(lower, inverse[..., :-stride])
        diagonal[..., :-stride] -= _product(from_after, lower)
        diagonal[..., stride:] -= _product(from_before, upper)
        after, before = _product(from_after, right[..., stride:]), _product(from_before, right[..., :-stride])
        right[..., :-stride] -= after
        right[..., stride:] -= before
        if level + 1 < levels:
            upper = -_product(from_after[..., :-stride], upper[..., stride:])
    return _product(_inverse(diagonal), right)


def _product(left: Array, right: Array) -> Array:
    return np.einsum("ijn,jkn->ikn", left, right)


def _inverse(blocks: Array) -> Array:
    return blocks[::-1, ::-1] * (_ADJUGATE_SIGNS / (blocks[0, 0] * blocks[1, 1] - blocks[0, 1] * blocks[1, 0]))
