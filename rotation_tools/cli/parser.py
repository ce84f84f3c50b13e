"""The command line's grammar. Angles are degrees here, and radians in the namespace."""

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .. import __version__
from ..tools.options import Choice, Choices, Flag, Frames, Number, Option, declared
from . import average_flags
from .commands import tool_of, tools_for

_LAST_FRAME = 10_000_000
FORMATS = ("blend", "bvh", "fbx", "glb", "gltf")
_EXIT_CODES = (
    "exit codes: 0 done; 1 inspect --check found a flip or a harmful lock; 2 wrong usage; "
    "3 a file failed or a target was skipped"
)


def _number(option: Number) -> Callable[[str], float]:
    to_api, shown = (math.radians, math.degrees) if option.unit == "ANGLE" else (float, float)

    def number(text: str) -> float:
        if not option.allows(value := to_api(float(text))):
            raise argparse.ArgumentTypeError(f"expected {option.expected(shown)}, got {text}")
        return value

    return number


def _frame(text: str) -> float:
    if not abs(value := float(text)) <= _LAST_FRAME:
        raise argparse.ArgumentTypeError(f"expected a frame from {-_LAST_FRAME:,} to {_LAST_FRAME:,}, got {text}")
    return value


def _choice(text: str, choices: Sequence[str], **more: Any) -> dict[str, Any]:
    return {"help": text, "choices": choices, "type": lambda given: given.upper().replace("-", "_"), **more}


def _flag(text: str) -> dict[str, Any]:
    return {"help": text, "action": "store_true"}


def _argument(option: Option, default: Any) -> dict[str, Any]:
    """What argparse needs for one of a tool's options."""
    text = option.help[0].lower() + option.help[1:].replace("%", "%%")
    if isinstance(option, Choices):
        return _choice(f"{text}; may be repeated", list(option.items), action="append")
    if isinstance(option, Choice):
        return _choice(
            text + f" (default {default})" * (not option.required), list(option.items), required=option.required
        )
    if isinstance(option, Flag):
        return {"help": f"{text} (default yes)", "action": argparse.BooleanOptionalAction} if default else _flag(text)
    if isinstance(option, Frames):
        return {"help": text, "nargs": 2, "type": _frame, "metavar": ("START", "END")}
    assert isinstance(option, Number)
    if default is not None:
        text += f" (default {math.degrees(default) if option.unit == 'ANGLE' else default:g})"
    return {"help": text, "type": _number(option), "metavar": option.unit.replace("ANGLE", "DEGREES")}


def parse(arguments: Sequence[str] | None, program: str) -> argparse.Namespace:
    """The parsed arguments, with the API's in `options`. Wrong usage exits with code 2."""
    parser = argparse.ArgumentParser(
        prog=program, description="Clean up rotation animation in files.", epilog=_EXIT_CODES
    )
    parser.add_argument("--version", action="version", version=f"Rotation Tools {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    parsers = {}
    arguments = sys.argv[1:] if arguments is None else arguments
    for name, tool in tools_for(arguments[0] if arguments else "").items():
        parsers[name] = command = commands.add_parser(name, help=tool.help, description=tool.help, epilog=_EXIT_CODES)
        for key, option in declared(tool).items():
            # One that is not given is not passed on, so the tool's default is the only one.
            settings = _argument(option, getattr(tool, key))
            command.add_argument(f"--{key.replace('_', '-')}", default=argparse.SUPPRESS, **settings)
        _add_common(command, name)
    defaults = {"output": None, "in_place": False, "format": None, "skip_existing": False, "dry_run": False}
    given = parser.parse_args(arguments)
    parsed = argparse.Namespace(**defaults | {"check": False, "action": []} | average_flags.JOB_FIELDS | vars(given))
    names = {*declared(tool_of(parsed.command)), *average_flags.OPTIONS}
    parsed.options = {name: value for name, value in vars(given).items() if name in names}
    parsed.writes = parsed.command != "inspect" and (parsed.command != "average" or average_flags.writes(parsed))
    if problem := _contradiction(parsed):
        parsers[parsed.command].error(problem)
    return parsed


def _add_common(command: argparse.ArgumentParser, name: str) -> None:
    command.add_argument(
        "inputs", nargs="+", type=Path, metavar="INPUT", help=".blend, .bvh, .fbx, .glb or .gltf files, or folders"
    )
    if name == "inspect":
        command.add_argument("--check", **_flag("exit with 1 if there is a flip or a harmful lock"))
    if name == "average":
        average_flags.add_to(command)
    filters = command.add_argument_group("filters", "Each may be repeated. The default is everything animated.")
    for kind in ("object", "bone", "action")[: 2 if name == "average" else 3]:
        filters.add_argument(
            f"--{kind}", action="append", default=[], metavar="GLOB", help=f"only {kind}s with such a name"
        )
    command.add_argument(
        "--as-imported", **_flag("work on what Blender imports from a file, and not on the file's own channels")
    )
    output = command.add_argument_group("output")
    if name != "inspect":
        where = output.add_mutually_exclusive_group()
        where.add_argument(
            "-o", "--output", type=Path, metavar="DIR", help="write the results here, mirroring subfolders"
        )
        where.add_argument("--in-place", **_flag("overwrite the inputs, keeping a backup of each"))
        output.add_argument(
            "--format",
            choices=FORMATS,
            type=str.lower,
            help="what --output gets (default blend); an input of that format is edited as it is",
        )
        output.add_argument("--skip-existing", **_flag("leave out inputs whose result is already in --output"))
        output.add_argument("--dry-run", **_flag("do the work and report it, but write nothing"))
    output.add_argument("--json", **_flag("print one JSON document in place of the summary"))
    output.add_argument("--report", type=Path, metavar="FILE.html", help="write a page with plots, before and after")
    output.add_argument("-j", "--jobs", type=int, default=1, metavar="N", help="worker processes (default 1)")
    output.add_argument(
        "--timeout", type=_number(Number("", "")), metavar="SECONDS", help="give up on a file after this long"
    )


def _contradiction(parsed: argparse.Namespace) -> str | None:
    start, end = parsed.options.get("frame_range", (0, 0))
    has_destination = parsed.output is not None or parsed.in_place
    problems = {
        "say where the results go: --output DIR, --in-place or --dry-run": parsed.writes
        and not (has_destination or parsed.dry_run),
        **(average_flags.contradictions(parsed) if parsed.command == "average" else {}),
        "--in-place keeps each file's format, so it cannot take --format": parsed.in_place and parsed.format,
        "--skip-existing needs --output": parsed.skip_existing and parsed.output is None,
        f"--output needs a folder, and {parsed.output} is a file": parsed.output is not None
        and parsed.output.is_file(),
        "--report needs a file name that ends in .html": parsed.report
        and parsed.report.suffix.lower() not in (".html", ".htm"),
        "--frame-range needs START at or before END": start > end,
        "--jobs needs 1 or more": parsed.jobs < 1,
    }
    return next((message for message, applies in problems.items() if applies), None)
