"""Key destinations so that they follow their goals over a range of frames."""

import numpy as np

from ..core.animation import modes
from ..core.animation.continuity import continuous_values
from ..core.animation.samples import POSE_TOLERANCE
from ..core.animation.track import Refusal, Track
from ..core.arrays import Array
from ..core.edits.keying import keyed_over
from ..core.edits.plan import carry_out, together
from ..core.rotations import kernels
from ..tools.average import Average
from ..tools.document import Change
from ..tools.report import ActionReport, degrees
from . import clock, evaluated, posing
from .document import SceneDocument
from .evaluated import Reading
from .items import Item
from .journal import Journal
from .targets import SceneTarget, Stored, target_for
from .turn_now import Turning

_MOST_FRAMES_OUTSIDE = 500


class RangeTurning(Turning):
    def key(self, times: Array, tolerance: float) -> None:
        for generation in posing.generations(self.items):
            while (indices := self._open(generation)) and not self._key_together(indices, times, tolerance):
                pass

    def _sweep(self, indices: list[int], times: Array) -> list[tuple[Reading, list[Array]]]:
        items = [self.items[i] for i in indices]
        return [
            (evaluated.read(items, self.space), [posing.pose_of(item) for item in items]) for _ in clock.visit(times)
        ]

    def _own_motion(self, indices: list[int], times: Array) -> dict[int, Array]:
        """Each item's own rotation (4, n) at `times`."""
        if not (indices and times.size):
            return {}
        poses = [[posing.pose_of(self.items[i]) for i in indices] for _ in clock.visit(times)]
        return {
            i: modes.orientations(self.items[i].holder.rotation_mode, np.array(values).T)
            for i, values in zip(indices, zip(*poses, strict=True), strict=True)
        }

    def _stayed_outside(self, before: dict[int, Array], times: Array) -> bool:
        """A loop repeats new keys, and an action hides the strips below it. Either skips its target."""
        for i, now in self._own_motion(list(before), times).items():
            moved = kernels.distance(now, before[i])
            if moved.max() > 10 * POSE_TOLERANCE:
                what = (
                    f"through a loop, extrapolation or the NLA the keys also turn it outside the range, by "
                    f"{np.degrees(moved.max()):.1f}° on frame {times[moved.argmax()]:g}"
                )
                if self.force:
                    self.reports[i].messages.append(f"Forced: {what}.")
                else:
                    self.reports[i].skip(f"{what[0].upper()}{what[1:]}. Bake its motion first, or use Force.")
        return len(self._open(before)) == len(before)

    def _key_together(self, indices: list[int], times: Array, tolerance: float) -> bool:
        """Key siblings in one go, as each look at the result costs a pass over all the frames."""
        goals, sweep = self.goals[:, :, indices], self._sweep(indices, times)
        turns = np.stack([reading.turn_towards(goals[:, at]) for at, (reading, _) in enumerate(sweep)], axis=1)
        outside = _frames_outside(times)
        motion = self._own_motion([i for i in indices if posing.plays_beyond_its_keys(self.items[i])], outside)
        with Journal() as journal:
            prepared = {i: posing.prepare_for_keys(self.items[i], journal) for i in indices}
            document = SceneDocument([self.items[i].holder for i in indices])
            jobs, plans = [], []
            for column, i in enumerate(indices):
                values = np.array([poses[column] for _, poses in sweep]).T
                values = posing.turned_values(
                    self.items[i], values, turns[:, :, column], lambda m, q, v: continuous_values(m, q, v[:, 0])
                )
                try:
                    target, track = _assigned_track(self.items[i], document)
                except Refusal as refusal:
                    self.reports[i].skip(str(refusal))
                    continue
                jobs.append((self.reports[i], target, track))
                plans.append(keyed_over(track, times, values, tolerance))
            outcomes = []
            for (report, target, track), edit in zip(jobs, carry_out(together(plans)), strict=True):
                try:
                    document.write_through(
                        journal, target, Change(target.mode, {track: edit}), Average(force=self.force)
                    )
                except Refusal as refusal:
                    target.report.skip(str(refusal))
                if target.report.status == "skipped":
                    report.skip(*target.report.messages)
                else:
                    outcomes.append((report, track, edit, target.report.messages))
            if len(outcomes) == len(indices) and self._stayed_outside(motion, outside):
                played = np.stack([reading.orientations for reading, _ in self._sweep(indices, times)], axis=1)
                if self._arrived(indices, kernels.distance(played, goals).max(axis=0), tolerance + POSE_TOLERANCE):
                    for i, (report, old, written, notes) in zip(indices, outcomes, strict=True):
                        counts = (
                            old.key_count,
                            written.track.key_count,
                            len(old.key_times),
                            len(written.track.key_times),
                        )
                        report.actions = [ActionReport(written.track.action, False, *counts, degrees(written.error))]
                        report.status, report.messages = "changed", [*report.messages, *prepared[i], *notes]
                    return True
            journal.roll_back()
        return False


def _frames_outside(times: Array) -> Array:
    """Played frames from one frame outside `times`, and no more than it is quick to visit."""
    start, end = clock.played_span()
    frames = np.arange(np.ceil(start), end + 1, 1 + (end - start) // _MOST_FRAMES_OUTSIDE)
    return frames[(frames <= times[0] - 1) | (frames >= times[-1] + 1)]


def _assigned_track(item: Item, document: SceneDocument) -> tuple[SceneTarget, Track]:
    """The rotation in the assigned action, with a track of no curves if it has none there."""
    target = target_for([item], document.usage)
    use = next(use for uses in target.uses.values() for use in uses if use.kind == "ASSIGNED")
    target.read({use.origin.action})
    for track in target.playing:
        if use in target.stored[track].uses and not track.is_delta:
            return target, track
    rest = target.pose[False]
    track = Track(target.mode, (None,) * len(rest), rest, action=use.bag.action.name, origin=use.origin)
    target.stored[track] = Stored([use])
    return target, track
