"""The mean orientation of objects and bones."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.animation.track import Refusal
from ..core.arrays import Array
from ..core.rotations import means
from ..scene.average import links, orientations
from ..scene.items import Item, listed
from ..tools import average as declared
from ..tools.average.goals import at_mean
from ..tools.average.options import BONE_AXIS
from ..tools.report import SCHEMA, counted, degrees


@dataclass(frozen=True, eq=False)
class Average:
    quaternion: Array  # w, x, y, z
    spread: float  # the weighted root mean square of the distances, in radians
    distances: Array  # each input's angle from the mean
    names: list[str]
    position: Array  # the weighted mean of the inputs' origins
    warnings: list[str]
    part: str = declared.Average.part

    @property
    def outlier(self) -> tuple[str, float]:
        """The name of the input furthest from the mean, and its distance."""
        index = int(self.distances.argmax())
        return self.names[index], float(self.distances[index])

    def summary(self) -> str:
        name, distance = self.outlier
        noun = "orientation" if self.part == "ALL" else self.part.lower()
        return (
            f"Averaged {counted(len(self.names), noun)}: spread {np.degrees(self.spread):.1f}°, "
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
            "part": self.part,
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
    part: str = declared.Average.part,
    axis: str = declared.Average.axis,
) -> Average:
    """The mean of objects, pose bones or edit bones as they are evaluated now. Changes nothing.

    With `part` ROLL or DIRECTION, the spread and the distances are those of that part alone.
    """
    tool = declared.Average(method=method, space=space, part=part, axis=axis)
    items, shares = weighted_items(targets, weights)
    check_axis(tool, items)
    distinct, sources = links.numbered([], items)
    try:
        with orientations.kept_up_to_date(items):
            read, positions = links.read(distinct, tool), orientations.read(items, space).positions
    except Refusal as refusal:
        raise ValueError(str(refusal)) from None
    goals = at_mean(tool, read, sources, shares)
    distances = goals.distances(read)[0, sources]
    spread, names = float(np.sqrt(shares @ distances**2)), [item.name for item in items]
    return Average(goals.centre[0], spread, distances, names, shares @ positions, goals.warnings, part)


def weighted_items(targets: Iterable[Any], weights: Any) -> tuple[list[Item], Array]:
    """The inputs of an average, and their shares."""
    items = [Item.of(each) for each in listed(targets)]
    if not items:
        raise ValueError("expected at least one object or bone to average, got none")
    return items, means.normalized_weights(list(weights) if isinstance(weights, Iterable) else weights, (len(items),))


def check_axis(tool: declared.Average, items: list[Item]) -> None:
    if tool.part != "ALL" and tool.axis != BONE_AXIS and any(item.is_edit_bone for item in items):
        raise ValueError(f"expected the axis {BONE_AXIS} for edit bones, as that is their length; got {tool.axis}")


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
