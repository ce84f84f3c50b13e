"""Put the way between poses on the shortest arc."""

from dataclasses import dataclass

from ..core.diagnosis.troubles import Diagnosis
from ..core.edits.plan import Plan, together
from ..core.edits.rebake import RebakeOptions, Rebaking
from .document import Change, Target
from .findings import Finding
from .options import (
    DEFAULT_THRESHOLD,
    DEFAULT_TOLERANCE,
    FORCE,
    FRAME_RANGE,
    KEEP_SPINS,
    STEP,
    TOLERANCE,
    Choice,
    FrameRange,
)
from .report import counted
from .tool import Tool

_TIMINGS = {
    "KEEP": ("Keep Easing", "Keep the easing and the holds"),
    "LINEAR": ("Even Speed", "Turn at constant speed from pose to pose"),
    "SMOOTH": ("Smooth", "Flow through the poses with no sudden change of speed or direction"),
}
_KEYS = {
    "ADAPTIVE": ("As Needed", "Add a key only where handles cannot follow the arc"),
    "EVERY_STEP": ("Every Step", "Set a key on every step"),
}


@dataclass(frozen=True)
class Rebake(Tool):
    name = command = "rebake"
    label, help = "Rebake Rotation", "Keep the poses, and take the shortest arc from each to the next"

    timing: str = Choice("Timing", "The pace along each arc", _TIMINGS, folded=False).field("KEEP")
    frame_range: FrameRange | None = FRAME_RANGE.field(None)
    keys: str = Choice("Keys", "Where keys are added", _KEYS).field("ADAPTIVE")
    tolerance: float = TOLERANCE.field(DEFAULT_TOLERANCE)
    step: float = STEP.field(1.0)
    keep_spins: bool = KEEP_SPINS.field(True)
    force: bool = FORCE.field(False)

    def for_tracks_of(self, target: Target) -> RebakeOptions:
        tolerance, frame_range = target.share_of(self.tolerance), target.frame_range or self.frame_range
        return RebakeOptions(self.timing, self.keys, self.keep_spins, tolerance, self.step, frame_range)

    def plan(self, target: Target) -> Plan[Change | None]:
        options = self.for_tracks_of(target)
        _note_long_ways(target, options)
        return target.edited((yield from together(Rebaking(track, options).plan() for track in target.playing)))


def _note_long_ways(target: Target, options: RebakeOptions) -> None:
    report = target.report
    start, end = options.frame_range or (-float("inf"), float("inf"))
    for track in target.playing:
        for trouble in Diagnosis(track, DEFAULT_THRESHOLD, keep_spins=options.keep_spins).long_ways():
            if trouble.end > start and trouble.start < end:
                fixed = trouble.kind == "flip" and not trouble.pinned and start <= trouble.start and trouble.end <= end
                report.findings.append(Finding.of(trouble, track.action, delta=track.is_delta, fixed=fixed))
    spins = [finding.frames for finding in report.findings if finding.kind == "spin"]
    if spins:
        frames = ", ".join(spins[:5]) + ", …" * (len(spins) > 5)
        report.messages.append(f"Kept {counted(len(spins), 'spin')}, on frames {frames}.")
