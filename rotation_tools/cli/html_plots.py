"""One file's part of the HTML report: its messages and findings, and SVG plots of what was changed or found."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from ..tools.findings import Finding
from ..tools.plots import Plot
from ..tools.report import Report, TargetReport

_WIDTH, _LEFT, _TOP, _CURVES, _MARGIN, _GAP = 480, 44, 8, 120, 44, 18
_COLORS = {"W": "#b8860b", "X": "#d62f3a", "Y": "#2e9434", "Z": "#2c6fdb"}
_MOST_FINDINGS = 12
_MOST_KEY_TICKS = 150
_MOST_INSPECTED_ACTIONS = 4
_SHADES = {"error": "#f6b9b9", "warning": "#fbe3b0", "info": "#dde5f0"}


def section(report: Report, before: list[Plot], after: list[Plot]) -> str:
    parts = []
    for target in report.targets:
        notes = [escape(message) for message in target.messages]
        findings = report.notable(target)
        notes += [
            escape(
                f"{'Fixed ' * each.fixed}{each.kind} in {each.action or 'the pose'} at {each.frames}: {each.message}"
            )
            for each in findings[:_MOST_FINDINGS]
        ]
        notes += [f"and {len(findings) - _MOST_FINDINGS} more"] * (len(findings) > _MOST_FINDINGS)
        if not notes and target.status != "changed":
            continue
        parts.append(f'<h3>{escape(target.label)} <small class="{target.status}">{_headline(target)}</small></h3>')
        parts.append("<ul>" + "".join(f"<li>{note}</li>" for note in notes) + "</ul>")
        if target.status == "changed":
            parts += _pairs(target, before, after)
        elif report.tool == "inspect":
            parts += _with_findings(target, findings, before)
    if report.tool == "inspect" and before and not parts:
        busiest = max(before, key=lambda plot: np.ptp(plot.values, axis=1).max())
        parts.append(f"<h3>{escape(busiest.bone or busiest.object)} <small>moves most; nothing is wrong</small></h3>")
        parts.append(f'<div class="pair">{_figure("", busiest)}</div>')
    return "\n".join(parts)


def _of(target: TargetReport, plots: list[Plot]) -> list[Plot]:
    return [plot for plot in plots if (plot.object, plot.bone) == (target.object, target.bone)]


def _with_findings(target: TargetReport, findings: list[Finding], plots: list[Plot]) -> list[str]:
    """The actions with the worst findings, and those marked on them."""
    by_action: dict[tuple[str | None, bool], list[Finding]] = {}
    for finding in findings:
        by_action.setdefault((finding.action, finding.delta), []).append(finding)
    own: dict[tuple[str | None, bool], Plot] = {(plot.action, plot.delta): plot for plot in _of(target, plots)}
    figures = [_figure("", own[key], marks) for key, marks in by_action.items() if key in own]
    return [f'<div class="pair">{"".join(figures[:_MOST_INSPECTED_ACTIONS])}</div>'] * bool(figures)


def _headline(target: TargetReport) -> str:
    if target.status != "changed":
        return target.status
    return (
        f"{target.mode_before} → {target.mode_after}, {target.keys_before:,} → {target.keys_after:,} keys, "
        f"largest error {target.max_error_deg:.3f}°"
    )


def _pairs(target: TargetReport, before: list[Plot], after: list[Plot]) -> list[str]:
    old, new = _of(target, before), _of(target, after)
    pairs = []
    for index, plot in enumerate(new):
        # A shared action is copied under another name, but keeps its place in the list.
        same = [each for each in old if (each.action, each.delta) == (plot.action, plot.delta)] or old[
            index : index + 1
        ]
        if len(new) > 1 and index and np.ptp(plot.values, axis=1).max() < 1e-6:
            continue
        figures = [_figure("Before: ", each) for each in same[:1]] + [_figure("After: ", plot)]
        pairs.append(f'<div class="pair">{"".join(figures)}</div>')
    return pairs


def _figure(when: str, plot: Plot, marks: Sequence[Finding] = ()) -> str:
    values, names, unit = plot.values, "WXYZ", ""
    if plot.margins is not None:
        values, names, unit = np.degrees(values), "XYZ", "°"
    first, last = plot.times[0], plot.times[-1]
    x = _LEFT + (plot.times - first) / max(last - first, 1e-9) * (_WIDTH - _LEFT - 4)
    low, high = float(values.min()), float(max(values.max(), values.min() + 1e-3))
    floor = _TOP + _CURVES + _GAP
    shapes = [_frame(_TOP, _CURVES, f"{high:.3g}{unit}", f"{low:.3g}{unit}")]
    for mark in reversed(marks):  # the worst on top
        start, end = np.interp([mark.start, mark.end], plot.times, x)
        size = f'width="{end - start + 2:.1f}" height="{_CURVES}"'
        shapes.append(f'<rect x="{start - 1:.1f}" y="{_TOP}" {size} fill="{_SHADES[mark.severity]}"/>')
    shapes += [
        _line(x, _TOP + _CURVES * (high - row) / (high - low), _COLORS[name])
        for name, row in zip(names, values, strict=True)
    ]
    if len(plot.key_times) <= _MOST_KEY_TICKS:
        ticks = np.interp(plot.key_times, plot.times, x)
        shapes.append(f'<path stroke="#555" d="{"".join(f"M{at:.0f} {_TOP + _CURVES + 2}v5" for at in ticks)}"/>')
    shapes.append(_frame(floor, _MARGIN, "90°", "lock"))
    if plot.margins is None:
        shapes.append(f'<text x="{_LEFT + 8}" y="{floor + _MARGIN / 2 + 4}">this mode cannot lock</text>')
    else:
        shapes.append(_box(floor + _MARGIN * 8 / 9, _MARGIN / 9, "#f6b9b9"))  # the last 10°
        shapes.append(_line(x, floor + _MARGIN * (1 - plot.margins / (np.pi / 2)), "#333"))
    bottom = floor + _MARGIN + 13
    shapes.append(f'<text x="{_LEFT}" y="{bottom}">frame {first:g}</text>')
    shapes.append(f'<text x="{_WIDTH / 2 + _LEFT / 2}" y="{bottom}" text-anchor="middle">margin</text>')
    shapes.append(f'<text x="{_WIDTH - 4}" y="{bottom}" text-anchor="end">{last:g}</text>')
    legend = " ".join(f'<b style="color:{_COLORS[name]}">{name}</b>' for name in names)
    caption = escape(f"{when}{plot.action}{' (delta)' * plot.delta}, {plot.mode}")
    svg = f'<svg viewBox="0 0 {_WIDTH} {bottom + 4}">{"".join(shapes)}</svg>'
    return f"<figure><figcaption>{caption} &nbsp; {legend}</figcaption>{svg}</figure>"


def _frame(top: float, height: float, high: str, low: str) -> str:
    labels = "".join(
        f'<text x="{_LEFT - 4}" y="{y}" text-anchor="end">{text}</text>'
        for y, text in ((top + 8, high), (top + height, low))
    )
    return _box(top, height, "#fafafa") + labels


def _box(top: float, height: float, fill: str) -> str:
    size = f'width="{_WIDTH - _LEFT - 4}" height="{height:.0f}"'
    return f'<rect x="{_LEFT}" y="{top:.0f}" {size} fill="{fill}" stroke="#ccc"/>'


def _line(x: Any, y: Any, color: str) -> str:
    points = np.column_stack([x, y]).round(1)
    needed = np.ones(len(points), bool)
    needed[1:-1] = (points[1:-1, 1] != points[:-2, 1]) | (points[1:-1, 1] != points[2:, 1])
    return f'<polyline stroke="{color}" points="{" ".join(f"{a:g},{b:g}" for a, b in points[needed])}"/>'
