"""A run that shows its progress and stops on Esc when a user starts it, and blocks when a script does."""

import math
from typing import Any

import bpy

from ..api.running import Run
from ..tools.report import Report
from . import session
from .redrawing import redraw

# Seconds. A run that ends within the first slice never goes modal.
_FIRST_SLICE, _SLICE, _PAUSE = 0.3, 0.2, 0.01


class Running:
    """A mix-in for operators. `start` gives the run, and raises ValueError where there is none."""

    def start(self, context: Any) -> Run:
        raise NotImplementedError

    def execute(self: Any, context: Any) -> set[Any]:
        return self._begin(context, math.inf)

    def invoke(self: Any, context: Any, _event: Any) -> set[Any]:
        return self._begin(context, math.inf if bpy.app.background else _FIRST_SLICE)

    def _begin(self: Any, context: Any, seconds: float) -> set[Any]:
        try:
            self._run = self.start(context)
            report = self._run.advance(seconds)
        except ValueError as error:
            return refused(self, error)
        if report is not None:
            return self._end(report)
        manager = context.window_manager
        self._timer = manager.event_timer_add(_PAUSE, window=context.window)
        manager.modal_handler_add(self)
        self._show_progress(context)
        return {"RUNNING_MODAL"}

    def modal(self: Any, context: Any, event: Any) -> set[Any]:
        """Every other event is swallowed, as the file must not change under the run."""
        if event.type not in ("ESC", "TIMER"):
            return {"RUNNING_MODAL"}
        try:
            report = self._run.cancel() if event.type == "ESC" else self._run.advance(_SLICE)
        except BaseException:
            self._leave(context)
            raise
        if report is None:
            self._show_progress(context)
            return {"RUNNING_MODAL"}
        self._leave(context)
        return self._end(report)

    def cancel(self: Any, context: Any) -> None:
        """Blender ends it, as when its window is closed."""
        self._run.cancel()
        self._leave(context)

    def _show_progress(self: Any, context: Any) -> None:
        session.current.progress = self._run.tool.name, self._run.fraction
        context.workspace.status_text_set(f"{self._run.tool.label}: {self._run.fraction:.0%}. Esc cancels")
        redraw()

    def _leave(self: Any, context: Any) -> None:
        session.current.progress = None
        context.window_manager.event_timer_remove(self._timer)
        context.workspace.status_text_set(None)
        redraw()

    def _end(self: Any, report: Report) -> set[Any]:
        if report.cancelled and not report.having("changed"):
            self.report({"INFO"}, "Cancelled. Nothing was changed")
            return {"CANCELLED"}
        if self._run.tool.edits:
            return told(self, session.after_edit(session.outcome_of(self.tool, report)))
        session.current.outcome = None
        return told(self, session.take_inspection(self._run, report))


def refused(operator: Any, error: ValueError) -> set[Any]:
    operator.report({"ERROR"}, str(error)[0].upper() + str(error)[1:])
    return {"CANCELLED"}


def told(operator: Any, outcome: session.Outcome) -> set[Any]:
    for line in outcome.skipped:
        operator.report({"WARNING"}, f"Skipped {line}")
    operator.report({"WARNING" if outcome.skipped else "INFO"}, outcome.sentence)
    redraw()
    return {"FINISHED"}
