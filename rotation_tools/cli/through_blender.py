"""One file, opened or imported in Blender and edited as a scene."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import bpy

from .. import api
from ..api import drawing
from ..exchange.report import ExportReport
from ..formats import FileError, Warn
from ..tools.catalog import BY_COMMAND
from . import average, html_plots, scene_targets
from .exporting import deliver
from .globs import matching
from .loading import load
from .results import result_fields
from .saving import save, warn_if_newer
from .tasks import format_of


def process(job: dict[str, Any], task: dict[str, Any], warn: Warn) -> dict[str, Any]:
    source, destination = Path(task["source"]), task["destination"] and Path(task["destination"])
    load(source, warn, back_to_bvh=bool(destination) and format_of(destination) == "bvh")
    targets = scene_targets.targets(job["object"], job["bone"])
    if not targets:
        warn("Nothing in it has rotation animation.")
    before = drawing.plots(targets) if task["plots"] else []
    try:
        report, result, changed = (average.run if job["command"] == "average" else _edit)(job, targets)
    except ValueError as error:
        raise FileError(str(error)) from None
    if task["plots"]:
        after = drawing.plots(targets) if report.having("changed") else []
        Path(task["plots"]).write_text(html_plots.section(report, before, after), encoding="utf-8")
    export = None
    if destination and (changed or not job["in_place"]):
        warn_if_newer(warn)
        backup = None
        if format_of(destination) != "blend":
            export, backup = deliver(destination, job, report, warn)
        elif not job["dry_run"]:
            backup = save(destination, in_place=job["in_place"])
        result |= {"written": not job["dry_run"], "backup": backup and str(backup)}
    result = result_fields(report) | result
    return result if export is None else _with_export(result, export)


def _with_export(result: dict[str, Any], export: ExportReport) -> dict[str, Any]:
    summary, details = f"{result['summary']}; {export.summary()}", result["text"].splitlines()[1:]
    return result | {
        "summary": summary,
        "text": "\n".join([summary, *details, *export.lines()]),
        "export": asdict(export),
    }


def _edit(job: dict[str, Any], targets: list[Any]) -> tuple[api.Report, dict[str, Any], bool]:
    options = dict(job["options"])
    if job["action"]:
        options["actions"] = matching(bpy.data.actions, job["action"], "action")
    report = getattr(api, BY_COMMAND[job["command"]].name)(targets, **options)
    return report, {}, bool(report.having("changed"))
