"""The BVH and FBX exporters work out Euler angles of their own, which can bring back flips and lock."""

import os
from dataclasses import replace

from ..core.animation import modes
from ..formats.document import FileDocument
from ..tools.fix import Fix
from ..tools.inspect import Inspect
from ..tools.report import Report
from ..tools.run import run
from .exporters import Export


def fix_channels(export: Export, fix: Fix, report: Report) -> None:
    """Do for the exported channels of the report's targets what `fix` did for their curves."""
    path = export.file.path
    asked = {(target.object, target.bone) for target in report.targets if target.status != "skipped"}
    nodes = [node for node in export.file.nodes if node.is_animated and (node.object, node.bone) in asked]
    fixed = path.with_name(f"fixed {path.name}")
    document = FileDocument(export.file, nodes, None, lambda: fixed)
    run(replace(fix, strategy="AUTO") if fix.strategy == modes.QUATERNION else fix, document)
    if document.result is not None:
        os.replace(fixed, path)
        export.file = document.result
    fixed.unlink(missing_ok=True)


def count_troubled(export: Export, fix: Fix) -> int:
    """How many nodes of the export have a flip or a harmful lock."""
    file = export.file
    document = FileDocument(file, [node for node in file.nodes if node.is_animated], None, lambda: file.path)
    return sum(
        any(each.harmful for each in target.findings) for target in run(Inspect(fix.threshold), document).targets
    )
