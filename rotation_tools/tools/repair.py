"""Repair pops, and change no other frame."""

from dataclasses import dataclass
from functools import partial

from ..core.animation.track import Track
from ..core.diagnosis.clips import Clip
from ..core.diagnosis.pop_faults import LONGEST_GLITCH
from ..core.diagnosis.troubles import pop_troubles, t_pose_trouble
from ..core.edits.plan import Edit, Plan, ready, together
from ..core.edits.repairing.repair import from_first_true_pose, reaches_into, repairs
from ..core.edits.repairing.reposing import reposed
from .bodies import bodies, clips_of, merge_t_poses, note_t_poses
from .document import Change, Document, Target
from .findings import Finding
from .options import FORCE, FRAME_RANGE, Flag, FrameRange, Number
from .report import Report, counted
from .tool import Tool, unless_refused


@dataclass(frozen=True)
class Repair(Tool):
    name, command = "repair_pops", "repair"
    label, help = "Repair Pops", "Bridge glitches and turn twisted stretches back. No other frame changes"

    frame_range: FrameRange | None = FRAME_RANGE.field(None)
    replace_t_pose: bool = Flag(
        "Replace T-Pose", "Put the first true pose in place of a T-pose at the start", folded=False
    ).field(False)
    blend_cuts: bool = Flag(
        "Blend Cuts", "Blend across jumps that never come back, which may be camera cuts", folded=False
    ).field(False)
    blend_frames: float = Number(
        "Blend Over", "How many frames a cut is blended over", slider=(4, 50), applies=lambda others: others.blend_cuts
    ).field(12.0)
    longest_glitch: float = Number(
        "Longest Glitch", "The most frames to bridge. Anything longer is only ever turned back", slider=(1, 50)
    ).field(LONGEST_GLITCH)
    force: bool = FORCE.field(False)

    @property
    def needs_locations(self) -> bool:
        return self.replace_t_pose

    def groups(self, targets: list[Target], document: Document) -> list[list[Target]]:
        return bodies(targets)

    def plan_group(self, targets: list[Target], document: Document) -> Plan[list[Change | None]]:
        clips = clips_of(targets, self.longest_glitch)
        if not self.replace_t_pose:
            note_t_poses(targets, {track: clip for track, clip in clips.items() if _t_pose(clip, self.frame_range)})
        return together(unless_refused(target, partial(self._plan, target, clips)) for target in targets)

    def _plan(self, target: Target, clips: dict[Track, Clip]) -> Plan[Change | None]:
        frame_range = target.frame_range or self.frame_range
        edits = {track: self._repaired(target, track, clips[track], frame_range) for track in target.playing}
        by_action = {track.action: clip for track, clip in clips.items() if clip.t_pose} if target.locations else {}
        for track in (each for each in target.locations if each.action in by_action and not each.muted):
            if t_pose := _t_pose(by_action[track.action], frame_range):
                times = track.key_times
                edits[track] = reposed(track, times, from_first_true_pose(track, times, track.key_values, t_pose[1]))
        return ready(target.changed_by(edits))

    def _repaired(self, target: Target, track: Track, clip: Clip, frame_range: FrameRange | None) -> Edit | None:
        if track not in clip.steps:
            return None
        kinds = ["glitch", "stretch", *["cut"] * self.blend_cuts]
        done = repairs(clip, track, kinds, partial(reaches_into, frame_range), self.blend_frames)
        left = pop_troubles(done.steps, done.left)
        target.report.findings += [Finding.of(each, track.action, delta=track.is_delta) for each in left]
        times, poses, made = done.steps.times, done.steps.poses, done.made
        if self.replace_t_pose and (t_pose := _t_pose(clip, frame_range)):
            poses = from_first_true_pose(track, times, poses, t_pose[1])
            made = [t_pose_trouble(clip, track), *made]
        edit = reposed(track, times, poses) if made else None
        if edit is not None:
            edit.troubles = made
        return edit

    def conclude(self, report: Report, document: Document) -> None:
        merge_t_poses(report)
        findings = [each for target in report.targets if target.status != "skipped" for each in target.findings]
        pops = [each.fixed for each in findings if each.kind == "pop"]
        if any(pops):
            report.notes.append(f"mended {counted(sum(pops), 'fault')}")
        if not all(pops):
            report.notes.append(f"left {counted(pops.count(False), 'jump')} with no way back, which Blend Cuts eases")
        for fixed in {each.fixed for each in findings if each.kind == "t-pose"}:
            report.notes.append("replaced the T-pose" if fixed else "left the T-pose, which Replace T-Pose removes")


def _t_pose(clip: Clip, frame_range: FrameRange | None) -> tuple[float, float] | None:
    is_wanted = clip.t_pose is not None and not clip.is_t_pose_meant and reaches_into(frame_range, *clip.t_pose)
    return clip.t_pose if is_wanted else None
