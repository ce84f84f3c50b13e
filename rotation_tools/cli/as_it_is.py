"""One BVH, glTF or FBX file, edited in its own channels."""

import shutil
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

from ..formats import FileError, Warn
from ..formats.catalog import opened
from ..formats.document import FileDocument
from ..formats.file import AnimationFile, Node
from ..tools.report import Report
from ..tools.run import run
from ..tools.tool import Tool
from . import companions
from .commands import tool_of
from .globs import matching
from .publishing import publish, staging_for
from .results import result_fields


def process(job: dict[str, Any], task: dict[str, Any], warn: Warn) -> dict[str, Any]:
    source = Path(task["source"])
    destination = Path(task["destination"]) if task["destination"] and not job["dry_run"] else None
    try:
        tool = tool_of(job["command"])(**job["options"])
    except ValueError as error:
        raise FileError(str(error)) from None
    file = opened(source, warn)
    nodes = _nodes(file, job["object"], job["bone"], tool)
    actions = matching(file.actions, job["action"], "action", str) if job["action"] else None
    if not nodes:
        warn("Nothing in it has rotation animation.")
    with ExitStack() as stack:

        @cache
        def staged() -> Path:
            """Where the result is written and read back. Nothing is made until there is one."""
            if destination is None:
                return Path(stack.enter_context(tempfile.TemporaryDirectory()), source.name)
            return stack.enter_context(staging_for(destination)) / destination.name

        document = FileDocument(file, nodes, actions, staged)
        report = run(tool, document)
        result = result_fields(report)
        if task["plots"]:
            Path(task["plots"]).write_text(_plots(report, document), encoding="utf-8")
        if destination and (document.result or not job["in_place"]):
            if document.result is None:
                shutil.copyfile(source, staged())
            with companions.settled(file, document.result, staged(), destination, warn):
                backup = publish(staged(), destination, in_place=job["in_place"])
            result |= {"written": True, "backup": backup and str(backup)}
    return result


def _nodes(file: AnimationFile, objects: list[str], bones: list[str], tool: Tool) -> list[Node]:
    """Named bones, animated or not; otherwise what is animated in the named objects, or those objects themselves."""
    nodes = sorted(file.nodes, key=lambda node: node.object.lower())  # as Blender lists them
    if objects:
        nodes = matching(nodes, objects, "object", lambda node: node.object)
    if bones:
        return matching((node for node in nodes if node.bone is not None), bones, "bone", lambda node: node.bone)
    animated = {node for node in nodes if node.is_animated or (tool.needs_locations and node.is_moved)}
    owners = {node.object for node in animated}
    return [node for node in nodes if node in animated or (objects and node.bone is None and node.object not in owners)]


def _plots(report: Report, document: FileDocument) -> str:
    from ..tools.plots import plots_of
    from .html_plots import section

    return section(report, plots_of(document.reopened()), plots_of(document.of_result()) if document.result else [])
