"""The tool behind each subcommand. Loading all tools takes longer than most files do, so a run loads only its own."""

from contextlib import suppress
from functools import cache
from importlib import import_module

from ..tools.tool import Tool


@cache
def tools_for(command: str) -> dict[str, type[Tool]]:
    """By command: that one if a module has its name, and otherwise all."""
    if command.isalpha():
        with suppress(ImportError, AttributeError):
            tool = getattr(import_module(f"..tools.{command}", __package__), command.title())
            return {tool.command: tool}
    from ..tools.catalog import BY_COMMAND

    return BY_COMMAND


def tool_of(command: str) -> type[Tool]:
    return tools_for(command)[command]
