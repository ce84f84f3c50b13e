"""The command line's grammar. Angles are degrees here, and radians in the namespace."""

import argparse
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

FORMATS = ("blend", "bvh", "fbx", "glb", "gltf")
_MODES = ("QUATERNION", "XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX", "AXIS_ANGLE", "BEST_EULER")
_KEY_TYPES = ("KEYFRAME", "EXTREME", "BREAKDOWN", "JITTER", "MOVING_HOLD", "GENERATED")
_EXIT_CODES = (
    "exit codes: 0 done; 1 inspect --check found a flip or a harmful lock; 2 wrong usage; "
    "3 a file failed or a target was skipped"
)


def _number(low: float, high: float = math.inf, unit: Callable[[float], float] = float) -> Callable[[str], float]:
    def number(text: str) -> float:
        value = float(text)
        if not (low <= value <= high and math.isfinite(value)):
            wanted = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
            raise argparse.ArgumentTypeError(f"expected a number {wanted}, got {text}")
        return unit(value)

    return number


def _choice(text: str, choices: Sequence[str], **more: Any) -> dict[str, Any]:
    return {"help": text, "choices": choices, "type": lambda given: given.upper().replace("-", "_"), **more}


def _flag(text: str) -> dict[str, Any]:
    return {"help": text, "action": "store_true"}


def _angle(text: str, low: float, high: float) -> dict[str, Any]:
    return {"help": text, "type": _number(low, high, math.radians), "metavar": "DEGREES"}


def _frames(text: str, high: float = math.inf) -> dict[str, Any]:
    return {"help": text, "type": _number(1e-6, high), "metavar": "FRAMES"}


# The API's keyword arguments. One that is not given is not passed, so the API's defaults are the only ones.
_OPTIONS: dict[str, dict[str, Any]] = {
    "threshold": _angle("how near to ±90° the middle angle counts as lock (default 10)", 0, 90),
    "tolerance": _angle("the largest error at any sample (default 0.1; for reduce 0.5)", 1e-6, 180),
    "step": _frames("time between samples (default 1)"),
    "strategy": _choice("how far to go (default AUTO)", ("AUTO", "FILTER", "ORDER", "QUATERNION")),
    "keep_spins": {"help": "keep long turns that look meant (default yes)", "action": argparse.BooleanOptionalAction},
    "timing": _choice("the pace along each arc (default KEEP)", ("KEEP", "LINEAR", "SMOOTH")),
    "keys": _choice("where keys are added (default ADAPTIVE)", ("ADAPTIVE", "EVERY_STEP")),
    "mode": _choice("the rotation mode to convert to", _MODES, required=True),
    "frame_range": {"help": "only these frames", "nargs": 2, "type": _number(-1e7, 1e7), "metavar": ("START", "END")},
    "shared_frames": _flag("keep all channels on the same frames"),
    "protect_selected": _flag("keep the selected keys"),
    "protect_types": _choice("keep keys of this type; may be repeated", _KEY_TYPES, action="append"),
    "sigma": _frames("the width of the filter (default 2)", 250),
    "remove_pops": _flag("bridge short glitches with the shortest arc"),
    "longest_glitch": _frames("the longest glitch to bridge (default 12)"),
    "method": _choice("the kind of mean (default KARCHER)", ("KARCHER", "MEDIAN", "CHORDAL")),
    "space": _choice("what orientations are measured against (default WORLD)", ("WORLD", "LOCAL")),
    "weights": {"help": "equal (default), length, property:NAME, or numbers with commas, in the report's order"},
    "influence": {"help": "how much of the way to turn (default 1)", "type": _number(0, 1)},
    "force": _flag("go ahead where a target would be skipped, if that is possible"),
}
COMMANDS = {
    "inspect": ("find gimbal lock, flips, spins, detours and pops", "threshold"),
    "fix": ("remove flips and gimbal lock without moving a pose", "strategy threshold keep_spins tolerance force"),
    "rebake": ("take the shortest arc between poses", "timing keys keep_spins tolerance step frame_range force"),
    "convert": ("change the rotation mode and keep the motion", "mode tolerance step force"),
    "reduce": ("thin out keys", "tolerance shared_frames protect_selected protect_types frame_range force"),
    "smooth": ("take out jitter", "sigma remove_pops longest_glitch frame_range force"),
    "average": ("find the mean orientation", "method space weights influence frame_range tolerance force"),
}


def parse(arguments: Sequence[str] | None, program: str) -> argparse.Namespace:
    """The parsed arguments, with the API's in `options`. Wrong usage exits with code 2."""
    parser = argparse.ArgumentParser(
        prog=program, description="Clean up rotation animation in files.", epilog=_EXIT_CODES
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    parsers = {}
    for name, (summary, options) in COMMANDS.items():
        parsers[name] = command = commands.add_parser(name, help=summary, description=summary, epilog=_EXIT_CODES)
        for option in options.split():
            command.add_argument(f"--{option.replace('_', '-')}", default=argparse.SUPPRESS, **_OPTIONS[option])
        _add_common(command, name)
    defaults = {"output": None, "in_place": False, "format": None, "skip_existing": False, "dry_run": False}
    given = parser.parse_args(arguments)
    parsed = argparse.Namespace(
        **defaults | {"check": False, "apply_to": None, "frame": None, "action": []} | vars(given)
    )
    parsed.options = {name: value for name, value in vars(given).items() if name in _OPTIONS}
    parsed.writes = parsed.command != "inspect" and (parsed.command != "average" or parsed.apply_to is not None)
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
        command.add_argument("--frame", type=int, help="the frame to measure on (default: the file's current one)")
        command.add_argument(
            "--apply-to", **_choice("turn the matches to the mean, or add an empty", ("SELECTED", "EMPTY"))
        )
    filters = command.add_argument_group("filters", "Each may be repeated. The default is everything animated.")
    for kind in ("object", "bone", "action")[: 2 if name == "average" else 3]:
        filters.add_argument(
            f"--{kind}", action="append", default=[], metavar="GLOB", help=f"only {kind}s with such a name"
        )
    output = command.add_argument_group("output")
    if name != "inspect":
        where = output.add_mutually_exclusive_group()
        where.add_argument(
            "-o", "--output", type=Path, metavar="DIR", help="write the results here, mirroring subfolders"
        )
        where.add_argument("--in-place", **_flag("overwrite the inputs, keeping a backup of each"))
        output.add_argument("--format", choices=FORMATS, type=str.lower, help="what --output gets (default blend)")
        output.add_argument("--skip-existing", **_flag("leave out inputs whose result is already in --output"))
        output.add_argument("--dry-run", **_flag("do the work and report it, but write nothing"))
    output.add_argument("--json", **_flag("print one JSON document in place of the summary"))
    output.add_argument("--report", type=Path, metavar="FILE.html", help="write a page with plots, before and after")
    output.add_argument("-j", "--jobs", type=int, default=1, metavar="N", help="worker processes (default 1)")
    output.add_argument("--timeout", type=_number(1), metavar="SECONDS", help="give up on a file after this long")


def _contradiction(parsed: argparse.Namespace) -> str | None:
    start, end = parsed.options.get("frame_range", (0, 0))
    has_destination = parsed.output is not None or parsed.in_place
    turning = {"influence", "frame_range"} & set(parsed.options) if parsed.command == "average" else set()
    problems = {
        "say where the results go: --output DIR, --in-place or --dry-run": parsed.writes
        and not (has_destination or parsed.dry_run),
        "there is nothing to write without --apply-to": has_destination and not parsed.writes,
        "--influence and --frame-range need --apply-to SELECTED": turning and parsed.apply_to != "SELECTED",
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
