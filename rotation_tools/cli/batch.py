"""One run of the command line: plan the files, hand them to workers, and say what came of it."""

import argparse
import json
import sys
import tempfile
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..tools.report import SCHEMA
from . import average_flags, routes, worker
from .commands import tool_of
from .parser import parse
from .results import FileResult, closing_line, plots_path
from .tasks import Task, UsageError, plan_tasks

DONE, FOUND_TROUBLE, WRONG_USAGE, INCOMPLETE, INTERRUPTED = 0, 1, 2, 3, 130
_JOB_FIELDS = (
    "command",
    "options",
    "object",
    "bone",
    "action",
    "dry_run",
    "in_place",
    "as_imported",
    *average_flags.JOB_FIELDS,
)


def run(arguments: Sequence[str] | None, program: str) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks ° or a name's letters must not end the run
            stream.reconfigure(errors="backslashreplace")
    try:
        parsed = parse(arguments, program)
        tasks = plan_tasks(parsed.inputs, parsed.output, parsed.format or "blend", parsed.in_place)
        with tempfile.TemporaryDirectory(prefix="rotation-tools-", ignore_cleanup_errors=True) as folder:
            results = _work(parsed, tasks, Path(folder))
            reported = _write_report(parsed, results, Path(folder))
    except SystemExit as stop:  # argparse's, which inside Blender would print a traceback
        return int(stop.code or 0)
    except UsageError as error:
        print(f"{program}: error: {error}", file=sys.stderr)
        return WRONG_USAGE
    except KeyboardInterrupt:
        print(f"{program}: interrupted; finished files are complete, and --skip-existing resumes", file=sys.stderr)
        return INTERRUPTED
    code = _exit_code(results, parsed.check) if reported else INCOMPLETE
    print(
        json.dumps(_document(parsed, results, code), indent=1) if parsed.json else _summary(parsed, results), flush=True
    )
    return code


def _work(parsed: argparse.Namespace, tasks: list[Task], folder: Path) -> list[FileResult]:
    results = [FileResult(str(task.source)) for task in tasks]
    waiting = {}
    for index, (task, result) in enumerate(zip(tasks, results, strict=True)):
        if parsed.skip_existing and task.destination is not None and task.destination.exists():
            result.status, result.output = "existing", str(task.destination)
            result.summary = "Its result exists already"
        else:
            waiting[index] = task
    done = 0
    with closing(_events(parsed, waiting, folder)) as events:
        for index, event in events:
            result = results[index]
            if "warning" in event:
                result.warnings.append(event["warning"])
                print(f"warning: {result.input}: {event['warning']}", file=sys.stderr, flush=True)
                continue
            done += 1
            result.take(event["result"], tasks[index].destination)
            print(
                f"[{done}/{len(waiting)}] {result.input}: {result.error or result.status}", file=sys.stderr, flush=True
            )
    return results


def _events(
    parsed: argparse.Namespace, tasks: dict[int, Task], folder: Path
) -> Generator[tuple[int, dict[str, Any]], None, None]:
    """Each task's warnings, then its result. What is known to fail is said before any work."""
    chosen = routes.chosen(parsed, tasks)
    orders = {}
    for index, route in chosen.items():
        if route.obstacle:
            yield index, {"result": {"error": route.obstacle}}
            continue
        if route.warning:
            yield index, {"warning": route.warning}
        source, destination = tasks[index].source, tasks[index].destination
        orders[index] = {
            "source": str(source.absolute()),
            "destination": destination and str(destination.absolute()),
            "plots": parsed.report and str(plots_path(folder, index)),
            "as_it_is": route.as_it_is,
        }
    job = {name: getattr(parsed, name) for name in _JOB_FIELDS}
    # Starting a worker takes longer than most files do, so one is used only where it is needed.
    if parsed.timeout is None and min(parsed.jobs, len(orders)) == 1:
        for index in [index for index in orders if not chosen[index].needs_blender]:
            warnings: list[str] = []
            result = worker.outcome(job, orders.pop(index), warnings.append)
            yield from ((index, {"warning": warning}) for warning in warnings)
            yield index, {"result": result}
    if orders:
        from .pool import Pool

        yield from Pool(job, folder, parsed.jobs, parsed.timeout).run(orders)


def _write_report(parsed: argparse.Namespace, results: list[FileResult], folder: Path) -> bool:
    if parsed.report is None:
        return True
    from . import html_report

    try:
        html_report.write(parsed.report, parsed.command, results, folder, parsed.dry_run)
    except OSError as error:
        print(f"error: cannot write the report {parsed.report}: {error.strerror}", file=sys.stderr)
        return False
    return True


def _exit_code(results: list[FileResult], check: bool) -> int:
    if any(result.status == "failed" or result.count("skipped") for result in results):
        return INCOMPLETE
    return FOUND_TROUBLE if check and any(result.has_trouble for result in results) else DONE


def _document(parsed: argparse.Namespace, results: list[FileResult], code: int) -> dict[str, Any]:
    files = [
        {name: value for name, value in asdict(each).items() if name not in ("targets", "text")} for each in results
    ]
    return {
        "schema": SCHEMA,
        "tool": tool_of(parsed.command).name,
        "summary": closing_line(results, parsed.dry_run),
        "exit_code": code,
        "files": files,
        "targets": [{"file": result.input, **target} for result in results for target in result.targets],
    }


def _summary(parsed: argparse.Namespace, results: list[FileResult]) -> str:
    lines = []
    for result in results:
        lines.append(result.input + (f" → {result.output}" if result.output else ""))
        details = [f"FAILED: {result.error}"] if result.error else (result.text or result.summary).splitlines()
        details += [f"Warning: {warning}" for warning in result.warnings]
        details += [f"Backup: {result.backup}"] if result.backup else []
        lines += [f"  {detail}" for detail in details]
    return "\n".join([*lines, closing_line(results, parsed.dry_run)])
