"""Which edits of one animation layer show unchanged in the blend of a take's layers."""

from collections.abc import Mapping
from enum import IntEnum

from .graph import AXES, ROTATION, CurveNode, Layer, Model
from .keys import Keys

_ADDITIVE, _OVERRIDE = 0, 1
_BY_ROTATION = 0  # layers are composed as rotations; otherwise their Euler angles are summed
_FULL_WEIGHT = 100.0


class Freedom(IntEnum):
    """What may happen to a layer's rotation curves. Each includes those before it."""

    NOTHING = 0
    WHOLE_TURNS = 1  # its angles are added to others
    SAME_ORDER = 2  # its rotation is composed with others
    ANYTHING = 3  # it plays alone


def freedoms(model: Model) -> dict[Layer, Freedom]:
    """For each layer that turns the node."""
    animation = model.animation[ROTATION]
    is_zero = {layer: layer.is_blended and _is_zero(each) for layer, each in animation.items()}
    starts_at_zero = not model.properties.vector(ROTATION).any()
    return {layer: _freedom(layer, is_zero, starts_at_zero) for layer in animation if not is_zero[layer]}


def _is_zero(node: CurveNode) -> bool:
    curves = node.keyed_curves()
    return not any(
        Keys.read(curves[axis].record).values.any() if axis in curves else node.properties.number(axis) for axis in AXES
    )


def _freedom(layer: Layer, is_zero: Mapping[Layer, bool], starts_at_zero: bool) -> Freedom:
    assert layer.take is not None
    base, place = layer.take.layers[0], layer.take.layers.index(layer)
    if layer is not base and not _has_full_weight(layer):
        return Freedom.NOTHING
    below = [is_zero[each] for each in layer.take.layers[:place] if each in is_zero]
    nothing_below = all(below) and (base in is_zero or starts_at_zero)
    stands_alone = layer is base or nothing_below or _blend(layer) == _OVERRIDE
    above = [each for each in layer.take.layers[place + 1 :] if each in is_zero]
    blended = [each for each in above if not (is_zero[each] and _blend(each) == _ADDITIVE)]
    blended += [] if stands_alone else [layer]
    if not blended:
        return Freedom.ANYTHING
    if all(each.properties.number(b"RotationAccumulationMode") == _BY_ROTATION for each in blended):
        return Freedom.SAME_ORDER
    return Freedom.WHOLE_TURNS if all(_blend(each) == _ADDITIVE for each in blended) else Freedom.NOTHING


def _blend(layer: Layer) -> float:
    return layer.properties.number(b"BlendMode", _ADDITIVE)


def _has_full_weight(layer: Layer) -> bool:
    return not layer.has_animated_weight and layer.properties.number(b"Weight", _FULL_WEIGHT) == _FULL_WEIGHT
