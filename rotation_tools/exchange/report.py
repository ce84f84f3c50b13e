"""How far an export is off and what it lost, in its own report and in the tool's."""

from dataclasses import dataclass
from typing import Any

from ..core.animation.samples import PROBE_TOLERANCE
from ..formats import Warn
from ..tools.options import DEFAULT_TOLERANCE
from ..tools.report import Report, counted, degrees
from . import losses
from .exporters import Export, GltfExport
from .measuring import Measurement, Miss


@dataclass(frozen=True)
class ExportReport:
    """The file as it was read back, against the scene that the tool left."""

    format: str
    takes: list[str]
    max_error_deg: float  # on frames and keys
    max_error_between_frames_deg: float
    max_distance: float
    worst: dict[str, Any] | None  # the object, bone, action and frame of `max_error_deg`
    lost: list[str]

    def summary(self) -> str:
        clause = f"the export, with {counted(len(self.takes), 'take')}, is off by at most {self.max_error_deg:.2f}°"
        if self.max_error_between_frames_deg > max(self.max_error_deg, degrees(PROBE_TOLERANCE)):
            clause += f" ({self.max_error_between_frames_deg:.2f}° between frames)"
        return clause

    def lines(self) -> list[str]:
        return [
            f"  The export moves joints by at most {self.max_distance:.2g} units.",
            *(f"  Lost: {each}." for each in self.lost),
        ]


def reported(export: Export, report: Report, warn: Warn) -> ExportReport:
    """Also adds the export's errors to those in `report`."""
    measurement = Measurement(export)
    errors = measurement.errors
    _add_errors(report, errors)
    worst = max(errors, key=lambda error: error.angle, default=None)
    if worst and worst.angle > DEFAULT_TOLERANCE:
        warn(
            f"The {export.label} export is {degrees(worst.angle):.2f}° off on {' > '.join(filter(None, worst.name))}, "
            f"on frame {worst.frame:g} of '{worst.take}'. A .blend keeps the motion as it is."
        )
    if not isinstance(export, GltfExport) and any(not 0 <= take.start <= 1 for take in export.takes):
        warn(f"Each take of the {export.label} file starts at time zero, so the frame numbers are not kept.")
    return ExportReport(
        export.file.path.suffix.removeprefix("."),
        [take.name for take in export.takes if export.action_of(take)],
        degrees(worst.angle if worst else 0.0),
        degrees(max((error.between for error in errors), default=0.0)),
        max((error.distance for error in errors), default=0.0),
        {"object": worst.name[0], "bone": worst.name[1], "action": worst.take, "frame": worst.frame} if worst else None,
        losses.found(export, measurement, report),
    )


def _add_errors(report: Report, errors: list[Miss]) -> None:
    """The tool's error and the export's can add up."""
    by_name: dict[Any, dict[str, Miss]] = {}
    for error in errors:
        by_name.setdefault(error.name, {})[error.take] = error
    for target in report.targets:
        if takes := by_name.get((target.object, target.bone)):
            largest = degrees(max(error.angle for error in takes.values()))
            target.max_error_deg += largest
            target.max_change_deg += largest
            if target.max_distance is not None:
                target.max_distance += max(error.distance for error in takes.values())
            for entry in (entry for entry in target.actions if entry.action in takes):
                entry.max_error_deg += degrees(takes[entry.action].angle)
