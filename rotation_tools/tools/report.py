"""What a tool found and did. Angles are degrees here, and say so in their names."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from .findings import KINDS, Finding

SCHEMA = 1
_VERBS = {
    "convert": "Converted",
    "fix_gimbal": "Fixed",
    "rebake": "Rebaked",
    "reduce": "Reduced",
    "smooth": "Smoothed",
    "average": "Aligned",
    "repair_pops": "Repaired",
    "remove_added_keys": "Removed added keys from",
}
# These have no motion to keep, so their change is their one figure.
_MEANT_TO_MOVE = ("smooth", "average", "repair_pops", "remove_added_keys")
_SAME_FIGURE = 0.005
_MOST_PRINTED = 5  # findings of one target


def degrees(angle: float) -> float:
    return round(math.degrees(angle), 6)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int) -> str:
    """Such as "Hips, Spine and 3 more"."""
    return ", ".join(names[:most]) + f" and {len(names) - most} more" * (len(names) > most)


@dataclass
class ActionReport:
    """One rotation property in one action."""

    action: str
    delta: bool
    keys_before: int  # summed over the channels
    keys_after: int
    key_times_before: int  # frames with a key on any channel
    key_times_after: int
    max_error_deg: float = 0.0
    margins_deg: dict[str, float] = field(default_factory=dict)
    recommendation: str | None = None
    changed: bool = False
    worst_frame: float | None = None  # where it drifts most, if no key may be added


@dataclass
class TargetReport:
    object: str
    bone: str | None
    mode_before: str
    mode_after: str
    status: str = "unchanged"
    messages: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    actions: list[ActionReport] = field(default_factory=list)
    max_error_deg: float = 0.0  # of the written curves, from what the tool set out to write
    max_change_deg: float = 0.0  # from what played before
    margin_before_deg: float | None = None  # of the target's own Euler order
    margin_after_deg: float | None = None
    margins_deg: dict[str, float] = field(default_factory=dict)  # all six orders, best first
    recommendation: str | None = None
    strategy: str | None = None
    location_keys_before: int = 0  # where the tool was asked to work on location too
    location_keys_after: int = 0
    max_distance: float | None = None  # how far its joint or tip ends up from where it was, in world space

    @property
    def label(self) -> str:
        return self.object if self.bone is None else f"{self.object} > {self.bone}"

    @property
    def keys_before(self) -> int:
        return sum(action.keys_before for action in self.actions)

    @property
    def keys_after(self) -> int:
        return sum(action.keys_after for action in self.actions)

    def skip(self, *reasons: str) -> None:
        """Say why it was left as it was, and withdraw all that was said of a change."""
        self.status, self.messages = "skipped", list(dict.fromkeys(reasons))
        self.mode_after, self.margin_after_deg = self.mode_before, self.margin_before_deg
        self.max_error_deg = self.max_change_deg = 0.0
        self.location_keys_after = self.location_keys_before
        for action in self.actions:
            action.keys_after, action.key_times_after = action.keys_before, action.key_times_before
            action.max_error_deg, action.changed, action.worst_frame = 0.0, False, None
        for finding in self.findings:
            finding.fixed = False

    def to_dict(self) -> dict[str, Any]:
        totals = {
            name: sum(getattr(action, name) for action in self.actions)
            for name in ("keys_before", "keys_after", "key_times_before", "key_times_after")
        }
        return asdict(self) | totals


@dataclass
class Report:
    tool: str
    targets: list[TargetReport]
    cancelled: bool = False
    notes: list[str] = field(default_factory=list)  # clauses about the whole run, which the summary includes

    def having(self, status: str) -> list[TargetReport]:
        return [target for target in self.targets if target.status == status]

    def to_dict(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "tool": self.tool,
            "summary": self.summary(),
            "cancelled": self.cancelled,
            "targets": [target.to_dict() for target in self.targets],
        }

    def summary(self) -> str:
        """One sentence, such as "Converted 12 bones to YZX: 140 → 151 keys, largest error 0.08°"."""
        skipped = self.having("skipped")
        sentence = self._findings_sentence() if self.tool == "inspect" else self._changes_sentence()
        return "; ".join([sentence, *self.notes, *[f"skipped {_named(skipped)}"] * bool(skipped)])

    def notable(self, target: TargetReport) -> list[Finding]:
        """The findings to print, worst first. After an edit, the pops and detours that it left would bury the rest."""
        shown = [
            each
            for each in target.findings
            if self.tool in ("inspect", "repair_pops") or each.fixed or each.harmful or each.kind == "spin"
        ]
        return sorted(shown, key=lambda finding: finding.rank)

    def __str__(self) -> str:
        lines = [self.summary()]
        for target in self.targets:
            details, findings = list(target.messages), self.notable(target)
            for finding in findings[:_MOST_PRINTED]:
                where = "in its pose" if finding.action is None else f"in '{finding.action}' at {finding.frames}"
                details.append(f"{'fixed ' * finding.fixed}{finding.kind} {where}: {finding.message}")
            if len(findings) > _MOST_PRINTED:
                details.append(f"and {counted(len(findings) - _MOST_PRINTED, 'more finding')}")
            if target.recommendation and any(finding.harmful for finding in findings):
                details.append(target.recommendation)
            if details:
                lines.append(f"  {target.label}" + ("" if self.tool == "inspect" else f" ({target.status})"))
                lines += [f"    {detail}" for detail in details]
        if left := sum(len(target.findings) - len(self.notable(target)) for target in self.targets):
            lines.append(f"  Inspect lists {counted(left, 'lesser finding')}, such as pops and detours.")
        return "\n".join(lines)

    def _findings_sentence(self) -> str:
        names = [finding.counted_as for target in self.targets for finding in target.findings]
        kinds = dict.fromkeys([*KINDS, *names])
        found = ", ".join(counted(names.count(kind), kind) for kind in kinds if kind in names)
        return f"Inspected {_named(self.targets)}{_in_actions(self.targets)}: {found or 'nothing wrong'}"

    def _changes_sentence(self) -> str:
        changed = self.having("changed")
        if not changed:
            unchanged = self.having("unchanged")
            return (
                f"Nothing to change on {_named(unchanged)}{_in_actions(unchanged)}" if unchanged else "Changed nothing"
            )
        sentence = f"{_VERBS[self.tool]} {_named(changed)}"
        if self.tool == "convert":
            modes = {target.mode_after for target in changed}
            one = modes.pop() if len(modes) == 1 else "their best orders"
            sentence += " to " + {"QUATERNION": "quaternions", "AXIS_ANGLE": "axis-angle"}.get(one, one)
        return f"{sentence}{_in_actions(changed, only_changed=True)}: {', '.join(self._figures(changed))}"

    def _figures(self, changed: list[TargetReport]) -> list[str]:
        """What the user cares about most comes first: how far the motion changed, if it was meant to."""
        keys, location_keys = (
            [sum(getattr(each, f"{kind}_{when}") for each in changed) for when in ("before", "after")]
            for kind in ("keys", "location_keys")
        )
        counts = ["{:,} → {:,} keys".format(*keys)] * any(keys)
        counts += ["{:,} → {:,} location keys".format(*location_keys)] * (location_keys[0] != location_keys[1])
        change, error = (max(getattr(each, name) for each in changed) for name in ("max_change_deg", "max_error_deg"))
        if self.tool in _MEANT_TO_MOVE:
            return [f"largest change {change:.2f}°", *counts]
        if self.tool == "fix_gimbal":
            fixed = Counter(each.kind for target in changed for each in target.findings if each.fixed)
            gone = " and ".join(counted(count, kind) for kind, count in fixed.items())
            cured = [f"{gone} gone"] if fixed else []
            return [*cured, *counts, f"largest change {change:.2f}°", f"largest error {error:.2f}°"]
        if self.tool == "rebake" or change > error + _SAME_FIGURE:
            return [f"motion changed by up to {change:.2f}°", f"largest error {error:.2f}°", *counts]
        return [*counts, f"largest error {error:.2f}°"]


def _in_actions(targets: list[TargetReport], *, only_changed: bool = False) -> str:
    names = {each.action for target in targets for each in target.actions if each.changed or not only_changed}
    return f" in {len(names):,} actions" * (len(names) > 1)


def _named(targets: list[TargetReport]) -> str:
    bones = sum(target.bone is not None for target in targets)
    parts = [counted(count, noun) for count, noun in ((len(targets) - bones, "object"), (bones, "bone")) if count]
    return " and ".join(parts) or "no targets"
