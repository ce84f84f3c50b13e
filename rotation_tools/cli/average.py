"""The `average` command, in a worker that has the file open in Blender."""

from typing import Any

import bpy

from .. import api


def run(job: dict[str, Any], targets: list[Any]) -> tuple[api.Report, dict[str, Any], bool]:
    """The report, the fields of the file's result, and whether the scene changed."""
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
    result = {"summary": mean.summary(), "text": "\n".join(lines), "average": mean.to_dict()}
    return report, result, bool(report.having("changed")) or job["apply_to"] == "EMPTY"


def _weights(text: str, targets: list[Any]) -> list[float] | None:
    if text.startswith("property:"):
        return api.weights_from_property(targets, text.removeprefix("property:"))
    if text.lower() in ("equal", "length"):
        return api.weights_by_length(targets) if text.lower() == "length" else None
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"expected --weights as equal, length, property:NAME or numbers, got '{text}'") from None
