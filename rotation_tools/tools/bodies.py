"""A rig's bones are judged together, as a jump that the whole body shares is not a pop."""

from collections import defaultdict
from collections.abc import Hashable, Iterable

from ..core.animation.track import Track
from ..core.diagnosis.clips import Clip
from ..core.diagnosis.pop_faults import LONGEST_GLITCH
from ..core.diagnosis.troubles import t_pose_trouble
from .document import Target
from .findings import Finding
from .report import Report

# A group is read as a whole, so this bounds the memory. Every other bone of a larger rig still shows its pace.
_MOST_BONES = 128


def bodies(targets: Iterable[Target]) -> list[list[Target]]:
    """The bones of each rig, and each object alone."""
    owners: dict[Hashable, list[Target]] = defaultdict(list)
    for target in targets:
        owners[target if target.report.bone is None else target.report.object].append(target)
    parts = [(body, -(-len(body) // _MOST_BONES)) for body in owners.values()]
    return [body[first::count] for body, count in parts for first in range(count)]


def clips_of(body: Iterable[Target], longest_glitch: float = LONGEST_GLITCH) -> dict[Track, Clip]:
    """For each playing track, the clip that it is a part of."""
    together: dict[Hashable, list[Track]] = defaultdict(list)
    for track in (track for target in body for track in target.playing):
        together[track.action, track.is_delta].append(track)
    clips = [Clip(tracks, longest_glitch=longest_glitch) for tracks in together.values()]
    return {track: clip for clip in clips for track in clip.tracks}


def note_t_poses(body: Iterable[Target], clips: dict[Track, Clip]) -> None:
    """One note for each clip that starts on a T-pose, on the target that jumps furthest out of it."""
    owners = {track: target for target in body for track in target.playing}
    for clip in dict.fromkeys(clips.values()):
        if clip.t_pose is not None and not clip.is_t_pose_meant:
            troubles = {track: t_pose_trouble(clip, track) for track in clip.steps}
            track = max(troubles, key=lambda each: troubles[each].angle)
            owners[track].report.findings.append(Finding.of(troubles[track], track.action, delta=track.is_delta))


def merge_t_poses(report: Report) -> None:
    """Keep one note for a clip that was judged in parts: that of a large rig, or of a skeleton made of objects."""
    seen = set()
    for target in report.targets:
        for finding in [each for each in target.findings if each.kind == "t-pose" and not each.fixed]:
            clip = finding.start if target.bone is None else (target.object, finding.action)
            if clip in seen:
                target.findings.remove(finding)
            seen.add(clip)
