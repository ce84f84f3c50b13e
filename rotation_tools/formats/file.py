"""What each format offers: its nodes, their tracks, and itself again with some tracks replaced."""

import shutil
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..core.animation.skeleton import Skeleton
from ..core.animation.track import Track
from ..core.arrays import Array
from ..tools.document import Target
from . import Warn, ignore_warning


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
    why_mode_stays: str | None = None  # a clause, where the format has other modes and this node cannot take them
    is_moved: bool = False  # its location is animated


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

    def read_back(self, path: Path) -> "AnimationFile":
        return type(self)(path, ignore_warning)

    def is_outgrown_by(self, result: "AnimationFile") -> bool:
        """Whether `result` is larger, in a format where fewer keys can take more room."""
        return False

    @abstractmethod
    def skeleton(self, action: str, known: Mapping[Node, Target]) -> Skeleton:
        """All nodes as `action` plays them. Those that are `known` bring the tracks that their targets hold."""

    def take_of(self, action: str) -> Hashable:
        """The same for actions that play together."""
        return action

    def companions(self) -> dict[str, Path | None]:
        """The other files that it names, each with its path from this one's folder, or None if it is elsewhere."""
        return {}

    def copy_companions(self, folder: Path, companions: Iterable[Path]) -> None:
        for relative in companions:
            if (self.path.parent / relative).is_file():
                (folder / relative).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self.path.parent / relative, folder / relative)

    def write_renaming(self, path: Path, names: Mapping[Path, Path]) -> None:
        """Write the file with other names for some of its companions."""
        raise NotImplementedError
