"""Take out the keys that Convert, Rebake and Fix added."""

from dataclasses import dataclass

from ..core.animation.track import Track
from ..core.edits.added_keys.recognising import History
from ..core.edits.added_keys.removing import edit_to, is_same, without_added_keys
from ..core.edits.plan import Edit, Plan, together
from .document import Change, Target
from .options import FORCE
from .tool import Tool


@dataclass(frozen=True)
class RemoveAddedKeys(Tool):
    name, command = "remove_added_keys", "remove-added-keys"
    label, help = "Remove Added Keys", "Take out the keys that Rebake, Convert or Fix added, and keep the poses"
    knows_added_keys = True

    force: bool = FORCE.field(False)

    def plan(self, target: Target) -> Plan[Change | None]:
        edits = yield from together(_removal(track, history) for track, history in target.histories.items())
        return target.changed_by(dict(zip(target.histories, edits, strict=True)))


def _removal(track: Track, history: History) -> Plan[Edit | None]:
    bare = yield from without_added_keys(track, history)
    return None if is_same(track, bare) else edit_to(bare, track)
