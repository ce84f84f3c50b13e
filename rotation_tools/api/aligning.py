"""Turn objects and bones to the mean of others, now or over a range of frames."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core import kernels, means
from ..core.arrays import Array
from ..core.continuity import continuous_values
from ..core.edits.keying import keyed_over
from ..core.edits.plan import carry_out, together
from ..core.samples import POSE_TOLERANCE, frame_grid
from ..core.track import Refusal, Track
from ..scene import evaluated, hazards, posing
from ..scene.evaluated import Item, Reading
from ..scene.journal import Journal
from ..scene.subjects import Source, Subject, subject_of
from ..scene.targets import Target, listed
from ..scene.writing import Change
from . import arguments
from .averaging import Average, averaged_items
from .converting import TOLERANCE
from .pipeline import Run, blank_report
from .report import ActionReport, Report, TargetReport, degrees

MAX_FRAMES = 100_000


def apply_average(
    sources: Iterable[Any],
    destinations: Iterable[Any],
    *,
    method: str = "KARCHER",
    weights: Iterable[float] | None = None,
    space: str = "WORLD",
    influence: float = 1.0,
    frame_range: arguments.FrameRange | None = None,
    tolerance: float = TOLERANCE,
    force: bool = False,
) -> Report:
    """Turn `destinations` to the mean of `sources`, or `influence` of the way along the arc to it.

    With `frame_range` the mean on every frame is keyed into the destinations' assigned actions.
    """
    inputs, shares = averaged_items(sources, weights, method, space)
    items = list(dict.fromkeys(Item.of(each) for each in listed(destinations)))
    influence, tolerance = arguments.within("influence", influence, 1.0), arguments.positive("tolerance", tolerance)
    span = arguments.frame_range(frame_range)
    if span is not None and any(item.is_edit_bone for item in items):
        raise ValueError("expected objects or pose bones with a frame range, got edit bones, which cannot be keyed")
    if span is not None and span[1] - span[0] > MAX_FRAMES:
        raise ValueError(f"expected a frame range within the limit of {MAX_FRAMES:,} frames, got {span}")
    if not items:
        return Report("average", [])

    try:
        times = None if span is None else np.union1d(frame_grid(*span, 1.0, 0.0), span)
        with evaluated.frame_restored(times is not None):
            readings = [evaluated.read([*inputs, *items], space) for _ in evaluated.visit(times)]
    except Refusal as refusal:
        raise ValueError(str(refusal)) from None
    orientations = np.array([reading.orientations for reading in readings]).transpose(1, 0, 2)
    mean = means.mean(orientations[:, :, : len(inputs)].transpose(1, 2, 0), shares, method=method)
    before = orientations[:, :, len(inputs) :]
    goals = kernels.slerp(before, np.broadcast_to(mean.quaternion.T[:, :, None], before.shape), np.array(influence))

    job = _Alignment(items, goals, space, [_blank(item) for item in items], force)
    for item, report, turn in zip(items, job.reports, kernels.distance(before, goals).max(axis=0), strict=True):
        report.max_change_deg = degrees(turn)
        report.messages += mean.warnings
        for hazard in hazards.read_only(item.owner):
            report.skip(f"{hazard.reason}. {hazard.remedy}")
    if times is None:
        job.pose()
    else:
        with evaluated.frame_restored(True):
            job.key(times, tolerance)
    for report in job.reports:
        report.max_change_deg *= report.status == "changed"
    return Report("average", job.reports)


def add_empty(mean: Average, name: str = "Average") -> Any:
    """A new empty at the position and orientation of a world-space `mean`."""
    return posing.new_empty(name, mean.position.tolist(), mean.quaternion.tolist())


def turn_cursor(mean: Average, influence: float = 1.0) -> None:
    posing.turn_cursor(mean.quaternion, arguments.within("influence", influence, 1.0))


def _blank(item: Item) -> TargetReport:
    if item.is_edit_bone:
        return TargetReport(item.owner.name, item.bone, "EDIT", "EDIT")
    return blank_report(Target(item.owner, item.bone))


@dataclass(eq=False)
class _Alignment:
    items: list[Item]
    goals: Array  # (4, frames, items)
    space: str
    reports: list[TargetReport]
    force: bool

    def _open(self, indices: Iterable[int]) -> list[int]:
        return [i for i in indices if self.reports[i].status != "skipped"]

    def _arrived(self, indices: list[int], misses: Array, allowed: float) -> bool:
        """Note each miss. One that no lock explains skips its target, and the attempt must be taken back."""
        for i, miss in zip(indices, misses, strict=True):
            if miss > allowed and not (posing.has_locks(self.items[i]) or self.force):
                self.reports[i].skip(
                    f"It would end {np.degrees(miss):.2f}° from the mean, because a constraint, a driver or the NLA "
                    "sets its rotation. Mute that, or use Force."
                )
        if len(self._open(indices)) < len(indices):
            return False
        for i, miss in zip(indices, misses, strict=True):
            self.reports[i].max_error_deg = degrees(miss)
            if miss > allowed:
                cause = (
                    "Its locked axes were" if posing.has_locks(self.items[i]) else "Forced: what sets its rotation was"
                )
                self.reports[i].messages.append(f"{cause} kept, so it ends {np.degrees(miss):.2f}° from the mean.")
        return True

    def pose(self) -> None:
        before = {item: posing.pose_of(item) for item in self.items}
        while indices := self._open(range(len(self.items))):
            with Journal() as journal:
                misses = posing.turn_to(
                    [self.items[i] for i in indices], self.goals[:, 0, indices], self.space, journal
                )
                if self._arrived(indices, misses, POSE_TOLERANCE):
                    break
                journal.roll_back()
        for i in indices:
            item, report = self.items[i], self.reports[i]
            if not np.allclose(posing.pose_of(item), before[item], rtol=0, atol=1e-6):
                report.status = "changed"
                if posing.auto_key(item):
                    report.messages.append("Auto-keying set a key on its rotation.")

    def key(self, times: Array, tolerance: float) -> None:
        for generation in posing.generations(self.items):
            while (indices := self._open(generation)) and not self._key_together(indices, times, tolerance):
                pass

    def _sweep(self, indices: list[int], times: Array) -> list[tuple[Reading, list[Array]]]:
        items = [self.items[i] for i in indices]
        return [
            (evaluated.read(items, self.space), [posing.pose_of(item) for item in items])
            for _ in evaluated.visit(times)
        ]

    def _key_together(self, indices: list[int], times: Array, tolerance: float) -> bool:
        """Key siblings in one go, as each look at the result costs a pass over all the frames."""
        goals, sweep = self.goals[:, :, indices], self._sweep(indices, times)
        turns = np.stack([reading.turn_towards(goals[:, at]) for at, (reading, _) in enumerate(sweep)], axis=1)
        with Journal() as journal:
            for i in indices:
                posing.prepare_for_keys(self.items[i], journal)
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
            if len(outcomes) == len(indices):
                played = np.stack([reading.orientations for reading, _ in self._sweep(indices, times)], axis=1)
                if self._arrived(indices, kernels.distance(played, goals).max(axis=0), tolerance + POSE_TOLERANCE):
                    for report, old, written, notes in outcomes:
                        counts = (
                            old.key_count,
                            written.track.key_count,
                            len(old.key_times),
                            len(written.track.key_times),
                        )
                        report.actions = [ActionReport(written.action_name, False, *counts, degrees(written.error))]
                        report.status, report.messages = "changed", [*report.messages, *notes]
                    return True
            journal.roll_back()
        return False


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
