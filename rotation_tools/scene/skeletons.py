"""Which objects move with some targets, and in which actions."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, cached_property, partial
from typing import Any

import bpy

from ..core.animation.skeleton import Skeleton
from ..tools.document import Target
from . import clock, nla
from .items import Item
from .skeleton_builder import Known, SkeletonBuilder
from .targets import SceneTarget
from .usage import Usage, Use, constrained
from .watching import Watch

_TRANSFORMS = ("location", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "scale")


class Skeletons:
    def __init__(self, usage: Usage) -> None:
        self.usage = usage
        self._heard = cache(lambda owner: list(filter(nla.is_heard, usage.of_object(owner))))
        self._watches: dict[Any, Watch] | None = None

    @cached_property
    def _children(self) -> dict[Any, list[Any]]:
        children = defaultdict(list)
        for each in bpy.data.objects:
            children[each.parent].append(each)
        return children

    def rigs(self, targets: Sequence[Target]) -> list[list[Target]]:
        """Targets belong together where one's object is another's, or its ancestor."""
        leader = {item.owner: item.owner for item in _members(targets)}

        def leader_of(owner: Any) -> Any:
            while leader[owner] != owner:
                leader[owner] = owner = leader[leader[owner]]
            return owner

        for target in targets:
            first, *others = (each for item in _members([target]) for each in _lineage(item.owner) if each in leader)
            for other in others:
                leader[leader_of(other)] = leader_of(first)
        rigs = defaultdict(list)
        for target in targets:
            rigs[leader_of(next(_members([target])).owner)].append(target)
        return list(rigs.values())

    def watch(self, targets: Sequence[Target]) -> None:
        """Before the first change, have Blender play the rigs that a skeleton cannot."""
        if self._watches is not None:
            return
        self._watches = {}
        for rig in self.rigs(targets):
            owners = dict.fromkeys(item.owner for item in _members(rig))
            family = self._family(owners)
            if any(map(_is_rigged, family)) and any(map(self._usual, owners)):
                self._watches |= dict.fromkeys(owners, Watch(family, owners))

    def of(self, targets: Sequence[Target]) -> list[Skeleton]:
        """One for the scene as it is, and one for each further action that keys a target."""
        keyed = {track.origin for target in targets for track in (*target.tracks, *target.locations)}
        owners = list(dict.fromkeys(item.owner for item in _members(targets)))
        takes: dict[Any, dict[Any, Use]] = defaultdict(dict)
        for owner in owners:
            usual = self._usual(owner)
            for use in (use for use in self.usage.of_object(owner) if use.origin in keyed):
                is_usual = usual is not None and use.origin == usual.origin
                take = takes[None if is_usual else use.origin.action]
                if owner in take and take[owner].origin != use.origin:  # two slots of one action
                    take = takes[use.origin]
                take.setdefault(owner, usual if usual and is_usual else use)
        known = Known(targets)
        return [self._skeleton(known, take, is_usual=key is None) for key, take in takes.items()]

    def _usual(self, owner: Any) -> Use | None:
        """The assigned action, or failing that a strip."""
        return next(iter(self._heard(owner)), None)

    def _family(self, owners: Collection[Any]) -> list[Any]:
        """`owners` with their ancestors and descendants, parents first."""
        family = dict.fromkeys(each for owner in owners for each in reversed(list(_lineage(owner))))
        waiting = list(owners)
        while waiting:
            children = [child for child in self._children[waiting.pop()] if child not in owners]
            family |= dict.fromkeys(children)
            waiting += children
        return list(family)

    def _skeleton(self, known: Known, take: dict[Any, Use], is_usual: bool) -> Skeleton:
        family, builder = self._family(take), SkeletonBuilder(known)
        for owner in family:
            builder.add_object(owner, take.get(owner) or self._usual(owner))
        first, scene = next(iter(take)), bpy.context.scene
        rate = scene.render.fps / scene.render.fps_base * clock.stretch(scene)
        watch = (self._watches or {}).get(first) if is_usual else None
        caveats = list(dict.fromkeys(self._caveats(family, is_watched=watch is not None)))
        played = None if watch is None else partial(watch.moves, list(builder.index))
        return Skeleton(builder.joints, take[first].bag.action.name, rate, caveats, played)

    def _caveats(self, family: Iterable[Any], is_watched: bool) -> Iterator[str]:
        for owner in family:
            if _is_rigged(owner) and is_watched:
                yield "the distance reported includes constraints, but the bound covers only keys and parents"
            elif _is_rigged(owner):
                yield "in actions that the scene does not play, distances leave out constraints and drivers"
            if len({use.track for use in self._heard(owner)}) > 1:
                yield "distances hold for each action by itself, and may add up where the NLA layers them"


def _is_rigged(owner: Any) -> bool:
    """Whether more than keys and parents place the object or one of its bones."""
    drivers = owner.animation_data.drivers if owner.animation_data else ()
    return (
        (owner.parent is not None and owner.parent_type not in ("OBJECT", "ARMATURE", "LATTICE", "BONE"))
        or any(not constraint.mute for _, constraint in constrained(owner))
        or any(not each.mute and each.data_path.endswith(_TRANSFORMS) for each in drivers)
    )


def _members(targets: Iterable[Target]) -> Iterator[Item]:
    return (item for target in targets if isinstance(target, SceneTarget) for item in target.members)


def _lineage(owner: Any) -> Iterator[Any]:
    while owner is not None:
        yield owner
        owner = owner.parent
