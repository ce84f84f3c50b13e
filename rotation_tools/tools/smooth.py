"""Take the jitter out of dense keys."""

from dataclasses import dataclass

from ..core.diagnosis.pop_faults import LONGEST_GLITCH
from ..core.edits.plan import Plan, ready
from ..core.edits.smooth import SmoothOptions, smooth
from .distances import remember, report_distances
from .document import Change, Document, Target
from .options import FORCE, FRAME_RANGE, Flag, FrameRange, Number
from .report import Report
from .tool import Tool

# The filter's cost grows with its width.
_MAX_SIGMA = 250.0


@dataclass(frozen=True)
class Smooth(Tool):
    name = command = "smooth"
    label, help = "Smooth Rotation", "Take the jitter out of dense rotation keys"
    measures_distance = True

    sigma: float = Number(
        "Width", "How many frames are blended, to each side", high=_MAX_SIGMA, slider=(0.01, 10), folded=False
    ).field(2.0)
    location: bool = Flag("Location", "Smooth the location keys too", folded=False).field(False)
    frame_range: FrameRange | None = FRAME_RANGE.field(None)
    remove_pops: bool = Flag("Remove Pops", "Bridge short glitches, where the pose jumps away and back").field(False)
    longest_glitch: float = Number(
        "Longest", "The longest glitch to bridge, in frames", slider=(1, 50), applies=lambda others: others.remove_pops
    ).field(LONGEST_GLITCH)
    force: bool = FORCE.field(False)

    def plan(self, target: Target) -> Plan[Change | None]:
        options = SmoothOptions(
            self.sigma, self.remove_pops, self.longest_glitch, target.frame_range or self.frame_range
        )
        tracks = [*target.playing, *(track for track in target.locations if not track.muted)]
        return ready(target.changed_by({track: smooth(track, options) for track in tracks}))

    def plan_group(self, targets: list[Target], document: Document) -> Plan[list[Change | None]]:
        changes = yield from super().plan_group(targets, document)
        remember(targets, changes)
        return changes

    def conclude(self, report: Report, document: Document) -> None:
        report_distances(report, document)
