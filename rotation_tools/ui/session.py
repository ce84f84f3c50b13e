"""What the last runs found and did. It holds no Blender data, only names and ids, and is never saved."""

import re
import time
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.props import CollectionProperty, IntProperty, PointerProperty, StringProperty

from .. import api
from . import selection
from .redrawing import redraw

Identity = tuple[int, str]

# An inspection quicker than this, in seconds, is repeated after every undo; a slower one is marked out of date.
_QUICK = 0.5
# The API's names in its messages, as the panel calls them.
_LABELS = {"AUTO": "Automatic", "FILTER": "Flips Only", "ORDER": "Best Order", "QUATERNION": "Quaternion"}


@dataclass(frozen=True)
class Row:
    target: Identity
    name: str
    action: int | None  # its session id
    finding: api.Finding


@dataclass
class Outcome:
    tool: str
    sentence: str
    skipped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass
class Session:
    reports: dict[Identity, api.TargetReport] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)  # worst first
    inspection: Outcome | None = None
    threshold: float = 0.0
    seconds: float = 0.0
    is_stale: bool = False
    outcome: Outcome | None = None  # of the last tool that edits
    # Counts changes to the above and to the scene, so that overlays know when their caches are old.
    revision: int = 0
    animation_revision: int = 0


current = Session()


def outcome_of(tool: str, report: api.Report) -> Outcome:
    outcome = Outcome(tool, report.summary())
    for status, lines in (("skipped", outcome.skipped), ("changed", outcome.notes), ("unchanged", outcome.notes)):
        names: dict[str, list[str]] = {}
        for target in report.having(status):
            for message in target.messages:
                names.setdefault(message, []).append(target.bone or target.object)
        for message, who in names.items():
            plain = re.sub(r"\b(AUTO|FILTER|ORDER|QUATERNION)\b", lambda name: _LABELS[name[0]], message)
            lines.append(f"{who[0]}{f' and {len(who) - 1} more' * (len(who) > 1)}: {plain}")
    return outcome


def inspect(targets: list[Any], threshold: float, progress: Any = None) -> api.Report:
    started = time.perf_counter()
    report = api.inspect(targets, threshold=threshold, progress=progress)
    current.seconds, current.threshold, current.is_stale = time.perf_counter() - started, threshold, False
    current.reports = dict(zip(map(selection.identity, targets), report.targets, strict=True))
    current.inspection = outcome_of("inspect", report)
    actions = {action.name: action.session_uid for action in bpy.data.actions}
    rows = [
        Row(identity, target.bone or target.object, actions.get(finding.action or ""), finding)
        for identity, target in current.reports.items()
        for finding in target.findings
    ]
    _show(sorted(rows, key=lambda row: row.finding.rank))
    return report


def refresh() -> None:
    """Inspect again whatever was inspected last and still exists."""
    if current.inspection is not None:
        objects = selection.by_uid(bpy.data.objects)
        targets = [selection.find(objects, *identity) for identity in current.reports]
        inspect([target for target in targets if target is not None], current.threshold)


def _show(rows: list[Row]) -> None:
    current.rows = rows
    current.revision += 1
    state = window_state()
    state.active = -1
    state.rows.clear()
    for row in rows:
        state.rows.add().name = f"{row.finding.kind} {row.name} {row.finding.action or ''}"  # what the filter searches
    redraw()


def window_state() -> Any:
    manager: Any = bpy.context.window_manager
    return manager.rotation_tools


def _row_clicked(state: Any, _context: Any) -> None:
    if 0 <= state.active < len(current.rows):
        operators: Any = bpy.ops
        # As an undo step, or Adjust Last Operation would go back to the selection from before the click.
        operators.rotation_tools.show_finding("EXEC_DEFAULT", True, index=state.active)


class ROTATION_TOOLS_PG_row(bpy.types.PropertyGroup):
    name: StringProperty()


class ROTATION_TOOLS_PG_window(bpy.types.PropertyGroup):
    rows: CollectionProperty(type=ROTATION_TOOLS_PG_row)
    active: IntProperty(
        name="Finding", description="Click to select its object or bone and jump to it", default=-1, update=_row_clicked
    )


@persistent
def _after_undo(*_: Any) -> None:
    current.outcome = None
    current.animation_revision += 1
    if current.seconds < _QUICK:
        refresh()
    else:
        current.is_stale = True


@persistent
def _forget(*_: Any) -> None:
    vars(current).update(vars(Session(revision=current.revision, animation_revision=current.animation_revision + 1)))
    _show([])


@persistent
def _after_change(_scene: Any, depsgraph: Any) -> None:
    current.revision += 1
    current.animation_revision += depsgraph.id_type_updated("ACTION")


CLASSES = (ROTATION_TOOLS_PG_row, ROTATION_TOOLS_PG_window)
_HANDLERS = {
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "load_post": _forget,
    "depsgraph_update_post": _after_change,
}


def register() -> None:
    manager_type: Any = bpy.types.WindowManager
    manager_type.rotation_tools = PointerProperty(type=ROTATION_TOOLS_PG_window)
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
    _forget()
    manager_type: Any = bpy.types.WindowManager
    del manager_type.rotation_tools
