"""A hierarchy of joints playing one animation, and where that puts them in the world."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..rotations import kernels
from . import modes
from .track import Track

# One factor of a joint's transform: a fixed matrix (4, 4), or a track of rotation, location or scale.
Factor = Array | Track
# A joint's world matrices, from those of the joints before it and the product of its own factors.
Inheritance = Callable[[Sequence[Array], Array], Array]


@dataclass(frozen=True, eq=False)
class Joint:
    """An object, bone or node. Its world matrix is its parent's times its `factors`, from left to right."""

    name: str  # as a report names it
    parent: int | None  # the index of an earlier joint
    factors: Sequence[Factor]  # a target's tracks are the very ones that were read, so that edits can replace them
    tips: Array = field(default_factory=lambda: np.empty((0, 3)))  # further points that count, in its own frame
    target: Hashable = None  # the `TargetReport` that gets its distance, if it has one
    inherit: Inheritance | None = None  # in place of the plain product with the parent


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Some targets with all their ancestors and descendants, as one action, clip or take plays them."""

    joints: Sequence[Joint]
    action: str = ""
    frames_per_second: float = 24.0  # of the tracks' times
    caveats: Sequence[str] = ()  # clauses for the summary, on what moves the joints that is not modelled here

    @cached_property
    def tracks(self) -> list[Track]:
        return list(dict.fromkeys(each for joint in self.joints for each in joint.factors if isinstance(each, Track)))

    def world_matrices(self, times: Array, replaced: Mapping[Track, Track] | None = None) -> list[Array]:
        """(n, 4, 4) for each joint, with some tracks `replaced` by others."""
        worlds: list[Array] = []
        for joint in self.joints:
            local = np.eye(4)
            for each in joint.factors:
                local = local @ (matrices((replaced or {}).get(each, each), times) if isinstance(each, Track) else each)
            local = np.broadcast_to(local, (len(times), 4, 4))
            if joint.inherit is not None:
                worlds.append(joint.inherit(worlds, local))
            else:
                worlds.append(local if joint.parent is None else worlds[joint.parent] @ local)
        return worlds


def matrices(track: Track, times: Array) -> Array:
    """(n, 4, 4): what a track does at `times`."""
    if track.mode == modes.LOCATION:
        return translation(track.values(times))
    if track.mode == modes.SCALE:
        return scaling(track.values(times))
    return rotation(track.orientations(times))


def translation(offsets: Array) -> Array:
    """A matrix (4, 4) from three numbers, or (n, 4, 4) from (3, n)."""
    result = _identities(offsets)
    result[..., :3, 3] = np.transpose(offsets)
    return result


def scaling(scales: Array) -> Array:
    result = _identities(scales)
    result[..., [0, 1, 2], [0, 1, 2]] = np.transpose(scales)
    return result


def rotation(quaternions: Array) -> Array:
    """From unit quaternions w, x, y, z: (4) or (4, n)."""
    result = _identities(quaternions)
    result[..., :3, :3] = np.moveaxis(kernels.matrix(np.asarray(quaternions)), (0, 1), (-2, -1))
    return result


def _identities(columns: Array) -> Array:
    return np.tile(np.eye(4), (*np.shape(columns)[1:], 1, 1))
