"""Checked access to a glTF file's JSON. A fault is named by its place, such as accessors[3].count."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .. import FileError

_REQUIRED: Any = object()
_FLOAT32_MAX = 3.5e38


@dataclass(frozen=True, eq=False)
class Entry:
    """One JSON object."""

    data: dict[str, Any]
    place: str = ""

    def broken(self, key: str, cause: str) -> FileError:
        return FileError(f"broken glTF file: {self._place_of(key)} {cause}")

    def _place_of(self, key: str) -> str:
        return f"{self.place}.{key}".strip(".")

    def _get(self, key: str, kind: type, expected: str, default: Any) -> Any:
        value = self.data.get(key)
        if value is None:
            if default is _REQUIRED:
                raise self.broken(key, "is missing")
            return default
        if not isinstance(value, kind):
            raise self.broken(key, f"is {value!r:.60}, where {expected} is expected")
        return value

    def text(self, key: str, default: str = _REQUIRED) -> str:
        return self._get(key, str, "text", default)

    def whole(self, key: str, default: int = _REQUIRED, *, below: int = sys.maxsize) -> int:
        value = self.data.get(key)
        if value is None:
            return self._get(key, int, "a whole number", default)
        return self._whole(key, value, below)

    def _whole(self, key: str, value: Any, below: int) -> int:
        if type(value) not in (int, float) or not 0 <= value < below or value % 1:
            bound = f" below {below:,}" * (below != sys.maxsize)
            raise self.broken(key, f"is {value!r:.60}, where a whole number{bound} is expected")
        return int(value)

    def indices(self, key: str, *, below: int) -> list[int]:
        return [self._whole(f"{key}[{i}]", each, below) for i, each in enumerate(self._get(key, list, "a list", []))]

    def numbers(self, key: str, default: list[float]) -> list[float]:
        values = self._get(key, list, "a list", default)
        if len(values) != len(default) or not all(type(v) in (int, float) and abs(v) < _FLOAT32_MAX for v in values):
            raise self.broken(key, f"is {values!r:.60}, where {len(default)} numbers are expected")
        return [float(value) for value in values]

    def part(self, key: str) -> "Entry":
        """An object inside this one, empty if it is not there."""
        return Entry(self._get(key, dict, "an object", {}), self._place_of(key))

    def count(self, key: str) -> int:
        return len(self._get(key, list, "a list", ()))

    def item(self, key: str, index: int) -> "Entry":
        if not isinstance(value := self.data[key][index], dict):
            raise self.broken(f"{key}[{index}]", f"is {value!r:.60}, where an object is expected")
        return Entry(value, self._place_of(f"{key}[{index}]"))

    def items(self, key: str) -> Iterator["Entry"]:
        return (self.item(key, index) for index in range(self.count(key)))

    def named_by(self, other: "Entry", key: str, collection: str) -> "Entry":
        """The item of this one's `collection` whose index `other` holds under `key`."""
        return self.item(collection, other.whole(key, below=self.count(collection)))
