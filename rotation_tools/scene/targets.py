"""A target's rotation animation across all its actions, read into tracks."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from ..core.animation import modes
from ..core.animation.curves.curve import Curve
from ..core.animation.track import Playback, Refusal, Track
from ..core.arrays import Array
from ..tools.document import Target
from . import clock, dismissals, keys, nla
from .actions import Bag, plays
from .items import Item
from .usage import Usage, Use

Playbacks = Callable[[tuple[Use, ...]], Playback]


def playbacks_at(step: float) -> Playbacks:
    return cache(partial(nla.playback, step=step))


@dataclass(eq=False)
class Stored:
    """Where one track was read from."""

    uses: list[Use]
    fcurves: list[Any] = field(default_factory=list)
    rest_is_ambiguous: bool = False  # its users fill the unkeyed channels differently

    @property
    def bag(self) -> Bag:
        return self.uses[0].bag


@dataclass(eq=False, kw_only=True)
class SceneTarget(Target):
    members: list[Item]  # one for each report
    uses: dict[Bag, list[Use]]
    stored: dict[Track, Stored] = field(default_factory=dict)

    @property
    def item(self) -> Item:
        return self.members[0]

    def fcurves(self, bag: Bag, name: str) -> list[Any]:
        return bag.find(self.item.path(name), 3 if name.endswith(("euler", "location")) else 4)

    def keep_to_each_members_actions(self) -> None:
        """Members are planned as one, though some of the actions may be one member's alone."""
        for member, report in zip(self.members, self.reports, strict=True) if len(self.members) > 1 else ():
            uses = (use for uses in self.uses.values() for use in uses if use.owner == member.owner)
            own = {None, *(bag.action.name for use in uses for bag in (use.origin, use.bag))}
            report.actions = [each for each in report.actions if each.action in own]
            report.findings = [each for each in report.findings if each.action in own]

    def drop_dismissed_findings(self) -> None:
        """Those in a track's keys never arise. Others, such as a pose in lock, are known by their kind and place."""
        for member, report in zip(self.members, self.reports, strict=True):
            bags = (
                {use.bag.action.name: use.bag for uses in self.uses.values() for use in uses} if report.findings else {}
            )
            report.findings = [
                each for each in report.findings if not dismissals.covers(member, bags.get(each.action or ""), each)
            ]

    def read(
        self,
        actions: Collection[Any] | None,
        playbacks: Playbacks | None = None,
        *,
        selection: bool = True,
        locations: bool = False,
    ) -> None:
        """Read the curves of `actions`, or with None of all. Targets read together should share `playbacks`."""
        playbacks = playbacks or playbacks_at(1.0)
        self.pose, self.frame = self.item.pose(), clock.current_frame()
        self.is_layered = any(nla.is_in_use(member.owner) for member in self.members)
        for is_delta in self.pose:
            self.tracks += self.read_tracks(self.mode, is_delta, actions, playbacks, selection)
        self.is_layered |= any(use.kind == "CONSTRAINT" for each in self.stored.values() for use in each.uses)
        if locations:
            for is_delta in self.item.properties(modes.LOCATION):
                self.locations += self.read_tracks(modes.LOCATION, is_delta, actions, playbacks, selection)

    def read_tracks(
        self, mode: str, is_delta: bool, actions: Collection[Any] | None, playbacks: Playbacks, selection: bool
    ) -> Iterator[Track]:
        name = self.item.properties(mode)[is_delta]
        if not all(np.isfinite(member.values(name)).all() for member in self.members):
            raise Refusal(f"Its {name} holds NaN or infinity. Type in a number, or clear it.")
        stacks = {member.owner: nla.Stack(member, name) for member in self.members}
        for origin, uses in self.uses.items():
            fcurves = [None if each is None or each.is_empty else each for each in self.fcurves(uses[0].bag, name)]
            if not any(fcurves):
                continue
            if actions is not None and origin.action not in actions:
                self.left_out.append(origin.action.name)
                continue
            if origin.action.asset_data and not origin.is_editable and all(use.user is None for use in uses):
                continue  # a library's pose, which a local copy would not replace
            muted = all(each is None or each.mute for each in fcurves)
            curves = tuple(
                _checked(keys.read_curve(each, selection=selection), each, origin)
                if each is not None and (muted or not each.mute)
                else None
                for each in fcurves
            )
            rests = _rests(curves, uses, stacks)
            action, meant = uses[0].bag.action.name, dismissals.dismissed(self.item, uses[0].bag, is_delta)
            track = Track(
                mode, curves, rests[0], playbacks(tuple(uses)), action, origin, is_delta, muted, dismissed=meant
            )
            unkeyed = [curve is None for curve in curves]
            ambiguous = len(rests) > 1 and bool(np.any(np.abs(rests - rests[0])[:, unkeyed] > 1e-7))
            read = [each for each, curve in zip(fcurves, curves, strict=True) if curve]
            self.stored[track] = Stored(uses, read, ambiguous)
            yield track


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


def gather(items: Sequence[Item], usage: Usage) -> list[SceneTarget]:
    """One target for each set of items that share curves and can go on sharing them; nothing is read yet."""
    sharing = {item: [item] for item in items}
    first_user: dict[Any, Item] = {}
    for item in items if len({item.owner for item in items}) > 1 else ():
        for way in _ways_of_playing(item, usage):
            mine, theirs = sharing[item], sharing[first_user.setdefault(way, item)]
            if mine is not theirs:
                theirs += mine
                sharing |= dict.fromkeys(mine, theirs)
    return [target_for(members, usage) for members in {id(each): each for each in sharing.values()}.values()]


def target_for(members: list[Item], usage: Usage) -> SceneTarget:
    uses: dict[Bag, list[Use]] = defaultdict(list)
    for member in members:
        for use in usage.of(member):
            uses[use.origin].append(use)
    return SceneTarget([each.blank_report() for each in members], members[0].mode, members=members, uses=dict(uses))


def _ways_of_playing(item: Item, usage: Usage) -> Iterator[tuple[Any, ...]]:
    """For each action that keys its rotation, all of its own that goes into new curves there."""
    pose, mode = item.pose(), item.mode
    for use in usage.of(item):
        curves = {part: use.bag.find(item.path(name), len(pose[part])) for part, name in item.properties(mode).items()}
        if any(map(any, curves.values())):
            # Those are the values of unkeyed channels, and of a delta that may be folded in.
            own = [
                pose[part] * [not plays(each) for each in curves[part]] + 0.0
                for part in pose
                if part or any(curves[part])
            ]
            yield item.bone, mode, use.origin, np.concatenate(own).tobytes()
