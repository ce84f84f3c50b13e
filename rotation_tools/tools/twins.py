"""Left and right bones keep one rotation mode, as Paste Flipped copies channel values from one to the other."""

from collections.abc import Iterable, Mapping, Sequence

from ..core.animation import modes
from ..core.diagnosis import gimbal
from .document import Change, Document, Target

Margins = dict[str, float]


def in_pairs(targets: list[Target], document: Document) -> list[list[Target]]:
    groups, placed = [], set[Target]()
    for target in targets:
        if target not in placed:
            twin = document.twin(target)
            groups.append([target] if twin is None or twin is target or twin in placed else [target, twin])
            placed.update(groups[-1])
    return groups


def ranked(target: Target, margins: Iterable[Margins]) -> Margins:
    """The worst margin of each order that the target can have, best first."""
    ranking = gimbal.ranked(margins, target.mode)
    return {order: margin for order, margin in ranking.items() if order in target.possible_modes} or ranking


def common_mode(margins: Mapping[Target, Sequence[Margins]], threshold: float) -> str:
    """The best order for all together, or quaternions where each has an order clear of lock but they share none."""
    order, margin = next(iter(ranked(next(iter(margins)), (m for of in margins.values() for m in of)).items()))
    each_has_one = all(max(ranked(target, its).values()) > threshold for target, its in margins.items())
    return modes.QUATERNION if margin <= threshold and each_has_one else order


def tie(target: Target, change: Change | None, document: Document) -> Change | None:
    """`change`, made to stand only if the twin's does, and said so on the report."""
    twin = document.twin(target)
    if change is not None and twin is not None and change.mode != target.mode:
        change.needs = twin
        if target.only_follows:
            why = f"It follows its twin {twin.report.bone} to {change.mode}"
        elif change.mode == modes.QUATERNION:
            why = f"It goes to quaternions together with its twin {twin.report.bone}"
        else:
            why = f"{change.mode} was chosen for it and its twin {twin.report.bone} together"
        target.report.messages.append(f"{why}, so that Paste Flipped goes on working.")
    return change
