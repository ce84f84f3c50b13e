"""Write a planned change through a journal, and check it against what Blender then holds."""

from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from typing import Any

from ..core.animation.curves.curve import Curve
from ..core.edits.plan import Edit
from . import keys
from .actions import Bag, plays
from .journal import Journal
from .subjects import Source, Subject
from .targets import Target
from .usage import Usage
from .verifying import Unverified, Written, verified

_RETIRED = "rotation_tools_replaced."
_CARRIED_SETTINGS = ("hide", "lock", "select", "auto_smoothing")


@dataclass(eq=False)
class Change:
    """All that is to happen to one subject."""

    mode: str
    edits: list[tuple[Source, Edit]]
    # Axis-angle has no delta, so the delta rotation went into the rotation, and these sources of it go.
    folded: list[Source] | None = None


@dataclass(eq=False)
class Writer:
    subject: Subject
    members: list[Target]
    usage: Usage
    journal: Journal
    notes: list[str] = field(default_factory=list)

    def bags(self, origin: Bag) -> list[Bag]:
        """The bags to write in place of `origin`; copies where it has other users."""
        bags, notes = self.usage.private_bags(origin, self.members, self.journal)
        self.notes += notes
        for bag in bags:
            self.journal.write(bag.action.update_tag, bag.action.update_tag)
        return bags

    def write(self, change: Change) -> list[Written]:
        """Write and verify the curves, and return what was written for each edit."""
        copies = [self._write(source, edit, source.is_delta and change.folded is None) for source, edit in change.edits]
        written = verified([each for of_one_edit in copies for each in of_one_edit], change.mode)
        return [written[end - 1] for end in accumulate(map(len, copies))]

    def _write(self, source: Source, edit: Edit, as_delta: bool) -> list[Unverified]:
        target, written = self.members[0], []
        old_name = target.properties(self.subject.mode)[source.is_delta]
        new_name = target.properties(edit.track.mode)[as_delta]
        for bag in self.bags(source.uses[0].origin):
            old = self.subject.fcurves(bag, old_name)
            in_the_way = old if new_name == old_name else self.subject.fcurves(bag, new_name)
            read = [each for each, curve in zip(old, source.track.curves, strict=True) if curve]
            template = max(read, key=lambda each: each.lock, default=None)
            fcurves = []
            for index, (curve, existing) in enumerate(zip(edit.track.curves, in_the_way, strict=True)):
                before = source.track.curves[index] if new_name == old_name else None
                if curve is not None and curve is not before:
                    channel = _Channel(bag, target, new_name, index, existing)
                    existing = self._put(channel, curve, before, template, source.muted)
                fcurves.append(existing if curve is not None else None)
            if new_name != old_name:
                self.remove(bag, source, old)
            written.append(Unverified(edit, fcurves, bag.action.name))
        return written

    def remove(self, bag: Bag, source: Source, fcurves: list[Any]) -> None:
        for fcurve, curve in zip(fcurves, source.track.curves, strict=True):
            if fcurve is not None:
                self._delete(bag, fcurve)
                if curve is None and not fcurve.is_empty:
                    self.notes.append(
                        f"In '{bag.action.name}', the muted curve {_label(fcurve)} was removed: one channel alone "
                        "means nothing in another mode."
                    )

    def _delete(self, bag: Bag, fcurve: Any) -> None:
        if any(modifier.mute for modifier in fcurve.modifiers):
            self.notes.append(f"In '{bag.action.name}', the muted modifiers of {_label(fcurve)} went with the curve.")
        self.journal.delete_at_end(partial(bag.remove_curve, fcurve))

    def _put(self, channel: "_Channel", curve: Curve, before: Curve | None, template: Any, muted: bool) -> Any:
        existing, bag = channel.existing, channel.bag
        same_modifiers = before is not None and (before.cycles, before.sampler) == (curve.cycles, curve.sampler)
        if same_modifiers and existing.keyframe_points:
            self.journal.write(partial(keys.write_keys, existing, curve), keys.Snapshot(existing).restore)
            return existing
        if existing is not None:
            if before is None and not existing.is_empty:
                what = "muted" if existing.mute else "unused"
                self.notes.append(f"In '{bag.action.name}', the {what} curve {_label(existing)} was replaced.")
            self._delete(bag, existing)
            self.journal.set(existing, "data_path", _RETIRED + existing.data_path)
        make = partial(bag.new_curve, channel.target.path(channel.name), channel.index, _group(channel, template))
        fcurve = self.journal.create(make, bag.remove_curve)
        self.journal.write(partial(_fill, fcurve, curve, template, muted), lambda: None)
        return fcurve

    def silence(self, origin: Bag, name: str) -> None:
        """Mute curves of a mode that was not in use, which the new mode would start to play."""
        if not any(map(plays, self.subject.fcurves(self.subject.uses[origin][0].bag, name))):
            return
        for bag in self.bags(origin):
            for fcurve in filter(plays, self.subject.fcurves(bag, name)):
                self.journal.set(fcurve, "mute", True)
            self.notes.append(f"In '{bag.action.name}', the unused {name} curves were muted so that they stay unused.")


@dataclass(frozen=True)
class _Channel:
    bag: Bag
    target: Target
    name: str
    index: int
    existing: Any


def _label(fcurve: Any) -> str:
    return f"{fcurve.data_path.rpartition('.')[2]}[{fcurve.array_index}]"


def _group(channel: _Channel, template: Any) -> str | None:
    if template is not None and template.group is not None:
        return template.group.name
    name = channel.target.bone or "Object Transforms"
    group = channel.bag.channels and channel.bag.channels.groups.get(name)
    return None if group and group.mute else name


def _fill(fcurve: Any, curve: Curve, template: Any, muted: bool) -> None:
    # Settings first: each of them makes Blender recompute the handles of whatever keys there are.
    fcurve.color_mode = "AUTO_RGB" if fcurve.data_path.endswith("euler") else "AUTO_YRGB"
    for name in _CARRIED_SETTINGS if template is not None else ():
        if getattr(fcurve, name) != (value := getattr(template, name)):
            setattr(fcurve, name, value)
    if muted:
        fcurve.mute = True
    if curve.cycles is not None:
        keys.add_cycles(fcurve, curve.cycles)
    keys.write_keys(fcurve, curve)
