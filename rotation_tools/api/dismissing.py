"""Dismissing findings as meant. Every later run then leaves them alone."""

from collections.abc import Iterable
from typing import Any

from ..scene import dismissals
from ..scene.actions import Bag
from ..scene.items import Item, item_of, resolve
from ..scene.usage import Usage
from ..tools.findings import Finding


def dismiss(target: Any, finding: Finding) -> None:
    """Take one of the target's findings as meant. That is saved with the file."""
    item = item_of(target)
    bag = next((bag for bag in _bags(item, Usage()) if bag.action.name == finding.action), None)
    if bag is None and finding.action is not None:
        raise ValueError(f"expected a finding in one of the actions of {item.label}, got one in '{finding.action}'")
    dismissals.dismiss(item, bag, finding)


def restore_dismissed(targets: Iterable[Any]) -> None:
    """Let all dismissed findings of the targets show again."""
    usage = Usage()
    for item in resolve(targets):
        dismissals.restore(item, _bags(item, usage))


def count_dismissed(targets: Iterable[Any]) -> int:
    usage = Usage()
    return sum(dismissals.count(item, _bags(item, usage)) for item in resolve(targets))


def _bags(item: Item, usage: Usage) -> list[Bag]:
    return [use.bag for use in usage.of(item)]
