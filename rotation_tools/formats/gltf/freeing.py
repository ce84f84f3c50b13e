"""What a glTF file still refers to, and which bytes of a buffer can go."""

import re
from bisect import bisect_right
from itertools import accumulate
from typing import Any

from .container import Bytes
from .entries import Entry

Range = tuple[int, int]
# Cuts are whole multiples of this many bytes, so that all that follows stays aligned.
ALIGNMENT = 4
# Keys under which glTF or an extension holds indices.
_ACCESSOR_KEYS = re.compile(r"(?i)accessor|^(input|output|indices|attributes|targets|inverseBindMatrices)$")
_VIEW_KEYS = re.compile(r"(?i)bufferView")


class References:
    """All that the JSON names, extensions and extras included. The views that accessors name are left out."""

    def __init__(self, root: dict[str, Any]) -> None:
        self.accessors: set[int] = set()
        self.views: set[int] = set()
        self.ranges: list[Entry] = []  # parts of a buffer that an extension names without a view
        waiting: list[tuple[Any, set[int] | None]] = [
            ({key: value for key, value in root.items() if key not in ("accessors", "bufferViews")}, None)
        ]
        for entry in (each for key in ("accessors", "bufferViews") for each in Entry(root).items(key)):
            waiting += [(entry.data[key], None) for key in ("extensions", "extras") if key in entry.data]
        kinds: dict[str, set[int] | None] = {}
        while waiting:
            value, found = waiting.pop()
            if isinstance(value, dict):
                if type(value.get("buffer")) is int and type(value.get("byteLength")) is int:
                    self.ranges.append(Entry(value, "an extension's part of a buffer"))
                for key, each in value.items():
                    if key not in kinds:
                        kinds[key] = self._kind(key)
                    waiting.append((each, found if kinds[key] is None else kinds[key]))
            elif isinstance(value, list):
                waiting += [(each, found) for each in value]
            elif found is not None and type(value) in (int, float):
                found.add(value)

    def _kind(self, key: str) -> set[int] | None:
        return self.views if _VIEW_KEYS.search(key) else self.accessors if _ACCESSOR_KEYS.search(key) else None


class Cuts:
    """The bytes that are `dead` and not `live`, in a buffer of `length`."""

    def __init__(self, dead: list[Range], live: list[Range], length: int) -> None:
        events = [(at, step, 0) for ends in dead for at, step in zip(ends, (1, -1), strict=True)]
        events += [(at, 0, step) for ends in live for at, step in zip(ends, (1, -1), strict=True)]
        runs: list[list[int]] = []
        before = in_dead = in_live = 0
        for at, dead_step, live_step in sorted(events):
            if in_dead > 0 and not in_live and (end := min(at, length)) > before:
                if runs and runs[-1][1] == before:
                    runs[-1][1] = end
                else:
                    runs.append([before, end])
            before, in_dead, in_live = at, in_dead + dead_step, in_live + live_step
        self._starts = [start for start, _ in runs]
        self._sizes = [(end - start) // ALIGNMENT * ALIGNMENT for start, end in runs]
        self._before = [0, *accumulate(self._sizes)]

    def moved(self, offset: int) -> int:
        """Where an offset is after the cuts."""
        cut = bisect_right(self._starts, offset) - 1
        return offset if cut < 0 else offset - self._before[cut] - min(offset - self._starts[cut], self._sizes[cut])

    def applied(self, data: memoryview) -> list[Bytes]:
        resumes = [0, *(start + size for start, size in zip(self._starts, self._sizes, strict=True))]
        return [data[start:end] for start, end in zip(resumes, [*self._starts, len(data)], strict=True)]
