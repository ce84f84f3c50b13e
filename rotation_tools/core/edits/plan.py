"""Plans are generators: they yield the paths they need fitted, so that many plans share one call of the fitter."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import repeat
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..animation import modes
from ..animation.track import Refusal, Track
from ..arrays import Array
from ..diagnosis.troubles import Trouble
from ..fit import Path, fit
from ..fit.columns import with_company_noted
from ..fit.handles import Segments, fit_handles

if TYPE_CHECKING:
    from .added_keys.recognising import History

Result = TypeVar("Result")
Pause = TypeVar("Pause")
# A path is answered with its curves, and segments with their handles. None asks for nothing: it is a place to pause.
Plan = Generator[list[Path | Segments] | None, Any, Result]


@dataclass(frozen=True, eq=False)
class Promise:
    """What the written curves must play."""

    times: Array
    orientations: Array  # or for a location, its values
    limits: Array
    is_probe: Array  # held to its limit, but left out of the reported error

    @classmethod
    def within(cls, limit: float, times: Array, orientations: Array) -> "Promise":
        """One limit for all `times`, of which none is a probe."""
        return cls(times, orientations, np.full(len(times), limit), np.zeros(len(times), bool))

    def errors(self, track: Track) -> Array:
        return modes.distance(track.mode, track.played(self.times), self.orientations)

    def holds_for(self, track: Track) -> bool:
        return bool(np.all(self.errors(track) <= self.limits))

    def largest_error(self, errors: Array, action: str, mode: str) -> float:
        """The figure to report for the `errors` of written curves. Raises `Refusal` if one is over its limit."""
        kept = errors <= self.limits
        if not kept.all():
            at = np.where(kept, 0.0, np.nan_to_num(errors, nan=np.inf)).argmax()
            pair = errors[at], self.limits[at]
            off, allowed = (f"{each:.3g}" if mode == modes.LOCATION else f"{np.degrees(each):.3g}°" for each in pair)
            raise Refusal(
                f"In '{action}' the new curves were {off} off on frame {self.times[at]:g}, where {allowed} is "
                "allowed, so it was put back as it was. Try a larger tolerance, or bake the action first."
            )
        return float(errors[~self.is_probe].max())

    def extended(self, times: Array, orientations: Array, limits: Array | float) -> "Promise":
        return Promise(
            np.concatenate([self.times, times]),
            np.concatenate([self.orientations, orientations], axis=1),
            np.concatenate([self.limits, np.broadcast_to(limits, len(times))]),
            np.pad(self.is_probe, (0, len(times))),
        )


@dataclass(eq=False)
class Edit:
    """New curves for one track. Writing them replaces `track` with what was read back, and sets `error`."""

    track: Track
    promise: Promise
    moves: bool = False  # the motion is meant to differ from the source's
    notes: list[str] = field(default_factory=list)
    troubles: list[Trouble] = field(default_factory=list)  # what it repaired on the way
    error: float = 0.0  # measured against the promise
    worst_frame: float | None = None  # where an edit that may add no key drifts most, if beyond the tolerance
    history: "History | None" = None  # what to store with the curves


def together(plans: Iterable[Plan[Result]]) -> Plan[list[Result]]:
    """Run `plans` side by side, as one plan."""
    waiting = dict(enumerate(plans))
    results: list[Any] = [None] * len(waiting)
    replies: dict[int, Any] = dict.fromkeys(waiting)
    while True:
        requests = {}
        for index, answer in replies.items():
            try:
                while (request := waiting[index].send(answer)) is None:
                    answer = yield None
                requests[index] = request
            except StopIteration as finished:
                results[index] = finished.value
        if not requests:
            return results
        fitted = iter((yield [path for paths in requests.values() for path in paths]))
        replies = {index: [next(fitted) for _ in paths] for index, paths in requests.items()}


def in_slices(plan: Plan[Result], pauses: Iterator[Pause]) -> Generator[Pause, None, Result]:
    """Carry out `plan`, and yield one of `pauses` wherever it offers to pause, and before each call of the fitter."""
    try:
        requests = next(plan)
        while True:
            yield next(pauses)
            requests = plan.send(None if requests is None else _answers(requests))
    except StopIteration as finished:
        return finished.value


def carry_out(plan: Plan[Result]) -> Result:
    slices = in_slices(plan, repeat(None))
    try:
        while True:
            next(slices)
    except StopIteration as finished:
        return finished.value


def _answers(requests: list[Path | Segments]) -> list[Any]:
    """What a plan that has yielded `requests` is sent."""
    curves = iter(fit(with_company_noted([each for each in requests if isinstance(each, Path)])))
    handles = iter(fit_handles([each for each in requests if isinstance(each, Segments)]))
    return [next(curves) if isinstance(each, Path) else next(handles) for each in requests]


def ready(result: Result) -> Plan[Result]:
    """A plan that needs no fitting."""
    yield from ()
    return result
