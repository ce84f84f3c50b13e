"""The named properties of an FBX object, with the defaults of its template."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.arrays import Array
from .tree import Record

# A property's record begins with its name, its type, a label and flags.
_HEAD = 4
_NUMBER = (int, float)


class Properties:
    def __init__(self, owner: Record | None, template: "Properties | None" = None) -> None:
        self.owner = owner
        self._list = owner and owner.first(b"Properties70")
        self._own = {each.values(bytes)[0]: each for each in (self._list.all(b"P") if self._list else ())}
        self._all: dict[bytes, Record] = (template._all if template else {}) | self._own

    def number(self, name: bytes, default: float = 0) -> float:
        return self._numbers(name, 1)[0] if name in self._all else default

    def vector(self, name: bytes, default: float = 0.0) -> Array:
        return np.array(self._numbers(name, 3) if name in self._all else [default] * 3, float)

    def _numbers(self, name: bytes, count: int) -> list[Any]:
        numbers = self._all[name].values(*[bytes] * _HEAD, *[_NUMBER] * count)[_HEAD : _HEAD + count]
        if not np.isfinite(numbers).all():
            raise self._all[name].broken(f"{name.decode()} is not a finite number")
        return numbers

    def changed(self, new: Mapping[bytes, tuple[bytes, bytes, list[Any]]]) -> Record:
        """The owner with other numbers for some properties. Each comes with the type and flags to use if it is new."""
        assert self.owner is not None
        records = list(self._list.children or ()) if self._list else []
        for name, (kind, flags, numbers) in new.items():
            old = self._own.get(name)
            head = old.values(*[bytes] * _HEAD)[:_HEAD] if old else (name, kind, b"", flags)
            kinds = "S" * _HEAD + "".join("I" if isinstance(each, int) else "D" for each in numbers)
            record = Record.of(b"P", kinds, *head, *numbers)
            if old is None:
                records.append(record)
            else:
                records[records.index(old)] = record
        others = list(self.owner.children or ())
        place = others.index(self._list) if self._list else len(others)
        others[place : place + 1] = [Record.of(b"Properties70", children=records)]
        return self.owner.with_children(others)
