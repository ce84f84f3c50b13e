"""Weighted means of orientations, batched over any leading axes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from . import kernels
from .checks import checked
from .quaternion import normalize

METHODS = ("KARCHER", "MEDIAN", "CHORDAL")
PRECISION = 1e-12
MAX_ITERATIONS = 200
# Inputs tried as further starting points where the mean may not be unique.
MAX_RESTARTS = 16


@dataclass(frozen=True)
class Mean:
    quaternion: Array  # (..., 4), with w ≥ 0
    spread: Array  # (...): weighted root mean square of the distances, in radians
    distances: Array  # (..., n): each input's angle from the mean
    ambiguous: Array  # (...): the inputs are spread so widely that another mean may be as good

    @property
    def warnings(self) -> list[str]:
        if not self.ambiguous.any():
            return []
        return ["The orientations are spread so widely that their mean may not be unique."]


def mean(quaternions: ArrayLike, weights: ArrayLike | None = None, *, method: str = "KARCHER") -> Mean:
    """Average quaternions (..., n, 4) over n, with `weights` (n,) or (..., n).

    KARCHER minimises the sum of squared angles, MEDIAN the sum of angles, and CHORDAL the sum of squared
    differences of the matrices.
    """
    if method not in METHODS:
        raise ValueError(f"expected a method, one of {', '.join(METHODS)}; got {method!r}")
    if np.size(quaternions) == 0:
        raise ValueError("expected at least one orientation to average, got none")
    inputs = normalize(quaternions)
    if inputs.ndim < 2:
        raise ValueError(f"expected quaternions of shape (..., n, 4), got {inputs.shape}")
    leading, count = inputs.shape[:-2], inputs.shape[-2]
    shares = normalized_weights(weights, inputs.shape[:-1]).reshape(-1, count)
    points = np.moveaxis(inputs.reshape(-1, count, 4), -1, 0)

    eigenvalues, eigenvectors = np.linalg.eigh(np.einsum("bn,ibn,jbn->bij", shares, points, points))
    centre = eigenvectors[:, :, -1].T
    ambiguous = eigenvalues[:, -1] - eigenvalues[:, -2] < 1e-6
    if method != "CHORDAL":
        centre = _descend(centre, points, shares, method)
        # Inside a ball of 90° there is one minimum. Outside it there may be several, so look for a better one.
        wide = np.any((kernels.distance(centre[..., None], points) > np.pi / 2 - 1e-6) & (shares > 0), axis=-1)
        if wide.any():
            centre[:, wide], tied = _best_restart(centre[:, wide], points[:, wide], shares[wide], method)
            ambiguous[wide] |= tied
    centre = np.where(centre[0] < 0, -centre, centre)
    distances = kernels.distance(centre[..., None], points)
    spread = np.sqrt(np.sum(shares * distances**2, axis=-1))
    return Mean(
        centre.T.reshape(*leading, 4),
        spread.reshape(leading),
        distances.reshape(*leading, count),
        (ambiguous | (spread > np.pi / 2)).reshape(leading),
    )


def normalized_weights(weights: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    values = checked(np.ones(shape[-1]) if weights is None else weights, (shape[-1],), "weights")
    if np.any(values < 0):
        raise ValueError(f"expected weights of zero or more, got the negative weight {values.min():g}")
    total = values.sum(axis=-1, keepdims=True)
    if not total.all():
        raise ValueError("expected at least one weight above zero, got all zero")
    try:
        return np.broadcast_to(values / total, shape)
    except ValueError:
        raise ValueError(f"expected weights that broadcast to {shape}, got {values.shape}") from None


def _cost(centre: Array, points: Array, shares: Array, method: str) -> Array:
    return np.sum(shares * kernels.distance(centre[..., None], points) ** (1 if method == "MEDIAN" else 2), axis=-1)


def _descend(centre: Array, points: Array, shares: Array, method: str) -> Array:
    centre = centre.copy()
    advance = _median_step if method == "MEDIAN" else _karcher_step
    active = np.arange(centre.shape[1])
    for _ in range(MAX_ITERATIONS):
        moved = advance(centre[:, active], points[:, active], shares[active])
        moved /= kernels.length(moved)
        moving = kernels.distance(moved, centre[:, active]) > PRECISION
        centre[:, active] = moved
        active = active[moving]
        if not active.size:
            break
    return centre


def _offsets(centre: Array, points: Array) -> Array:
    return kernels.log(kernels.difference(centre[..., None], points))


def _karcher_step(centre: Array, points: Array, shares: Array) -> Array:
    return kernels.multiply(kernels.exp(np.sum(shares * _offsets(centre, points), axis=-1)), centre)


def _median_step(centre: Array, points: Array, shares: Array) -> Array:
    """The best of three moves: Weiszfeld's, which is safe; Newton's, which is quick; and onto the nearest input."""
    offsets = _offsets(centre, points)
    distance = kernels.length(offsets)
    under = distance < 1e-11
    pull = np.where(under, 0.0, shares / (distance + kernels.TINY))
    gradient = np.sum(pull * offsets, axis=-1)
    # An input under the centre holds it back with its own weight (Vardi and Zhang).
    gradient *= np.maximum(0.0, 1.0 - np.sum(shares * under, axis=-1) / (kernels.length(gradient) + 1e-14))
    weiszfeld = gradient / (pull.sum(axis=-1) + kernels.TINY)

    direction = offsets / (distance + kernels.TINY)
    curvature = pull * np.cos(distance / 2) / np.sinc(distance / (2 * np.pi))
    hessian = (curvature.sum(axis=-1) * (1 + 1e-9) + 1e-9)[:, None, None] * np.eye(3)
    hessian -= np.einsum("bn,ibn,jbn->bij", curvature, direction, direction)
    newton = np.linalg.solve(hessian, gradient.T[..., None])[..., 0].T

    best = kernels.multiply(kernels.exp(weiszfeld), centre)
    nearest = points[:, np.arange(len(distance)), np.where(shares > 0, distance, np.inf).argmin(axis=-1)]
    # Newton may tie, as the cost is flat at the minimum, but not by sliding along a whole line of medians.
    slack = np.where(kernels.length(newton) < 1e-6, 1e-15, -1e-14) * (kernels.length(gradient) > 1e-13)
    for candidate, allowance in ((kernels.multiply(kernels.exp(newton), centre), slack), (nearest, -1e-14)):
        better = _cost(candidate, points, shares, "MEDIAN") < _cost(best, points, shares, "MEDIAN") + allowance
        best = np.where(better & (kernels.length(gradient) > 1e-13), candidate, best)
    return best


def _best_restart(centre: Array, points: Array, shares: Array, method: str) -> tuple[Array, Array]:
    """The lowest minimum found from `centre` and from several inputs, and whether a distant one ties with it."""
    batch, count = shares.shape
    # Chosen by distance, not by position, so that the order of the inputs does not matter.
    ranked = np.argsort(kernels.distance(centre[..., None], points), axis=-1)
    picks = ranked[:, np.linspace(0, count - 1, min(count, MAX_RESTARTS)).round().astype(int)]
    starts = np.concatenate([centre[..., None], np.take_along_axis(points, picks[None], axis=-1)], axis=-1)
    tries = starts.shape[-1]
    points, shares = np.repeat(points, tries, axis=1), np.repeat(shares, tries, axis=0)
    found = _descend(starts.reshape(4, -1), points, shares, method)
    costs = _cost(found, points, shares, method).reshape(batch, tries)
    found = found.reshape(4, batch, tries)
    lowest = costs <= costs.min(axis=-1, keepdims=True) + 1e-9
    best = found[:, np.arange(batch), lowest.argmax(axis=-1)]
    return best, np.any(lowest & (kernels.distance(best[..., None], found) > np.pi / 2 - 1e-6), axis=-1)
