"""Thin out dense keys."""

from collections.abc import Iterable
from dataclasses import replace
from math import radians
from typing import Any

from ..core.animation.curves.curve import KEY_TYPES
from ..core.edits.plan import Plan, together
from ..core.edits.reduce import ReduceOptions
from ..core.edits.reduce import reduce as reduce_track
from ..scene.subjects import Subject
from ..scene.writing import Change
from . import arguments
from .pipeline import Progress, Run, same_mode_change, share_of
from .report import Report, TargetReport

REDUCE_TOLERANCE = radians(0.5)


def reduce(
    targets: Iterable[Any],
    *,
    tolerance: float = REDUCE_TOLERANCE,
    shared_frames: bool = False,
    protect_selected: bool = False,
    protect_types: Iterable[str] = (),
    frame_range: arguments.FrameRange | None = None,
    actions: Any = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Leave as few keys as keep every sample within `tolerance` of the orientation it had.

    `shared_frames` keeps all channels on the same frames. Selected keys, and keys of `protect_types` such as
    "EXTREME", can be kept with their values.
    """
    names = (
        protect_types if isinstance(protect_types, Iterable) and not isinstance(protect_types, str) else [protect_types]
    )
    options = ReduceOptions(
        arguments.positive("tolerance", tolerance),
        bool(shared_frames),
        bool(protect_selected),
        frozenset(arguments.choice("protect_types", name, KEY_TYPES) for name in names),
        arguments.frame_range(frame_range),
    )

    def planner(subject: Subject, report: TargetReport) -> Plan[Change | None]:
        shared = replace(options, tolerance=share_of(options.tolerance, subject))
        edits = yield from together(reduce_track(source.track, shared) for source in subject.playing)
        return same_mode_change(subject, edits)

    return Run("reduce", actions, force, progress).over(targets, planner)
