"""Take the jitter out of dense keys."""

from collections.abc import Iterable
from typing import Any

from ..core.edits.plan import Plan, ready
from ..core.edits.smooth import SmoothOptions
from ..core.edits.smooth import smooth as smooth_track
from ..scene.subjects import Subject
from ..scene.writing import Change
from . import arguments
from .pipeline import Progress, Run, same_mode_change
from .report import Report, TargetReport

# The filter's cost grows with its width.
MAX_SIGMA = 250.0


def smooth(
    targets: Iterable[Any],
    *,
    sigma: float = 2.0,
    remove_pops: bool = False,
    longest_glitch: float = 12.0,
    frame_range: arguments.FrameRange | None = None,
    actions: Any = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Filter the poses with a Gaussian of `sigma` frames, never across a pop.

    `remove_pops` bridges glitches of up to `longest_glitch` frames with the shortest arc, and reports each.
    """
    options = SmoothOptions(
        arguments.within("sigma", arguments.positive("sigma", sigma), MAX_SIGMA, " frames"),
        bool(remove_pops),
        arguments.positive("longest_glitch", longest_glitch),
        arguments.frame_range(frame_range),
    )

    def planner(subject: Subject, report: TargetReport) -> Plan[Change | None]:
        return ready(same_mode_change(subject, [smooth_track(source.track, options) for source in subject.playing]))

    return Run("smooth", actions, force, progress).over(targets, planner)
