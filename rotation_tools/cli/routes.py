"""Whether a file is edited as it is or through Blender, and what is known beforehand not to work."""

import argparse
from dataclasses import dataclass, replace

from ..formats.catalog import cannot_hold, is_editable, needs_blender
from .tasks import Task, UsageError, format_of

_AVERAGE_NEEDS_A_SCENE = (
    "average works on Blender's scene, so it cannot leave the rest of such a file as it is. Write a .blend (--output "
    "without --format), or add --as-imported to go through Blender's importer and exporter"
)


@dataclass(frozen=True)
class Route:
    as_it_is: bool
    needs_blender: bool
    obstacle: str | None = None
    warning: str | None = None


def chosen(parsed: argparse.Namespace, tasks: dict[int, Task]) -> dict[int, Route]:
    """Raises `UsageError` if no file can be done."""
    routes = {index: _route(parsed, format_of(task.source)) for index, task in tasks.items()}
    if any(route.needs_blender for route in routes.values()):
        routes = _unless_blender_is_missing(routes)
    obstacles = [route.obstacle for route in routes.values() if route.obstacle]
    if obstacles and len(obstacles) == len(routes):
        raise UsageError("\n".join(dict.fromkeys(obstacles)))
    return routes


def _route(parsed: argparse.Namespace, source: str) -> Route:
    result = source if parsed.in_place or parsed.command == "inspect" else parsed.format
    lack = cannot_hold(result, parsed.command, parsed.options)
    if source == result and is_editable(source) and not parsed.as_imported:
        obstacle = _AVERAGE_NEEDS_A_SCENE if parsed.command == "average" else lack
        return Route(as_it_is=True, needs_blender=needs_blender(source), obstacle=obstacle)
    return Route(as_it_is=False, needs_blender=True, warning=lack)


def _unless_blender_is_missing(routes: dict[int, Route]) -> dict[int, Route]:
    from .pool import has_blender, how_to_get_blender

    if has_blender():
        return routes
    missing = (
        f"this needs Blender. {how_to_get_blender()}. Without it, BVH and glTF files can be inspected, and edited "
        "with --in-place or with their own --format"
    )
    return {
        index: replace(route, obstacle=route.obstacle or missing) if route.needs_blender else route
        for index, route in routes.items()
    }
