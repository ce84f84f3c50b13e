"""A hierarchy of joints playing one animation, and where that puts them in the world."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from ..arrays import Array
from ..rotations import kernels
from . import modes
from .curves.curve import LINEAR, Curve, is_among
from .track import Keying, Track, merged_times, signs_for_short_ways

# One factor of a joint's transform: a fixed matrix (4, 4), or a track of rotation, location or scale.
Factor = Array | Track
# A joint's world matrices, from those of the joints before it and the product of its own factors.
Inheritance = Callable[[Sequence[Array], Array], Array]
MatricesOf = Callable[[Track], Array]

# Beyond this many, as where a key has strayed far off, only some of the frames between keys are judged.
_MOST_FRAMES = 200_000


@dataclass(frozen=True, eq=False)
class Joint:
    """An object, bone or node. Its world matrix is its parent's times its `factors`, from left to right."""

    name: str  # as a report names it
    parent: int | None  # the index of an earlier joint
    factors: Sequence[Factor]  # a target's tracks are the very ones that were read, so that edits can replace them
    tips: Array = field(default_factory=lambda: np.empty((0, 3)))  # further points that count, in its own frame
    target: Hashable = None  # the `TargetReport` that gets its distance, if it has one
    inherit: Inheritance | None = None  # in place of the plain product with the parent

    def world(self, worlds: Sequence[Array], local: Array) -> Array:
        """Its world matrices (n, 4, 4), where the product of its factors is `local`."""
        if self.inherit is not None:
            return self.inherit(worlds, local)
        return local if self.parent is None else worlds[self.parent] @ local

    def local(self, matrices_of: MatricesOf, count: int, until: int | None = None) -> Array:
        """(count, 4, 4): the product of its factors, or of those before the one at `until`."""
        factors = [matrices_of(each) if isinstance(each, Track) else each for each in self.factors[:until]]
        return np.broadcast_to(reduce(np.matmul, factors) if factors else np.eye(4), (count, 4, 4))


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Some targets with all their ancestors and descendants, as one action, clip or take plays them."""

    joints: Sequence[Joint]
    action: str = ""
    frames_per_second: float = 24.0  # of the tracks' times
    caveats: Sequence[str] = ()  # clauses for the summary, on what moves the joints that is not modelled here
    # Where the document can play that too: its frames, and (points, n), how far each has moved since the run began.
    played_moves: Callable[[], tuple[Array, Array]] | None = None

    @cached_property
    def tracks(self) -> list[Track]:
        return list(dict.fromkeys(each for joint in self.joints for each in joint.factors if isinstance(each, Track)))

    @cached_property
    def point_joints(self) -> Array:
        """The joint of each point. A joint's points are its origin, and then its tips."""
        return np.repeat(np.arange(len(self.joints)), [1 + len(joint.tips) for joint in self.joints])

    @cached_property
    def first_points(self) -> Array:
        """The first point of each joint, and then the number of points."""
        return np.searchsorted(self.point_joints, np.arange(len(self.joints) + 1))

    def worlds(self, matrices_of: MatricesOf, count: int) -> list[Array]:
        """(count, 4, 4) for each joint."""
        worlds: list[Array] = []
        for joint in self.joints:
            worlds.append(joint.world(worlds, joint.local(matrices_of, count)))
        return worlds

    def world_matrices(self, times: Array, replaced: Mapping[Track, Track] | None = None) -> list[Array]:
        """(n, 4, 4) for each joint, with some tracks `replaced` by others."""
        return self.worlds(lambda track: matrices((replaced or {}).get(track, track), times), len(times))

    def points(self, worlds: Sequence[Array]) -> Array:
        """(3, points, n) in the world."""
        found = []
        for joint, world in zip(self.joints, worlds, strict=True):
            found.append(world[:, :3, 3].T)
            found += [(world.reshape(-1, 4) @ [*tip, 1.0]).reshape(-1, 4)[:, :3].T for tip in joint.tips]
        return np.stack(found, axis=1, out=np.empty((3, len(found), len(worlds[0]))))

    def moves(self, times: Array, replaced: Mapping[Track, Track]) -> Array:
        """(points, n): how far each point is from where it was, in whichever way its kind of keys is played."""
        ways: list[tuple[Mapping[Track, Track], ...]] = [({}, replaced)]
        if any(_is_also_blended(track) for track in replaced):
            before = {track: _as_quaternions(track) for track in self.tracks if _is_also_blended(track)}
            ways.append((before, before | {track: _as_quaternions(new) for track, new in replaced.items()}))
        places = [[self.points(self.world_matrices(times, each)) for each in way] for way in ways]
        return np.maximum.reduce([kernels.length(after - before) for before, after in places])


def _is_also_blended(track: Track) -> bool:
    return track.keying is Keying.LINES and modes.is_euler(track.mode)


def _as_quaternions(track: Track) -> Track:
    """As a program plays it that turns an FBX file's keys into quaternions."""
    if not _is_also_blended(track):
        return track
    curves = tuple(
        Curve.through(track.key_times, row, LINEAR) for row in track.poses * signs_for_short_ways(track.poses)
    )
    return Track(modes.QUATERNION, curves, modes.identity(modes.QUATERNION))


def sample_times(tracks: Sequence[Track]) -> Array:
    """The times at which changes to `tracks` are judged: every key and frame, and where strips and loops land."""
    keys = merged_times([track.key_times for track in tracks])
    start, end = keys[0], keys[-1]
    # Tracks that all repeat in step show nothing new after their first round.
    rounds = {(track.loop, *track.key_times[[0, -1]]) for track in tracks if not track.is_still}
    if any(track.continues for track in tracks) and (len(rounds) > 1 or any(each[0] is None for each in rounds)):
        spans = np.array([(start, end), *(track.playback.span or (start, end) for track in tracks)])
        start, end = max(spans.min(), start - _MOST_FRAMES / 8), min(spans.max(), end + _MOST_FRAMES / 8)
    frames = np.arange(np.ceil(start), np.floor(end) + 1, 1 + (end - start) // _MOST_FRAMES)
    extra = np.concatenate([frames, *{id(track.playback): track.playback.extra_times for track in tracks}.values()])
    extra = np.unique(extra[(extra >= start) & (extra <= end)].astype(np.float32)).astype(float)
    return merged_times([keys, extra[~is_among(extra, keys)]])


def matrices(track: Track, times: Array) -> Array:
    """(n, 4, 4), or (4, 4) if it holds still: what a track does at `times`."""
    values = track.values(times[:1])[:, 0] if track.is_still else track.values(times)
    return from_values(track.mode, values)


def from_values(mode: str, values: Array) -> Array:
    """(4, 4) from channel values, or (n, 4, 4) from (channels, n)."""
    if mode in (modes.LOCATION, modes.SCALE):
        return translation(values) if mode == modes.LOCATION else scaling(values)
    return rotation(modes.orientations(mode, values.reshape(len(values), -1)).reshape(4, *values.shape[1:]))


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
    result = np.zeros((*np.shape(columns)[1:], 16))
    result[..., ::5] = 1.0
    return result.reshape(*result.shape[:-1], 4, 4)
