"""Which objects and bones follow one another in a chain."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.rotations.chains import Chains
from ...tools.average import Average
from ...tools.average.goals import Links
from .. import clock
from ..items import Item
from . import orientations

# A head lies on a tail if the gap is below this share of the bone's length.
_TOUCHING = 1e-3


def numbered(destinations: Sequence[Item], sources: Sequence[Item]) -> tuple[list[Item], list[int]]:
    """All of them once each, the destinations first; and where among those each source is."""
    index = {item: at for at, item in enumerate(dict.fromkeys([*destinations, *sources]))}
    return list(index), [index[item] for item in sources]


def read(items: Sequence[Item], tool: Average, times: Array | None = None, *, in_a_row: bool = False) -> Links:
    """The distinct `items`, then what lies between them. With `in_a_row`, unrelated items are a chain as listed."""
    bpy.context.view_layer.update()
    from_rest = tool.space == "LOCAL" and all(item.bone and not item.is_edit_bone for item in items)
    shares_a_space = tool.space == "WORLD" or all(item.is_edit_bone for item in items)
    previous = _followed(items) if tool.part == "ROLL" and (shares_a_space or in_a_row) else {}
    if in_a_row and not previous:
        previous = dict(zip(items[1:], items, strict=False))
    linked = list(dict.fromkeys([*items, *previous]))
    index: dict[Item | None, int] = {item: at for at, item in enumerate(linked)}
    steps = np.array([_step(previous[item], item) if item in previous else 0.0 for item in linked])
    chains = Chains([index.get(previous.get(item)) for item in linked], steps)
    found = np.array([orientations.read(linked, tool.space).orientations.T for _ in clock.visit(times)])
    return Links([item.name for item in linked], found, chains, from_rest)


def _followed(items: Sequence[Item]) -> dict[Item, Item]:
    """The one before each: its parent if that leads to another of `items`, or else a bone that ends at its head."""
    chosen = set(items)
    previous: dict[Item, Item] = {}
    for item in items:
        line = [item]
        while (parent := _parent(line[-1])) is not None:
            line.append(parent)
            if parent in chosen:
                previous |= dict(pairwise(line))
                break
    bones = [item for item in items if item.bone is not None]
    ends = np.array([_ends(bone) for bone in bones])
    for bone, (head, tail) in zip(bones, ends, strict=True):
        touching = np.linalg.norm(ends[:, 1] - head, axis=1) < _TOUCHING * np.linalg.norm(tail - head)
        for other in (bones[at] for at in np.flatnonzero(touching)):
            if bone not in previous and other.owner == bone.owner and _first(other, previous) != bone:
                previous[bone] = other
    return previous


def _parent(item: Item) -> Item | None:
    parent = item.holder.parent
    if parent is None:
        return None
    return Item(parent) if item.bone is None else replace(item, bone=parent.name)


def _first(item: Item, previous: dict[Item, Item]) -> Item:
    while item in previous:
        item = previous[item]
    return item


def _ends(item: Item) -> Array:
    """Its head and tail at rest, in the world. An object has both at its origin."""
    holder = item.holder
    if item.bone is None:
        return np.array([holder.matrix_world.translation] * 2)
    ends: Any = (holder.head, holder.tail) if item.is_edit_bone else (holder.bone.head_local, holder.bone.tail_local)
    return np.array([item.owner.matrix_world @ end for end in ends])


def _step(earlier: Item, later: Item) -> float:
    first, gap, second = np.linalg.norm(np.diff([*_ends(earlier), *_ends(later)], axis=0), axis=1)
    return float(first / 2 + gap + second / 2)
