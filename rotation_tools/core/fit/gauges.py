"""How the fitter judges channel values. The last axis of every array runs over the samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..animation import modes
from ..arrays import Array
from ..rotations import kernels


class Gauge(Protocol):
    def ratios(self, values: Array) -> Array:
        """For each sample, the error of `values` (channels, n) over the error that is allowed."""

    def take(self, samples: Array) -> "Gauge":
        """The gauge for the samples with these indices."""


@dataclass(frozen=True, eq=False)
class Guards:
    """Points that a track carries through the world, each of which must stay near its goal."""

    frame: Array  # (3, 3, n): from the space that the track acts in to the world, without the shift
    levers: Array  # (3, points, n): the points before the track turns them; a location has no use for these
    goals: Array  # (3, points, n): relative to that space's origin
    strictness: Array  # (points, n): one over the distance allowed

    def placed(self, mode: str, played: Array) -> Array:
        if mode == modes.LOCATION:
            return np.einsum("ijn,jn->in", self.frame, played)[:, None]
        return np.einsum("ijn,jpn->ipn", np.einsum("ijn,jkn->ikn", self.frame, kernels.matrix(played)), self.levers)

    def misses(self, mode: str, played: Array) -> Array:
        """(3, points, n): from each goal to its point, in units of the distance allowed."""
        return (self.placed(mode, played) - self.goals) * self.strictness

    def take(self, samples: Array) -> "Guards":
        return Guards(*(each.take(samples, axis=-1) for each in vars(self).values()))

    @staticmethod
    def joined(parts: Sequence["Guards"]) -> "Guards":
        """One after another in time. Those with fewer points are filled up with points that may go anywhere."""
        counts = [each.strictness.shape for each in parts]
        points, samples = max(count for count, _ in counts), sum(length for _, length in counts)
        levers, goals, strictness = (
            np.zeros((3, points, samples)),
            np.zeros((3, points, samples)),
            np.zeros((points, samples)),
        )
        start = 0
        for part, (count, length) in zip(parts, counts, strict=True):
            at = np.s_[..., :count, start : start + length]
            levers[at], goals[at], strictness[at] = part.levers, part.goals, part.strictness
            start += length
        return Guards(np.concatenate([each.frame for each in parts], axis=-1), levers, goals, strictness)


@dataclass(frozen=True, eq=False)
class TrackGauge:
    """One track's own angle or length from what it played, and the points that it carries."""

    mode: str
    played: Array
    limits: Array
    guards: Sequence[Guards] = ()  # one for each skeleton that plays the track

    def ratios(self, values: Array) -> Array:
        played = modes.played(self.mode, values)
        result = modes.distance(self.mode, played, self.played) / self.limits
        for guards in self.guards:
            result = np.maximum(result, kernels.length(guards.misses(self.mode, played)).max(axis=0))
        return result

    def misses(self, values: Array) -> Array:
        """(3, errors, n): each error as a vector, whose length is 1 at its limit."""
        played = modes.played(self.mode, values)
        if self.mode == modes.LOCATION:
            own = (played - self.played) / self.limits
        else:
            turn = kernels.difference(self.played, played)
            own = turn[1:] * np.copysign(1 / np.sin(np.minimum(self.limits, np.pi) / 2), turn[0])
        return np.concatenate([own[:, None], *(each.misses(self.mode, played) for each in self.guards)], axis=1)

    def take(self, samples: Array) -> "TrackGauge":
        guards = [each.take(samples) for each in self.guards]
        return TrackGauge(self.mode, self.played.take(samples, axis=-1), self.limits[samples], guards)


@dataclass(frozen=True, eq=False)
class Corridor:
    """The values that one channel may take while the others stay as they are."""

    centre: Array
    strictness: Array  # one over half the width

    def ratios(self, values: Array) -> Array:
        return np.abs((values[0] - self.centre) * self.strictness)

    def take(self, samples: Array) -> "Corridor":
        return Corridor(self.centre[samples], self.strictness[samples])
