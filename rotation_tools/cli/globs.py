"""Pick things by the names or globs that a filter gives."""

from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from ..formats import FileError
from ..tools.report import listed

Item = TypeVar("Item")
_MOST_NAMES = 40


def matching(
    items: Iterable[Item], patterns: Sequence[str], kind: str, name_of: Callable[[Any], str] = lambda item: item.name
) -> list[Item]:
    """The items with a matching name. A name with brackets or stars in it also matches itself."""
    named = [(item, name_of(item)) for item in items]
    names = list(dict.fromkeys(name for _, name in named))
    chosen = set()
    for pattern in patterns:
        # A BVH joint's name has underscores here where the file has spaces.
        matches = _matches(names, pattern) or _matches(names, pattern.replace(" ", "_"))
        if not matches:
            there = listed(names, _MOST_NAMES)
            raise FileError(f"--{kind} '{pattern}' matches nothing; its {kind}s are: {there or 'none'}")
        chosen |= matches
    return [item for item, name in named if name in chosen]


def _matches(names: list[str], pattern: str) -> set[str]:
    return {name for name in names if name == pattern or fnmatchcase(name, pattern)}
