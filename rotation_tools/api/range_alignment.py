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
from ..scene import clock, evaluated, posing
from ..scene.evaluated import Item, Reading
from ..scene.journal import Journal
from ..scene.subjects import Source, Subject, subject_of
from ..scene.targets import Target
from ..scene.writing import Change
from .alignment import Alignment
from .pipeline import Run, blank_report
from .report import ActionReport, degrees

_MOST_FRAMES_OUTSIDE = 500


class RangeAlignment(Alignment):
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
            run = Run("average", force=self.force)
            jobs, plans = [], []
            for column, i in enumerate(indices):
                values = np.array([poses[column] for _, poses in sweep]).T
                values = posing.turned_values(
                    self.items[i], values, turns[:, :, column], lambda m, q, v: continuous_values(m, q, v[:, 0])
                )
                try:
                    subject, source = _assigned_source(self.items[i], run)
                except Refusal as refusal:
                    self.reports[i].skip(str(refusal))
                    continue
                jobs.append((self.reports[i], subject, source))
                plans.append(keyed_over(source.track, times, values, tolerance))
            outcomes = []
            for (report, subject, source), edit in zip(jobs, carry_out(together(plans)), strict=True):
                change, attempt = Change(subject.mode, [(source, edit)]), blank_report(subject.target)
                try:
                    if run.is_clear(subject, subject.target, change, attempt):
                        (written,), notes = run.write(subject, subject.members, change, journal)
                        outcomes.append((report, source.track, written, [*attempt.messages, *notes]))
                    else:
                        report.skip(*attempt.messages)
                except Refusal as refusal:
                    report.skip(str(refusal))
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
                        report.actions = [ActionReport(written.action_name, False, *counts, degrees(written.error))]
                        report.status, report.messages = "changed", [*report.messages, *prepared[i], *notes]
                    return True
            journal.roll_back()
        return False


def _frames_outside(times: Array) -> Array:
    """Played frames from one frame outside `times`, and no more than it is quick to visit."""
    start, end = clock.played_span()
    frames = np.arange(np.ceil(start), end + 1, 1 + (end - start) // _MOST_FRAMES_OUTSIDE)
    return frames[(frames <= times[0] - 1) | (frames >= times[-1] + 1)]


def _assigned_source(item: Item, run: Run) -> tuple[Subject, Source]:
    """The rotation in the assigned action, with a track of no curves if it has none there."""
    subject = subject_of([Target(item.owner, item.bone)], run.usage)
    use = next(use for uses in subject.uses.values() for use in uses if use.kind == "ASSIGNED")
    subject.read({use.origin.action})
    for source in subject.playing:
        if use in source.uses and not source.is_delta:
            return subject, source
    rest = subject.pose()[:, 0]
    return subject, Source([use], False, Track(subject.mode, (None,) * len(rest), rest))
