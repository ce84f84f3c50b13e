"""The worker process: the only part of a batch run that opens files in Blender."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

from .. import api
from ..api import drawing
from ..tools.catalog import BY_COMMAND
from . import filters, plots
from .loading import blenders_reason, load
from .saving import save
from .tasks import FileError, format_of


def main(order_path: str) -> None:
    """Do the files in an order written by `Pool`, and append a line to its events file for each step."""
    order = json.loads(Path(order_path).read_text(encoding="utf-8"))
    with open(order["events"], "a", encoding="utf-8", buffering=1) as events:

        def tell(**event: Any) -> None:
            events.write(json.dumps(event) + "\n")

        for task in order["tasks"]:
            if os.name == "posix" and os.getppid() == 1 != order["parent"]:
                break  # the command was killed
            tell(started=True)
            try:
                tell(result=_process(order["job"], task, lambda warning: tell(warning=warning)))
            except FileError as error:
                tell(result={"error": str(error)})
            except Exception as error:  # noqa: BLE001 - whatever one file does, the others must go on
                tell(result={"error": f"{type(error).__name__}: {blenders_reason(error)}"})


def _process(job: dict[str, Any], task: dict[str, Any], warn: Callable[[str], None]) -> dict[str, Any]:
    source, destination = Path(task["source"]), task["destination"] and Path(task["destination"])
    load(source, warn, back_to_bvh=bool(destination) and format_of(destination) == "bvh")
    targets = filters.targets(job["object"], job["bone"])
    options = dict(job["options"])
    if job["action"]:
        options["actions"] = filters.matching(bpy.data.actions, job["action"], "action")
    if not targets:
        warn("Nothing in it has rotation animation.")
    before = drawing.plots(targets) if task["plots"] else []
    try:
        report, result = _average(job, targets) if job["command"] == "average" else _edit(job, targets, options)
    except ValueError as error:
        raise FileError(str(error)) from None
    if task["plots"]:
        after = drawing.plots(targets) if report.having("changed") else []
        Path(task["plots"]).write_text(plots.section(report, before, after), encoding="utf-8")
    result["targets"] = report.to_dict()["targets"]
    changed = bool(report.having("changed")) or job["apply_to"] == "EMPTY"
    if destination and not job["dry_run"] and (changed or not job["in_place"]):
        backup = save(destination, warn, in_place=job["in_place"])
        result |= {"written": True, "backup": backup and str(backup)}
    return result


def _edit(job: dict[str, Any], targets: list[Any], options: dict[str, Any]) -> tuple[api.Report, dict[str, Any]]:
    report = getattr(api, BY_COMMAND[job["command"]].name)(targets, **options)
    return report, {"summary": report.summary(), "text": str(report)}


def _average(job: dict[str, Any], targets: list[Any]) -> tuple[api.Report, dict[str, Any]]:
    options = job["options"] | {"weights": _weights(job["options"].get("weights", "equal"), targets)}
    scene = bpy.context.scene
    saved_frame = scene.frame_current
    if job["frame"] is not None:
        scene.frame_set(job["frame"])
    mean = api.average(targets, **{name: options[name] for name in ("method", "weights", "space") if name in options})
    report = api.Report("average", [])
    lines = [mean.summary(), "  quaternion (w, x, y, z): " + ", ".join(f"{part:.6f}" for part in mean.quaternion)]
    lines += [f"  {warning}" for warning in mean.warnings]
    if job["apply_to"] == "EMPTY":
        api.add_empty(mean)
    elif job["apply_to"] == "SELECTED":
        report = api.apply_average(targets, targets, lasting=True, **options)
        lines.append(str(report))
    if job["frame"] is not None:
        scene.frame_set(saved_frame)
    return report, {"summary": mean.summary(), "text": "\n".join(lines), "average": mean.to_dict()}


def _weights(text: str, targets: list[Any]) -> list[float] | None:
    if text.startswith("property:"):
        return api.weights_from_property(targets, text.removeprefix("property:"))
    if text.lower() in ("equal", "length"):
        return api.weights_by_length(targets) if text.lower() == "length" else None
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"expected --weights as equal, length, property:NAME or numbers, got '{text}'") from None
