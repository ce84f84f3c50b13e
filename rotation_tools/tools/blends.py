"""NLA blends that go the long way, and their cure: the same poses in one action, written as other numbers."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..core.animation.curves.curve import SAME_TIME
from ..core.animation.modes import Respelling
from ..core.animation.samples import POSE_TOLERANCE
from ..core.animation.track import Refusal, Track
from ..core.diagnosis.blends import SampledLayer, SampledStack, Whip
from ..core.diagnosis.dismissals import is_dismissed
from ..core.diagnosis.troubles import Trouble
from ..core.edits.unflip import respelled_edit, respelled_whole
from ..core.rotations import kernels
from .document import Change, Target
from .findings import Finding

# What each track that was read is to become.
Tracks = Mapping[Track, Track]


def blend_findings(target: Target) -> list[Finding]:
    """Each is in the action that Fix would respell."""
    return _findings(target, _cured(target, {}) or {}, fixed=False)


def with_blends_mended(target: Target, change: Change | None) -> Change | None:
    """`change`, with the blends cured too where they can be. Puts them on the report."""
    if not target.stacks:
        return change
    edits = dict(change.edits) if change else {}
    is_same_mode = change is None or change.mode == target.mode
    cured = _cured(target, {source: edit.track for source, edit in edits.items()}) if is_same_mode else None
    target.report.findings += _findings(target, cured or {}, fixed=True)
    if cured is None:
        return change
    for source, track in cured.items():
        if source not in edits:
            edits[source] = respelled_edit(source, track, np.zeros(len(source.key_times), bool), POSE_TOLERANCE)
        if edits[source].track is not track or change is None or source not in change.edits:
            edits[source].track = track
            edits[source].notes.append("the same poses are now written as other numbers, for the NLA to blend")
    target.report.strategy = target.report.strategy or "FILTER"
    return Change(target.mode, edits, changes_playback=True)


def _whips(target: Target, tracks: Tracks) -> Iterator[tuple[SampledStack, Whip]]:
    for stack in (each.playing(tracks) for each in target.stacks):
        for whip in stack.whips():
            if not any(is_dismissed(layer.track, "flip", *_frames(layer, whip)) for layer, _ in whip.cures):
                yield stack, whip


def _frames(layer: SampledLayer, whip: Whip) -> tuple[float, float]:
    """The fade, with the frames on which it begins and ends, in the layer's own frames."""
    times = layer.times[max(whip.span.start - 1, 0) : whip.span.stop + 1]
    return float(times.min()), float(times.max())


def _cured(target: Target, edited: Tracks) -> Tracks | None:
    """`edited` with whole actions respelled, one at a time, while that leaves fewer whips and changes nothing else."""
    at_first = sum(1 for _ in _whips(target, {}))
    tracks, whips = edited, [whip for _, whip in _whips(target, edited)]
    if not (at_first or whips):
        return None
    while better := next(_improvements(target, tracks, whips), None):
        tracks, whips = better
    return tracks if len(whips) < max(at_first, 1) and _is_safe(target, tracks) else None


def _improvements(target: Target, tracks: Tracks, whips: list[Whip]) -> Iterator[tuple[Tracks, list[Whip]]]:
    sources = {tracks.get(source, source): source for source in target.playing}
    start, end = target.frame_range or (-math.inf, math.inf)
    for whip in whips:
        if not any(a < end + SAME_TIME and b > start - SAME_TIME for a, b in (_frames(e, whip) for e, _ in whip.cures)):
            continue
        for layer, spelling in whip.cures:
            if layer.track in sources and (track := _respelled(layer.track, spelling)) is not None:
                candidate = {**tracks, sources[layer.track]: track}
                left = [each for _, each in _whips(target, candidate)]
                if len(left) < len(whips) and _is_safe(target, candidate):
                    yield candidate, left


def _respelled(track: Track, spelling: Respelling) -> Track | None:
    try:
        return respelled_whole(track, spelling)
    except Refusal:
        return None


def _is_safe(target: Target, tracks: Tracks) -> bool:
    """Whether the NLA plays as it did, but in its whips and where a track itself now moves differently."""
    for stack in target.stacks:
        after = stack.playing(tracks)
        differs = kernels.distance(stack.orientations(), after.orientations()) > POSE_TOLERANCE
        for owner, whip in _whips(target, {}):
            differs[whip.span] &= owner.frames is not stack.frames
        for old, new in zip(stack.layers, after.layers, strict=True):
            if new.track is not old.track:
                moved = kernels.distance(old.track.orientations(old.times), new.track.orientations(old.times))
                differs &= (moved <= POSE_TOLERANCE) | (old.weights == 0)
        if differs.any():
            return False
    return True


def _findings(target: Target, cured: Tracks, *, fixed: bool) -> list[Finding]:
    left = {(id(stack.frames), whip.layer.name, whip.span.start) for stack, whip in _whips(target, cured)}
    found: dict[tuple[object, ...], Finding] = {}
    for stack, whip in _whips(target, {}):
        is_cured = (id(stack.frames), whip.layer.name, whip.span.start) not in left
        asked = [layer for layer, _ in whip.cures if layer.track in target.playing]
        if not asked:
            continue
        layer = next((each for each in asked if each.track in cured), asked[0])
        trouble = Trouble("flip", *_frames(layer, whip), whip.angle, harmful=True)
        finding = Finding.of(trouble, layer.track.action, delta=layer.track.is_delta, fixed=fixed and is_cured)
        first, last = stack.frames[[max(whip.span.start - 1, 0), min(whip.span.stop, len(stack.frames) - 1)]]
        message = (
            f"the NLA blends {whip.layer.name} the long way, {finding.angle_deg:.0f}°, on frames {first:g}–{last:g}"
        )
        if not is_cured:
            message += "; no action can be respelled to mend that without changing another blend"
            finding = replace(finding, cure=None, cure_options={})
        found[finding.action, finding.delta, message] = replace(finding, message=message)
    return list(found.values())
