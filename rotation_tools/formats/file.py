"""What each format offers: its nodes, their tracks, and itself again with some tracks replaced."""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ..core.animation.track import Track
from ..core.arrays import Array
from ..tools.tool import Tool
from . import Warn


@dataclass(frozen=True, eq=False)
class Node:
    """An object or a bone, under the names that Blender's importer gives it."""

    index: int  # in the file's `nodes`
    object: str
    bone: str | None
    mode: str
    possible_modes: tuple[str, ...]
    pose: Array  # its rotation's channel values where nothing animates it
    is_animated: bool  # in its rotation


@dataclass(frozen=True)
class Replacement:
    """A node's mode, and new tracks by the tracks that were read. Each has keys of the kind that its source had."""

    mode: str
    tracks: Mapping[Track, Track]


class AnimationFile(ABC):
    """A parsed file. It never changes: a result is written elsewhere, and opened as another of these."""

    nodes: list[Node]  # all that a filter may name
    actions: list[str]

    def __init__(self, path: Path, warn: Warn) -> None:
        """Raises `FileError`."""
        self.path = path

    @classmethod
    def cannot(cls, tool: Tool) -> str | None:
        """Why no file of this format can hold what `tool` does, and what can."""
        return None

    @abstractmethod
    def tracks(self, node: Node, *, locations: bool = False) -> list[Track]:
        """Its rotation, or its location, in each action that keys it. Raises `Refusal`.

        Each has its `action`, its `keying`, and an `origin` that is the same in a result.
        """

    def stored(self, node: Node, replacement: Replacement, tolerance: float) -> Replacement:
        """`replacement` as the file would hold it. Raises `Refusal` where it cannot."""
        return replacement

    @abstractmethod
    def write(self, path: Path, replacements: Mapping[Node, Replacement]) -> None:
        """Write the file with results of `stored`, and beside it any companion file that changes."""

    def copy(self, path: Path) -> None:
        """Write the file as it is."""
        shutil.copyfile(self.path, path)

    def companions(self) -> list[Path]:
        """The files that a copy in another folder needs, relative to this one's folder."""
        return []

    def read_back(self, path: Path) -> "AnimationFile":
        return type(self)(path, lambda _warning: None)
