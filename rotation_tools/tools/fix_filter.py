"""A track with its flips removed: what Fix starts from."""

import math

from ..core.animation import arcs
from ..core.animation.track import Motion, Track
from ..core.arrays import Array
from ..core.diagnosis import gimbal
from ..core.diagnosis.troubles import DETOUR, Diagnosis
from ..core.edits.convert import convert as convert_track
from ..core.edits.plan import Edit, Plan
from ..core.edits.refitting.key_choice import KeyChoice
from ..core.edits.refitting.original_keys import refit_for
from ..core.edits.unflip import respelled_edit, unflipped
from .options import FrameRange

# The frame range of a twin that only follows: none of its flips is removed.
NO_FRAMES = (math.inf, math.inf)


class Filtered:
    """One track, before and after its flips are removed."""

    def __init__(
        self, source: Track, threshold: float, keep_spins: bool, tolerance: float, frame_range: FrameRange | None = None
    ) -> None:
        self.source, self.tolerance = source, tolerance
        self.before = Diagnosis(source, threshold, keep_spins=keep_spins)
        self._filter(frame_range)
        left = self.before.verdict.is_flip & ~self.repaired
        if frame_range is not None and self.repaired.any() and not self._still_flips(left):
            self._filter(None)  # the whole turns that it moves later keys by would make their flips look meant

    def _filter(self, frame_range: FrameRange | None) -> None:
        source, before, self.frame_range = self.source, self.before, frame_range
        segments = source.segments_within(frame_range)
        self.track, self.repaired = unflipped(source, segments, keep_spins=before.keep_spins, use_lock=True)
        self.after = (
            Diagnosis(self.track, before.threshold, keep_spins=before.keep_spins) if self.repaired.any() else before
        )

    def _still_flips(self, segments: Array) -> bool:
        now = arcs.segment_of(self.track.key_times, self.source.key_times[:-1])
        return bool(self.after.verdict.is_flip[now[segments]].all())

    def reaches(self, span: FrameRange) -> bool:
        return self.frame_range is None or (self.frame_range[0] <= span[0] and span[1] <= self.frame_range[1])

    def straightened(self, least: float) -> Motion | None:
        """The motion with the shortest arc wherever it wobbles by more than `least`; None if it nowhere does."""
        wobbles = self.after.wobbles(least)
        return arcs.eased_arcs(self.track, self.track.key_times, wobbles) if wobbles.any() else None

    def margins(self) -> dict[str, float]:
        motion = self.straightened(self.tolerance)
        return (
            self.after.margins if motion is None else gimbal.margins(motion(self.after.samples.times), self.after.jumps)
        )

    def filter_edit(self) -> Edit | None:
        if not self.repaired.any():
            return None
        return respelled_edit(self.source, self.track, self.repaired, self.tolerance)

    def in_own_mode(self, choice: KeyChoice) -> Plan[Edit | None]:
        # Small strays are left, or every run would find new ones between the keys that the last one added.
        motion = self.straightened(DETOUR)
        if motion is None:
            return self.filter_edit()
        return (yield from refit_for(choice, self.track, motion, self.track.mode, self.tolerance, moves=True).plan())

    def in_mode(self, mode: str, rest: Array, choice: KeyChoice) -> Plan[Edit]:
        motion = self.straightened(self.tolerance)
        if motion is not None:
            return (yield from refit_for(choice, self.track, motion, mode, self.tolerance, moves=True).plan())
        edit = yield from convert_track(self.track, mode, rest, self.tolerance, 1.0, choice=choice)
        edit.moves |= bool(self.repaired.any())
        return edit
