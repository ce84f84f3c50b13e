"""What every tool is: a frozen set of checked options that plans a change for each target."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from ..core.animation.track import Refusal
from ..core.edits.plan import Plan, together
from .document import Change, Document, Target
from .options import declared
from .report import Report


@dataclass(frozen=True)
class Tool:
    name: ClassVar[str]  # of its function and its operator
    command: ClassVar[str]
    label: ClassVar[str]
    help: ClassVar[str]
    edits: ClassVar[bool] = True
    keeps_locked_curves: ClassVar[bool] = False  # it leaves the motion that a lock guards as it is
    measures_distance: ClassVar[bool] = False  # it reports how far the joints have moved
    knows_added_keys: ClassVar[bool] = False  # it tells our keys from the poses, and stores which are which

    def __post_init__(self) -> None:
        for name, option in declared(self).items():
            object.__setattr__(self, name, option.checked(name, getattr(self, name)))

    @property
    def sample_step(self) -> float:
        return getattr(self, "step", 1.0)

    @property
    def is_forced(self) -> bool:
        return getattr(self, "force", False)

    @property
    def needs_locations(self) -> bool:
        return getattr(self, "location", False)

    def needs_stale_curves(self, target: Target) -> bool:
        return False

    def groups(self, targets: list[Target], document: Document) -> list[list[Target]]:
        """The targets, not yet read, in the sets that must be planned together."""
        return [[target] for target in targets]

    def plan_group(self, targets: list[Target], document: Document) -> Plan[list[Change | None]]:
        """A change or None for each of a group's targets that could be read."""
        return together(unless_refused(target, partial(self.plan, target)) for target in targets)

    def plan(self, target: Target) -> Plan[Change | None]:
        """Note findings and choices on the target's report, and return its change. May raise `Refusal`."""
        raise NotImplementedError

    def conclude(self, report: Report, document: Document) -> None:
        """Add what can be said only once all changes stand."""


def unless_refused(target: Target, plan: Callable[[], Plan[Change | None]]) -> Plan[Change | None]:
    """One target's plan, after a place to pause. A `Refusal` skips the target."""
    yield None
    try:
        return (yield from plan())
    except Refusal as refusal:
        target.report.skip(str(refusal))
        return None
