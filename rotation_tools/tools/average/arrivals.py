"""Whether destinations came near enough to their goals, and what to say of those that did not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ..report import TargetReport, degrees


@dataclass(eq=False)
class Destination:
    report: TargetReport
    goals: Array  # (4, frames)
    has_locks: bool
    twin: "Destination | None" = None  # the one that X-Axis Mirror turns with it

    @property
    def is_open(self) -> bool:
        return self.report.status != "skipped"


def all_arrived(destinations: Sequence[Destination], misses: Array, allowed: float, force: bool) -> bool:
    """Note each miss. One that no lock explains skips its destination, and the attempt must be taken back."""
    own: dict[Destination | None, float] = dict(zip(destinations, misses, strict=True))
    for each in destinations:
        miss = max(own[each], own.get(each.twin, 0.0))  # turning one would move the other
        if miss > allowed and not (each.has_locks or force):
            cause = "a constraint, a driver or the NLA sets its rotation. Mute that"
            if each.twin in own:
                cause = "X-Axis Mirror ties it to its twin. Turn that off"
            each.report.skip(f"It would end {np.degrees(miss):.2f}° from the mean, because {cause}, or use Force.")
    if not all(each.is_open for each in destinations):
        return False
    for each in destinations:
        each.report.max_error_deg = degrees(own[each])
        if own[each] > allowed:
            cause = "Its locked axes were" if each.has_locks else "Forced: what sets its rotation was"
            each.report.messages.append(f"{cause} kept, so it ends {np.degrees(own[each]):.2f}° from the mean.")
    return True
