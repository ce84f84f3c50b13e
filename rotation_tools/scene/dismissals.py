"""Findings that the animator has said are meant, saved with the file.

They are a custom property of the action, so they follow it when it is renamed, copied or appended. A finding in a
linked action, or in a pose, is kept on the object instead.
"""

import json
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ..tools.findings import Finding
from .actions import Bag
from .items import Item

_PROPERTY, _VERSION = "rotation_tools_dismissed", 1


class _Entry(NamedTuple):
    place: int | str  # on an action its slot's handle; on an object the action's name
    bone: str | None
    is_delta: bool
    kind: str
    start: float
    end: float


def dismissed(item: Item, bag: Bag | None, is_delta: bool) -> tuple[tuple[str, float, float], ...]:
    """The kind and the frames of each, in one action or with None in the pose."""
    block, place = _home(item, bag)
    return tuple(entry[3:] for entry in _entries(block) if entry[:3] == (place, item.bone, is_delta))


def covers(item: Item, bag: Bag | None, finding: Finding) -> bool:
    return any(
        kind == finding.kind and (bag is None or (start, end) == (finding.start, finding.end))
        for kind, start, end in dismissed(item, bag, finding.delta)
    )


def dismiss(item: Item, bag: Bag | None, finding: Finding) -> None:
    block, place = _home(item, bag)
    if block.library is not None:
        raise ValueError(f"{block.name} is linked from another file, so a dismissal could not be saved with it")
    _store(block, [*_entries(block), _Entry(place, item.bone, finding.delta, finding.kind, finding.start, finding.end)])


def count(item: Item, bags: list[Bag]) -> int:
    return sum(len(own) for _, own in _own_entries(item, bags))


def restore(item: Item, bags: list[Bag]) -> None:
    for block, own in list(_own_entries(item, bags)):
        _store(block, [entry for entry in _entries(block) if entry not in own])


def _own_entries(item: Item, bags: list[Bag]) -> Iterator[tuple[Any, list[_Entry]]]:
    for block, place in {_home(item, bag) for bag in (None, *bags)}:
        if own := [entry for entry in _entries(block) if entry[:2] == (place, item.bone)]:
            yield block, own


def _home(item: Item, bag: Bag | None) -> tuple[Any, int | str]:
    if bag is None or not bag.is_editable:
        return item.owner, "" if bag is None else bag.action.name
    return bag.action, _slot_number(bag)


def _slot_number(bag: Bag) -> int:
    """0 for the first slot, which is also what a legacy action's curves become when a newer Blender opens it."""
    return 0 if bag.slot is None or bag.slot == bag.action.slots[0] else bag.slot.handle


def _entries(block: Any) -> tuple[_Entry, ...]:
    text = block.get(_PROPERTY)
    return _parsed(text) if isinstance(text, str) else ()


@lru_cache(maxsize=256)
def _parsed(text: str) -> tuple[_Entry, ...]:
    try:
        stored = json.loads(text)
        entries = [_Entry(*each) for each in stored["findings"]] if stored["version"] == _VERSION else []
        return tuple(entry._replace(start=float(entry.start), end=float(entry.end)) for entry in entries)
    except (ValueError, LookupError, TypeError):  # edited by hand: the findings merely show again
        return ()


def _store(block: Any, entries: list[_Entry]) -> None:
    if entries:
        block[_PROPERTY] = json.dumps({"version": _VERSION, "findings": entries})
    else:
        del block[_PROPERTY]
