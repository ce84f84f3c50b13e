"""Rolls along chains of bones, made comparable by parallel transport."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, wrapped
from . import unit_vectors
from .quaternion import compose, invert, rotate
from .rotation_vector import exp, log

# With no more twist than this at any joint, a chain that winds over half a turn in all is meant to.
_STEADY_TWIST = np.radians(100)


@dataclass(frozen=True, eq=False)
class Chains:
    """Links that each follow at most one other. They may fork, but form no ring."""

    previous: Sequence[int | None]
    steps: Array  # the length along the chain from the middle of the previous link to each one's own

    @cached_property
    def paths(self) -> list[list[int]]:
        """For each link, those from the first of its chain to itself."""
        paths = [[link] for link in range(len(self.previous))]
        for path in paths:
            while (previous := self.previous[path[0]]) is not None:
                path.insert(0, previous)
        return paths

    def stretches(self) -> Iterator[list[int]]:
        """The runs of links from one end or fork to the next."""
        followers = [self.previous.count(link) for link in range(len(self.previous))]
        for path in self.paths:
            if len(path) > 1 and followers[path[-1]] != 1:
                forks = [at for at, link in enumerate(path[:-1]) if followers[link] > 1]
                yield path[max(forks, default=0) :]


@dataclass(frozen=True, eq=False)
class Rolls:
    """Each link's turn about its own `axis`, from axes that are carried along the chains without any twist."""

    axis: Array
    hub: Array  # (frames, 4): the axes from which the first link of every chain gets its own
    carried: Array  # (frames, links, 4)
    angles: Array  # (frames, links)
    bends: Array  # (frames, links): the angle from the previous link's direction, or from the hub's

    @classmethod
    def along(cls, chains: Chains, orientations: Array, axis: Array, hub_direction: Array) -> "Rolls":
        """Of `orientations` (frames, links, 4). Separate chains meet at `hub_direction` (frames, 3)."""
        aims = rotate(orientations, axis)
        earlier = np.stack([hub_direction if each is None else aims[:, each] for each in chains.previous], axis=1)
        swings, hub = unit_vectors.swing(earlier, aims), unit_vectors.swing(axis, hub_direction)
        carried = np.empty_like(orientations)
        for *_, link in sorted(chains.paths, key=len):
            previous = chains.previous[link]
            carried[:, link] = compose(swings[:, link], hub if previous is None else carried[:, previous])
        angles = log(compose(invert(carried), orientations)) @ axis
        return cls(axis, hub, carried, angles, np.linalg.norm(log(swings), axis=-1))

    def twists(self, angles: Array) -> Array:
        return exp(angles[..., None] * self.axis)

    def orientations(self, angles: Array) -> Array:
        """The links (frames, links, 4) with other rolls, which may be one (frames, 1) for all."""
        return compose(self.carried, self.twists(angles))


def total_twist(angles: Array) -> Array:
    """From the first of rolls (frames, n) to the last: the short way, unless those between lead steadily round."""
    joints = wrapped(np.diff(angles))
    total = joints.sum(axis=1)
    return np.where(np.abs(joints).max(axis=1) <= _STEADY_TWIST, total, wrapped(total))


def evenly_spread(angles: Array, steps: Array) -> Array:
    """Rolls (frames, n) that keep both ends, and share out the twist by the lengths `steps` (n − 1) between them."""
    along = np.cumsum([0.0, *(steps if steps.any() else np.ones_like(steps))])
    twist = np.unwrap(total_twist(angles))  # a chain that twists on through half a turn must not snap back
    return angles[:, :1] + twist[:, None] * along / along[-1]
