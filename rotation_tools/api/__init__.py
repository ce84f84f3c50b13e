"""The tools, for scripts. They take objects and pose bones, and need no selection, mode, editor or window."""

from ..tools.findings import Finding
from ..tools.report import ActionReport, Report, TargetReport
from ..tools.run import Cancelled
from .averaging import Average, average, weights_by_length, weights_from_property
from .converting import convert
from .dismissing import dismiss, restore_dismissed
from .fixing import fix_gimbal
from .inspecting import inspect
from .listing import animated_targets
from .rebaking import rebake
from .reducing import reduce
from .removing_added_keys import remove_added_keys
from .repairing import repair_pops
from .smoothing import smooth
from .turning import add_empty, apply_average, even_out, turn_cursor

__all__ = [
    "ActionReport",
    "Average",
    "Cancelled",
    "Finding",
    "Report",
    "TargetReport",
    "add_empty",
    "animated_targets",
    "apply_average",
    "average",
    "convert",
    "dismiss",
    "even_out",
    "fix_gimbal",
    "inspect",
    "rebake",
    "reduce",
    "remove_added_keys",
    "repair_pops",
    "restore_dismissed",
    "smooth",
    "turn_cursor",
    "weights_by_length",
    "weights_from_property",
]
