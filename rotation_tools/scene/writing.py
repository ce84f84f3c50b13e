"""Write a planned change through a journal, and check it against what Blender then holds."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ..core.animation.curves.curve import Curve
from ..core.animation.track import Track
from ..core.edits.plan import Edit
from ..tools.document import Change
from . import keys
from .actions import Bag, plays
from .items import Item
from .journal import Journal
from .targets import SceneTarget
from .usage import Usage
from .verifying import Unverified, verify

_RETIRED, _KEPT = "rotation_tools_replaced.", "rotation_tools_kept."
_CARRIED_SETTINGS = ("hide", "lock", "select", "auto_smoothing")


@dataclass(eq=False)
class Writer:
    target: SceneTarget
    members: list[Item]
    usage: Usage
    journal: Journal
    notes: list[str] = field(default_factory=list)

    def bags(self, origin: Any) -> list[Bag]:
        """The bags to write in place of `origin`; copies where it has other users."""
        bags, notes = self.usage.private_bags(origin, self.members, self.journal)
        self.notes += notes
        for bag in bags:
            self.journal.write(bag.action.update_tag, bag.action.update_tag)
        return bags

    def write(self, change: Change) -> None:
        """Write the curves, and verify them."""
        keeps_delta = change.folded is None
        verify([each for t, edit in change.edits.items() for each in self._write(t, edit, t.is_delta and keeps_delta)])

    def _write(self, track: Track, edit: Edit, as_delta: bool) -> list[Unverified]:
        item, written = self.members[0], []
        old_name = item.properties(track.mode)[track.is_delta]
        new_name = item.properties(edit.track.mode)[as_delta]
        for bag in self.bags(track.origin):
            self._keep_length(bag, track, edit)
            old = self.target.fcurves(bag, old_name)
            in_the_way = old if new_name == old_name else self.target.fcurves(bag, new_name)
            read = [each for each, curve in zip(old, track.curves, strict=True) if curve]
            template = max(read, key=lambda each: each.lock, default=None)
            fcurves = []
            for index, (curve, existing) in enumerate(zip(edit.track.curves, in_the_way, strict=True)):
                before = track.curves[index] if new_name == old_name else None
                if curve is not None and curve is not before:
                    channel = _Channel(bag, item, new_name, index, existing)
                    existing = self._put(channel, curve, before, template, track.muted)
                fcurves.append(existing if curve is not None else None)
            if new_name != old_name:
                self.remove(bag, track, old)
            written.append(Unverified(edit, fcurves, bag.action.name))
        return written

    def _keep_length(self, bag: Bag, track: Track, edit: Edit) -> None:
        """Baked keys lengthen an action, and strips with Sync Length would follow, unless its range is manual."""
        action, uses = bag.action, self.target.stored[track].uses
        if track.continues and not action.use_frame_range and any(use.kind == "STRIP" for use in uses):
            start, end = action.frame_range
            if edit.track.key_times[0] < start or edit.track.key_times[-1] > end:
                for name, value in (("use_frame_range", True), ("frame_start", start), ("frame_end", end)):
                    self.journal.set(action, name, value)
                self.notes.append(
                    f"'{action.name}' now has a manual frame range, so that its strips keep their length."
                )

    def remove(self, bag: Bag, track: Track, fcurves: list[Any]) -> None:
        for fcurve, curve in zip(fcurves, track.curves, strict=True):
            if fcurve is not None and (curve is not None or fcurve.is_empty):
                self._delete(bag, fcurve)
            elif fcurve is not None:
                self._note_kept(bag, fcurve)

    def _note_kept(self, bag: Bag, fcurve: Any) -> None:
        self.notes.append(
            f"In '{bag.action.name}', the muted curve {_label(fcurve)} was kept as it is, in the old mode."
        )

    def _delete(self, bag: Bag, fcurve: Any) -> None:
        if any(modifier.mute for modifier in fcurve.modifiers):
            self.notes.append(f"In '{bag.action.name}', the muted modifiers of {_label(fcurve)} went with the curve.")
        self.journal.set(fcurve, "mute", True)  # the scene is judged before it goes
        self.journal.delete_at_end(partial(bag.remove_curve, fcurve))

    def _put(self, channel: "_Channel", curve: Curve, before: Curve | None, template: Any, muted: bool) -> Any:
        existing, bag = channel.existing, channel.bag
        same_modifiers = before is not None and (before.cycles, before.sampler) == (curve.cycles, curve.sampler)
        if same_modifiers and existing.keyframe_points:
            self.journal.write(partial(keys.write_keys, existing, curve), keys.Snapshot(existing).restore)
            return existing
        path, group = channel.item.path(channel.name), _group(channel, template)
        is_kept = before is None and existing is not None and existing.mute and not (muted or existing.is_empty)
        if existing is not None:
            if is_kept:
                self._note_kept(bag, existing)
            elif before is None and not existing.is_empty:
                self.notes.append(f"In '{bag.action.name}', the unused curve {_label(existing)} was replaced.")
            self._delete(bag, existing)
            self.journal.set(existing, "data_path", _RETIRED + existing.data_path)
        fcurve = self.journal.create(partial(bag.new_curve, path, channel.index, group), bag.remove_curve)
        self.journal.write(partial(_fill, fcurve, curve, template, muted), lambda: None)
        if is_kept:
            # Behind the new curve, as keying goes to the first on a channel. Blender makes a second only by renaming.
            kept = self.journal.create(partial(bag.new_curve, _KEPT + path, channel.index, group), bag.remove_curve)
            _fill(kept, replace(keys.read_curve(existing), sampler=None), existing, muted=True)
            kept.data_path = path
        return fcurve

    def silence(self, origin: Bag, name: str) -> None:
        """Mute curves of a mode that was not in use, which the new mode would start to play."""
        if not any(map(plays, self.target.fcurves(self.target.uses[origin][0].bag, name))):
            return
        for bag in self.bags(origin):
            for fcurve in filter(plays, self.target.fcurves(bag, name)):
                self.journal.set(fcurve, "mute", True)
            self.notes.append(f"In '{bag.action.name}', the unused {name} curves were muted so that they stay unused.")


@dataclass(frozen=True)
class _Channel:
    bag: Bag
    item: Item
    name: str
    index: int
    existing: Any


def _label(fcurve: Any) -> str:
    return f"{fcurve.data_path.rpartition('.')[2]}[{fcurve.array_index}]"


def _group(channel: _Channel, template: Any) -> str | None:
    if template is not None:  # an Action constraint plays a bone's group if there is one, and else all curves
        return template.group and template.group.name
    name = channel.item.bone or "Object Transforms"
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
