"""The named properties of an FBX object, with the defaults of its template."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.arrays import Array
from .tree import Record

# A property's record begins with its name, its type, a label and flags.
_HEAD = 4


class Properties:
    def __init__(self, owner: Record | None, template: "Properties | None" = None) -> None:
        self.owner = owner
        self._list = owner and owner.first(b"Properties70")
        self._own: dict[bytes, Record] = {}
        self._all: dict[bytes, tuple[Record, list[Any]]] = dict(template._all) if template else {}
        for record in self._list.all(b"P") if self._list else ():
            values = record.values(bytes)
            self._own[values[0]], self._all[values[0]] = record, (record, values[_HEAD:])

    def number(self, name: bytes, default: float = 0) -> float:
        return self._numbers(name, 1)[0] if name in self._all else default

    def vector(self, name: bytes, default: float = 0.0) -> Array:
        return np.array(self._numbers(name, 3) if name in self._all else [default] * 3, float)

    def _numbers(self, name: bytes, count: int) -> list[Any]:
        record, values = self._all[name]
        numbers = [each for each in values[:count] if isinstance(each, int | float) and math.isfinite(each)]
        if len(numbers) < count:
            raise record.broken(f"{name.decode()} lacks a finite number")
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
