"""Where an accessor's numbers lie, and what they are."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Array
from .. import FileError, limits
from .container import Container
from .entries import Entry

FLOAT = 5126
COMPONENTS = {5120: "<i1", 5121: "<u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", FLOAT: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_LARGEST = 1e20  # what is worked out from larger numbers may not fit a float32
_INDEX_COMPONENTS = (5121, 5123, 5125)


class Hidden(FileError):
    """The animation is behind an extension, which Blender's importer may yet know."""


@dataclass(frozen=True)
class Block:
    """Rows of numbers in a buffer view: an accessor's own, or the indices or the values of a sparse one."""

    holder: Entry  # has the bufferView and the byteOffset
    dtype: np.dtype[Any]
    count: int
    width: int

    def extent(self, root: Entry) -> tuple[int, int, int, int]:
        """The buffer, the first byte, the byte after the last, and the stride."""
        view = root.named_by(self.holder, "bufferView", "bufferViews")
        row = self.width * self.dtype.itemsize
        stride, offset = view.whole("byteStride", 0) or row, self.holder.whole("byteOffset", 0)
        size = stride * (self.count - 1) + row
        if stride < row or offset + size > view.whole("byteLength"):
            raise self.holder.broken("", f"with {self.count:,} rows does not fit into {view.place}")
        start = view.whole("byteOffset", 0) + offset
        return view.whole("buffer", below=root.count("buffers")), start, start + size, stride

    def read(self, container: Container) -> Array:
        root = container.root
        view = root.named_by(self.holder, "bufferView", "bufferViews")
        refuse_hidden(root, view)
        buffer, start, end, stride = self.extent(root)
        refuse_hidden(root, root.item("buffers", buffer))
        data = container.buffer(buffer)
        if end > len(data):
            raise view.broken("", f"runs past the end of buffers[{buffer}]")
        strides = min(stride, end - start), self.dtype.itemsize
        return np.ndarray((self.count, self.width), self.dtype, data, start, strides)


def refuse_hidden(root: Entry, entry: Entry) -> None:
    """An extension that a reader must know, or that compresses, means that the plain data is not what is played."""
    required = root.data.get("extensionsRequired")
    for name in entry.part("extensions").data:
        if "compression" in name or (isinstance(required, list) and name in required):
            raise Hidden(
                f"the extension {name[:100]} hides its animation data, in {entry.place}. Export it without that "
                "extension, or try --as-imported"
            )


def blocks(accessor: Entry) -> tuple[Block | None, Block | None, Block | None]:
    """The dense rows, the sparse indices and the sparse values, where it has them."""
    dtype, count, width = _dtype(accessor), accessor.whole("count"), WIDTHS.get(accessor.text("type"), 0)
    if not count:
        raise accessor.broken("count", "is 0")
    if not width:
        raise accessor.broken("type", f"is {accessor.text('type')[:20]!r}, which animation cannot have")
    dense = Block(accessor, dtype, count, width) if accessor.data.get("bufferView") is not None else None
    sparse = accessor.part("sparse")
    if not sparse.data or not (changed := sparse.whole("count", below=count + 1)):
        return dense, None, None
    indices = sparse.part("indices")
    if indices.whole("componentType") not in _INDEX_COMPONENTS:
        raise indices.broken("componentType", "is not an unsigned integer")
    return dense, Block(indices, _dtype(indices), changed, 1), Block(sparse.part("values"), dtype, changed, width)


def _dtype(entry: Entry) -> np.dtype[Any]:
    if (code := entry.whole("componentType")) not in COMPONENTS:
        raise entry.broken("componentType", f"is {code}, which glTF does not have")
    return np.dtype(COMPONENTS[code])


def read(container: Container, accessor: Entry, width: int) -> Array:
    """Its numbers (count, width), as float64."""
    refuse_hidden(container.root, accessor)
    dense, indices, values = blocks(accessor)
    if WIDTHS[accessor.text("type")] != width:
        raise accessor.broken("type", f"is {accessor.text('type')}, where rows of {width} are expected")
    count = accessor.whole("count")
    limits.check(count, 3 * limits.MOST_FRAMES, f"rows in {accessor.place}")
    rows = dense.read(container) if dense else np.zeros((count, width), _dtype(accessor))
    if indices and values:
        chosen = indices.read(container)[:, 0]
        if chosen.max() >= count:
            raise indices.holder.broken("", f"name row {chosen.max():,} of {count:,}")
        rows = rows.copy()
        rows[chosen] = values.read(container)
    if rows.dtype.kind == "f" and not (is_sound := (np.abs(rows) <= _LARGEST).all(axis=1)).all():
        raise accessor.broken("", f"has a value that is too large or not a number, in row {is_sound.argmin():,}")
    return decoded(rows, normalized=bool(accessor.data.get("normalized")))


def decoded(rows: Array, *, normalized: bool) -> Array:
    if rows.dtype.kind == "f" or not normalized:
        return rows.astype(float)
    return np.maximum(rows / np.iinfo(rows.dtype).max, -1.0)


def encoded(rows: Array, model: Entry) -> Array:
    """In the integers of the accessor `model` if those hold `rows` exactly, and else as float32."""
    dtype = _dtype(model)
    if dtype.kind != "f" and model.data.get("normalized"):
        whole = np.clip(np.rint(rows * np.iinfo(dtype).max), np.iinfo(dtype).min, np.iinfo(dtype).max).astype(dtype)
        if np.allclose(decoded(whole, normalized=True), rows, rtol=0, atol=1e-7):
            return whole
    return rows.astype(COMPONENTS[FLOAT])
