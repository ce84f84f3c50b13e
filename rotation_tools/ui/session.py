"""What the last runs found and did. It holds no Blender data, only names and ids, and is never saved."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import bpy
from bpy.props import CollectionProperty, IntProperty, PointerProperty, StringProperty

from .. import api
from ..api import dismissing
from ..api.running import Run
from ..tools.inspect import Inspect
from ..tools.report import listed
from . import selection
from .redrawing import redraw

Identity = tuple[int, str]

_STRIP_SETTINGS = ("frame_start", "frame_end", "blend_in", "blend_out", "blend_type", "mute", "use_reverse")
# The API's names in its messages, as the panel calls them.
_LABELS = {"AUTO": "Automatic", "FILTER": "Flips Only", "ORDER": "Best Order", "QUATERNION": "Quaternion"}


@dataclass(frozen=True)
class Row:
    target: Identity
    name: str
    action: int | None  # its session id
    finding: api.Finding
    path: str  # how the data paths of its curves begin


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
    dismissed: int = 0
    setup: list[Any] = field(default_factory=list)
    is_stale: bool = False
    is_own_change: bool = False
    progress: tuple[str, float] | None = None  # the tool that is running, and how far it has come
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
            lines.append(f"{listed(who, 1)}: {plain}")
    return outcome


def take_inspection(run: Run, report: api.Report) -> Outcome:
    assert isinstance(run.tool, Inspect)
    with own_change():  # what is pending has been inspected already
        current.seconds, current.threshold, current.is_stale = run.seconds, run.tool.threshold, False
    current.reports = dict(zip(map(selection.identity, run.targets), report.targets, strict=True))
    current.inspection, current.dismissed = outcome_of("inspect", report), dismissing.count_dismissed(run.targets)
    actions = {action.name: action.session_uid for action in bpy.data.actions}
    rows = [
        Row(identity, target.bone or target.object, actions.get(finding.action or ""), finding, _path(item, finding))
        for item, (identity, target) in zip(run.targets, current.reports.items(), strict=True)
        for finding in target.findings
    ]
    show(sorted(rows, key=lambda row: row.finding.rank))
    current.setup = setup()
    return current.inspection


def _path(item: Any, finding: api.Finding) -> str:
    return item.path_from_id("rotation_mode").removesuffix("rotation_mode") + "delta_" * finding.delta + "rotation_"


def inspected() -> list[Any]:
    """Whatever was inspected last and still exists."""
    objects = selection.by_uid(bpy.data.objects)
    targets = [selection.find(objects, *identity) for identity in current.reports]
    return [target for target in targets if target is not None]


def same_inspection() -> Run:
    return Run(Inspect(current.threshold), inspected())


def refresh() -> None:
    if current.inspection is not None:
        run = same_inspection()
        report = run.advance(math.inf)
        assert report is not None
        take_inspection(run, report)


def after_edit(outcome: Outcome) -> Outcome:
    current.outcome = outcome
    current.animation_revision += 1
    refresh()
    return outcome


def setup() -> list[Any]:
    """All but the keys that the findings depend on."""
    targets, posed = inspected(), {row.target for row in current.rows if row.action is None}
    data = (owner.animation_data for owner in dict.fromkeys(target.id_data for target in targets))
    strips = [strip for each in data if each for track in each.nla_tracks if not track.mute for strip in track.strips]
    return [
        len(bpy.data.actions),
        [(target.name, target.rotation_mode) for target in targets],
        [target.rotation_euler[:] for target in targets if posed and selection.identity(target) in posed],
        [[getattr(strip, name) for name in _STRIP_SETTINGS] for strip in strips],
    ]


@contextmanager
def own_change() -> Iterator[None]:
    """Let Blender take in a change that leaves the findings as they are."""
    current.is_own_change = True
    try:
        yield
        context: Any = bpy.context
        context.view_layer.update()
    finally:
        current.is_own_change = False


def show(rows: list[Row]) -> None:
    state = window_state()
    chosen = current.rows[state.active] if 0 <= state.active < len(current.rows) else None
    current.rows = rows
    current.revision += 1
    state.rows.clear()
    for row in rows:
        state.rows.add().name = f"{row.finding.kind} {row.name} {row.finding.action or ''}"  # what the filter searches
    current.is_own_change = True  # so that it does not count as a click
    state.active = rows.index(chosen) if chosen in rows else -1
    current.is_own_change = False
    redraw()


def forget() -> None:
    vars(current).update(vars(Session(revision=current.revision, animation_revision=current.animation_revision + 1)))
    show([])


def window_state() -> Any:
    manager: Any = bpy.context.window_manager
    return manager.rotation_tools


def _row_clicked(state: Any, _context: Any) -> None:
    if 0 <= state.active < len(current.rows) and not current.is_own_change:
        operators: Any = bpy.ops
        # As an undo step, or Adjust Last Operation would go back to the selection from before the click.
        operators.rotation_tools.show_finding("EXEC_DEFAULT", True, index=state.active)


class ROTATION_TOOLS_PG_row(bpy.types.PropertyGroup):
    name: StringProperty()


class ROTATION_TOOLS_PG_window(bpy.types.PropertyGroup):
    rows: CollectionProperty(type=ROTATION_TOOLS_PG_row)
    active: IntProperty(
        name="Finding",
        description="Click to show it: its object or bone, its action and its frame",
        default=-1,
        update=_row_clicked,
    )


CLASSES = (ROTATION_TOOLS_PG_row, ROTATION_TOOLS_PG_window)


def register() -> None:
    manager_type: Any = bpy.types.WindowManager
    manager_type.rotation_tools = PointerProperty(type=ROTATION_TOOLS_PG_window)


def unregister() -> None:
    forget()
    manager_type: Any = bpy.types.WindowManager
    del manager_type.rotation_tools
