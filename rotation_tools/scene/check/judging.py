"""After the edits: what has moved by more than they explain.

A target's own turn is held to its edit. For all else, Blender plays the frame once more with the targets put back on
their old orientations, in their new modes and spellings. What then returns to its place had only followed them.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core.animation import modes
from ...core.animation.continuity import nearest_values
from ...core.arrays import Array
from ...core.rotations import kernels
from ...tools.document import Change
from ..actions import plays
from ..items import Item
from ..journal import Journal
from ..targets import SceneTarget
from .explaining import NOISE, allowed_turn, largest_change, promised, rotation_edits
from .recording import Recorder, Recording
from .shots import Shot

# Nothing has moved below this angle, or below the distance that it spans across the scene.
_STILL = np.radians(0.05)
_UNTURNED = 1e-6
# Errors may add up and constraints may magnify them this far, and no further.
_CHAIN_GAIN, _CHAIN_FLOOR = 3.0, np.radians(1.0)
# Frames that are played a second time: the most suspect, and others spread over the shot.
_WORST_FRAMES, _SPREAD_FRAMES = 3, 9

Edited = dict[Item, tuple[SceneTarget, Change]]


@dataclass(frozen=True)
class Deviation:
    shot: Shot
    what: str  # what moved, where, and by how much
    own: Item | None = None  # the edited target, if it is its own rotation
    angle: float = 0.0
    also_turned: frozenset[Item] = frozenset()  # those whose own rotation changed without an edit


class Judgement:
    """One shot, played after the edits."""

    def __init__(
        self,
        recorder: Recorder,
        before: Recording,
        edited: Edited,
        on_every_frame: bool,
        unsteady: Collection[Item] = (),
    ) -> None:
        """`unsteady` items are not judged by where they are."""
        self.recorder, self.shot, self.before, self.after = recorder, recorder.shot, before, recorder.record()
        self.edited = {item: each for item, each in edited.items() if item in before.index}
        self.columns = [before.index[item] for item in self.edited]
        self.on_every_frame = on_every_frame
        self.turns = kernels.distance(before.orientations, self.after.orientations)  # (frames, items)
        self.size = _size(before)
        self.is_judged = np.array([item not in unsteady for item in before.items], bool)
        self.angles, self.distances = (each * self.is_judged for each in apart(before.world, self.after.world))

    def own_deviations(self) -> Iterator[Deviation]:
        for (item, (target, change)), turns in zip(self.edited.items(), self.turns.T[self.columns], strict=True):
            if turns.max() > NOISE + max((edit.error for edit in rotation_edits(change).values()), default=0.0):
                excess = turns - allowed_turn(target, item, change, self.shot, on_every_frame=self.on_every_frame)
                if excess.max() > 0:
                    row = int(excess.argmax())
                    what = f"its rotation is {np.degrees(turns[row]):.3g}° off {self.shot.where(row)}"
                    yield Deviation(self.shot, what, item, float(turns[row]), self.unedited_turned)

    def other_deviation(self) -> Deviation | None:
        movement = self._movement(self.before, self.after)
        suspect = np.flatnonzero(movement.max(axis=1) > _STILL)
        if not suspect.size or self._only_parenting():
            return None
        chain = _CHAIN_FLOOR + _CHAIN_GAIN * self.turns[:, self.columns].sum(axis=1) + self._through_constraints()
        if self.keeps_motion and (magnified := movement > chain[:, None]).any():
            return self._deviation(*np.unravel_index(np.argmax(movement * magnified), movement.shape))
        worst = np.argsort(movement.max(axis=1)[suspect] / chain[suspect])[-_WORST_FRAMES:]
        spread = np.linspace(0, len(suspect) - 1, 0 if self.shot.unplayed else _SPREAD_FRAMES).astype(int)
        rows = suspect[np.union1d(worst, spread)]
        turned = self.turns[rows].max(axis=0) > _UNTURNED
        # Members share their curves, so if one is held all must be.
        moved = {target for item, (target, _) in self.edited.items() if turned[self.before.index[item]]}
        left = np.minimum(self._movement(self.before.at(rows), self._put_back(rows, moved)), movement[rows])
        if left.max() <= _STILL + self._through_constraints():
            return None
        row, column = np.unravel_index(left.argmax(), left.shape)
        return self._deviation(rows[row], column)

    def unsteady_items(self) -> set[Item]:
        """With no change written: what noise or a dependency cycle moves even when the targets are merely held."""
        rows = np.arange(len(self.shot.frames))[::-1]
        held = self._put_back(rows, {target for target, _ in self.edited.values()})
        movement = np.maximum(self._movement(self.before.at(rows), held), self._movement(self.before, self.after))
        return {
            item for item, moved in zip(self.before.items, movement.max(axis=0), strict=False) if moved > _STILL / 2
        }

    @cached_property
    def unedited_turned(self) -> frozenset[Item]:
        columns = np.flatnonzero(self.turns.max(axis=0) > _STILL)
        return frozenset(self.before.items[column] for column in columns).difference(self.edited)

    @property
    def keeps_motion(self) -> bool:
        changes = [change for _, change in self.edited.values()]
        edits = (edit for change in changes for edit in change.edits.values())
        moved = any(edit.moves or edit.track.mode == modes.LOCATION for edit in edits)
        return self.on_every_frame and not (moved or any(change.changes_playback for change in changes))

    def _only_parenting(self) -> bool:
        """Whether the targets alone have turned, and nothing but their children can follow."""
        others = np.delete(self.turns, self.columns, axis=1)
        return not (self.shot.is_linked or self.before.readers) and others.max(initial=0.0) <= NOISE

    def _through_constraints(self) -> float:
        """What edits may do through Action constraints, which play their curves whatever the channels hold."""
        return (_CHAIN_GAIN + 1) * sum(
            (largest_change(track, edit) if edit.moves else 0.0) + promised(change)
            if track.mode != modes.LOCATION
            else np.inf
            for target, change in self.edited.values()
            for track, edit in change.edits.items()
            if any(use.kind == "CONSTRAINT" for use in target.stored[track].uses)
        )

    def _movement(self, before: Recording, after: Recording) -> Array:
        """(frames, items and readers): angles, with distances as the angles that they span across the scene."""
        angles, distances = (self.angles, self.distances) if after is self.after else apart(before.world, after.world)
        readings = np.nan_to_num(np.abs(after.readings - before.readings))
        return np.hstack([np.maximum(angles, distances / self.size) * self.is_judged, readings])

    def _put_back(self, rows: Array, moved: Collection[SceneTarget]) -> Recording:
        """Those frames, with the `moved` targets held on the orientation that it had before."""
        held: list[tuple[object, str, list[list[float]]]] = []
        with Journal() as journal:
            for item, (target, change) in self.edited.items():
                holder = Item(self.recorder.playing[item.owner], item.bone).holder
                for name, values in self._old_pose(item, change, rows, target in moved).items():
                    _let_go(target, name, self.shot, journal)
                    journal.set(holder, name, getattr(holder, name)[:])
                    held.append((holder, name, values.T.tolist()))

            def hold(row: int) -> None:
                for holder, name, values in held:
                    setattr(holder, name, values[row])

            recording = self.recorder.record(self.shot.frames[rows], hold)
            journal.roll_back()
        return recording

    def _old_pose(self, item: Item, change: Change, rows: Array, has_turned: bool) -> dict[str, Array]:
        column, name, pose = self.before.index[item], item.properties(change.mode)[False], {}
        if has_turned:
            delta = self.after.parts[1][:, rows, column]
            wanted = kernels.multiply(kernels.conjugate(delta), self.before.orientations[:, rows, column])
            pose[name] = nearest_values(change.mode, wanted, self.after.values(name)[:, rows, column])
        for track in (track for track in change.edits if track.mode == modes.LOCATION):
            place = item.properties(modes.LOCATION)[track.is_delta]
            pose[place] = self.before.values(place)[:, rows, column]
        return pose

    def _deviation(self, row: Any, column: Any) -> Deviation:
        items, where = self.before.items, self.shot.where(int(row))
        if column >= len(items):
            reader = column - len(items)
            off = np.degrees(abs(self.after.readings[row, reader] - self.before.readings[row, reader]))
            return Deviation(self.shot, f"{self.before.readers[reader]} reads an angle that is {off:.3g}° off {where}")
        angle, distance = np.degrees(self.angles[row, column]), self.distances[row, column]
        what = f"{items[column].label} is {angle:.3g}° and {distance:.3g} m off {where}"
        return Deviation(self.shot, what, also_turned=self.unedited_turned)


def _size(scene: Recording) -> float:
    """The length across what was recorded; far from the origin, as much as float32 needs."""
    positions = np.nan_to_num(scene.world[..., 3, :3], posinf=0, neginf=0)
    return max(float(np.ptp(positions, axis=1).max(initial=0.0)), float(np.abs(positions).max(initial=0.0)) / 100, 1.0)


def _let_go(target: SceneTarget, name: str, shot: Shot, journal: Journal) -> None:
    """Mute the curves that would overwrite a property that is being held."""
    uses = (use for uses in target.uses.values() for use in uses if use.kind in ("ASSIGNED", "STRIP"))
    for bag in {use.bag for use in ([shot.unplayed] if shot.unplayed else uses)}:
        for fcurve in filter(plays, target.fcurves(bag, name)):
            journal.set(fcurve, "mute", True)


def apart(before: Array, after: Array) -> Sequence[Array]:
    """The largest angle between matching axes, in which a change of length counts too, and the distance."""
    with np.errstate(all="ignore"):
        change = np.sqrt(np.sum((after[..., :3] - before[..., :3]) ** 2, axis=-1))
        lengths = np.sqrt(np.sum(before[..., :3, :3] ** 2, axis=-1))
        chords = np.max(change[..., :3] / (lengths + 1e-4 * lengths.max(axis=-1, keepdims=True) + 1e-9), axis=-1)
    # What was broken before cannot be judged, and what is broken only now has moved as far as can be.
    lost = np.isfinite(before).all(axis=(-1, -2)) & ~np.isfinite(after).all(axis=(-1, -2))
    chords, distances = (np.nan_to_num(each, posinf=0) for each in (chords, change[..., 3]))
    return 2 * np.arcsin(np.minimum(chords / 2 + lost, 1.0)), distances
