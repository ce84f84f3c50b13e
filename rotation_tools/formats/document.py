"""A file, as the tools see it. Its changes are written together, read back, and measured on what was read."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.animation import modes
from ..core.animation.skeleton import Skeleton
from ..core.animation.track import Refusal, Track
from ..core.arrays import same_times
from ..core.edits.file_keys.recast import measured, recast
from ..tools.document import Change, Target
from ..tools.options import DEFAULT_TOLERANCE
from ..tools.report import ActionReport, TargetReport, degrees
from ..tools.tool import Tool
from .file import AnimationFile, Node, Replacement


@dataclass(frozen=True)
class _Pending:
    report: TargetReport
    entries: dict[Track, ActionReport]
    change: Change
    replacement: Replacement

    @property
    def keys_saved_per_track(self) -> float:
        return float(np.mean([old.key_count - new.key_count for old, new in self.replacement.tracks.items()] or 0))


class FileDocument:
    """`nodes` of `file`, in `actions` or with None in all. A changed file is written to `result_path()`."""

    def __init__(
        self,
        file: AnimationFile,
        nodes: Sequence[Node],
        actions: Collection[str] | None,
        result_path: Callable[[], Path],
    ) -> None:
        self.file, self.actions, self._result_path = file, actions, result_path
        self.result: AnimationFile | None = None  # as read back, once the run has finished with a change
        self._nodes = {
            Target([TargetReport(node.object, node.bone, node.mode, node.mode)], node.mode): node for node in nodes
        }
        self.reports = [target.report for target in self._nodes]
        self._pending: dict[Node, _Pending] = {}
        self._needless: list[TargetReport] = []
        self._must_not_grow = False

    def reopened(self) -> "FileDocument":
        return FileDocument(self.file, list(self._nodes.values()), self.actions, self._result_path)

    def of_result(self) -> "FileDocument":
        """The same nodes in the file as it now is."""
        file = self.result or self.file
        return FileDocument(
            file, [file.nodes[node.index] for node in self._nodes.values()], self.actions, self._result_path
        )

    def targets(self) -> list[Target]:
        return list(self._nodes)

    def twin(self, target: Target) -> None:
        return None

    def rigs(self, targets: list[Target]) -> list[list[Target]]:
        return [targets] if targets else []

    def skeletons(self, targets: list[Target]) -> list[Skeleton]:
        known = {self._nodes[target]: target for target in targets}
        played = {track.action for target in targets for track in (*target.tracks, *target.locations)}
        takes = {self.file.take_of(action): action for action in reversed(self.file.actions) if action in played}
        return [self.file.skeleton(action, known) for action in reversed(takes.values())]

    def read(self, target: Target, tool: Tool) -> None:
        node = self._nodes[target]
        tracks = self.file.tracks(node)
        target.tracks = self._asked_for(tracks)
        target.left_out = [track.action for track in tracks if track not in target.tracks]
        if tool.needs_locations:
            target.locations = self._asked_for(self.file.tracks(node, locations=True))
        target.pose = {False: node.pose}
        target.possible_modes = (node.mode,) if target.left_out else node.possible_modes

    def _asked_for(self, tracks: list[Track]) -> list[Track]:
        return [track for track in tracks if self.actions is None or track.action in self.actions]

    def accepts(self, target: Target, change: Change, tool: Tool) -> bool:
        try:
            self._stored(target, change, tool)
        except Refusal:
            return False
        return True

    def _stored(self, target: Target, change: Change, tool: Tool) -> Replacement:
        node = self._nodes[target]
        if change.mode not in target.possible_modes:
            if all(edit.track.curves == source.curves for source, edit in change.edits.items()):
                return Replacement(node.mode, {source: source for source in change.edits})  # they mean the same in both
            why = node.why_mode_stays or f"the file can hold it only in {', '.join(node.possible_modes)}"
            if change.mode in node.possible_modes:
                why = "it holds for all actions, and only some were asked for"
            raise Refusal(f"Its rotation order cannot change, as {why}.")
        wanted = Replacement(change.mode, {source: recast(source, edit) for source, edit in change.edits.items()})
        return self.file.stored(node, wanted, getattr(tool, "tolerance", None) or DEFAULT_TOLERANCE)

    def write(self, target: Target, change: Change, tool: Tool) -> None:
        node, replacement = self._nodes[target], self._stored(target, change, tool)
        for source, edit in change.edits.items():
            edit.track = replacement.tracks[source]
            edit.error = measured(source, edit)
        if replacement.mode == node.mode and all(_is_same(*pair) for pair in replacement.tracks.items()):
            self._needless.append(target.report)
            return
        entries = dict(zip(target.tracks, target.report.actions, strict=True))
        self._pending[node] = _Pending(target.report, entries, change, replacement)
        self._must_not_grow = tool.command == "reduce"

    def finish(self) -> None:
        for report in self._needless:
            _withdraw(report)
        while self._pending and self.result is None:
            self.file.write(self._result_path(), {node: each.replacement for node, each in self._pending.items()})
            result = self.file.read_back(self._result_path())
            failed = [node for node, each in self._pending.items() if not _confirmed(result, node, each)]
            if not failed and self._must_not_grow and self.file.is_outgrown_by(result):
                failed = self._least_worthwhile()
            for node in failed:
                del self._pending[node]
            self.result = None if failed else result
        for target, node in self._nodes.items():
            is_locked = any(each.kind == "lock" and each.harmful and not each.fixed for each in target.report.findings)
            if is_locked and node.why_mode_stays and target.report.status != "skipped":
                target.report.messages.append(f"Its rotation order cannot change, as {node.why_mode_stays}.")

    def _least_worthwhile(self) -> list[Node]:
        """Withdraw half of the changes: those that save the fewest keys."""
        ranked = sorted(self._pending, key=lambda node: self._pending[node].keys_saved_per_track)
        chosen = ranked[: (len(ranked) + 1) // 2]
        for node in chosen:
            _withdraw(self._pending[node].report, "Its new keys would take more room in the file than they free.")
        return chosen


def _withdraw(report: TargetReport, *reasons: str) -> None:
    report.skip(*reasons)
    report.status = "unchanged"


def _is_same(source: Track, track: Track) -> bool:
    """Whether they have the same keys, and play the same between them."""
    if track.key_count != source.key_count or not same_times(source.key_times, track.key_times):
        return False
    times = source.key_times
    inner = (times[:-1, None] + np.diff(times)[:, None] * [1 / 3, 2 / 3]).ravel()
    return np.array_equal(source.key_values, track.key_values) and np.array_equal(
        source.values(inner), track.values(inner)
    )


def _confirmed(result: AnimationFile, node: Node, pending: _Pending) -> bool:
    """Report the errors of the node's tracks in `result`, or skip it if one is too large."""
    report, node = pending.report, result.nodes[node.index]
    try:
        tracks = result.tracks(node)
        if any(source.mode == modes.LOCATION for source in pending.change.edits):
            tracks = [*tracks, *result.tracks(node, locations=True)]
        written = {(track.origin, track.mode == modes.LOCATION): track for track in tracks}
        for source, edit in pending.change.edits.items():
            edit.track = written[source.origin, source.mode == modes.LOCATION]
            edit.error = measured(source, edit)
            if source in pending.entries:
                pending.entries[source].max_error_deg = degrees(edit.error)
    except Refusal as refusal:
        report.skip(str(refusal))
        return False
    report.max_error_deg = max((entry.max_error_deg for entry in report.actions), default=0.0)
    return True
