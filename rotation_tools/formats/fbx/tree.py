"""The nested records of a binary FBX file. What is not replaced is copied byte for byte, and never unpacked."""

import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import FileError, limits
from . import values

MAGIC = b"Kaydara FBX Binary  \x00\x1a\x00"
MOST_RECORDS = 5_000_000
DEEPEST_RECORD = 64
_HEAD_SIZE = len(MAGIC) + 4
_OLDEST, _FIRST_WITH_64_BITS = 7100, 7500
# The footer is an id, zeros that align what follows, and a part of fixed size that begins with the version.
_FOOTER_ID, _FOOTER_END, _ALIGNMENT, _FEWEST_ZEROS = 16, 140, 16, 5


@dataclass(eq=False, slots=True)
class Record:
    name: bytes
    count: int
    data: bytes | memoryview  # its `count` values, encoded
    children: Sequence["Record"] | None = None  # readers tell no list from an empty one
    position: int = 0

    @classmethod
    def of(cls, name: bytes, kinds: str = "", *given: Any, children: Sequence["Record"] | None = None) -> "Record":
        return cls(name, len(kinds), values.encoded(kinds, given), children)

    def values(self, *types: type | tuple[type, ...]) -> list[Any]:
        """All its values, of which the first must have `types`."""
        try:
            found = values.decoded(self.data, self.count)
        except ValueError as error:
            raise self.broken(str(error)) from None
        if len(found) < len(types) or not all(map(isinstance, found, types)):
            raise self.broken("its values are not of the expected types")
        return found

    def broken(self, cause: str) -> FileError:
        return _broken(self.name, self.position, cause)

    def all(self, name: bytes) -> list["Record"]:
        return [child for child in self.children or () if child.name == name]

    def first(self, *path: bytes) -> "Record | None":
        for child in self.children or ():
            if child.name == path[0]:
                return child.first(*path[1:]) if path[1:] else child
        return None

    def with_children(self, children: Sequence["Record"]) -> "Record":
        return replace(self, children=children)


def _broken(name: bytes, position: int, cause: str) -> FileError:
    shown = name[:40].decode("ascii", "replace") if name.replace(b"-", b"").isalnum() else "the record"
    return FileError(f"broken FBX file: in {shown} at byte {position:,}, {cause}")


class Tree:
    def __init__(self, data: bytes) -> None:
        self.version = _version(data)
        self._data, self._count = memoryview(data), 0
        self._header = struct.Struct("<QQQB" if self.version >= _FIRST_WITH_64_BITS else "<IIIB")
        records, self._end = self._records(_HEAD_SIZE, len(data), 0)
        self.root = Record(b"", 0, b"", records)

    def _records(self, position: int, limit: int, depth: int) -> tuple[list[Record], int]:
        """A list of records, and the position after the empty one that ends it."""
        data, header = self._data, self._header
        found: list[Record] = []
        while True:
            if depth and position == limit:  # some writers leave the empty record out
                return found, position
            if position + header.size > limit:
                raise self._overrun(b"", position, position + header.size, depth)
            end, count, size, name_size = header.unpack_from(data, position)
            start = position + header.size + name_size
            if end == 0:
                return found, position + header.size
            name = bytes(data[start - name_size : start])
            if end > limit:
                raise self._overrun(name, position, end, depth)
            if start + size > end or count > size:
                raise _broken(name, position, f"{count:,} values of {size:,} bytes do not fit in the record")
            self._count += 1
            if self._count > MOST_RECORDS or depth > DEEPEST_RECORD:
                limits.check(depth, DEEPEST_RECORD, "levels of records")
                raise FileError(f"it has more records than the limit of {MOST_RECORDS:,}")
            children = None
            if start + size < end:
                children, after = self._records(start + size, end, depth + 1)
                if after != end:
                    raise _broken(name, position, f"the content ends at byte {after:,}, not at {end:,}")
            found.append(Record(name, count, data[start : start + size], children, position))
            position = end

    def _overrun(self, name: bytes, position: int, end: int, depth: int) -> FileError:
        if depth:
            return _broken(name, position, f"it runs to byte {end:,}, beyond the record that holds it")
        return FileError(
            f"truncated FBX file: the record at byte {position:,} runs to byte {end:,}, and the file has "
            f"{len(self._data):,}"
        )

    def write(self, path: Path, replaced: Mapping[Record, Record]) -> None:
        pieces: list[bytes | memoryview] = [self._data[:_HEAD_SIZE]]
        end = self._pack(self.root.children or (), _HEAD_SIZE, replaced, pieces)
        with path.open("wb") as stream:
            stream.writelines([*pieces, *self._footer(end)])

    def _pack(
        self, records: Sequence[Record], position: int, replaced: Mapping[Record, Record], pieces: list[Any]
    ) -> int:
        for original in records:
            record, slot = replaced.get(original, original), len(pieces)
            pieces += (b"", record.data)
            position += self._header.size + len(record.name) + len(record.data)
            if record.children is not None:
                position = self._pack(record.children, position, replaced, pieces)
            pieces[slot] = self._header.pack(position, record.count, len(record.data), len(record.name)) + record.name
        pieces.append(bytes(self._header.size))
        return position + self._header.size

    def _footer(self, position: int) -> Iterator[bytes | memoryview]:
        footer = self._data[self._end :]
        zeros = footer[_FOOTER_ID:-_FOOTER_END]
        if not zeros or any(zeros):  # not the usual form
            yield footer
            return
        yield footer[:_FOOTER_ID]
        yield bytes((len(zeros) + self._end - position - _FEWEST_ZEROS) % _ALIGNMENT + _FEWEST_ZEROS)
        yield footer[-_FOOTER_END:]


def _version(data: bytes) -> int:
    if not data.startswith(MAGIC) or len(data) < _HEAD_SIZE:
        start = data[:4096].replace(b"\0", b"")  # the zeros of UTF-16
        if b"FBXHeaderExtension:" in start or b"; FBX" in start:
            raise FileError("it is an ASCII FBX file, and only binary FBX can be read; export it again as binary")
        if MAGIC.startswith(data[: len(MAGIC)]):
            raise FileError(f"truncated FBX file: it ends in its header, at byte {len(data)}")
        raise FileError("cannot read it as FBX: it does not begin with 'Kaydara FBX Binary'")
    version = int.from_bytes(data[len(MAGIC) : _HEAD_SIZE], "little")
    if version < _OLDEST:
        raise FileError(f"its FBX version, {version}, is too old; export it again as FBX 2011 ({_OLDEST}) or later")
    return version
