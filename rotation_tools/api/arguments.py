"""Checks of the arguments that the tools share. Each raises ValueError before anything changes."""

import math
from collections.abc import Collection, Iterable
from numbers import Real
from typing import Any

import bpy

FrameRange = tuple[float, float]


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"expected {name} to be one of {', '.join(allowed)}; got {value!r}")
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def positive(name: str, value: Any) -> float:
    if not _is_number(value) or value <= 0:
        raise ValueError(f"expected {name} to be a finite number above 0, got {value!r}")
    return float(value)


def within(name: str, value: Any, high: float, unit: str = "") -> float:
    if not _is_number(value) or not 0 <= value <= high:
        raise ValueError(f"expected {name} from 0 to {high:.4g}{unit}, got {value!r}")
    return float(value)


def threshold(value: Any) -> float:
    return within("threshold", value, math.pi / 2 + 1e-6, " radians (90°)")


def frame_range(value: Any) -> FrameRange | None:
    if value is None:
        return None
    ends = tuple(value) if isinstance(value, Iterable) or hasattr(value, "__getitem__") else ()
    if len(ends) != 2 or not all(map(_is_number, ends)) or ends[0] > ends[1]:
        raise ValueError(f"expected frame_range as (start, end) with start ≤ end, got {value!r}")
    return float(ends[0]), float(ends[1])


def actions(value: Any) -> set[Any] | None:
    """Actions, given as such or by name."""
    if value is None:
        return None
    found = set()
    for item in [value] if isinstance(value, str) or not isinstance(value, Iterable) else value:
        action = bpy.data.actions.get(item) if isinstance(item, str) else item
        if not isinstance(action, bpy.types.Action):
            names = ", ".join(bpy.data.actions.keys()) or "none"
            raise ValueError(f"expected actions or their names, got {item!r}; the file has: {names}")
        found.add(action)
    return found
