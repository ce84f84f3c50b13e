"""A target's rotation animation across all its actions, read into tracks."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from ..core.animation import modes
from ..core.animation.curves.curve import Curve
from ..core.animation.track import Playback, Refusal, Track
from ..core.arrays import Array
from . import keys, nla
from .actions import Bag, plays
from .targets import Target
from .usage import Usage, Use

Playbacks = Callable[[tuple[Use, ...]], Playback]


def playbacks_at(step: float) -> Playbacks:
    return cache(partial(nla.playback, step=step))


@dataclass(eq=False)
class Source:
    """One rotation property in one action."""

    uses: list[Use]
    is_delta: bool
    track: Track
    fcurves: list[Any] = field(default_factory=list)  # those it was read from
    muted: bool = False  # all its curves are; it is read as if they were not
    rest_is_ambiguous: bool = False  # its users fill the unkeyed channels differently

    @property
    def bag(self) -> Bag:
        return self.uses[0].bag

    @property
    def action_name(self) -> str:
        return self.bag.action.name


@dataclass(eq=False)
class Subject:
    """Targets that play the same curves in the same way, and so go on sharing them. Usually there is one."""

    members: list[Target]
    uses: dict[Bag, list[Use]]
    mode: str
    sources: list[Source] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # actions that key the rotation but were not asked for

    @property
    def target(self) -> Target:
        return self.members[0]

    @property
    def playing(self) -> list[Source]:
        return [source for source in self.sources if not source.muted]

    def fcurves(self, bag: Bag, name: str) -> list[Any]:
        return bag.find(self.target.path(name), 3 if name.endswith("euler") else 4)

    def read(
        self, actions: Collection[Any] | None, playbacks: Playbacks | None = None, *, selection: bool = True
    ) -> None:
        """Read the curves of `actions`, or with None of all. Subjects read together should share `playbacks`."""
        playbacks = playbacks or playbacks_at(1.0)
        for is_delta, name in self.target.properties(self.mode).items():
            if not all(np.isfinite(member.values(name)).all() for member in self.members):
                raise Refusal(f"Its {name} holds NaN or infinity. Type in a number, or clear the rotation.")
            stacks = {member.owner: nla.Stack(member, name) for member in self.members}
            for origin, uses in self.uses.items():
                fcurves = self.fcurves(uses[0].bag, name)
                fcurves = [None if each is None or each.is_empty else each for each in fcurves]
                if not any(fcurves):
                    continue
                if actions is not None and origin.action not in actions:
                    self.left_out.append(origin.action.name)
                    continue
                muted = all(each is None or each.mute for each in fcurves)
                curves = tuple(
                    _checked(keys.read_curve(each, selection=selection), each, origin)
                    if each is not None and (muted or not each.mute)
                    else None
                    for each in fcurves
                )
                rests = _rests(curves, uses, stacks)
                unkeyed = [curve is None for curve in curves]
                track = Track(self.mode, curves, rests[0], playbacks(tuple(uses)))
                ambiguous = len(rests) > 1 and bool(np.any(np.abs(rests - rests[0])[:, unkeyed] > 1e-7))
                read = [each for each, curve in zip(fcurves, curves, strict=True) if curve]
                self.sources.append(Source(uses, is_delta, track, read, muted, ambiguous))

    def pose(self) -> Array:
        """The channel values (channels, 1) that the target has now."""
        return self.target.values(self.target.properties(self.mode)[False])[:, None]


def _rests(curves: Sequence[Curve | None], uses: list[Use], stacks: dict[Any, nla.Stack]) -> Array:
    if all(curves):
        return stacks[uses[0].owner].default[None]
    return np.array([stacks[use.owner].rest_values(use) for use in uses])


def _checked(curve: Curve, fcurve: Any, bag: Bag) -> Curve:
    # Dot products are the quickest way to see that all is finite.
    total = np.vdot(curve.left, curve.left) + np.vdot(curve.right, curve.right) + curve.values.dot(curve.values)
    if math.isfinite(total + curve.times.dot(curve.times)) and not np.count_nonzero(curve.times[1:] < curve.times[:-1]):
        return curve
    broken = ~(np.isfinite(curve.times) & np.isfinite(curve.values))
    if not broken.any():
        broken = np.asarray(~np.isfinite([*curve.left, *curve.right]).all(axis=0))
    where = f"Action '{bag.action.name}', {fcurve.data_path.rpartition('.')[2]}[{fcurve.array_index}]"
    if broken.any():
        frame = curve.times[broken][0]
        raise Refusal(f"{where} has NaN or infinity in the key on frame {frame:g}. Delete or correct that key.")
    raise Refusal(f"{where} has keys out of time order. Move any of its keys, or call FCurve.update(), to sort them.")


def gather(targets: Sequence[Target], usage: Usage) -> list[Subject]:
    """One subject for each set of targets that can be edited as one; nothing is read yet."""
    alike: dict[Any, list[Target]] = defaultdict(list)
    for target in targets:
        origins = frozenset(use.origin for use in usage.of(target))
        alike[(target.bone, target.mode, origins) if origins else target].append(target)
    subjects = []
    for candidates in alike.values():
        twins: dict[Any, list[Target]] = defaultdict(list)
        for target in candidates:
            twins[_own_values(target, usage) if len(candidates) > 1 else None].append(target)
        subjects += [subject_of(members, usage) for members in twins.values()]
    return subjects


def subject_of(members: list[Target], usage: Usage) -> Subject:
    uses: dict[Bag, list[Use]] = defaultdict(list)
    for member in members:
        for use in usage.of(member):
            uses[use.origin].append(use)
    return Subject(members, dict(uses), members[0].mode)


def _own_values(target: Target, usage: Usage) -> bytes:
    """The values of its own that go into new curves: unkeyed channels, and a delta that may be folded in."""
    parts = []
    for is_delta, name in target.properties(target.mode).items():
        count = len(modes.identity(target.mode))
        keyed = np.array([list(map(plays, use.bag.find(target.path(name), count))) for use in usage.of(target)])
        keyed = keyed[keyed.any(axis=1)]
        parts.append(target.values(name) * (~keyed.all(axis=0) if len(keyed) else is_delta) + 0.0)
    return np.concatenate(parts).tobytes()
