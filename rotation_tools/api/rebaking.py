"""Put the way between poses on the shortest arc."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..core.diagnosis.troubles import Diagnosis
from ..core.edits.plan import Plan, together
from ..core.edits.rebake import KEYS, TIMINGS, RebakeOptions, Rebaking
from ..scene.subjects import Subject
from ..scene.writing import Change
from . import arguments
from .converting import TOLERANCE
from .inspecting import THRESHOLD
from .pipeline import Progress, Run, same_mode_change, share_of
from .report import Finding, Report, TargetReport, counted


def rebake(
    targets: Iterable[Any],
    *,
    timing: str = "KEEP",
    keys: str = "ADAPTIVE",
    keep_spins: bool = True,
    tolerance: float = TOLERANCE,
    step: float = 1.0,
    frame_range: arguments.FrameRange | None = None,
    actions: Any = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Keep the poses and the mode, and go from each pose to the next along R(t) = exp(t log(R₁R₀⁻¹)) R₀."""
    options = RebakeOptions(
        arguments.choice("timing", timing, TIMINGS),
        arguments.choice("keys", keys, KEYS),
        bool(keep_spins),
        arguments.positive("tolerance", tolerance),
        arguments.positive("step", step),
        arguments.frame_range(frame_range),
    )

    def planner(subject: Subject, report: TargetReport) -> Plan[Change | None]:
        _note_long_ways(subject, report, options)
        shared = replace(options, tolerance=share_of(options.tolerance, subject))
        edits = yield from together(Rebaking(source.track, shared).plan() for source in subject.playing)
        return same_mode_change(subject, edits)

    return Run("rebake", actions, force, progress, options.step).over(targets, planner)


def _note_long_ways(subject: Subject, report: TargetReport, options: RebakeOptions) -> None:
    start, end = options.frame_range or (-float("inf"), float("inf"))
    for source in subject.playing:
        for trouble in Diagnosis(source.track, THRESHOLD, keep_spins=options.keep_spins).long_ways():
            if trouble.end > start and trouble.start < end:
                fixed = trouble.kind == "flip" and not trouble.pinned and start <= trouble.start and trouble.end <= end
                report.findings.append(Finding.of(trouble, source.action_name, delta=source.is_delta, fixed=fixed))
    spins = [finding.frames for finding in report.findings if finding.kind == "spin"]
    if spins:
        frames = ", ".join(spins[:5]) + ", …" * (len(spins) > 5)
        report.messages.append(f"Kept {counted(len(spins), 'spin')}, on frames {frames}.")
