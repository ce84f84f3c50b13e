"""The flags that `average` has beside its tool's options. This imports without bpy."""

import argparse
from typing import Any

# Flags that reach the worker as fields of its job, with their defaults; and those that reach it among the options.
JOB_FIELDS: dict[str, Any] = {"apply_to": None, "frame": None}
OPTIONS = ("weights",)


def add_to(command: argparse.ArgumentParser) -> None:
    weights = "equal (default), length, property:NAME, or numbers with commas, in the report's order"
    command.add_argument("--weights", default=argparse.SUPPRESS, help=weights)
    command.add_argument("--frame", type=int, help="the frame to measure on (default: the file's current one)")
    command.add_argument(
        "--apply-to",
        choices=("SELECTED", "EMPTY"),
        type=str.upper,
        help="turn the matches to the mean, or add an empty",
    )


def writes(parsed: argparse.Namespace) -> bool:
    return parsed.apply_to is not None


def contradictions(parsed: argparse.Namespace) -> dict[str, Any]:
    """Each complaint, and whether it applies."""
    turning = {"influence", "frame_range"} & set(parsed.options)
    return {
        "there is nothing to write without --apply-to": (parsed.output or parsed.in_place) and not writes(parsed),
        "--influence and --frame-range need --apply-to SELECTED": turning and parsed.apply_to != "SELECTED",
    }
