"""Turn objects and bones to the mean of others, now or over a range of frames."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.animation.samples import frame_grid
from ..core.animation.track import Refusal
from ..core.rotations import means
from ..scene import clock, evaluated, posing
from ..scene.items import Item, listed
from ..scene.turn_over_range import RangeTurning
from ..tools import average as declared
from ..tools.options import FrameRange
from ..tools.report import Report
from .averaging import Average, averaged_items

MAX_FRAMES = 100_000


def apply_average(
    sources: Iterable[Any],
    destinations: Iterable[Any],
    *,
    method: str = declared.Average.method,
    weights: Iterable[float] | None = None,
    space: str = declared.Average.space,
    influence: float = declared.Average.influence,
    frame_range: FrameRange | None = None,
    tolerance: float = declared.Average.tolerance,
    force: bool = False,
    lasting: bool = False,
) -> Report:
    """Turn `destinations` to the mean of `sources`, or `influence` of the way along the arc to it.

    With `frame_range` the mean on every frame is keyed into the destinations' assigned actions. Without it an
    animated destination keeps its new pose only until the frame changes; with `lasting` it is skipped instead.
    """
    inputs, shares = averaged_items(sources, weights, method, space)
    items = list(dict.fromkeys(Item.of(each) for each in listed(destinations)))
    tool = declared.Average(method, influence, space, frame_range, tolerance, force)
    influence, tolerance, span = tool.influence, tool.tolerance, tool.frame_range
    if span is not None and any(item.is_edit_bone for item in items):
        raise ValueError("expected objects or pose bones with a frame range, got edit bones, which cannot be keyed")
    if span is not None and span[1] - span[0] > MAX_FRAMES:
        raise ValueError(f"expected a frame range within the limit of {MAX_FRAMES:,} frames, got {span}")
    if not items:
        return Report("average", [])

    try:
        times = None if span is None else np.union1d(frame_grid(*span, 1.0, 0.0), span)
        with evaluated.kept_up_to_date([*inputs, *items]), clock.frame_restored(times is not None):
            readings = [evaluated.read([*inputs, *items], space) for _ in clock.visit(times)]
            orientations = np.array([reading.orientations for reading in readings]).transpose(1, 0, 2)
            mean = means.mean(orientations[:, :, : len(inputs)].transpose(1, 2, 0), shares, method=method)
            job = RangeTurning.towards(mean, items, orientations[:, :, len(inputs) :], influence, space, force)
            if times is None:
                job.pose(lasting)
            else:
                job.key(times, tolerance)
    except Refusal as refusal:
        raise ValueError(str(refusal)) from None
    for report in job.reports:
        report.max_change_deg *= report.status == "changed"
    return Report("average", job.reports)


def add_empty(mean: Average, name: str = "Average") -> Any:
    """A new empty at the position and orientation of a world-space `mean`."""
    return posing.new_empty(name, mean.position.tolist(), mean.quaternion.tolist())


def turn_cursor(mean: Average, influence: float = 1.0) -> None:
    posing.turn_cursor(mean.quaternion, declared.Average(influence=influence).influence)
