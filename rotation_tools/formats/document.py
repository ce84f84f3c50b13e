"""A file, as the tools see it. Its changes are written together, read back, and measured on what was read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.animation import modes
from ..core.animation.track import Refusal, Track
from ..core.edits.recast import measured, recast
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


class FileDocument:
    """`nodes` of `file`, in `actions` or with None in all. A changed file is written to `result_path`."""

    def __init__(
        self, file: AnimationFile, nodes: Sequence[Node], actions: Collection[str] | None, result_path: Path
    ) -> None:
        self.file, self.actions, self.result_path = file, actions, result_path
        self.result: AnimationFile | None = None  # as read back, once the run has finished with a change
        self._nodes = {
            Target([TargetReport(node.object, node.bone, node.mode, node.mode)], node.mode): node for node in nodes
        }
        self.reports = [target.report for target in self._nodes]
        self._pending: dict[Node, _Pending] = {}

    def targets(self) -> list[Target]:
        return list(self._nodes)

    def twin(self, target: Target) -> None:
        return None

    def read(self, target: Target, tool: Tool) -> None:
        node = self._nodes[target]
        tracks = self.file.tracks(node)
        target.tracks = self._asked_for(tracks)
        target.left_out = [track.action for track in tracks if track not in target.tracks]
        if tool.needs_locations:
            target.locations = self._asked_for(self.file.tracks(node, locations=True))
        target.pose, target.possible_modes = {False: node.pose}, node.possible_modes

    def _asked_for(self, tracks: list[Track]) -> list[Track]:
        return [track for track in tracks if self.actions is None or track.action in self.actions]

    def write(self, target: Target, change: Change, tool: Tool) -> None:
        node = self._nodes[target]
        if change.mode not in node.possible_modes:
            raise Refusal(f"The file cannot hold it in {change.mode}, only in {', '.join(node.possible_modes)}.")
        if change.mode != node.mode and target.left_out:
            raise Refusal("Its rotation order holds for all actions, so it cannot change for only some of them.")
        wanted = Replacement(change.mode, {source: recast(source, edit) for source, edit in change.edits.items()})
        replacement = self.file.stored(node, wanted, getattr(tool, "tolerance", DEFAULT_TOLERANCE))
        for source, edit in change.edits.items():
            edit.track = replacement.tracks[source]
            edit.error = measured(source, edit.track, edit.promise)
        entries = dict(zip(target.tracks, target.report.actions, strict=True))
        self._pending[node] = _Pending(target.report, entries, change, replacement)

    def finish(self) -> None:
        while self._pending and self.result is None:
            self.file.write(self.result_path, {node: each.replacement for node, each in self._pending.items()})
            result = self.file.read_back(self.result_path)
            failed = [node for node, each in self._pending.items() if not _confirmed(result, node, each)]
            for node in failed:
                del self._pending[node]
            self.result = None if failed else result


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
            edit.error = measured(source, edit.track, edit.promise)
            if source in pending.entries:
                pending.entries[source].max_error_deg = degrees(edit.error)
    except Refusal as refusal:
        report.skip(str(refusal))
        return False
    report.max_error_deg = max((entry.max_error_deg for entry in report.actions), default=0.0)
    return True
