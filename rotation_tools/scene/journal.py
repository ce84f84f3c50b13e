"""Writes that can be taken back."""

from collections.abc import Callable
from types import TracebackType
from typing import Any, TypeVar

Made = TypeVar("Made")
# Blender reports a write that it refuses as any of these.
BLENDER_ERRORS = (RuntimeError, AttributeError, TypeError, MemoryError)


class Journal:
    """Every write goes through here. Leaving the `with` block by any exception undoes them all, last first.

    Nothing is deleted until the block has succeeded, so undoing never has to rebuild anything.
    """

    def __init__(self) -> None:
        self._undos: list[Callable[[], object]] = []
        self._deletions: list[Callable[[], object]] = []

    def __enter__(self) -> "Journal":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if kind is not None:
            self.roll_back()
        self.commit()

    def commit(self) -> None:
        for deletion in self._deletions:
            deletion()
        self._undos, self._deletions = [], []

    def roll_back(self) -> None:
        self._deletions.clear()
        while self._undos:
            self._undos.pop()()

    def write(self, change: Callable[[], object], undo: Callable[[], object]) -> None:
        """`undo` must also cope with a `change` that stopped half-way."""
        self._undos.append(undo)
        change()

    def create(self, make: Callable[[], Made], remove: Callable[[Made], object]) -> Made:
        made: list[Made] = []
        self.write(lambda: made.append(make()), lambda: [remove(each) for each in made])
        return made[0]

    def set(self, struct: Any, name: str, value: Any) -> None:
        old = _current(struct, name)
        self.write(lambda: setattr(struct, name, value), lambda: _restore(struct, name, old))

    def delete_at_end(self, deletion: Callable[[], object]) -> None:
        self._deletions.append(deletion)


def _current(struct: Any, name: str) -> Any:
    value = getattr(struct, name)
    return tuple(value) if hasattr(value, "__len__") and not isinstance(value, str) else value


def _restore(struct: Any, name: str, old: Any) -> None:
    # A write that was refused as read-only would be refused again.
    if repr(_current(struct, name)) != repr(old):
        setattr(struct, name, old)
