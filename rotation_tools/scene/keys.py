"""Bulk reading and writing of one F-curve."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..core.animation.curves.curve import (
    ADDED,
    ALIGNED,
    AUTO_CLAMPED,
    BEZIER,
    FREE,
    GENERATED,
    LINEAR,
    Curve,
    Cycles,
    default_easing,
    is_automatic,
)
from ..core.arrays import Array

_POINTS = ("co", "handle_left", "handle_right")
_ENUMS = ("interpolation", "type", "handle_left_type", "handle_right_type")
# What keys have when they are added, and so need not be written.
_ENUMS_AS_ADDED = (BEZIER, 0, AUTO_CLAMPED, AUTO_CLAMPED)
_EASING = ("back", "amplitude", "period")
_SELECTION = ("select_control_point", "select_left_handle", "select_right_handle")
# Every stored field of a key, with the type that lets Blender copy it without converting, and its width.
_FIELDS = (
    (_POINTS, np.float32, 2),
    ((*_ENUMS, "easing"), np.uint8, 1),
    (_EASING, np.float32, 1),
    (_SELECTION, bool, 1),
)


def _get(points: Any, names: Sequence[str], kind: type, width: int = 1) -> Array:
    rows: Array = np.empty((len(names), len(points) * width), kind)
    get = points.foreach_get
    for name, row in zip(names, rows, strict=True):
        get(name, row)
    return rows


def _get_points(points: Any, names: Sequence[str]) -> Array:
    """(names, 2, n): times and values."""
    return _get(points, names, np.float32, 2).reshape(len(names), -1, 2).transpose(0, 2, 1).astype(float, order="C")


def _set(points: Any, names: Sequence[str], rows: Iterable[Array]) -> None:
    put = points.foreach_set
    for name, row in zip(names, rows, strict=True):
        put(name, row)


def _is_plain_cycles(modifier: Any) -> bool:
    partial = modifier.use_restricted_range or (modifier.use_influence and modifier.influence < 1)
    return modifier.type == "CYCLES" and not partial


def foreign_modifiers(fcurve: Any) -> list[Any]:
    """The modifiers in effect, but for a plain Cycles modifier at the top."""
    active = [modifier for modifier in fcurve.modifiers if not modifier.mute and modifier.is_valid]
    return active[1:] if active and _is_plain_cycles(active[0]) else active


def _cycles(fcurve: Any) -> Cycles | None:
    first = fcurve.modifiers[0]
    if first.mute or not first.is_valid or not _is_plain_cycles(first):
        return None
    return Cycles(first.mode_before, first.mode_after, first.cycles_before, first.cycles_after)


def played(fcurve: Any, times: Array) -> Array:
    """Values as Blender itself evaluates them, one call for each."""
    return np.fromiter(map(fcurve.evaluate, times.tolist()), np.float64, len(times))


def read_curve(fcurve: Any, *, selection: bool = True) -> Curve:
    settings: dict[str, Any] = {}
    if fcurve.modifiers:
        settings["cycles"] = _cycles(fcurve)
        if foreign_modifiers(fcurve):
            settings["sampler"] = lambda times: played(fcurve, times)
    points = fcurve.keyframe_points
    count = len(points)
    if not count:
        times, values = _get_points(fcurve.sampled_points, ["co"])[0] if fcurve.sampled_points else np.zeros((2, 1))
        return Curve.through(times, values, LINEAR, **settings)

    enums = _get(points, _ENUMS, np.uint8)
    highest = max(enums[0].tobytes()) if count < 100 else enums[0].max()
    # Handles cost more to read than all the rest, and those of baked linear keys are Blender's to recompute.
    needs_handles = highest >= BEZIER or not is_automatic(enums[2:]).all()
    read = _get_points(points, _POINTS if needs_handles else _POINTS[:1])
    keys, left, right = read if needs_handles else [read[0]] * 3
    if needs_handles:
        settings["smooths"] = fcurve.auto_smoothing != "NONE"
    easing = default_easing(count)
    if highest > BEZIER:
        easing = np.vstack([_get(points, ["easing"], np.uint8), _get(points, _EASING, np.float32)]).astype(float)
    selected = _get(points, _SELECTION[:1], bool)[0] if selection else np.ones(count, bool)
    extrapolates = fcurve.extrapolation == "LINEAR"
    return Curve(
        keys[0], keys[1], enums[0], left, right, enums[2:], easing, enums[1], selected, extrapolates, **settings
    )


def write_keys(fcurve: Any, curve: Curve) -> None:
    """Replace the keys and the extrapolation, and let Blender settle the handles as any later edit would."""
    points, count = _emptied(fcurve, "LINEAR" if curve.extrapolates else "CONSTANT"), len(curve)
    points.add(count)
    put, handle_types = points.foreach_set, curve.handle_types.tobytes()
    put("co", _interleaved(curve.times, curve.values))
    if FREE in handle_types or ALIGNED in handle_types:
        put("handle_left", _interleaved(*curve.left))
        put("handle_right", _interleaved(*curve.right))
    elif count == 1:  # Blender computes no handles for a single key
        points[0].handle_left, points[0].handle_right = ((curve.times[0] + side, curve.values[0]) for side in (-1, 1))
    key_types = curve.key_types
    if ADDED in key_types.tobytes():
        key_types = np.where(key_types == ADDED, GENERATED, key_types).astype(np.uint8)
    rows = curve.interpolation, key_types, *curve.handle_types
    for name, row, as_added in zip(_ENUMS, rows, _ENUMS_AS_ADDED, strict=True):
        if row.tobytes().count(as_added) != count:
            put(name, np.ascontiguousarray(row, np.uint8))
    if curve.easing is not default_easing(count):
        put("easing", curve.easing[0].astype(np.uint8))
    _set(points, _EASING, curve.easing[1:].astype(np.float32, order="C"))
    if False in curve.selected.tobytes():
        _set(points, _SELECTION, [np.ascontiguousarray(curve.selected)] * 3)
    points.handles_recalc()


def _interleaved(times: Array, values: Array) -> Array:
    flat = np.empty(2 * len(times), np.float32)
    flat[::2], flat[1::2] = times, values
    return flat


def add_cycles(fcurve: Any, cycles: Cycles) -> None:
    modifier = fcurve.modifiers.new("CYCLES")
    for name, value in vars(cycles).items():
        setattr(modifier, name, value)


def _emptied(fcurve: Any, extrapolation: str) -> Any:
    """Clear the keys first, as setting the extrapolation recomputes the handles of any that are there."""
    points = fcurve.keyframe_points
    if points:
        points.clear()
    if fcurve.extrapolation != extrapolation:
        fcurve.extrapolation = extrapolation
    return points


class Snapshot:
    """All that `write_keys` can change."""

    def __init__(self, fcurve: Any) -> None:
        self._fcurve, self._extrapolation, self._count = fcurve, fcurve.extrapolation, len(fcurve.keyframe_points)
        self._fields = [(names, _get(fcurve.keyframe_points, names, kind, width)) for names, kind, width in _FIELDS]

    def restore(self) -> None:
        points = _emptied(self._fcurve, self._extrapolation)
        points.add(self._count)
        for names, rows in self._fields:
            _set(points, names, rows)
