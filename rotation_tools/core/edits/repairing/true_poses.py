"""The true poses in place of a fault's."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...diagnosis.jumps import LARGE_JUMP
from ...diagnosis.pop_faults import Fault, offsets
from ...diagnosis.steps import Steps
from ...rotations import kernels

# What two readings of one offset may differ by, in times the noise around them, and at the least.
_SAME_OFFSET, _LEAST_NOISE = 3.0, np.radians(0.2)
# The same for one reading and an exact half turn.
_EXACT = 2.5
# A solver twists a bone about its own axes, so the parent's must fit the motion this much better.
_OWN_AXES_BONUS = 1.5
# The share of a joint's motion that is allowed for in a direction that it has never turned in.
_ANY_DIRECTION = 0.005
# A fault is mended from this many steps on each side. So many more than its jumps may be a part of a glitch.
_CONTEXT, _RAGGED_STEPS = 400, 2
# A speed at the end of a bridge that would carry the pose further than this is no guide to the motion.
_WIDEST_SWING = np.pi


def mended(steps: Steps, jumps: Array, fault: Fault, blend_frames: float) -> tuple[Steps, str]:
    """`steps` without `fault`, and how it went. `jumps` are the steps of all faults, which show no true motion."""
    if fault.kind == "cut":
        return steps.with_poses(_blended(steps, jumps, fault, blend_frames)), "blended"
    start = max(fault.before - _CONTEXT, 0)
    near = steps.part(start, fault.after + _CONTEXT)
    jumps = jumps[(jumps >= start) & (jumps < start + len(near.durations))] - start
    shifted = replace(fault, jumps=replace(fault.jumps, at=fault.jumps.at - start))
    poses = steps.poses.copy()
    how = _mend(near, jumps, shifted, poses[:, start:])
    return steps.with_poses(poses), how


def _mend(steps: Steps, jumps: Array, fault: Fault, poses: Array) -> str:
    """Write the true poses of a glitch or stretch into `poses`."""
    own, parents = _TurnBack(steps, jumps, fault), _TurnBack(steps.inverse, jumps, fault)
    best = own if own.misfit <= _OWN_AXES_BONUS * parents.misfit else parents
    if fault.kind == "glitch" and not best.keeps_true_motion():
        before, after = _footing(steps, jumps, fault, -1), _footing(steps, jumps, fault, 1)
        poses[:, before + 1 : after] = _bridge(steps, jumps, before, after)
        return "bridged"
    poses[:, fault.before + 1 : fault.after] = own.poses() if best is own else kernels.conjugate(parents.poses())
    return f"{fault.kind} turned back"


def _footing(steps: Steps, jumps: Array, fault: Fault, side: int) -> int:
    """The good pose on one side of a glitch. A step that is unlike those further out is still a part of the glitch."""
    end = fault.before if side < 0 else fault.after
    outwards = end - (side < 0) + side * np.arange(_RAGGED_STEPS + 2)
    if outwards.min() < 0 or outwards.max() >= len(steps.durations) or np.isin(outwards, jumps).any():
        return end
    bends = kernels.length(np.diff(steps.velocities(outwards))) * steps.durations[outwards[0]]
    wild = np.flatnonzero(bends[:-1] > max(LARGE_JUMP, 2 * bends[-1], _SAME_OFFSET * fault.jumps.noise.min()))
    return end + side * int(wild.max(initial=-1) + 1)


def _bridge(steps: Steps, jumps: Array, before: int, after: int) -> Array:
    """A cubic through the two poses before a glitch and the two after, so that pose and speed match at both ends."""
    ends, beside = [before, after], np.array([before - 1, after])
    times, velocities = steps.times[before : after + 1] - steps.times[before], steps.velocities_without(jumps, beside)
    # Measured from a steady turn, even a fast wheel is never half a turn away.
    spin = velocities.mean(axis=1, keepdims=True)
    spin *= kernels.length(np.diff(velocities)) < kernels.length(spin)
    swing = kernels.length(velocities - spin) * times[-1]
    velocities = spin + (velocities - spin) * np.minimum(1.0, _WIDEST_SWING / (swing + kernels.TINY))

    def steady(at: Array) -> Array:
        return kernels.multiply(kernels.exp(spin * at), steps.poses[:, [before]])

    reach = steps.durations.take(beside, mode="clip") * [-1, 1]
    outer = kernels.multiply(kernels.exp(velocities * reach), steps.poses[:, ends])
    known_times = np.concatenate([times[[0, -1]], times[[0, -1]] + reach])
    known = kernels.log(kernels.difference(steady(known_times), np.hstack([steps.poses[:, ends], outer])))
    cubic = np.linalg.solve(np.vander(known_times, 4), known.T)
    return kernels.multiply(kernels.exp((np.vander(times[1:-1], 4) @ cubic).T), steady(times[1:-1]))


class _TurnBack:
    """A fault taken as the true motion with an offset about the bone's own axes, which each of its jumps changes."""

    def __init__(self, steps: Steps, jumps: Array, fault: Fault) -> None:
        self.steps, self.fault = steps, fault
        at = fault.jumps.at
        self.totals = offsets(steps, jumps, at)
        for index in range(1, len(at)):
            self.totals[:, index] = kernels.multiply(self.totals[:, index - 1], self.totals[:, index])
        self.left_over = kernels.log(self.totals[:, -1:])
        self.noise = np.maximum(fault.jumps.noise[[0, -1]], _LEAST_NOISE)
        self.is_constant = bool(kernels.length(self.left_over)[0] < _SAME_OFFSET * self.noise.mean())
        # About the wrong axes, the motion inside goes off in another direction than the motion outside.
        before, after = (steps.velocities_without(jumps, at + side) * steps.durations[at] for side in (-1, 1))
        self.kinks = kernels.length(after - before)
        self.misfit = (kernels.length(self.left_over)[0] + self.kinks.sum()) * _strangeness(steps, jumps, fault)

    def keeps_true_motion(self) -> bool:
        """Whether a glitch moves on as the motion around it does, and so knows more of it than a bridge can guess."""
        first, last = self.fault.before, self.fault.after - 1
        if len(self.fault.jumps) > 2 or last - first < 2:
            return False
        bends = kernels.length(np.diff(self.steps.velocities(np.arange(first + 1, last)))) * self.steps.durations[first]
        return self.is_constant and max(*self.kinks, *bends) < 2 * _SAME_OFFSET * self.noise.mean()

    def poses(self) -> Array:
        fault, times = self.fault, self.steps.times
        inside = np.arange(fault.before + 1, fault.after)
        undo = kernels.conjugate(self.totals[:, np.searchsorted(fault.jumps.at, inside) - 1])
        if (twist := self._exact_twist()) is not None:
            undo = twist
        elif self.is_constant:
            trust_in_end = self.noise[0] ** 2 / np.sum(self.noise**2)
            undo = kernels.multiply(undo, kernels.exp(trust_in_end * self.left_over))
        else:
            progress = (times[inside] - times[fault.before]) / (times[fault.after] - times[fault.before])
            undo = kernels.multiply(undo, kernels.exp(progress * self.left_over))
        return kernels.multiply(self.steps.poses[:, inside], undo)

    def _exact_twist(self) -> Array | None:
        """Half a turn about X, Y or Z, as solvers twist a bone, if its two ends show that within their noise."""
        if len(self.fault.jumps) > 2:
            return None
        start = self.totals[:, :1]
        readings = np.hstack([start, kernels.multiply(kernels.exp(-self.left_over), start)])
        exact = np.eye(4)[:, [1 + np.abs(start[1:]).argmax()]]
        off = kernels.distance(readings, exact)
        return exact if np.any(off < _EXACT * self.noise) and off.max() < LARGE_JUMP else None


def _strangeness(steps: Steps, jumps: Array, fault: Fault) -> float:
    """How unusual the directions are that it turns in during the fault. A knee, say, has only one."""
    is_calm = ~np.isin(np.arange(len(steps.durations)), jumps) & (steps.angles < LARGE_JUMP)
    is_inside = np.zeros_like(is_calm)
    is_inside[fault.before : fault.after] = True
    inside, outside = (steps.velocities(np.flatnonzero(is_calm & each)) for each in (is_inside, ~is_inside))
    if not (inside.any() and outside.any()):
        return 1.0
    usual = outside @ outside.T / np.sum(outside**2) + _ANY_DIRECTION * np.eye(3)
    return float(np.sqrt(np.sum(inside * np.linalg.solve(usual, inside)) / np.sum(inside**2)))


def _blended(steps: Steps, jumps: Array, fault: Fault, frames: float) -> Array:
    """All poses, with the cut's jump eased over `frames` around it. The motion on both sides goes on underneath."""
    times, jump = steps.times, kernels.log(offsets(steps, jumps, fault.jumps.at))
    middle = (times[fault.before] + times[fault.after]) / 2
    start, end = max(middle - frames / 2, times[0]), min(middle + frames / 2, times[-1])
    progress = np.clip((times - start) / (end - start), 0, 1)
    share = progress**2 * (3 - 2 * progress) - (times > middle)
    return kernels.multiply(steps.poses, kernels.exp(share * jump))
