"""The flags that `average` has beside its tool's options. This imports without bpy."""

import argparse
from typing import Any

# Flags that reach the worker as fields of its job, with their defaults; and those that reach it among the options.
JOB_FIELDS: dict[str, Any] = {"apply_to": None, "frame": None, "rest": False}
OPTIONS = ("weights",)


def add_to(command: argparse.ArgumentParser) -> None:
    weights = "equal (default), length, property:NAME, or numbers with commas, in the report's order"
    command.add_argument("--weights", default=argparse.SUPPRESS, help=weights)
    command.add_argument("--frame", type=int, help="the frame to measure on (default: the file's current one)")
    command.add_argument(
        "--apply-to",
        choices=("SELECTED", "EMPTY", "EVEN_OUT"),
        type=lambda given: given.upper().replace("-", "_"),
        help="turn the matches to the mean, add an empty, or spread the twist between the ends of each chain",
    )
    command.add_argument(
        "--rest",
        action="store_true",
        help="work on the rest bones, as in Edit Mode, and not on the pose; the actions follow a new roll",
    )


def writes(parsed: argparse.Namespace) -> bool:
    return parsed.apply_to is not None


def contradictions(parsed: argparse.Namespace) -> dict[str, Any]:
    """Each complaint, and whether it applies."""
    given, evens_out = set(parsed.options), parsed.apply_to == "EVEN_OUT"
    part = parsed.options.get("part", "ROLL" if evens_out else "ALL")
    turning = {"influence", "frame_range"} & given
    return {
        "there is nothing to write without --apply-to": (parsed.output or parsed.in_place) and not writes(parsed),
        "--influence and --frame-range need --apply-to SELECTED or EVEN_OUT": turning
        and parsed.apply_to in (None, "EMPTY"),
        "EVEN_OUT takes no mean and changes only rolls, so leave out --method, --weights and --part": evens_out
        and ({"method", "weights"} & given or part != "ROLL"),
        "--axis needs --part ROLL or DIRECTION": "axis" in given and part == "ALL",
        "--rest needs --bone, to say which bones": parsed.rest and not parsed.bone,
        "rest bones cannot be keyed, so --rest cannot take --frame-range": parsed.rest and "frame_range" in given,
        "a rest bone's length is its Y axis, so --rest takes no other --axis": parsed.rest
        and parsed.options.get("axis", "Y") != "Y",
    }
