"""All that a new rotation mode changes besides the rotation curves."""

from functools import partial

import bpy
import numpy as np

from ..core.animation import modes
from ..core.edits.convert import converted_pose
from ..tools.convert import pose_in
from ..tools.document import Change
from ..tools.report import listed
from . import keys, pose_assets
from .actions import plays
from .dependents import Dependents, auto_orders
from .hazards import effective_order
from .items import Item, mode_number
from .writing import Writer

_MOST_NAMES = 3


def switch_mode(writer: Writer, change: Change, dependents: Dependents, *, only: set | None) -> None:
    """Run after the curves are written. `only` holds the actions that were asked for, or is None for all."""
    target, mode = writer.target, change.mode
    old_names, new_names = target.item.properties(target.mode), target.item.properties(mode)
    rewritten = {(track.origin, track.is_delta and change.folded is None) for track in change.edits}
    for track in change.folded or ():
        for bag in writer.bags(track.origin):
            writer.remove(bag, track, target.fcurves(bag, old_names[True]))
    for origin, uses in target.uses.items():
        if only is not None and origin.action not in only:
            continue
        for is_delta, name in new_names.items():
            if (origin, is_delta) not in rewritten and name != old_names.get(is_delta):
                writer.silence(origin, name)
        path = target.item.path("rotation_mode")
        if plays(uses[0].bag.find(path, 1)[0]):
            for bag in writer.bags(origin):
                _rekey_mode(writer, bag.find(path, 1)[0], mode)
    leaves_principal = not modes.is_euler(target.mode) and any(
        np.abs(edit.track.key_values).max() > np.pi for edit in change.edits.values()
    )
    for member in writer.members:
        _pin_orders(writer, member, mode, dependents, leaves_principal and modes.is_euler(mode))
        _repoint_keying_sets(writer, member, mode)
        writer.notes += pose_assets.warnings(member, mode, target.uses)
        _name_ownerless_actions(writer, member)
        _switch_member(writer, member, mode)


def _rekey_mode(writer: Writer, fcurve: object, mode: str) -> None:
    rekeyed = keys.read_curve(fcurve).held_at(mode_number(mode))
    writer.journal.write(partial(keys.write_keys, fcurve, rekeyed), keys.Snapshot(fcurve).restore)


def _name_ownerless_actions(writer: Writer, item: Item) -> None:
    name = item.properties(item.mode)[False]
    fitting = [bag.action.name for bag in writer.usage.ownerless if any(writer.target.fcurves(bag, name))]
    if fitting:
        names = listed([f"'{each}'" for each in fitting], _MOST_NAMES)
        writer.notes.append(
            f"Nothing shows whom {names} was made for, so it stays in {item.mode}. If it is for this one, undo, stash "
            "it here and convert again."
        )


def _pin_orders(writer: Writer, item: Item, mode: str, dependents: Dependents, adds_turns: bool) -> None:
    """Auto order follows the mode. A driver in it also takes on the whole turns of Euler channels."""
    order = effective_order(item.mode)
    changes_order = effective_order(mode) != order
    for constraint, setting in list(auto_orders(item)) if changes_order else ():
        writer.journal.set(constraint, setting, order)
        writer.notes.append(f"Constraint '{constraint.name}' followed the Euler order, and is now set to {order}.")
    for variable, driver in dependents.auto_variables.get(item, ()) if changes_order or adds_turns else ():
        writer.journal.set(variable, "rotation_mode", order)
        writer.notes.append(f"A variable of {driver} followed the Euler order, and is now set to {order}.")


def _repoint_keying_sets(writer: Writer, item: Item, mode: str) -> None:
    new_names = item.properties(mode)
    for is_delta, name in item.properties(item.mode).items():
        new_path = item.path(new_names.get(is_delta, new_names[False]))
        for keying_set in (each for scene in bpy.data.scenes if not scene.library for each in scene.keying_sets):
            paths = [path for path in keying_set.paths if path.id == item.owner and path.data_path == item.path(name)]
            for path in paths:  # one channel of the old mode can take all of the new
                writer.journal.set(path, "data_path", new_path)
                writer.journal.set(path, "use_entire_array", True)
                writer.journal.set(path, "array_index", 0)
            if paths and new_path != item.path(name):
                writer.notes.append(f"Keying set '{keying_set.bl_label}' now keys the new mode.")


def _switch_member(writer: Writer, item: Item, mode: str) -> None:
    journal, holder, old_mode = writer.journal, item.holder, item.mode
    locks = tuple(holder.lock_rotation)
    if any(locks) and not all(locks):
        writer.notes.append(f"Its rotation locks were set for {old_mode} and mean something else in {mode}.")

    values = pose_in(mode, item.pose(), old_mode)
    # Setting the mode overwrites the other rotation properties, so have the journal note them first.
    for name in ("rotation_euler", "rotation_quaternion", "rotation_axis_angle"):
        journal.set(holder, name, tuple(getattr(holder, name)))
    journal.set(holder, "rotation_mode", mode)
    for is_delta, name in item.properties(mode).items():
        journal.set(holder, name, values[is_delta].tolist())
    if (reference := _linked_mode(item)) is not None and item.properties(reference)[False] != item.properties(mode)[
        False
    ]:
        # On opening, an override sets the mode, which converts the pose from the channels of the library's mode.
        journal.set(holder, item.properties(reference)[False], converted_pose(values[False], mode, reference).tolist())


def _linked_mode(item: Item) -> str | None:
    reference = item.owner.override_library and item.owner.override_library.reference
    if reference is None or (item.bone is not None and not (reference.pose and item.bone in reference.pose.bones)):
        return None
    return Item(reference, item.bone).mode
