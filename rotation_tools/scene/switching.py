"""All that a new rotation mode changes besides the rotation curves."""

from functools import partial

from ..core.animation import modes
from ..core.arrays import Array
from ..core.edits.convert import converted_pose
from ..core.rotations import kernels
from . import keys
from .actions import plays
from .dependents import Dependents, auto_orders
from .hazards import effective_order, mode_number
from .targets import Target
from .writing import Change, Writer


def new_values(target: Target, mode: str) -> dict[bool, Array]:
    """The present pose as values of `mode`, by whether each is the delta."""
    old_mode = target.mode
    old = {is_delta: target.values(name) for is_delta, name in target.properties(old_mode).items()}
    if True in old and mode == modes.AXIS_ANGLE:
        delta, rotation = (modes.orientations(old_mode, old[part][:, None]) for part in (True, False))
        return {False: converted_pose(kernels.multiply(delta, rotation)[:, 0], modes.QUATERNION, mode)}
    return {
        is_delta: converted_pose(old[is_delta], old_mode, mode) if is_delta in old else modes.identity(mode)
        for is_delta in target.properties(mode)
    }


def switch_mode(writer: Writer, change: Change, dependents: Dependents, *, only: set | None) -> None:
    """Run after the curves are written. `only` holds the actions that were asked for, or is None for all."""
    subject, mode = writer.subject, change.mode
    old_names, new_names = subject.target.properties(subject.mode), subject.target.properties(mode)
    rewritten = {(source.uses[0].origin, source.is_delta and change.folded is None) for source, _ in change.edits}
    for source in change.folded or ():
        for bag in writer.bags(source.uses[0].origin):
            writer.remove(bag, source, subject.fcurves(bag, old_names[True]))
    for origin, uses in subject.uses.items():
        if only is not None and origin.action not in only:
            continue
        for is_delta, name in new_names.items():
            if (origin, is_delta) not in rewritten and name != old_names.get(is_delta):
                writer.silence(origin, name)
        path = subject.target.path("rotation_mode")
        if plays(uses[0].bag.find(path, 1)[0]):
            for bag in writer.bags(origin):
                _rekey_mode(writer, bag.find(path, 1)[0], mode)
    for member in writer.members:
        _switch_member(writer, member, mode, dependents)


def _rekey_mode(writer: Writer, fcurve: object, mode: str) -> None:
    rekeyed = keys.read_curve(fcurve).held_at(mode_number(mode))
    writer.journal.write(partial(keys.write_keys, fcurve, rekeyed), keys.Snapshot(fcurve).restore)


def _switch_member(writer: Writer, target: Target, mode: str, dependents: Dependents) -> None:
    journal, holder, old_mode = writer.journal, target.holder, target.mode
    order = effective_order(old_mode)
    if effective_order(mode) != order:
        for constraint, setting in list(auto_orders(target)):
            journal.set(constraint, setting, order)
            writer.notes.append(f"Constraint '{constraint.name}' followed the Euler order, and is now set to {order}.")
        for variable, _ in dependents.auto_variables.get(target, ()):
            journal.set(variable, "rotation_mode", order)
    locks = tuple(holder.lock_rotation)
    if any(locks) and not all(locks):
        writer.notes.append(f"Its rotation locks were set for {old_mode} and mean something else in {mode}.")

    values = new_values(target, mode)
    # Setting the mode overwrites the other rotation properties, so have the journal note them first.
    for name in ("rotation_euler", "rotation_quaternion", "rotation_axis_angle"):
        journal.set(holder, name, tuple(getattr(holder, name)))
    journal.set(holder, "rotation_mode", mode)
    for is_delta, name in target.properties(mode).items():
        journal.set(holder, name, values[is_delta].tolist())
