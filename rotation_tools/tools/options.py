"""The kinds of option. A tool declares each of its own once, as a field; every interface is built from that."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from numbers import Real
from typing import Any

FrameRange = tuple[float, float]


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


@dataclass(frozen=True)
class Option:
    label: str
    help: str
    _: KW_ONLY
    folded: bool = True  # a panel keeps it out of its first view
    applies: Callable[[Any], bool] = lambda _options: True  # given the other options, whether it has an effect

    def checked(self, name: str, value: Any) -> Any:
        """`value` as the tool needs it. Raises ValueError."""
        raise NotImplementedError

    def field(self, default: Any) -> Any:
        return field(default=default, metadata={"option": self})


@dataclass(frozen=True)
class Flag(Option):
    def checked(self, name: str, value: Any) -> bool:
        return bool(value)


@dataclass(frozen=True)
class Choice(Option):
    # Each value's label and help. Saved panels hold the position, so new ones go last.
    items: Mapping[str, tuple[str, str]]
    required: bool = False  # the default is only what a panel starts on

    def checked(self, name: str, value: Any) -> Any:
        if not isinstance(value, str) or value not in self.items:
            raise ValueError(f"expected {name} to be one of {', '.join(self.items)}; got {value!r}")
        return value


@dataclass(frozen=True)
class Choices(Choice):
    """Any number of the items."""

    def checked(self, name: str, value: Any) -> frozenset[str]:
        given = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        return frozenset(Choice.checked(self, name, each) for each in given)


@dataclass(frozen=True)
class Number(Option):
    """Above 0, or from 0 with `zero`. Angles are radians. One that is `optional` may be None, which a panel calls 0."""

    unit: str = "FRAMES"  # or ANGLE, DISTANCE or FACTOR
    high: float = math.inf
    zero: bool = False
    optional: bool = False
    slider: tuple[float, float] | None = None  # the range that dragging covers

    def allows(self, value: Any) -> bool:
        # A panel stores float32, which can round an end of the range upwards.
        return is_number(value) and (value > 0 or (self.zero and value == 0)) and value <= self.high * (1 + 1e-6)

    def expected(self, shown: Callable[[float], float] = float) -> str:
        if self.high == math.inf:
            return f"a finite number {'of 0 or more' if self.zero else 'above 0'}"
        return f"a number {'from 0 to' if self.zero else 'above 0 and up to'} {shown(self.high):.4g}"

    def checked(self, name: str, value: Any) -> float | None:
        if value is None and self.optional:
            return None
        if not self.allows(value):
            unit = {"ANGLE": ", in radians", "FRAMES": ", in frames"}.get(self.unit, "")
            raise ValueError(f"expected {name} to be {self.expected()}{unit}; got {value!r}")
        return float(value)


@dataclass(frozen=True)
class Frames(Option):
    """A first and a last frame, or None for all."""

    def checked(self, name: str, value: Any) -> FrameRange | None:
        if value is None:
            return None
        ends = tuple(value) if isinstance(value, Iterable) or hasattr(value, "__getitem__") else ()
        if len(ends) != 2 or not all(map(is_number, ends)) or ends[0] > ends[1]:
            raise ValueError(f"expected {name} as (start, end) with start ≤ end, got {value!r}")
        return float(ends[0]), float(ends[1])


def declared(tool: Any) -> dict[str, Option]:
    """A tool's options by name. Each one's default is the class attribute of that name."""
    return {each.name: each.metadata["option"] for each in fields(tool)}


# Those that several tools have.
TOLERANCE = Number(
    "Tolerance",
    "The largest angle by which the result may be off on any frame",
    "ANGLE",
    slider=(math.radians(0.001), math.pi),
)
THRESHOLD = Number(
    "Lock Within", "How near to ±90° the middle Euler angle counts as gimbal lock", "ANGLE", math.pi / 2, zero=True
)
STEP = Number("Step", "Frames between the samples that hold the tolerance. Use 0.25 for motion blur", slider=(0.1, 4))
KEEP_SPINS = Flag("Keep Spins", "Keep long turns that look meant, such as 0° to 720°. Off takes the shortest way")
FRAME_RANGE = Frames("Frames", "The first and last frame to work on", folded=False)
FORCE = Flag("Force", "Go ahead where a driver, the NLA, a modifier or a lock would otherwise skip a target")
DEFAULT_TOLERANCE, DEFAULT_THRESHOLD = math.radians(0.1), math.radians(10)
