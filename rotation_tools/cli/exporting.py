"""Export the open scene, and read it back before it takes its name."""

import tempfile
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from ..exchange import refixing
from ..exchange.exporters import EXPORTS, Export, GltfExport
from ..exchange.report import ExportReport, reported
from ..formats import FileError, Warn
from ..tools.fix import Fix
from ..tools.report import Report, counted
from .loading import blenders_reason
from .publishing import publish, staging_for
from .tasks import format_of


def deliver(destination: Path, job: dict[str, Any], report: Report, warn: Warn) -> tuple[ExportReport, Path | None]:
    """Add the export's errors to those in `report`. Return its own report, and the backup if one was made."""
    folder: AbstractContextManager[Any] = tempfile.TemporaryDirectory() if job["dry_run"] else staging_for(destination)
    with folder as staging:
        staged = Path(staging, destination.with_suffix(destination.suffix.lower()).name)
        try:
            export = EXPORTS[format_of(destination)](staged)
        except RuntimeError as error:
            raise FileError(f"cannot write {destination}: {blenders_reason(error)}") from None
        if job["command"] == Fix.command and not isinstance(export, GltfExport):
            _keep_fixed(export, job, report, warn)
        result = reported(export, report, warn)
        return result, None if job["dry_run"] else publish(staged, destination, in_place=job["in_place"])


def _keep_fixed(export: Export, job: dict[str, Any], report: Report, warn: Warn) -> None:
    fix = Fix(**job["options"])
    if not job["as_imported"]:
        refixing.fix_channels(export, fix, report)
    if troubled := refixing.count_troubled(export, fix):
        warn(
            f"The exporter works out its own Euler angles, which have a flip or a harmful lock on "
            f"{counted(troubled, 'target')}. Inspect the result to see them."
        )
