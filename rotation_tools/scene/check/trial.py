"""Changes that are written but can still be taken back, and finding those among them that the scene rejects."""

from collections.abc import Callable, Sequence, Set
from dataclasses import dataclass, field, replace

from ...core.animation.track import Refusal
from ...tools.document import Change
from ...tools.report import TargetReport
from ..items import Item
from ..journal import Journal
from ..targets import SceneTarget
from .judging import Deviation
from .shots import Shot


@dataclass(eq=False)
class Pending:
    target: SceneTarget
    change: Change
    reports: dict[Item, TargetReport]  # of the members that it is written for
    journal: Journal = field(default_factory=Journal)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._planned = {track: edit.track for track, edit in self.change.edits.items()}

    def as_planned(self) -> Change:
        """Writing replaces each edit's track with what was read back, so a second write needs this."""
        edits = {track: replace(edit, track=self._planned[track]) for track, edit in self.change.edits.items()}
        return replace(self.change, edits=edits)


# The deviations with these changes written, in one shot or with None in all.
Judge = Callable[[Sequence[Pending], Shot | None], list[Deviation]]


class Trial:
    """Changes can share a copied action, so they are only ever undone last first, and written again where needed."""

    def __init__(self, write: Callable[[Pending, Change], None]) -> None:
        self._write = write
        self.written: list[Pending] = []

    def add(self, pending: Pending, change: Change) -> None:
        try:
            self._write(pending, change)
        except BaseException:
            pending.journal.roll_back()
            raise
        self.written.append(pending)

    def keep_only(self, wanted: Sequence[Pending]) -> None:
        while self.written != list(wanted[: len(self.written)]):
            self.written.pop().journal.roll_back()
        for pending in wanted[len(self.written) :]:
            try:
                self.add(pending, pending.as_planned())
            except Refusal as refusal:
                for report in pending.reports.values():
                    report.skip(str(refusal))

    def commit(self) -> None:
        for pending in self.written:
            pending.journal.commit()
        self.written = []

    def culprits(self, judge: Judge, innocent: Set[Pending] = frozenset()) -> dict[Pending, Deviation]:
        """Some of the written changes that cause a deviation, or none if the scene passes. It may undo any."""
        suspects = list(self.written)
        deviations = judge(suspects, None)
        own = {deviation.own: deviation for deviation in deviations}
        turned = {each: own[item] for each in suspects for item in each.reports if item in own and each not in innocent}
        if not deviations or (turned and len(suspects) == 1):
            return turned
        if not turned:
            return self._first_to_cause(deviations[0], suspects, judge)
        if not (cleared := self._turning_anyway(list(turned), suspects, judge)):
            return turned
        self.keep_only(suspects)
        return self.culprits(judge, cleared.union(innocent))

    def _turning_anyway(self, turned: list[Pending], suspects: list[Pending], judge: Judge) -> set[Pending]:
        """Those that turn even without their own change, as when another's bake lengthens their action."""
        cleared = set()
        for half in filter(None, (turned[1::2], turned[::2])):
            self.keep_only([each for each in suspects if each not in half])
            moved = {item for deviation in judge(self.written, None) for item in deviation.also_turned}
            cleared |= {each for each in half if not moved.isdisjoint(each.reports)}
        return cleared

    def _first_to_cause(self, deviation: Deviation, suspects: list[Pending], judge: Judge) -> dict[Pending, Deviation]:
        passes, fails = 0, len(suspects)
        while fails - passes > 1:
            middle = (passes + fails) // 2
            self.keep_only(suspects[:middle])
            if found := judge(self.written, deviation.shot):
                fails, deviation = middle, found[0]
            else:
                passes = middle
        return {suspects[fails - 1]: deviation}
