"""Change the rotation mode and keep the motion."""

from collections.abc import Iterable, Mapping
from math import radians
from typing import Any

import numpy as np

from ..core.animation import modes
from ..core.animation.curves.edit import with_keys_at
from ..core.animation.track import Motion, Refusal
from ..core.arrays import Array
from ..core.diagnosis import gimbal
from ..core.diagnosis.troubles import Diagnosis
from ..core.edits.convert import convert as convert_track
from ..core.edits.plan import Edit, Plan, together
from ..core.rotations import kernels
from ..scene import nla
from ..scene.subjects import Source, Subject
from ..scene.switching import new_values
from ..scene.writing import Change
from . import arguments
from .inspecting import THRESHOLD, note_margins, pose_margins
from .pipeline import Progress, Run, share_of
from .report import Report, TargetReport

BEST_EULER = "BEST_EULER"
TOLERANCE = radians(0.1)


def convert(
    targets: Iterable[Any],
    mode: str,
    *,
    tolerance: float = TOLERANCE,
    step: float = 1.0,
    actions: Any = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Convert targets and all their actions to a rotation mode, or with "BEST_EULER" each to its safest order."""
    arguments.choice("mode", mode, (*modes.MODES, BEST_EULER))
    tolerance, step = arguments.positive("tolerance", tolerance), arguments.positive("step", step)

    def planner(subject: Subject, report: TargetReport) -> Plan[Change | None]:
        new_mode = mode
        if mode == BEST_EULER:
            margins = [Diagnosis(source.track, THRESHOLD).margins for source in subject.playing]
            ranking = gimbal.ranked(margins or [pose_margins(subject)], subject.mode)
            note_margins(report, ranking)
            new_mode = next(iter(ranking))
        if new_mode == subject.mode:
            return None
        if new_mode == modes.AXIS_ANGLE and _has_delta(subject):
            report.messages.append("Axis-angle has no delta rotation, so the delta is now part of the rotation.")
            return (yield from _folding_delta(subject, tolerance, step))
        return (yield from mode_change(subject, new_mode, tolerance, step, {}))

    return Run("convert", actions, force, progress, step).over(targets, planner)


def mode_change(
    subject: Subject, mode: str, tolerance: float, step: float, plans: Mapping[Source, Plan[Edit]]
) -> Plan[Change]:
    """Convert every source, except those that `plans` already has a plan for."""
    rests, share = new_values(subject.target, mode), share_of(tolerance, subject)
    edits = yield from together(
        plans.get(source) or convert_track(source.track, mode, rests[source.is_delta], share, step)
        for source in subject.sources
    )
    return Change(mode, list(zip(subject.sources, edits, strict=True)))


def _resting(subject: Subject, is_delta: bool) -> Array:
    name = subject.target.properties(subject.mode)[is_delta]
    return modes.orientations(subject.mode, subject.target.values(name)[:, None])


def _has_delta(subject: Subject) -> bool:
    if True not in subject.target.properties(subject.mode):
        return False
    return any(source.is_delta for source in subject.sources) or bool(np.abs(_resting(subject, True)[1:]).max() > 1e-7)


def _folding_delta(subject: Subject, tolerance: float, step: float) -> Plan[Change]:
    layered = any(nla.is_in_use(member.owner) for member in subject.members) and subject.sources
    if layered or any(use.kind == "CONSTRAINT" for source in subject.sources for use in source.uses):
        raise Refusal(
            "Axis-angle has no delta rotation, and under NLA strips or Action constraints the delta cannot be made "
            "part of the rotation. Choose another mode, or clear the delta."
        )
    mode, hosts, plans, folded = modes.AXIS_ANGLE, [], [], []
    for origin in subject.uses:
        parts = {each.is_delta: each for each in subject.sources if each.uses[0].origin == origin}
        parts = {is_delta: each for is_delta, each in parts.items() if not each.muted} or parts
        if not parts:
            continue
        host = parts.get(False) or parts[True]
        track = host.track
        if len(parts) == 2:
            if track.continues or parts[True].track.continues:
                raise Refusal(
                    f"Axis-angle has no delta rotation, and in '{host.action_name}' the delta cannot be made part of "
                    "a rotation that loops or extrapolates. Choose another mode, or bake the action."
                )
            folded.append(parts[True])
            track = track.with_curves(
                [each and with_keys_at(each, parts[True].track.key_times) for each in track.curves]
            )
        hosts.append(host)
        plans.append(convert_track(track, mode, modes.identity(mode), tolerance, step, _product(subject, parts)))
    edits = yield from together(plans)
    return Change(mode, list(zip(hosts, edits, strict=True)), folded)


def _product(subject: Subject, parts: dict[bool, Source]) -> Motion:
    resting = {is_delta: _resting(subject, is_delta) for is_delta in (True, False)}

    def motion(times: Array) -> Array:
        delta, rotation = (
            parts[each].track.orientations(times) if each in parts else resting[each] for each in resting
        )
        return kernels.multiply(delta, rotation)

    return motion
