"""Who plays which curves, and whom an unassigned action was made for."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import bpy

from .actions import Bag, bag_of, object_bags, tweak_storage
from .items import Item
from .journal import Journal

Kind = Literal["ASSIGNED", "STRIP", "CONSTRAINT", "UNASSIGNED"]
_BONE_PREFIX = 'pose.bones["'
_STRIP_SETTINGS = ("action_frame_start", "action_frame_end", "frame_start_raw", "frame_end_raw")


@dataclass(eq=False)
class Use:
    owner: Any
    bag: Bag  # changes when the owner is given its own copy
    kind: Kind
    user: Any = None  # the animation data, strip or constraint that holds the action
    bone: str | None = None  # the one target that a constraint reads
    track: Any = None  # a strip's NLA track,
    metas: tuple[Any, ...] = ()  # and the meta strips around it
    bones_only: bool = False  # its curves for an object belong to another that plays them
    origin: Bag = field(init=False)

    def __post_init__(self) -> None:
        self.origin = self.bag

    def covers(self, bone: str | None) -> bool:
        """Whether it plays the curves of this bone, or with None those of the object."""
        if self.kind == "CONSTRAINT":
            return bone == self.bone
        if bone is None:
            return not self.bones_only
        return self.owner.pose is not None and bone in self.owner.pose.bones


def _clips(strips: Any, metas: tuple[Any, ...] = ()) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """The strips that hold an action, each with the meta strips around it."""
    for strip in strips:
        if strip.type == "META":
            yield from _clips(strip.strips, (*metas, strip))
        elif strip.action is not None:
            yield strip, metas


def constrained(owner: Any) -> Iterator[tuple[Item, Any]]:
    """The constraints of an object and of its bones."""
    for constraint in owner.constraints:
        yield Item(owner), constraint
    for bone in owner.pose.bones if owner.pose else ():
        for constraint in bone.constraints:
            yield Item(owner, bone.name), constraint


class Usage:
    """An index of the whole file, made once for each run."""

    def __init__(self) -> None:
        self._by_owner: dict[Any, list[Use]] = defaultdict(list)
        self._by_origin: dict[Bag, list[Use]] = defaultdict(list)
        self.ownerless: list[Bag] = []  # unassigned, with nothing to tell whom they were made for
        for owner in bpy.data.objects:
            for use in _uses(owner):
                self._add(use)
        for bag in object_bags():
            players = [use.owner for use in self._by_origin.get(bag, ())]
            # A rig's action that only a mesh has been given plays none of its bones, and is still the rig's.
            if all(player.pose is None for player in players):
                for owner in _made_for(bag, bones_only=bool(players)):
                    self._add(Use(owner, bag, "UNASSIGNED", bones_only=bool(players)))
            if bag not in self._by_origin:
                self.ownerless.append(bag)

    def _add(self, use: Use) -> None:
        self._by_owner[use.owner].append(use)
        self._by_origin[use.origin].append(use)

    def of_object(self, owner: Any) -> list[Use]:
        return self._by_owner.get(owner, [])

    def of(self, item: Item) -> list[Use]:
        return [use for use in self.of_object(item.owner) if use.covers(item.bone)]

    def private_bags(self, origin: Bag, members: Collection[Item], journal: Journal) -> tuple[list[Bag], list[str]]:
        """The bags to write so that `members` change and nobody else does, and a note for each copy made."""
        owners, bone = {member.owner for member in members}, next(iter(members)).bone
        uses = self._by_origin[origin]
        bags, notes = [], []
        for bag in dict.fromkeys(use.bag for use in uses if use.owner in owners):
            others = {use.owner.name for use in uses if use.bag == bag and use.owner not in owners and use.covers(bone)}
            if others or not bag.is_editable:
                why = f"is shared with {', '.join(sorted(others)[:3])}" if others else "is linked"
                copy = journal.create(bag.copied, lambda made: bpy.data.actions.remove(made.action))
                for use in [use for use in uses if use.bag == bag and use.owner in owners]:
                    _reassign(use, copy, journal)
                notes.append(f"Action '{bag.action.name}' {why}, so the change went into a copy, '{copy.action.name}'.")
                bag = copy
            bags.append(bag)
        return bags, notes


def _reassign(use: Use, copy: Bag, journal: Journal) -> None:
    def assign(bag: Bag) -> None:
        if use.user is not None and bag_of(use.user) != bag:
            # Giving a strip another action may reset its frame range.
            settings = {name: getattr(use.user, name) for name in _STRIP_SETTINGS if use.kind == "STRIP"}
            bag.assign_to(use.user)
            for name, value in settings.items():
                if getattr(use.user, name) != value:
                    setattr(use.user, name, value)
        use.bag = bag

    original = use.bag
    copy.action.use_fake_user = original.action.use_fake_user or use.user is None
    journal.write(lambda: assign(copy), lambda: assign(original))


def _uses(owner: Any) -> Iterator[Use]:
    data = owner.animation_data
    if data is not None:
        if (waiting := tweak_storage(data)) is not None:
            yield Use(owner, waiting, "UNASSIGNED")
        if (bag := bag_of(data)) is not None:
            yield Use(owner, bag, "ASSIGNED", data)
        for track in data.nla_tracks:
            for strip, metas in _clips(track.strips):
                if (bag := bag_of(strip)) is not None:
                    yield Use(owner, bag, "STRIP", strip, track=track, metas=metas)
    for item, constraint in constrained(owner):
        if constraint.type == "ACTION" and (bag := bag_of(constraint)) is not None:
            yield Use(owner, bag, "CONSTRAINT", constraint, None if constraint.use_bone_object_action else item.bone)


def _made_for(bag: Bag, *, bones_only: bool) -> list[Any]:
    """The objects that an unassigned bag fits best. Several where nothing tells them apart."""
    paths = {curve.data_path for curve in bag.curves()}
    bones = {
        bpy.utils.unescape_identifier(path[len(_BONE_PREFIX) :].rpartition('"].')[0])
        for path in paths
        if path.startswith(_BONE_PREFIX) and '"].' in path
    }
    if not bones and (bones_only or not any("rotation_" in path for path in paths)):
        return []
    objects: list[Any] = list(bpy.data.objects)
    if bones:
        fit = {rig: len(bones.intersection(rig.pose.bones.keys())) for rig in objects if rig.pose is not None}
        objects = [rig for rig, count in fit.items() if 2 * count >= len(bones)]
    named = [each for each in objects if bag.slot is not None and bag.slot.name_display == each.name]
    named = named or [each for each in objects if each.animation_data and each.animation_data.action == bag.action]
    named = named or [each for each in objects if bag.action.name.startswith(f"{each.name}Action")]
    if named:
        return named
    if bones:
        return [rig for rig in objects if fit[rig] == max(fit.values())]
    animated = [each for each in objects if each.animation_data is not None]
    return animated if len(animated) == 1 else []
