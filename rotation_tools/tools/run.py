"""The run that every tool makes on every document: read, plan, write, check, report."""

import copy
from collections import deque
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

from ..core.animation.track import Refusal
from ..core.edits.plan import in_slices, together
from .document import Change, Document, Target
from .report import Report
from .report_entries import record_change, record_reading
from .tool import Tool

# Called with the number of targets done and the total. It may raise `Cancelled`.
Progress = Callable[[int, int], object]

# Targets are planned together until they hold about this many samples, which bounds the memory.
_BATCH_SAMPLES = 40_000
# How much of a target's work counts as done once it is read, and once it is planned.
_READ, _PLANNED = 0.2, 0.7
# Nobody knows how often a plan will pause, so each pause counts for this share of the planning that is left.
_PER_PAUSE = 0.03


class Pause(NamedTuple):
    done: int
    total: int
    fraction: float  # of the work, which also grows while no target is finished


class Cancelled(Exception):
    """Raise this from `progress` to stop a run. Finished targets stay; the rest are reported as skipped."""


def run(tool: Tool, document: Document, progress: Progress | None = None) -> Report:
    if progress is not None and not callable(progress):
        raise ValueError(f"expected progress to be a function of (done, total), got {progress!r}")
    running = steps(tool, document)
    try:
        told, pause = None, next(running)
        while True:
            try:
                if progress is not None and pause[:2] != told:
                    progress(pause.done, pause.total)
            except Cancelled as cancelled:
                running.throw(cancelled)
            told, pause = pause[:2], next(running)
    except StopIteration as finished:
        return finished.value
    finally:
        running.close()


def steps(tool: Tool, document: Document) -> Generator[Pause, None, Report]:
    """A run that pauses. Throwing `Cancelled` into it ends it with its report."""
    groups = deque(tool.groups(document.targets(), document))
    waiting = dict.fromkeys(target for group in groups for target in group)
    report = Report(tool.name, document.reports)
    tally = _Tally(len(report.targets))
    try:
        yield tally.pause(0.0)
        while groups:
            batch = yield from _read_batch(groups, tool, document, tally)
            readable = [[target for target in group if target.report.status != "skipped"] for group in batch]
            plan = together(tool.plan_group(group, document) for group in readable)
            planned = yield from in_slices(plan, tally.while_planning())
            changes = {
                t: c for group, of in zip(readable, planned, strict=True) for t, c in zip(group, of, strict=True)
            }
            for target in (target for group in batch for target in group):
                _write(target, changes.pop(target, None), tool, document)
                del waiting[target]
                yield tally.after_writing(target)
    except Cancelled:
        report.cancelled = True
        for each in (each for target in waiting for each in target.reports):
            each.skip("The run was cancelled before this target.")
    finally:
        report.notes += filter(None, [document.finish()])
    tool.conclude(report, document)
    return report


class _Tally:
    """How many of the targets that were asked for have been read, and how many are done."""

    def __init__(self, total: int) -> None:
        self.total, self.read, self.done = total, 0, 0

    def pause(self, share: float) -> Pause:
        """Those that are read but not done count for `share` each."""
        return Pause(self.done, self.total, (self.done + share * (self.read - self.done)) / max(self.total, 1))

    def after_reading(self, target: Target) -> Pause:
        self.read += _asked_for(target)
        return self.pause(_READ)

    def while_planning(self) -> Iterator[Pause]:
        share = _READ
        while True:
            share += _PER_PAUSE * (_PLANNED - share)
            yield self.pause(share)

    def after_writing(self, target: Target) -> Pause:
        self.done += _asked_for(target)
        return self.pause(_PLANNED)


def _asked_for(target: Target) -> int:
    return 0 if target.only_follows else len(target.reports)


def _read_batch(
    groups: deque[list[Target]], tool: Tool, document: Document, tally: _Tally
) -> Generator[Pause, None, list[list[Target]]]:
    """Take groups off `groups` and read them, until they make a batch."""
    batch: list[list[Target]] = []
    size = 0.0
    while groups and size < _BATCH_SAMPLES:
        batch.append(groups.popleft())
        for target in batch[-1]:
            size += _read(target, tool, document)
            yield tally.after_reading(target)
    return batch


def _read(target: Target, tool: Tool, document: Document) -> float:
    """Returns about how many samples it has."""
    try:
        document.read(target, tool)
    except Refusal as refusal:
        target.report.skip(str(refusal))
        return 0.0
    record_reading(target)
    key_times = (track.key_times for track in target.tracks)
    return sum(max(len(times), (times[-1] - times[0]) / tool.sample_step) for times in key_times)


def _write(target: Target, change: Change | None, tool: Tool, document: Document) -> None:
    for other in target.reports[1:]:
        vars(other).update(vars(copy.deepcopy(target.report)), object=other.object, bone=other.bone)
    if change is not None:
        try:
            document.write(target, change, tool)
        except Refusal as refusal:
            for report in target.reports:
                report.skip(str(refusal))
        for report in target.reports:
            if report.status != "skipped":
                record_change(report, target, change)
    # Or a long run would hold every key of the file.
    target.tracks, target.locations, target.stale, target.stacks = [], [], [], []
