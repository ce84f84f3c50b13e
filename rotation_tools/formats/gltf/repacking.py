"""Put new keys into a file's JSON and buffers, and cut out the bytes that only the old keys used.

No accessor or buffer view changes its index, as an extension may hold one. Those that fall free are used again.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...core.arrays import Array
from . import accessors
from .channels import Channel
from .container import Bytes, Container
from .entries import Entry
from .freeing import ALIGNMENT, Cuts, Range, References

_CODES = {np.dtype(dtype): code for code, dtype in accessors.COMPONENTS.items()}
_TYPES = {width: name for name, width in accessors.WIDTHS.items()}


class Repacking:
    """`keys` has each changed channel's input and output rows. The results are `root` and `buffers`."""

    def __init__(self, container: Container, keys: Mapping[Channel, tuple[Array, Array]]) -> None:
        self._container, self._old = container, container.root
        self.root = container.parsed_anew()
        self._new = Entry(self.root)
        wanted = self._detached(keys)
        references = References(self.root)
        self._free = {old for _, _, old, _ in wanted} - references.accessors
        interleaved = dict(self._interleaved())
        self._free |= interleaved.keys()
        self.buffers: dict[int, list[Bytes]] = {}
        self._spare_views: dict[int, None] = {}
        self._cut(references)
        self._lengths = {buffer: sum(map(len, pieces)) for buffer, pieces in self.buffers.items()}
        self._offsets: dict[tuple[int, bytes], int] = {}
        self._shared_views: dict[int, int] = {}
        for index, rows in interleaved.items():
            self._accessor(index, rows, is_input=False)
        made: dict[tuple[Any, ...], int] = {}
        for sampler, key, old, rows in wanted:
            content = key, rows.dtype, rows.shape, rows.tobytes()
            if old in self._free or content not in made:
                made[content] = self._accessor(old, rows, is_input=key == "input")
            sampler[key] = made[content]
        for index in self._spare_views:  # a view cannot be empty
            view = self.root["bufferViews"][index]
            self._append(int(view["buffer"]), bytes(ALIGNMENT))
            self._point(index, int(view["buffer"]), self._offsets[int(view["buffer"]), bytes(ALIGNMENT)], ALIGNMENT)

    def _detached(self, keys: Mapping[Channel, tuple[Array, Array]]) -> list[tuple[dict[str, Any], str, int, Array]]:
        """Give each channel a sampler of its own, without the accessors that change. Return what is to replace them."""
        users: dict[tuple[int, int], int] = defaultdict(int)
        for number, animation in enumerate(self._new.items("animations")):
            for entry in animation.items("channels"):
                users[number, entry.whole("sampler")] += 1
        wanted = []
        for channel, (times, values) in keys.items():
            samplers, entries = (self.root["animations"][channel.animation][key] for key in ("samplers", "channels"))
            index = int(entries[channel.index]["sampler"])
            users[channel.animation, index] -= 1
            if users[channel.animation, index]:
                samplers.append(dict(samplers[index]))
                index = entries[channel.index]["sampler"] = len(samplers) - 1
            old_times = accessors.read(self._container, self._old.item("accessors", channel.input), 1)
            changed = [("input", channel.input, times)] * (not np.array_equal(old_times, times))
            for key, old, rows in [*changed, ("output", channel.output, values)]:
                samplers[index][key] = None
                wanted.append((samplers[index], key, old, rows))
        return wanted

    def _interleaved(self) -> Iterator[tuple[int, Array]]:
        """Other animation whose rows alternate with freed ones. It has to move, or those could not be cut out."""
        views = {block.holder.whole("bufferView") for block in self._blocks(self._free)}
        views = {index for index in views if "byteStride" in self._old.item("bufferViews", index).data}
        samplers = (each for clip in self._old.items("animations") for each in clip.items("samplers") if views)
        count = self._old.count("accessors")
        for index in {each.whole(key, below=count) for each in samplers for key in ("input", "output")} - self._free:
            dense, sparse, _ = accessors.blocks(self._old.item("accessors", index))
            if dense and not sparse and dense.holder.whole("bufferView") in views:
                yield index, dense.read(self._container)

    def _cut(self, references: References) -> None:
        dead: dict[int, list[Range]] = defaultdict(list)
        touched = set()
        for block in self._blocks(self._free):
            buffer, start, end, _ = block.extent(self._old)
            dead[buffer].append((start, end))
            touched.add(block.holder.whole("bufferView"))
        live: dict[int, list[Range]] = defaultdict(list)
        staying = list(self._staying(touched))
        for holder, start, end in staying:
            live[self._new.named_by(holder, "bufferView", "bufferViews").whole("buffer")].append((start, end))
        self._spare_views = dict.fromkeys(
            sorted(touched - references.views - {holder.whole("bufferView") for holder, _, _ in staying})
        )
        views = list(self._new.items("bufferViews"))
        for index, view in enumerate(views):
            if index in self._spare_views:
                dead[view.whole("buffer")].append(_range_of(view))
            elif index not in touched or index in references.views:
                live[view.whole("buffer")].append(_range_of(view))
        for entry in references.ranges:
            live[entry.whole("buffer")].append(_range_of(entry))
        for buffer, ranges in dead.items():
            cuts = Cuts(ranges, live[buffer], len(self._container.buffer(buffer)))
            self.buffers[buffer] = cuts.applied(self._container.buffer(buffer))
            for holder, start, _ in staying:
                view = views[holder.whole("bufferView")]
                if view.whole("buffer") == buffer:
                    _set_offset(holder.data, cuts.moved(start) - cuts.moved(view.whole("byteOffset", 0)))
            for entry in (each for each in [*views, *references.ranges] if each.whole("buffer") == buffer):
                start, end = map(cuts.moved, _range_of(entry))
                _set_offset(entry.data, start)
                entry.data["byteLength"] = end - start

    def _blocks(self, indices: set[int]) -> Iterator[accessors.Block]:
        return (block for index in indices for block in accessors.blocks(self._old.item("accessors", index)) if block)

    def _staying(self, views: set[int]) -> Iterator[tuple[Entry, int, int]]:
        """What else lies in `views`, with its bytes in the buffer."""
        for index, accessor in enumerate(self._new.items("accessors")):
            sparse = accessor.part("sparse")
            holders = [accessor, sparse.part("indices"), sparse.part("values")] if sparse.data else [accessor]
            holders = [each for each in holders if each.whole("bufferView", -1) in views]
            if index in self._free or not holders:
                continue
            known = accessors.blocks(accessor) if accessor.text("type") in accessors.WIDTHS else ()
            extents = {block.holder.place: block.extent(self._new)[1:3] for block in known if block}
            for holder in holders:
                start, end = _range_of(self._new.named_by(holder, "bufferView", "bufferViews"))
                # The rows of a matrix are padded in their own way, so it keeps the rest of its view.
                yield holder, *extents.get(holder.place, (start + holder.whole("byteOffset", 0), end))

    def _accessor(self, old: int, rows: Array, *, is_input: bool) -> int:
        """An accessor for `rows` in the place of `old`, or a new one if that is still used."""
        model = self._old.item("accessors", old)
        index, entry = (old, dict(model.data)) if old in self._free else (len(self.root["accessors"]), {})
        self._free.discard(old)
        entry.pop("sparse", None)
        entry["bufferView"], offset = self._placed(rows.tobytes(), model)
        _set_offset(entry, offset)
        entry |= {"componentType": _CODES[rows.dtype], "count": len(rows), "type": _TYPES[rows.shape[1]]}
        if rows.dtype.kind == "f":
            entry.pop("normalized", None)
        elif model.data.get("normalized"):
            entry["normalized"] = True
        for key, bound in (("min", rows.min(axis=0)), ("max", rows.max(axis=0))):
            if is_input or key in entry:
                entry[key] = [_shortest(each) for each in bound]
        self.root["accessors"][index : index + 1] = [entry]
        return index

    def _placed(self, data: bytes, model: Entry) -> tuple[int, int]:
        """The view and the offset in it of `data`, which goes into the buffer that `model` used."""
        used = [block.holder.whole("bufferView") for block in accessors.blocks(model) if block]
        views = self.root["bufferViews"]
        buffer = int(views[used[0]]["buffer"]) if used else min(self.buffers, default=0)
        offset = self._append(buffer, data)
        if spare := [index for index in used if index in self._spare_views]:
            del self._spare_views[spare[0]]
            self._point(spare[0], buffer, offset, len(data))
            return spare[0], 0
        if buffer not in self._shared_views:
            self._shared_views[buffer] = len(views)
            views.append({"buffer": buffer, "byteOffset": offset, "byteLength": 0})
        view = views[self._shared_views[buffer]]
        if offset < view["byteOffset"]:  # the same bytes were placed before this view began
            del self._offsets[buffer, data]
            offset = self._append(buffer, data)
        view["byteLength"] = max(view["byteLength"], offset + len(data) - view["byteOffset"])
        return self._shared_views[buffer], offset - view["byteOffset"]

    def _append(self, buffer: int, data: bytes) -> int:
        if buffer not in self.buffers:
            self.buffers[buffer] = [self._container.buffer(buffer)]
            self._lengths[buffer] = len(self.buffers[buffer][0])
        if (buffer, data) not in self._offsets:
            padding = bytes(-self._lengths[buffer] % ALIGNMENT)
            self._offsets[buffer, data] = self._lengths[buffer] + len(padding)
            self._lengths[buffer] += len(padding) + len(data)
            self.buffers[buffer].append(padding + data)
        return self._offsets[buffer, data]

    def _point(self, index: int, buffer: int, offset: int, length: int) -> None:
        view = self.root["bufferViews"][index]
        view.pop("byteStride", None)
        view |= {"buffer": buffer, "byteLength": length}
        _set_offset(view, offset)


def _range_of(entry: Entry) -> Range:
    start = entry.whole("byteOffset", 0)
    return start, start + entry.whole("byteLength")


def _set_offset(entry: dict[str, Any], offset: int) -> None:
    if offset or "byteOffset" in entry:
        entry["byteOffset"] = offset


def _shortest(number: Any) -> float | int:
    """A bound must equal the stored number exactly."""
    return int(number) if float(number).is_integer() and abs(number) < 2**24 else float(number)
