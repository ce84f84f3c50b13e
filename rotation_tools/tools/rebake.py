"""Put the way between poses on the shortest arc."""

from dataclasses import dataclass, replace

from ..core.animation.track import Track
from ..core.diagnosis.troubles import Diagnosis
from ..core.edits.plan import Plan, together
from ..core.edits.rebake import RebakeOptions, rebake, starting_point
from .document import Change, Target
from .findings import Finding
from .key_options import HANDLES, KEY_CHOICES, KEYS, AddsKeys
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
from .report import TargetReport, counted, listed

_MOST_SPINS = 5
_TIMINGS = {
    "KEEP": ("Keep Easing", "Keep the easing and the holds"),
    "LINEAR": ("Even Speed", "Turn at constant speed from pose to pose"),
    "SMOOTH": ("Smooth", "Flow through the poses with no sudden change of speed or direction"),
}


@dataclass(frozen=True)
class Rebake(AddsKeys):
    name = command = "rebake"
    label, help = "Rebake Rotation", "Keep the poses, and take the shortest arc from each to the next"

    timing: str = Choice("Timing", "The pace along each arc", _TIMINGS, folded=False).field("KEEP")
    frame_range: FrameRange | None = FRAME_RANGE.field(None)
    keys: str = replace(KEYS, items=KEY_CHOICES).field("ADAPTIVE")
    handles: str = HANDLES.field("FITTED")
    tolerance: float = TOLERANCE.field(DEFAULT_TOLERANCE)
    step: float = STEP.field(1.0)
    keep_spins: bool = KEEP_SPINS.field(True)
    force: bool = FORCE.field(False)

    def for_tracks_of(self, target: Target) -> RebakeOptions:
        tolerance, frame_range = target.share_of(self.tolerance), target.frame_range or self.frame_range
        return RebakeOptions(self.timing, self.choice, self.keep_spins, tolerance, self.step, frame_range)

    def plan(self, target: Target) -> Plan[Change | None]:
        options = self.for_tracks_of(target)
        tracks = target.playing
        starts = yield from together(starting_point(track, target.histories.get(track), options) for track in tracks)
        edits = yield from together(rebake(track, *start, options) for track, start in zip(tracks, starts, strict=True))
        for track, (_, start), edit in zip(tracks, starts, edits, strict=True):
            # With nothing to do, the flips that an earlier Rebake removed are no news.
            _note_long_ways(target.report, start, options, with_flips=start is track or edit is not None)
        _note_spins(target.report)
        return target.edited(edits)


def _note_long_ways(report: TargetReport, track: Track, options: RebakeOptions, *, with_flips: bool) -> None:
    start, end = options.frame_range or (-float("inf"), float("inf"))
    for trouble in Diagnosis(track, DEFAULT_THRESHOLD, keep_spins=options.keep_spins).long_ways():
        if trouble.end > start and trouble.start < end and (with_flips or trouble.kind != "flip"):
            fixed = trouble.kind == "flip" and not trouble.pinned and start <= trouble.start and trouble.end <= end
            report.findings.append(Finding.of(trouble, track.action, delta=track.is_delta, fixed=fixed))


def _note_spins(report: TargetReport) -> None:
    spins = [finding.frames for finding in report.findings if finding.kind == "spin"]
    if spins:
        report.messages.append(f"Kept {counted(len(spins), 'spin')}, on frames {listed(spins, _MOST_SPINS)}.")
