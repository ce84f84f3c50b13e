"""Take the jitter out of dense keys."""

from dataclasses import dataclass

from ..core.edits.plan import Plan, ready
from ..core.edits.smooth import SmoothOptions, smooth
from .document import Change, Target
from .options import FORCE, FRAME_RANGE, Flag, FrameRange, Number
from .tool import Tool

# The filter's cost grows with its width.
_MAX_SIGMA = 250.0


@dataclass(frozen=True)
class Smooth(Tool):
    name = command = "smooth"
    label, help = "Smooth Rotation", "Take the jitter out of dense rotation keys"

    sigma: float = Number(
        "Width", "How many frames are blended, to each side", high=_MAX_SIGMA, slider=(0.01, 10), folded=False
    ).field(2.0)
    frame_range: FrameRange | None = FRAME_RANGE.field(None)
    remove_pops: bool = Flag("Remove Pops", "Bridge short glitches, where the pose jumps away and back").field(False)
    longest_glitch: float = Number(
        "Longest", "The longest glitch to bridge, in frames", slider=(1, 50), applies=lambda others: others.remove_pops
    ).field(12.0)
    force: bool = FORCE.field(False)

    def plan(self, target: Target) -> Plan[Change | None]:
        options = SmoothOptions(
            self.sigma, self.remove_pops, self.longest_glitch, target.frame_range or self.frame_range
        )
        return ready(target.edited([smooth(track, options) for track in target.playing]))
