"""All that a new rotation mode changes besides the rotation curves."""

from functools import partial

from ..tools.convert import pose_in
from ..tools.document import Change
from . import keys
from .actions import plays
from .dependents import Dependents, auto_orders
from .hazards import effective_order, mode_number
from .items import Item
from .writing import Writer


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
    for member in writer.members:
        _switch_member(writer, member, mode, dependents)


def _rekey_mode(writer: Writer, fcurve: object, mode: str) -> None:
    rekeyed = keys.read_curve(fcurve).held_at(mode_number(mode))
    writer.journal.write(partial(keys.write_keys, fcurve, rekeyed), keys.Snapshot(fcurve).restore)


def _switch_member(writer: Writer, item: Item, mode: str, dependents: Dependents) -> None:
    journal, holder, old_mode = writer.journal, item.holder, item.mode
    order = effective_order(old_mode)
    if effective_order(mode) != order:
        for constraint, setting in list(auto_orders(item)):
            journal.set(constraint, setting, order)
            writer.notes.append(f"Constraint '{constraint.name}' followed the Euler order, and is now set to {order}.")
        for variable, _ in dependents.auto_variables.get(item, ()):
            journal.set(variable, "rotation_mode", order)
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
