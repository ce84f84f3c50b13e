"""Curves of another rotation mode, in an action where the present mode has none."""

from ..core.animation import modes
from ..core.animation.track import Refusal, Track
from ..core.edits.convert import convert
from ..core.edits.plan import Plan, together
from ..core.edits.refitting.key_choice import KeyChoice
from .document import Change, Target
from .findings import Finding


def _kind(track: Track) -> str:
    return {modes.QUATERNION: "quaternion", modes.AXIS_ANGLE: "axis-angle"}.get(track.mode, "Euler")


def note_stale(target: Target) -> None:
    """A finding for each stale track, and the advice that goes with them."""
    for track in target.stale:
        message = f"has {_kind(track)} curves, which do not play in {target.mode} mode"
        start, end = track.key_times[[0, -1]].tolist()
        target.report.findings.append(
            Finding(
                "stale",
                track.action,
                start,
                end,
                "error",
                True,
                0.0,
                message,
                track.is_delta,
                cure="convert",
                cure_options={"mode": target.mode},
            )
        )
    if target.stale:
        other = target.report.recommendation or ""
        advice = f"Convert to {target.mode} brings back the curves of the other mode."
        target.report.recommendation = advice if other.startswith("No fix") else f"{advice} {other}".strip()


def revived(target: Target, tolerance: float, step: float, choice: KeyChoice, *, force: bool) -> Plan[Change | None]:
    """The change that makes the stale tracks play, in the target's own mode."""
    if not target.stale:
        return None
    if target.is_layered and target.playing and not force:
        raise Refusal(
            f"Action '{target.stale[0].action}' has curves of another mode, which under the NLA or an Action "
            "constraint could cover those that play now. Force brings them back all the same."
        )
    share = tolerance / len({track.is_delta for track in (*target.stale, *target.playing)})
    edits = yield from together(
        convert(track, target.mode, target.pose[track.is_delta], share, step, choice=choice) for track in target.stale
    )
    note_stale(target)
    target.report.recommendation = None
    for finding in target.report.findings:
        finding.fixed = True
    for track, edit in zip(target.stale, edits, strict=True):
        edit.moves = True
        edit.notes.insert(0, f"its {_kind(track)} curves did not play in {target.mode}, and are now converted")
        if modes.is_euler(track.mode) and _order_matters(track, target.stale_orders):
            edit.notes.append(
                f"their Euler order is not stored, and was taken as {track.mode}; if it was another, undo, switch "
                "the mode back to that order, and convert"
            )
    return Change(target.mode, dict(zip(target.stale, edits, strict=True)), changes_playback=True)


def _order_matters(track: Track, orders: tuple[str, ...]) -> bool:
    poses = [modes.orientations(order, track.key_values) for order in orders]
    return any(modes.distance(track.mode, poses[0], other).max() > 1e-5 for other in poses[1:])
