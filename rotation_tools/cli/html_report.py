"""The self-contained HTML page of a batch run."""

import os
from html import escape
from pathlib import Path

from .results import FileResult, closing_line, plots_path

_HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Rotation Tools: {command}</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; max-width: 1040px; margin: 2em auto; padding: 0 1em; color: #222 }}
table {{ border-collapse: collapse; width: 100% }}
th, td {{ text-align: left; vertical-align: top; padding: .4em .7em; border-bottom: 1px solid #ddd }}
td {{ overflow-wrap: anywhere }} th:first-child {{ width: 34% }} th:nth-child(2) {{ width: 8em }}
h2 {{ margin-top: 2em; border-bottom: 2px solid #ddd }} h3 {{ margin-bottom: .2em }} ul {{ margin: .2em 0 }}
small {{ font-weight: normal; color: #555 }}
.failed, .skipped {{ color: #b3261e }} .done {{ color: #1b6e2a }} .warning {{ color: #8a5a00 }}
.pair {{ display: flex; flex-wrap: wrap; gap: 1em }} figure {{ flex: 1 1 380px; max-width: 520px; margin: .4em 0 }}
svg text {{ font-size: 10px; fill: #555 }} polyline {{ fill: none; stroke-width: 1.2 }}
</style></head><body>
<h1>Rotation Tools: {command}</h1>
<p>{closing}</p>
<table><tr><th>File</th><th>Status</th><th>Result</th></tr>
"""


def write(path: Path, command: str, results: list[FileResult], folder: Path, dry_run: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    sections = {index: plots_path(folder, index) for index, result in enumerate(results) if result.status == "done"}
    sections = {index: section for index, section in sections.items() if section.stat().st_size}
    with partial.open("w", encoding="utf-8", errors="replace") as page:
        page.write(_HEAD.format(command=escape(command), closing=escape(closing_line(results, dry_run))))
        page.writelines(_row(index, result, index in sections) for index, result in enumerate(results))
        page.write("</table>\n")
        for index, section in sections.items():
            page.write(
                f'<h2 id="file-{index}">{escape(results[index].input)}</h2>\n{section.read_text(encoding="utf-8")}\n'
            )
        page.write("</body></html>\n")
    os.replace(partial, path)


def _row(index: int, result: FileResult, has_section: bool) -> str:
    name = f'<a href="#file-{index}">{escape(result.input)}</a>' if has_section else escape(result.input)
    output = f"<br><small>→ {escape(result.output)}</small>" if result.output else ""
    warnings = "".join(f'<br><span class="warning">{escape(warning)}</span>' for warning in result.warnings)
    status = "skipped" if result.count("skipped") else "warning" if result.has_trouble else result.status
    label = {"skipped": "targets skipped", "warning": "needs a fix"}.get(status, status)
    outcome = escape(result.error or result.summary)
    return f'<tr><td>{name}{output}</td><td class="{status}">{label}</td><td>{outcome}{warnings}</td></tr>\n'
