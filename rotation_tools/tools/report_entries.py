"""Put what was read, and what was written, on a target's report."""

from collections.abc import Iterable

import numpy as np

from ..core.animation import modes
from ..core.animation.curves.evaluate import evaluate
from ..core.animation.track import Track
from ..core.arrays import Array
from ..core.diagnosis import gimbal
from ..core.edits.plan import Edit
from ..core.rotations import kernels
from .document import Change, Target
from .findings import Finding
from .report import ActionReport, TargetReport, degrees

_MOST_FRAMES_COMPARED = 100_000


def record_reading(target: Target) -> None:
    report = target.report
    report.actions = [_entry(track) for track in target.tracks]
    report.location_keys_before = report.location_keys_after = sum(track.key_count for track in target.locations)
    report.margin_before_deg = report.margin_after_deg = _own_margin(target.playing)


def _entry(track: Track) -> ActionReport:
    keys, times = track.key_count, len(track.key_times)
    return ActionReport(track.action, track.is_delta, keys, keys, times, times)


def record_change(report: TargetReport, target: Target, change: Change) -> None:
    report.status, report.mode_after = "changed", change.mode
    entries = dict(zip(target.tracks, report.actions, strict=True))
    results = {track: track for track in target.playing}
    changes = {False: 0.0, True: 0.0}
    for track in change.folded or ():
        entries[track].keys_after = entries[track].key_times_after = 0
        results.pop(track, None)
    for track, edit in change.edits.items():
        report.messages += [f"In '{edit.track.action or track.action}', {note}." for note in edit.notes]
        if track.mode == modes.LOCATION:
            report.location_keys_after += edit.track.key_count - track.key_count
            continue
        if track not in entries:  # stale curves, which did not play
            entries[track] = _entry(track)
            report.actions.append(entries[track])
        entry = entries[track]
        entry.worst_frame = edit.worst_frame
        entry.keys_after, entry.key_times_after = edit.track.key_count, len(edit.track.key_times)
        entry.max_error_deg, entry.changed = degrees(edit.error), True
        changes[track.is_delta] = max(changes[track.is_delta], degrees(_largest_change(target, track, edit)))
        report.findings += [Finding.of(each, entry.action, delta=entry.delta, fixed=True) for each in edit.troubles]
        if not track.muted:
            results[track] = edit.track
    # Those of a rotation and of its delta can add up.
    report.max_change_deg = min(sum(changes.values()), 180.0)
    report.max_error_deg = sum(
        max((entry.max_error_deg for entry in report.actions if entry.delta == delta), default=0.0)
        for delta in (False, True)
    )
    report.margin_after_deg = _own_margin(results.values())
    if target.left_out and change.mode != target.mode:
        names = ", ".join(dict.fromkeys(target.left_out))
        report.messages.append(f"These actions were left in {target.mode} and will no longer play correctly: {names}.")


def _own_margin(tracks: Iterable[Track]) -> float | None:
    """The Euler tracks' margin at their keys, or 0 if the middle angle crosses ±90° between two."""
    margins = [
        gimbal.margin_of_keys(each.mode, _with_middle_angle(each)) for each in tracks if modes.is_euler(each.mode)
    ]
    return degrees(min(margins)) if margins else None


def _with_middle_angle(track: Track) -> Array:
    """Key values (3, n) of which only the middle angle's are right: the others are dear, and a margin ignores them."""
    if track.is_keyed_together:
        return track.key_values
    middle = "XYZ".index(track.mode[1])
    curve = track.curves[middle]
    return np.tile(track.rest[middle] if curve is None else evaluate([curve], track.key_times)[0], (3, 1))


def _largest_change(target: Target, track: Track, edit: Edit) -> float:
    if not edit.moves:
        return edit.error
    first, last = track.key_times[[0, -1]]
    frames = np.arange(np.ceil(first), last, max(1.0, (last - first) // _MOST_FRAMES_COMPARED))
    times = np.unique(np.concatenate([frames, track.key_times, edit.promise.times[~edit.promise.is_probe]]))
    before = target.resting(track.is_delta) if track in target.stale else track.orientations(times)
    return float(kernels.distance(edit.track.orientations(times), before).max())
