"""The run that every editing tool makes: read, plan, check for hazards, write, verify, report."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.animation import modes
from ..core.animation.track import Refusal, Track
from ..core.diagnosis import gimbal
from ..core.edits.plan import Edit, Plan, carry_out, together
from ..core.rotations import kernels
from ..scene import hazards
from ..scene.dependents import Dependents
from ..scene.journal import Journal
from ..scene.subjects import Source, Subject, gather, playbacks_at
from ..scene.switching import switch_mode
from ..scene.targets import Target, resolve
from ..scene.usage import Usage
from ..scene.verifying import Written
from ..scene.writing import Change, Writer
from . import arguments
from .report import ActionReport, Finding, Report, TargetReport, degrees

# Called with the number of targets done and the total. It may raise `Cancelled`.
Progress = Callable[[int, int], object]
# Plans the change for a subject, or None, and notes on the report what it found.
Planner = Callable[[Subject, TargetReport], Plan[Change | None]]

# Targets are planned together until they hold about this many samples, which bounds the memory.
_BATCH_SAMPLES = 40_000
# Channel values that move by more than this many radians at an unmoved pose have been respelled.
_RESPELLED = 0.02


class Cancelled(Exception):
    """Raise this from `progress` to stop a run. Finished targets stay; the rest are reported as skipped."""


def blank_report(target: Target) -> TargetReport:
    return TargetReport(target.owner.name, target.bone, target.mode, target.mode)


def action_report(source: Source) -> ActionReport:
    keys, times = source.track.key_count, len(source.track.key_times)
    return ActionReport(source.action_name, source.is_delta, keys, keys, times, times)


def own_margin(tracks: Iterable[Track]) -> float | None:
    """The Euler tracks' margin at their keys, or 0 if the middle angle crosses ±90° between two."""
    margins = [gimbal.margin_of_keys(each.mode, each.key_values) for each in tracks if modes.is_euler(each.mode)]
    return degrees(min(margins)) if margins else None


@dataclass(eq=False)
class Run:
    tool: str
    actions: Any = None
    force: bool = False
    progress: Progress | None = None
    step: float = 1.0
    usage: Usage = field(init=False)
    dependents: Dependents = field(init=False)

    def __post_init__(self) -> None:
        self.actions = arguments.actions(self.actions)
        if self.progress is not None and not callable(self.progress):
            raise ValueError(f"expected progress to be a function of (done, total), got {self.progress!r}")
        self.usage, self.dependents = Usage(), Dependents()

    def over(self, items: Iterable[Any], planner: Planner) -> Report:
        targets = resolve(items)
        reports: dict[Target, TargetReport] = {}
        cancelled = False
        try:
            self._tell(0, len(targets))
            for batch in self._batches(gather(targets, self.usage)):
                changes = carry_out(together(_guarded(planner, subject, report) for subject, report in batch))
                for (subject, report), change in zip(batch, changes, strict=True):
                    reports |= self._finish(subject, report, change)
                    self._tell(len(reports), len(targets))
        except Cancelled:
            cancelled = True
            for target in set(targets) - set(reports):
                reports[target] = blank_report(target)
                reports[target].skip("The run was cancelled before this target.")
        return Report(self.tool, [reports[target] for target in targets], cancelled)

    def _tell(self, done: int, total: int) -> None:
        if self.progress is not None:
            self.progress(done, total)

    def _batches(self, subjects: list[Subject]) -> Iterator[list[tuple[Subject, TargetReport]]]:
        batch: list[tuple[Subject, TargetReport]] = []
        size, playbacks = 0.0, playbacks_at(self.step)
        while subjects:
            subject = subjects.pop(0)  # so that its tracks are freed with the batch
            report = blank_report(subject.target)
            try:
                subject.read(self.actions, playbacks, selection=self.tool != "inspect")
            except Refusal as refusal:
                report.skip(str(refusal))
            batch.append((subject, report))
            for source in subject.sources:
                times = source.track.key_times
                size += max(len(times), (times[-1] - times[0]) / self.step)
            if size >= _BATCH_SAMPLES or not subjects:
                yield batch
                batch, size = [], 0.0

    def _finish(self, subject: Subject, report: TargetReport, change: Change | None) -> dict[Target, TargetReport]:
        reports = {subject.target: report}
        for member in subject.members[1:]:
            reports[member] = copy.deepcopy(report)
            reports[member].object = member.owner.name
        if change is None:
            return reports
        members = [member for member in subject.members if self.is_clear(subject, member, change, reports[member])]
        if members:
            try:
                with Journal() as journal:
                    written, notes = self.write(subject, members, change, journal)
            except (Refusal, RuntimeError, AttributeError, TypeError, MemoryError) as error:
                # Blender reports a write that it refuses as any of the last four.
                reason = str(error) if isinstance(error, Refusal) else f"Writing failed and was undone: {error}"
                for member in members:
                    reports[member].skip(reason)
            else:
                for member in members:
                    record(reports[member], subject, change, written, notes)
        for each in reports.values():
            for finding in each.findings if each.status == "skipped" else ():
                finding.fixed = False
        return reports

    def is_clear(self, subject: Subject, target: Target, change: Change, report: TargetReport) -> bool:
        """Whether to go ahead with `target`. Notes the reasons, or with `force` the warnings, on `report`."""
        sources = [*(source for source, _ in change.edits), *(change.folded or ())]
        found = list(hazards.of_any_edit(subject, target, sources, self.dependents))
        locks = list(hazards.locked(sources))
        # Converting leaves the motion that a lock guards as it is, and the new curves take the lock over.
        found += locks if self.tool != "convert" else ()
        noticing = list(hazards.of_new_values(subject, target, self.dependents))
        if change.mode != subject.mode:
            found += [*noticing, *hazards.of_new_mode(subject, target, change.mode, self.dependents)]
        elif noticing and any(_respells(source.track, edit.track) for source, edit in change.edits):
            found += noticing
        blocking = [hazard for hazard in found if not (self.force and hazard.forceable)]
        if blocking:
            report.skip(*(f"{hazard.reason}. {hazard.remedy}" for hazard in blocking))
            return False
        if self.tool == "convert":
            report.messages += [f"{lock.reason}; the new ones are locked too." for lock in locks]
        report.messages += dict.fromkeys(f"Forced: {each.reason}, so the scene may play differently." for each in found)
        return True

    def write(
        self, subject: Subject, members: list[Target], change: Change, journal: Journal
    ) -> tuple[list[Written], list[str]]:
        writer = Writer(subject, members, self.usage, journal)
        written = writer.write(change)
        if change.mode != subject.mode:
            switch_mode(writer, change, self.dependents, only=self.actions)
        for member in members:
            member.owner.update_tag(refresh={"OBJECT", "TIME"} if change.edits else {"OBJECT"})
        return written, writer.notes


def _guarded(planner: Planner, subject: Subject, report: TargetReport) -> Plan[Change | None]:
    if report.status == "skipped":
        return None
    report.actions = [action_report(source) for source in subject.sources]
    report.margin_before_deg = report.margin_after_deg = own_margin(source.track for source in subject.playing)
    try:
        return (yield from planner(subject, report))
    except Refusal as refusal:
        report.skip(str(refusal))
        return None


def _respells(before: Track, after: Track) -> bool:
    if any(old is None and new is not None for old, new in zip(before.curves, after.curves, strict=True)):
        return True
    moved = kernels.distance(after.orientations(before.key_times), before.poses)
    return bool(np.any(np.abs(after.values(before.key_times) - before.key_values).max(axis=0) > _RESPELLED + 4 * moved))


def _largest_change(source: Source, edit: Edit, written: Written) -> float:
    if not edit.moves:
        return written.error
    first, last = source.track.key_times[[0, -1]]
    frames = np.arange(np.ceil(first), last, max(1.0, (last - first) // 100_000))
    times = np.union1d(frames, source.track.key_times)
    return float(kernels.distance(written.track.orientations(times), source.track.orientations(times)).max())


def record(report: TargetReport, subject: Subject, change: Change, written: list[Written], notes: list[str]) -> None:
    """Put a change that has been written and verified on the report."""
    report.status, report.mode_after = "changed", change.mode
    entries = dict(zip(subject.sources, report.actions, strict=True))
    tracks = {source: source.track for source in subject.playing}
    for source in change.folded or ():
        entries[source].keys_after = entries[source].key_times_after = 0
        tracks.pop(source, None)
    for (source, edit), result in zip(change.edits, written, strict=True):
        entry = entries[source]
        entry.keys_after, entry.key_times_after = result.track.key_count, len(result.track.key_times)
        entry.max_error_deg = degrees(result.error)
        report.max_change_deg = max(report.max_change_deg, degrees(_largest_change(source, edit, result)))
        report.messages += [f"In '{result.action_name}', {note}." for note in edit.notes]
        report.findings += [Finding.of(each, entry.action, delta=entry.delta, fixed=True) for each in edit.troubles]
        if not source.muted:
            tracks[source] = result.track
    # The errors of a rotation and of its delta can add up.
    report.max_error_deg = sum(
        max((entry.max_error_deg for entry in report.actions if entry.delta == delta), default=0.0)
        for delta in (False, True)
    )
    report.margin_after_deg = own_margin(tracks.values())
    report.messages += dict.fromkeys(notes)
    if subject.left_out and change.mode != subject.mode:
        names = ", ".join(dict.fromkeys(subject.left_out))
        report.messages.append(f"These actions were left in {subject.mode} and will no longer play correctly: {names}.")


def share_of(tolerance: float, subject: Subject) -> float:
    """The tolerance for one track: half where the rotation and its delta are both keyed."""
    return tolerance / max(len({source.is_delta for source in subject.playing}), 1)


def same_mode_change(subject: Subject, edits: Iterable[Edit | None]) -> Change | None:
    """The change made of one edit, or none, for each playing source."""
    pairs = [(source, edit) for source, edit in zip(subject.playing, edits, strict=True) if edit is not None]
    return Change(subject.mode, pairs) if pairs else None
