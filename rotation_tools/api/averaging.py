"""The mean orientation of objects and bones."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.animation.track import Refusal
from ..core.arrays import Array
from ..core.rotations import means
from ..scene import evaluated
from ..scene.items import Item, listed
from ..tools import average as declared
from ..tools.report import SCHEMA, counted, degrees


@dataclass(frozen=True, eq=False)
class Average:
    quaternion: Array  # w, x, y, z
    spread: float  # the weighted root mean square of the distances, in radians
    distances: Array  # each input's angle from the mean
    names: list[str]
    position: Array  # the weighted mean of the inputs' origins
    warnings: list[str]

    @property
    def outlier(self) -> tuple[str, float]:
        """The name of the input furthest from the mean, and its distance."""
        index = int(self.distances.argmax())
        return self.names[index], float(self.distances[index])

    def summary(self) -> str:
        name, distance = self.outlier
        return (
            f"Averaged {counted(len(self.names), 'orientation')}: spread {np.degrees(self.spread):.1f}°, "
            f"furthest is {name} at {np.degrees(distance):.1f}°"
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "quaternion": self.quaternion.tolist(),
            "spread_deg": degrees(self.spread),
            "position": self.position.tolist(),
            "inputs": [
                {"name": name, "distance_deg": degrees(distance)}
                for name, distance in zip(self.names, self.distances, strict=True)
            ],
            "warnings": self.warnings,
            "schema": SCHEMA,
            "summary": self.summary(),
        }


def average(
    targets: Iterable[Any],
    *,
    method: str = declared.Average.method,
    weights: Iterable[float] | None = None,
    space: str = declared.Average.space,
) -> Average:
    """The mean of objects, pose bones or edit bones as they are evaluated now. Changes nothing."""
    items, shares = averaged_items(targets, weights, method, space)
    try:
        with evaluated.kept_up_to_date(items):
            reading = evaluated.read(items, space)
    except Refusal as refusal:
        raise ValueError(str(refusal)) from None
    mean = means.mean(reading.orientations.T, shares, method=method)
    position = np.average(reading.positions, axis=0, weights=shares)
    names = [item.name for item in items]
    return Average(mean.quaternion, float(mean.spread), mean.distances, names, position, mean.warnings)


def averaged_items(targets: Iterable[Any], weights: Any, method: str, space: str) -> tuple[list[Item], Array]:
    """Check the arguments of an average, and return its inputs and their weights."""
    declared.Average(method=method, space=space)
    items = [Item.of(each) for each in listed(targets)]
    if not items:
        raise ValueError("expected at least one object or bone to average, got none")
    return items, means.normalized_weights(list(weights) if isinstance(weights, Iterable) else weights, (len(items),))


def weights_by_length(targets: Iterable[Any]) -> list[float]:
    """Each bone's rest length."""
    items = [Item.of(each) for each in listed(targets)]
    for item in items:
        if item.bone is None:
            raise ValueError(f"expected bones for weights by length, got the object {item.name}")
    return [(item.holder if item.is_edit_bone else item.holder.bone).length for item in items]


def weights_from_property(targets: Iterable[Any], name: str) -> list[float]:
    """Each target's custom property `name`. A pose bone that lacks it is asked for its bone's."""
    weights = []
    for item in map(Item.of, listed(targets)):
        value = item.holder.get(name)
        if value is None and item.bone is not None and not item.is_edit_bone:
            value = item.holder.bone.get(name)
        if not isinstance(value, int | float):
            found = "none" if value is None else repr(value)
            raise ValueError(f"expected a number in the custom property '{name}' of {item.name}, got {found}")
        weights.append(float(value))
    return weights
