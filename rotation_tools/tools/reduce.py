"""Thin out dense keys."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import radians

from ..core.animation.curves.curve import KEY_TYPES
from ..core.edits.plan import Plan, together
from ..core.edits.reduce import reduce
from ..core.edits.reduce_path import ReduceOptions
from .document import Change, Target
from .options import FORCE, FRAME_RANGE, TOLERANCE, Choices, Flag, FrameRange
from .tool import Tool

_KEY_TYPES = {name: (name.replace("_", " ").title(), "Keep keys of this type") for name in KEY_TYPES}


@dataclass(frozen=True)
class Reduce(Tool):
    name = command = "reduce"
    label, help = "Reduce Rotation Keys", "Remove as many rotation keys as the tolerance allows"

    tolerance: float = replace(TOLERANCE, folded=False).field(radians(0.5))
    frame_range: FrameRange | None = FRAME_RANGE.field(None)
    shared_frames: bool = Flag(
        "Same Frames", "Keep all channels keyed on the same frames: more keys, but easier to edit"
    ).field(False)
    protect_selected: bool = Flag("Keep Selected", "Keep the selected keys as they are").field(False)
    protect_types: Iterable[str] = Choices("Keep Types", "Keep the keys of these types as they are", _KEY_TYPES).field(
        ()
    )
    force: bool = FORCE.field(False)

    def plan(self, target: Target) -> Plan[Change | None]:
        options = ReduceOptions(
            target.share_of(self.tolerance),
            self.shared_frames,
            self.protect_selected,
            frozenset(self.protect_types),
            target.frame_range or self.frame_range,
        )
        return target.edited((yield from together(reduce(track, options) for track in target.playing)))
