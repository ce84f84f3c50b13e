"""Each track's `History`, kept in a custom property of its action, so that it is saved and copied with the curves."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from ..core.animation.track import Track
from ..core.edits.added_keys.recognising import History, has_added_keys, recognised, stored
from ..tools.document import Change
from . import history_format
from .actions import Bag
from .targets import SceneTarget
from .writing import Writer

# The underscore hides it from the Custom Properties panel.
PROPERTY = "_rotation_tools_added_keys"
_MOST_CHANNELS = 4


@dataclass(frozen=True, eq=False)
class _Entry:
    slot: int
    path: str
    text: str

    @cached_property
    def history(self) -> History | None:
        return history_format.decoded(self.text)

    @cached_property
    def points(self) -> set[tuple[int, float, float]]:
        return set() if self.history is None else _points(self.history.written)


def _points(track: Track) -> set[tuple[int, float, float]]:
    return {
        (channel, *point)
        for channel, curve in enumerate(track.curves)
        if curve is not None
        for point in zip(stored(curve.times).tolist(), stored(curve.values).tolist(), strict=True)
    }


def _slot(bag: Bag) -> int:
    return 0 if bag.slot is None else bag.slot.handle


def _name(bag: Bag, path: str) -> str:
    """Names of properties are too short for a data path."""
    return hashlib.sha256(f"{_slot(bag)} {path}".encode()).hexdigest()[:16]


def _group(action: Any) -> Any:
    group = action.get(PROPERTY)
    return group if hasattr(group, "to_dict") else None


class Histories:
    """What the actions held when they were first read. One for each run."""

    def __init__(self) -> None:
        self._entries: dict[Any, dict[str, _Entry]] = {}
        self._found_in: dict[Track, str] = {}
        self._targets: set[SceneTarget] = set()

    def recognise(self, target: SceneTarget) -> None:
        """Mark our keys in the tracks of a target that has just been read, and give it their histories."""
        self._targets.add(target)
        target.tracks = [self._recognised(target, track) for track in target.tracks]
        target.stale = [self._recognised(target, track) for track in target.stale]

    def _recognised(self, target: SceneTarget, track: Track) -> Track:
        bag = target.stored[track].bag
        if not (entries := self._entries_of(bag.action)):
            return track
        path = target.item.path(target.item.properties(track.mode)[track.is_delta])
        name = _best_match(track, entries, _name(bag, path))
        if name is None or (history := entries[name].history) is None:
            return track
        marked, entry = recognised(track, history.written), entries[name]
        target.stored[marked] = target.stored.pop(track)
        # Once the Euler order has been switched in the dropdown, the earlier curves mean another motion.
        target.histories[marked] = (
            _as_played(history, marked) if history.written.mode == track.mode else History(marked, marked)
        )
        was_renamed = entry.slot in (0, _slot(bag)) and not any(bag.find(entry.path, _MOST_CHANNELS))
        is_older = entry.slot == 0 and entry.path == path  # stored before actions had slots
        if was_renamed or is_older:
            self._found_in[marked] = name
        return marked

    def _entries_of(self, action: Any) -> dict[str, _Entry]:
        if action not in self._entries:
            group = _group(action)
            self._entries[action] = {
                name: _Entry(each.get("slot", 0), str(each.get("path")), str(each.get("curves")))
                for name, each in ({} if group is None else group.to_dict()).items()
                if isinstance(each, dict) and each.get("version") == history_format.VERSION
            }
        return self._entries[action]

    def remember(self, writer: Writer, change: Change) -> None:
        """Replace the histories of the tracks that `change` edits. Call it before the curves are written.

        A tool that does not know our keys may lean on them, as Reduce does, so after it they are poses.
        """
        item = writer.target.item
        for track, edit in change.edits.items():
            if edit.history is None and writer.target in self._targets and has_added_keys(edit.track):
                edit.history = History(edit.track, edit.track)
            if edit.history is None and not self._entries_of(writer.target.stored[track].bag.action):
                continue
            old_path = item.path(item.properties(track.mode)[track.is_delta])
            path = item.path(item.properties(edit.track.mode)[track.is_delta and change.folded is None])
            text = edit.history and history_format.encoded(edit.history)
            for bag in writer.bags(track.origin):
                entry = text and {"version": history_format.VERSION, "slot": _slot(bag), "path": path, "curves": text}
                outdated = dict.fromkeys(filter(None, [self._found_in.get(track), _name(bag, old_path)]))
                for name, value in (outdated | {_name(bag, path): entry}).items():
                    undo = partial(_put, bag.action, name, _get(bag.action, name))
                    writer.journal.write(partial(_put, bag.action, name, value), undo)


def _best_match(track: Track, entries: dict[str, _Entry], own: str) -> str | None:
    """Blender renames a bone's curves but not our entry, so another entry counts if most of its keys are there."""
    points = _points(track)

    def share(name: str) -> float:
        return len(points & entries[name].points) / max(len(entries[name].points), 1)

    own_share = share(own) if own in entries else 0.0
    best = own if own_share > 0.5 else max(entries, key=share)
    found = best if share(best) > 0.5 else own if own_share else None
    history = found and entries[found].history
    return found if history and len(history.written.curves) == len(track.curves) else None


def _as_played(history: History, track: Track) -> History:
    written, earlier = (
        replace(track, mode=each.mode, curves=each.curves, rest=each.rest)
        for each in (history.written, history.earlier)
    )
    return History(written, earlier)


def _get(action: Any, name: str) -> Any:
    group = _group(action)
    value = None if group is None else group.get(name)
    return value.to_dict() if hasattr(value, "to_dict") else None


def _put(action: Any, name: str, entry: Any) -> None:
    """With None, remove the entry, and the property with its last one."""
    group = _group(action)
    if entry is not None:
        if group is None:
            action[PROPERTY] = {}
        action[PROPERTY][name] = entry
    elif group is not None and name in group:
        del group[name]
        if not len(group):
            del action[PROPERTY]
