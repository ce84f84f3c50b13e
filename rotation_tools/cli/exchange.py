"""Write the scene that a worker has edited, as a .blend or through one of Blender's exporters."""

from pathlib import Path
from typing import Any

from ..formats import Warn
from ..tools.report import Report
from .saving import save


def deliver(source: Path, destination: Path, report: Report, warn: Warn, *, in_place: bool) -> dict[str, Any]:
    """Return fields of the file's result."""
    backup = save(destination, warn, in_place=in_place)
    return {"backup": backup and str(backup)}
