"""Where a node is in its parent: translation, pivots, the rotations before and after its own, and scale."""

from collections.abc import Mapping

import numpy as np

from ...core.animation import modes
from ...core.animation.skeleton import Factor, rotation, scaling, translation
from ...core.animation.track import Track
from ...core.arrays import Array
from . import rotations
from .graph import ROTATION, SCALING, TRANSLATION, Model

_SCALE_AFTER_ROTATION, _PLAIN, _WITHOUT_PARENT_SCALE = range(3)  # the kinds of inheritance
_SAME_SCALE = 1e-5

# A node's translation, rotation and scaling: a track, or three values in the file's units.
Motion = Mapping[bytes, Track | Array]


def factors(model: Model, motion: Motion, parent: Motion | None) -> list[Factor]:
    vector = model.properties.vector
    before, after = (_turned("XYZ", vector(name) * rotations.is_active(model)) for name in rotations.FIXED_ROTATIONS)
    pivot, scale_pivot = vector(b"RotationPivot"), vector(b"ScalingPivot")
    moved, turned, scaled = (motion[name] for name in (TRANSLATION, ROTATION, SCALING))
    unscaled = np.eye(4)
    if parent is not None and _inheritance(model) == _WITHOUT_PARENT_SCALE:
        scale = _scales(parent)[:, 0]
        unscaled = scaling(1 / np.where(scale == 0, 1, scale))
    chain = [
        moved if isinstance(moved, Track) else translation(moved),
        translation(vector(b"RotationOffset") + pivot) @ unscaled @ before,
        turned if isinstance(turned, Track) else _turned(rotations.order(model), turned),
        after.T @ translation(vector(b"ScalingOffset") + scale_pivot - pivot),
        scaled if isinstance(scaled, Track) else scaling(scaled),
        translation(-scale_pivot),
    ]
    return [each for each in chain if isinstance(each, Track) or not np.array_equal(each, np.eye(4))]


def inherits_as_modelled(model: Model, parent: Motion | None) -> bool:
    if parent is None or _inheritance(model) == _PLAIN:
        return True
    scales = _scales(parent)
    across = 0 if _inheritance(model) == _SCALE_AFTER_ROTATION else 1  # it must be even across axes, or over time
    return bool(np.ptp(scales, axis=across).max() <= _SAME_SCALE * np.abs(scales).max())


def undoes_parent_scale(model: Model) -> bool:
    if model.parent is None or _inheritance(model) != _WITHOUT_PARENT_SCALE:
        return False
    return bool(np.abs(model.parent.still_values(SCALING) - 1).max() > _SAME_SCALE)


def bone_length(model: Model, bones: Mapping[Model, float | None]) -> float:
    """FBX bones have none. Blender's importer takes the mean distance of the children, or else the parent's length."""
    reaches = [np.linalg.norm(child.still_values(TRANSLATION)) for child in model.children if child in bones]
    return float(np.mean(reaches)) if reaches else (model.parent and bones.get(model.parent)) or 1.0


def _inheritance(model: Model) -> float:
    return model.properties.number(b"InheritType", _SCALE_AFTER_ROTATION)


def _scales(motion: Motion) -> Array:
    scale = motion[SCALING]
    return scale.key_values if isinstance(scale, Track) else scale[:, None]


def _turned(order: str, degrees: Array) -> Array:
    return rotation(modes.orientations(order, np.radians(degrees)[:, None])[:, 0])
