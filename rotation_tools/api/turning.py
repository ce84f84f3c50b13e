"""Turn things to the mean of others, or even out a chain, now or over a range of frames."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..core.animation.samples import frame_grid
from ..core.animation.track import Refusal
from ..scene import clock
from ..scene.average import keying, links, orientations, posing, rolling, turning
from ..scene.items import Item, listed
from ..tools import average as declared
from ..tools.average.goals import Goals, Links, at_mean, evened_out
from ..tools.options import FrameRange
from ..tools.report import Report
from .averaging import Average, check_axis, weighted_items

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
    part: str = declared.Average.part,
    axis: str = declared.Average.axis,
) -> Report:
    """Turn `destinations` to the mean of `sources`, or `influence` of the way along the arc to it.

    `part` ROLL turns each only about its own `axis`, and DIRECTION only aims that axis. A new roll of an edit bone
    is carried into all the rig's actions; if the scene would then play differently, nothing changes without `force`.

    With `frame_range` the mean on every frame is keyed into the destinations' assigned actions. Without it an
    animated destination keeps its new pose only until the frame changes; with `lasting` it is skipped instead.
    """
    tool = declared.Average(method, influence, space, frame_range, tolerance, force, part, axis)
    inputs, shares = weighted_items(sources, weights)
    items = list(dict.fromkeys(map(Item.of, listed(destinations))))
    everyone, indices = links.numbered(items, inputs)
    return _turn(tool, items, everyone, lambda read: at_mean(tool, read, indices, shares), lasting=lasting)


def even_out(
    chain: Iterable[Any],
    *,
    axis: str = declared.Average.axis,
    space: str = declared.Average.space,
    influence: float = declared.Average.influence,
    frame_range: FrameRange | None = None,
    tolerance: float = declared.Average.tolerance,
    force: bool = False,
    lasting: bool = False,
) -> Report:
    """Keep the rolls of a chain's first and last bone, and spread the twist between them by length.

    Several chains are evened out each by itself, and a fork counts as an end. Objects or bones of which none follows
    another are a chain in the order given. The other arguments are those of `apply_average`.
    """
    tool = declared.Average(declared.Average.method, influence, space, frame_range, tolerance, force, "ROLL", axis)
    items = list(dict.fromkeys(map(Item.of, listed(chain))))
    return _turn(tool, items, items, lambda read: evened_out(tool, read), lasting=lasting, in_a_row=True)


def _turn(
    tool: declared.Average,
    items: list[Item],
    everyone: list[Item],
    goals_of: Callable[[Links], Goals],
    *,
    lasting: bool,
    in_a_row: bool = False,
) -> Report:
    """Turn `items`, with which `everyone` begins."""
    span = tool.frame_range
    check_axis(tool, everyone)
    if span is not None and any(item.is_edit_bone for item in items):
        raise ValueError("expected objects or pose bones with a frame range, got edit bones, which cannot be keyed")
    if span is not None and span[1] - span[0] > MAX_FRAMES:
        raise ValueError(f"expected a frame range within the limit of {MAX_FRAMES:,} frames, got {span}")
    if not items:
        return Report("average", [])

    notes: list[str] = []
    try:
        times = None if span is None else np.union1d(frame_grid(*span, 1.0, 0.0), span)
        with orientations.kept_up_to_date(everyone), clock.frame_restored(times is not None):
            read = links.read(everyone, tool, times, in_a_row=in_a_row)
            goals = goals_of(read)
            before, after = (
                each[:, : len(items)] for each in (read.orientations, goals.part_way(read, tool.influence))
            )
            destinations = turning.destinations(items, before, after, goals.warnings)
            if times is not None:
                keying.key_range(destinations, tool, times)
            elif tool.part == "ROLL" and any(item.is_edit_bone for item in items):
                notes = rolling.roll_now(destinations, tool, lasting)
            else:
                turning.turn_now(destinations, tool, lasting)
    except Refusal as refusal:
        raise ValueError(str(refusal)) from None
    reports = [each.report for each in destinations.values()]
    for report in reports:
        report.max_change_deg *= report.status == "changed"
    return Report("average", reports, notes=notes)


def add_empty(mean: Average, name: str = "Average") -> Any:
    """A new empty at the position and orientation of a world-space `mean`."""
    return posing.new_empty(name, mean.position.tolist(), mean.quaternion.tolist())


def turn_cursor(mean: Average, influence: float = 1.0) -> None:
    posing.turn_cursor(mean.quaternion, declared.Average(influence=influence).influence)
