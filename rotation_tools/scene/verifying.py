"""Check written curves against what their edit promised."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import kernels, modes
from ..core.arrays import Array
from ..core.edits.plan import Edit
from ..core.track import Refusal, Track
from . import keys

# Up to this many samples Blender evaluates them all. Beyond it, reading the keys back and evaluating them in bulk
# is quicker, and Blender evaluates the worst few again.
_BY_BLENDER = 600
_SPOT_CHECKS = 16


@dataclass(eq=False)
class Written:
    track: Track
    error: float
    action_name: str


def verified(fcurves: list[Any], edit: Edit, action_name: str) -> Written:
    """`fcurves` has the F-curve of each channel, or None. A broken promise raises `Refusal`."""
    promise, track = edit.promise, edit.track
    few = len(promise.times) <= _BY_BLENDER
    if edit.moves or not few:  # Blender may have moved automatic handles, which the report's figures must include
        track = track.with_curves([each and keys.read_curve(each, selection=False) for each in fcurves])
    if few:
        errors = _errors_by_blender(fcurves, edit, slice(None))
    else:
        errors = promise.errors(track)
        worst = np.argpartition(errors / promise.limits, -_SPOT_CHECKS)[-_SPOT_CHECKS:]
        errors[worst] = np.maximum(errors[worst], _errors_by_blender(fcurves, edit, worst))
    kept = errors <= promise.limits
    if not kept.all():
        at = np.where(kept, 0.0, np.nan_to_num(errors, nan=np.inf)).argmax()
        raise Refusal(
            f"In '{action_name}' the new curves were {np.degrees(errors[at]):.3g}° off on frame "
            f"{promise.times[at]:g}, where {np.degrees(promise.limits[at]):.3g}° is allowed, so it was put back as it "
            "was. Try a larger tolerance, or bake the action first."
        )
    return Written(track, float(errors[~promise.is_probe].max()), action_name)


def _errors_by_blender(fcurves: list[Any], edit: Edit, samples: Array | slice) -> Array:
    times = edit.promise.times[samples]
    values = np.empty((len(fcurves), len(times)))
    for row, fcurve, rest in zip(values, fcurves, edit.track.rest, strict=True):
        row[:] = rest if fcurve is None else keys.played(fcurve, times)
    return kernels.distance(modes.orientations(edit.track.mode, values), edit.promise.orientations[:, samples])
