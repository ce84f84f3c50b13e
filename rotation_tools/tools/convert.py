"""Change the rotation mode and keep the motion."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.animation import modes
from ..core.animation.curves.edit import with_keys_at
from ..core.animation.track import Motion, Refusal, Track
from ..core.arrays import Array
from ..core.diagnosis.troubles import Diagnosis
from ..core.edits.added_keys.recognising import pose_times
from ..core.edits.convert import convert as convert_track
from ..core.edits.convert import converted_pose
from ..core.edits.plan import Edit, Plan, together
from ..core.edits.refitting.key_choice import AS_NEEDED, KeyChoice
from ..core.rotations import kernels
from ..core.rotations.kernels.euler_orders import BLENDER_ORDERS
from . import twins
from .advice import pose_margins
from .document import Change, Document, Target
from .inspect import note_margins
from .key_options import HANDLES, KEYS, AddsKeys
from .options import DEFAULT_THRESHOLD, DEFAULT_TOLERANCE, FORCE, STEP, TOLERANCE, Choice
from .stale import revived
from .tool import unless_refused

BEST_EULER = "BEST_EULER"
_MODES = {
    modes.QUATERNION: ("Quaternion", "No gimbal lock"),
    BEST_EULER: ("Best Euler", "For each target, the order that stays furthest from gimbal lock"),
    **{order: (f"{order} Euler", f"Euler angles in {order} order") for order in BLENDER_ORDERS},
    modes.AXIS_ANGLE: ("Axis Angle", "An angle about an axis"),
}


@dataclass(frozen=True)
class Convert(AddsKeys):
    name = command = "convert"
    label, help = "Convert Rotation Mode", "Change the rotation mode and keep the motion, in every action"
    keeps_locked_curves = True

    mode: str = Choice("To", "The rotation mode to convert to", _MODES, required=True, folded=False).field(
        modes.QUATERNION
    )
    keys: str = KEYS.field("ADAPTIVE")
    handles: str = HANDLES.field("FITTED")
    tolerance: float = TOLERANCE.field(DEFAULT_TOLERANCE)
    step: float = STEP.field(1.0)
    force: bool = FORCE.field(False)

    def needs_stale_curves(self, target: Target) -> bool:
        return self.mode == target.mode

    def groups(self, targets: list[Target], document: Document) -> list[list[Target]]:
        return twins.in_pairs(targets, document) if self.mode == BEST_EULER else super().groups(targets, document)

    def plan_group(self, targets: list[Target], document: Document) -> Plan[list[Change | None]]:
        if self.mode != BEST_EULER or not targets:
            return (yield from super().plan_group(targets, document))
        mode = _best_order(targets)
        changes = yield from together(unless_refused(each, partial(self._to, mode, each)) for each in targets)
        return [twins.tie(each, change, document) for each, change in zip(targets, changes, strict=True)]

    def plan(self, target: Target) -> Plan[Change | None]:
        return self._to(self.mode, target)

    def _to(self, mode: str, target: Target) -> Plan[Change | None]:
        if mode == target.mode:
            return (yield from revived(target, self.tolerance, self.step, self.choice, force=self.force))
        if mode == modes.AXIS_ANGLE and _has_delta(target):
            target.report.messages.append("Axis-angle has no delta rotation, so the delta is now part of the rotation.")
            return (yield from _folding_delta(target, self.tolerance, self.step, self.choice))
        return (yield from mode_change(target, mode, self.tolerance, self.step, {}, self.choice))


def _best_order(targets: list[Target]) -> str:
    margins = {}
    for target in targets:
        keyed = [Diagnosis(track, DEFAULT_THRESHOLD).margins for track in target.playing]
        margins[target] = keyed or [pose_margins(target)]
        note_margins(target.report, twins.ranked(target, margins[target]))
    return twins.common_mode(margins, DEFAULT_THRESHOLD)


def pose_in(mode: str, pose: Mapping[bool, Array], old_mode: str) -> dict[bool, Array]:
    """A pose as channel values of `mode`, by whether they are the delta."""
    if True in pose and mode == modes.AXIS_ANGLE:
        delta, rotation = (modes.orientations(old_mode, pose[part][:, None]) for part in (True, False))
        return {False: converted_pose(kernels.multiply(delta, rotation)[:, 0], modes.QUATERNION, mode)}
    return {
        part: converted_pose(pose[part], old_mode, mode) if part in pose else modes.identity(mode)
        for part in (False, True)
    }


def mode_change(
    target: Target,
    mode: str,
    tolerance: float,
    step: float,
    plans: Mapping[Track, Plan[Edit]],
    choice: KeyChoice = AS_NEEDED,
) -> Plan[Change]:
    """Convert every track, except those that `plans` already has a plan for."""
    rests, share = pose_in(mode, target.pose, target.mode), target.share_of(tolerance)
    edits = yield from together(
        plans.get(track) or convert_track(track, mode, rests[track.is_delta], share, step, choice=choice)
        for track in target.tracks
    )
    return Change(mode, dict(zip(target.tracks, edits, strict=True)))


def _has_delta(target: Target) -> bool:
    if True not in target.pose:
        return False
    return any(track.is_delta for track in target.tracks) or bool(np.abs(target.resting(True)[1:]).max() > 1e-7)


def _folding_delta(target: Target, tolerance: float, step: float, choice: KeyChoice) -> Plan[Change]:
    if target.is_layered and target.tracks:
        raise Refusal(
            "Axis-angle has no delta rotation, and under NLA strips or Action constraints the delta cannot be made "
            "part of the rotation. Choose another mode, or clear the delta."
        )
    mode, hosts, plans, folded = modes.AXIS_ANGLE, [], [], []
    for origin in dict.fromkeys(track.origin for track in target.tracks):
        parts = {each.is_delta: each for each in target.tracks if each.origin == origin}
        parts = {is_delta: each for is_delta, each in parts.items() if not each.muted} or parts
        host = track = parts.get(False) or parts[True]
        if len(parts) == 2:
            if track.continues or parts[True].continues:
                raise Refusal(
                    f"Axis-angle has no delta rotation, and in '{host.action}' the delta cannot be made part of "
                    "a rotation that loops or extrapolates. Choose another mode, or bake the action."
                )
            folded.append(parts[True])
            track = track.with_curves([each and with_keys_at(each, pose_times(parts[True])) for each in track.curves])
        hosts.append(host)
        plans.append(convert_track(track, mode, modes.identity(mode), tolerance, step, _product(target, parts), choice))
    edits = yield from together(plans)
    return Change(mode, dict(zip(hosts, edits, strict=True)), folded)


def _product(target: Target, parts: dict[bool, Track]) -> Motion:
    resting = {is_delta: target.resting(is_delta) for is_delta in (True, False)}

    def motion(times: Array) -> Array:
        delta, rotation = (parts[each].orientations(times) if each in parts else resting[each] for each in resting)
        return kernels.multiply(delta, rotation)

    return motion
