"""The `average` command, in a worker that has the file open in Blender."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import bpy

from .. import api

_MEASURING = ("method", "weights", "space", "part", "axis")


def run(job: dict[str, Any], targets: list[Any]) -> tuple[api.Report, dict[str, Any], bool]:
    """The report, the fields of the file's result, and whether the scene changed."""
    options = job["options"] | {"weights": _weights(job["options"].get("weights", "equal"), targets)}
    if job["apply_to"] == "EVEN_OUT":
        options["part"] = "ROLL"
    with ExitStack() as stack:
        if job["frame"] is not None:
            stack.callback(bpy.context.scene.frame_set, bpy.context.scene.frame_current)
            bpy.context.scene.frame_set(job["frame"])
        chosen = stack.enter_context(_as_edit_bones(targets)) if job["rest"] else targets
        mean = api.average(chosen, **{name: options[name] for name in _MEASURING if name in options})
        report = _applied(job["apply_to"], chosen, mean, options)
    lines = [mean.summary(), "  quaternion (w, x, y, z): " + ", ".join(f"{part:.6f}" for part in mean.quaternion)]
    lines += [f"  {warning}" for warning in mean.warnings]
    lines += [str(report)] * bool(report.targets)
    if mean.part == "ROLL" and not job["rest"] and any(each.bone for each in report.targets):
        lines.append("This was the pose. For the bones' rolls in Edit Mode, add --rest.")
    result = {"summary": mean.summary(), "text": "\n".join(lines), "average": mean.to_dict()}
    return report, result, bool(report.having("changed")) or job["apply_to"] == "EMPTY"


def _applied(apply_to: str | None, targets: list[Any], mean: api.Average, options: dict[str, Any]) -> api.Report:
    if apply_to == "SELECTED":
        return api.apply_average(targets, targets, lasting=True, **options)
    if apply_to == "EVEN_OUT":
        return api.even_out(targets, lasting=True, **{k: v for k, v in options.items() if k not in ("weights", "part")})
    if apply_to == "EMPTY":
        api.add_empty(mean)
    return api.Report("average", [])


@contextmanager
def _as_edit_bones(bones: list[Any]) -> Iterator[list[Any]]:
    """Their rigs in Edit Mode, even if hidden. Modes, selection and visibility are as before afterwards."""
    names = [(bone.id_data, bone.name) for bone in bones]
    rigs = list({rig.data: rig for rig, _ in names}.values())
    for rig in rigs:
        if any(block.library or block.override_library for block in (rig, rig.data)):
            raise ValueError(f"the bones of {rig.name} come from a library, so change them in that file")
    with ExitStack() as stack:
        for rig in rigs:
            stack.enter_context(_editing(rig))
        yield [rig.data.edit_bones[name] for rig, name in names]


@contextmanager
def _editing(rig: Any) -> Iterator[None]:
    context: Any = bpy.context
    objects, linked = context.view_layer.objects, context.scene.collection.objects

    def set_mode(mode: str) -> None:
        objects.active = rig
        bpy.ops.object.mode_set(mode=mode)  # type: ignore[arg-type]

    with ExitStack() as stack:
        stack.callback(setattr, objects, "active", objects.active)
        for other in (each for each in objects if each != rig and each.select_get()):
            stack.callback(other.select_set, True)  # or a change of mode would take it along
            other.select_set(False)
        if rig.name not in linked:
            linked.link(rig)
            stack.callback(linked.unlink, rig)
        stack.callback(setattr, rig, "hide_viewport", rig.hide_viewport)
        rig.hide_viewport = False
        context.view_layer.update()
        stack.callback(set_mode, rig.mode)
        set_mode("EDIT")
        yield


def _weights(text: str, targets: list[Any]) -> list[float] | None:
    if text.startswith("property:"):
        return api.weights_from_property(targets, text.removeprefix("property:"))
    if text.lower() in ("equal", "length"):
        return api.weights_by_length(targets) if text.lower() == "length" else None
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"expected --weights as equal, length, property:NAME or numbers, got '{text}'") from None
