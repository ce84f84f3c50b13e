"""All that a tool sees of a scene or a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from ..core.animation import modes
from ..core.animation.skeleton import Skeleton
from ..core.animation.track import Track
from ..core.arrays import Array
from ..core.diagnosis.blends import SampledStack
from ..core.edits.plan import Edit
from .report import TargetReport

if TYPE_CHECKING:
    from ..core.edits.added_keys.recognising import History
    from .tool import Tool


@dataclass(eq=False)
class Target:
    """An object, bone or joint, with its animation in every action. The document fills it in when it is read."""

    # One, or one for each of several that play the same curves in the same way and so are edited as one.
    reports: list[TargetReport]
    mode: str
    tracks: list[Track] = field(default_factory=list)
    locations: list[Track] = field(default_factory=list)  # read only for a tool that asks for them
    pose: dict[bool, Array] = field(default_factory=dict)  # its present channel values, by whether they are the delta
    frame: float = 0.0  # the frame of that pose
    frame_range: tuple[float, float] | None = None  # its own, such as its selected keys, in place of the tool's
    possible_modes: tuple[str, ...] = modes.MODES
    is_layered: bool = False  # NLA strips or Action constraints play its actions
    stacks: list[SampledStack] = field(default_factory=list)  # how the NLA mixes them, where anything in it fades
    left_out: list[str] = field(default_factory=list)  # actions that key the rotation but were not asked for
    histories: "dict[Track, History]" = field(default_factory=dict)  # of each track that we added keys to
    stale: list[Track] = field(default_factory=list)  # of another mode, in actions that have none of its own
    stale_orders: tuple[str, ...] = ()  # the orders that stale Euler curves may have, the likeliest first
    only_follows: bool = False  # it was not asked for, and changes only with its twin
    comparison: "Comparison | None" = None

    @property
    def report(self) -> TargetReport:
        """Where a tool notes what it found and chose. The run copies that to the other reports."""
        return self.reports[0]

    @property
    def playing(self) -> list[Track]:
        return [track for track in self.tracks if not track.muted]

    def share_of(self, tolerance: float) -> float:
        """The tolerance for one track: half where the rotation and its delta are both keyed."""
        return tolerance / max(len({track.is_delta for track in self.playing}), 1)

    def resting(self, is_delta: bool = False) -> Array:
        """The orientation (4, 1) of its present pose."""
        return modes.orientations(self.mode, self.pose[is_delta][:, None])

    def changed_by(self, edits: Mapping[Track, Edit | None]) -> "Change | None":
        """The change made of these edits, in its own mode; None if there are none."""
        chosen = {track: edit for track, edit in edits.items() if edit is not None}
        return Change(self.mode, chosen) if chosen else None

    def edited(self, edits: Iterable[Edit | None]) -> "Change | None":
        """The same from one edit, or none, for each playing track."""
        return self.changed_by(dict(zip(self.playing, edits, strict=True)))


@dataclass(eq=False)
class Change:
    """All that is to happen to one target: its mode afterwards, and an edit for any of its tracks and locations."""

    mode: str
    edits: dict[Track, Edit]
    # Axis-angle has no delta, so the delta rotation went into the rotation, and these tracks of it go.
    folded: list[Track] | None = None
    # It is meant to play differently in a way that its edits do not show, as a mended NLA blend does.
    changes_playback: bool = False
    needs: Target | None = None  # it stands only if this target is not skipped


@dataclass(frozen=True, eq=False)
class Comparison:
    """What Reduce and Smooth keep of a target, to measure once all changes stand."""

    tracks: list[Track]
    locations: list[Track]
    edits: dict[Track, Edit]


class Document(Protocol):
    """A scene or a file, opened on the targets and actions that were asked for."""

    reports: list[TargetReport]  # of all the targets, in the order they were asked for

    def targets(self) -> list[Target]:
        """The targets, not yet read."""

    def rigs(self, targets: list[Target]) -> list[list[Target]]:
        """The targets, not yet read, in sets that move one another."""

    def skeletons(self, targets: list[Target]) -> list[Skeleton]:
        """The hierarchy around one rig's targets, which have been read: one for each action that they play."""

    def twin(self, target: Target) -> Target | None:
        """The bone on the other side, with which it must keep one mode. It need not be among the targets."""

    def read(self, target: Target, tool: "Tool") -> None:
        """Fill `target` in. Raises `Refusal` where it cannot be read."""

    def accepts(self, target: Target, change: Change, tool: "Tool") -> bool:
        """Whether `write` would go ahead, as far as can be told without trying. It notes nothing."""

    def write(self, target: Target, change: Change, tool: "Tool") -> None:
        """Make the change, and give each edit its `track` as written and its measured `error`.

        Raises `Refusal`, or skips some of the target's reports, having changed nothing for those.
        """

    def finish(self) -> str | None:
        """Judge all the changes together. One that fails is taken back, and its reports are skipped.

        Returns a clause for the summary, if there is more to say.
        """
