"""The run that every tool makes on every document: read, plan, write, check, report."""

import copy
from collections import deque
from collections.abc import Callable, Generator, Iterator

from ..core.animation.track import Refusal
from ..core.edits.plan import Plan, Result, answers, together
from .document import Change, Document, Target
from .recording import record_change, record_reading
from .report import Report
from .tool import Tool

# Called with the number of targets done and the total. It may raise `Cancelled`.
Progress = Callable[[int, int], object]
# A run that pauses with those two numbers. Throwing `Cancelled` into it ends it with its report.
Steps = Generator[tuple[int, int], None, Report]

# Targets are planned together until they hold about this many samples, which bounds the memory.
_BATCH_SAMPLES = 40_000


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
                if progress is not None and pause != told:
                    progress(*pause)
            except Cancelled as cancelled:
                running.throw(cancelled)
            told, pause = pause, next(running)
    except StopIteration as finished:
        return finished.value
    finally:
        running.close()


def steps(tool: Tool, document: Document) -> Steps:
    groups = tool.groups(document.targets(), document)
    waiting = dict.fromkeys(target for group in groups for target in group)
    report, done = Report(tool.name, document.reports), 0
    try:
        yield done, len(report.targets)
        for batch in _read_in_batches(deque(groups), tool, document):
            readable = [[target for target in group if target.report.status != "skipped"] for group in batch]
            plan = together(tool.plan_group(group, document) for group in readable)
            planned = yield from _carried_out(plan, (done, len(report.targets)))
            changes = {
                t: c for group, of in zip(readable, planned, strict=True) for t, c in zip(group, of, strict=True)
            }
            for target in (target for group in batch for target in group):
                _write(target, changes.pop(target, None), tool, document)
                del waiting[target]
                done += len(target.reports) * (not target.only_follows)
                yield done, len(report.targets)
    except Cancelled:
        report.cancelled = True
        for each in (each for target in waiting for each in target.reports):
            each.skip("The run was cancelled before this target.")
    finally:
        report.notes += filter(None, [document.finish()])
    tool.conclude(report, document)
    return report


def _carried_out(plan: Plan[Result], pause: tuple[int, int]) -> Generator[tuple[int, int], None, Result]:
    """`carry_out`, with a pause before each call of the fitter."""
    try:
        paths = next(plan)
        while True:
            yield pause
            paths = plan.send(answers(paths))
    except StopIteration as finished:
        return finished.value


def _read_in_batches(groups: deque[list[Target]], tool: Tool, document: Document) -> Iterator[list[list[Target]]]:
    batch: list[list[Target]] = []
    size = 0.0
    while groups:
        batch.append(groups.popleft())
        for target in batch[-1]:
            try:
                document.read(target, tool)
            except Refusal as refusal:
                target.report.skip(str(refusal))
                continue
            record_reading(target)
            for times in (track.key_times for track in target.tracks):
                size += max(len(times), (times[-1] - times[0]) / tool.sample_step)
        if size >= _BATCH_SAMPLES or not groups:
            yield batch
            batch, size = [], 0.0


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
