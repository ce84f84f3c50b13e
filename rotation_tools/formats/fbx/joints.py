"""Where a node is in its parent: translation, pivots, the rotations before and after its own, and scale."""

from collections.abc import Collection, Mapping, Sequence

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
Transform = Mapping[bytes, Track | Array]


class Linkage:
    """What is the same in every take."""

    def __init__(self, model: Model, length: float | None) -> None:
        self.model, vector = model, model.properties.vector
        self.tips = np.empty((0, 3)) if length is None else np.array([[0.0, length, 0.0]])
        before, after = (
            _turned("XYZ", vector(name) * rotations.is_active(model)) for name in rotations.FIXED_ROTATIONS
        )
        pivot, scale_pivot = vector(b"RotationPivot"), vector(b"ScalingPivot")
        self._to_pivot = _unless_identity(translation(vector(b"RotationOffset") + pivot))
        self._before = _unless_identity(before)
        self._after = _unless_identity(after.T @ translation(vector(b"ScalingOffset") + scale_pivot - pivot))
        self._from_pivot = _unless_identity(translation(-scale_pivot))

    def factors(self, motion: Transform, parent: Transform | None) -> list[Factor]:
        moved, turned, scaled = (motion[name] for name in (TRANSLATION, ROTATION, SCALING))
        unscaled = []
        if parent is not None and _inheritance(self.model) == _WITHOUT_PARENT_SCALE:
            scale = _scales(parent)[:, 0]
            unscaled = [scaling(1 / np.where(scale == 0, 1, scale))]
        return [
            moved if isinstance(moved, Track) else translation(moved),
            *self._to_pivot,
            *unscaled,
            *self._before,
            turned if isinstance(turned, Track) else _turned(rotations.order(self.model), turned),
            *self._after,
            scaled if isinstance(scaled, Track) else scaling(scaled),
            *self._from_pivot,
        ]


def linkages(models: Sequence[Model], bones: Collection[Model]) -> list[Linkage]:
    """FBX bones have no length. Blender's importer takes the children's mean distance, or else the parent's length."""
    lengths: dict[Model | None, float] = {}
    for model in (each for each in models if each in bones):
        reaches = [np.linalg.norm(child.still_values(TRANSLATION)) for child in model.children if child in bones]
        lengths[model] = float(np.mean(reaches)) if reaches else lengths.get(model.parent, 1.0)
    return [Linkage(model, lengths.get(model)) for model in models]


def _unless_identity(matrix: Array) -> list[Array]:
    return [] if np.array_equal(matrix, np.eye(4)) else [matrix]


def inherits_as_modelled(model: Model, parent: Transform | None) -> bool:
    if parent is None or _inheritance(model) == _PLAIN:
        return True
    scales = _scales(parent)
    across = 0 if _inheritance(model) == _SCALE_AFTER_ROTATION else 1  # it must be even across axes, or over time
    return bool(np.ptp(scales, axis=across).max() <= _SAME_SCALE * np.abs(scales).max())


def undoes_parent_scale(model: Model) -> bool:
    if model.parent is None or _inheritance(model) != _WITHOUT_PARENT_SCALE:
        return False
    return bool(np.abs(model.parent.still_values(SCALING) - 1).max() > _SAME_SCALE)


def _inheritance(model: Model) -> float:
    return model.properties.number(b"InheritType", _SCALE_AFTER_ROTATION)


def _scales(motion: Transform) -> Array:
    scale = motion[SCALING]
    return scale.key_values if isinstance(scale, Track) else scale[:, None]


def _turned(order: str, degrees: Array) -> Array:
    return rotation(modes.orientations(order, np.radians(degrees)[:, None])[:, 0])
