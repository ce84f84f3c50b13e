"""The values of one record, through the reader and the writer of Blender's FBX add-on.

Its `parse` and `write` for whole files trust claimed sizes, unpack every mesh, and replace the file's id and date.
"""

import io
import struct
import zlib
from typing import Any

import bpy  # noqa: F401 - makes Blender's add-ons importable
import numpy as np
from io_scene_fbx import encode_bin, parse_fbx

from .. import limits

_ARRAYS = {"b": "?", "c": "u1", "i": "<i4", "l": "<i8", "f": "<f4", "d": "<f8"}
_LONGEST_ARRAY = 4 * limits.MOST_FRAMES  # a key has four numbers for its tangents
_WRITERS = {
    "I": "add_int32",
    "L": "add_int64",
    "D": "add_float64",
    "S": "add_string",
    "i": "add_int32_array",
    "l": "add_int64_array",
    "f": "add_float32_array",
}


def decoded(data: bytes | memoryview, count: int) -> list[Any]:
    """Numbers, bytes and numpy arrays. Raises ValueError."""
    stream, found = io.BytesIO(data), []
    try:
        for _ in range(count):
            kind = stream.read(1)[0]
            if kind in parse_fbx.read_data_dict:
                found.append(parse_fbx.read_data_dict[kind](stream.read))
            elif chr(kind) in _ARRAYS:
                found.append(_array(stream, np.dtype(_ARRAYS[chr(kind)])))
            else:
                raise ValueError(f"a value has the unknown type {kind:#04x}")
    except (IndexError, struct.error):
        raise ValueError("its values end too early") from None
    return found


def _array(stream: io.BytesIO, dtype: np.dtype[Any]) -> Any:
    length, is_packed, size = parse_fbx.read_array_params(stream.read)
    if length > _LONGEST_ARRAY:
        raise ValueError(f"an array announces {length:,} numbers, over the limit of {_LONGEST_ARRAY:,}")
    data = stream.read(size)
    if is_packed:
        unpacker = zlib.decompressobj()
        try:
            data = unpacker.decompress(data, length * dtype.itemsize + 1)
        except zlib.error as error:
            raise ValueError(f"an array cannot be unpacked ({error})") from None
    if len(data) != length * dtype.itemsize:
        raise ValueError(f"an array does not hold the {length:,} numbers that it announces")
    return np.frombuffer(data, dtype)


def array_length(data: bytes | memoryview) -> int | None:
    """What the first value announces, or None if it is no array."""
    return int.from_bytes(data[1:5], "little") if len(data) > 0 and chr(data[0]) in _ARRAYS else None


def encoded(kinds: str, values: tuple[Any, ...]) -> bytes:
    """`kinds` has FBX's letter for the type of each value."""
    element = encode_bin.FBXElem(b"")
    for kind, value in zip(kinds, values, strict=True):
        getattr(element, _WRITERS[kind])(np.ascontiguousarray(value, _ARRAYS[kind]) if kind in _ARRAYS else value)
    return b"".join(bytes([kind]) + data for kind, data in zip(element.props_type, element.props, strict=True))
