"""What became of each file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..tools.report import Report


@dataclass
class FileResult:
    input: str
    status: str = "done"  # or failed, or existing
    output: str | None = None
    backup: str | None = None
    summary: str = ""
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    average: dict[str, Any] | None = None
    export: dict[str, Any] | None = None  # what reading an export of Blender's back has shown
    targets: list[dict[str, Any]] = field(default_factory=list)
    text: str = ""

    def take(self, from_worker: dict[str, Any], destination: Path | None) -> None:
        if from_worker.pop("written", False):
            self.output = str(destination)
        vars(self).update(from_worker)
        self.status = "failed" if self.error else "done"

    def count(self, status: str) -> int:
        return sum(target["status"] == status for target in self.targets)

    @property
    def has_trouble(self) -> bool:
        return any(each["harmful"] and not each["fixed"] for target in self.targets for each in target["findings"])


def result_fields(report: Report) -> dict[str, Any]:
    """What a worker sends of a report, by the fields of `FileResult`."""
    return {"summary": report.summary(), "text": str(report), "targets": report.to_dict()["targets"]}


def plots_path(folder: Path, index: int) -> Path:
    """Where a worker leaves a file's section. Sections wait on disk, so that memory does not grow with the run."""
    return folder / f"{index}.html"


def closing_line(results: list[FileResult], dry_run: bool) -> str:
    counts = {
        "done": sum(result.status == "done" for result in results),
        "failed": sum(result.status == "failed" for result in results),
        "already there": sum(result.status == "existing" for result in results),
        "with skipped targets": sum(result.count("skipped") > 0 for result in results),
        "with a flip or a harmful lock": sum(result.has_trouble for result in results),
    }
    parts = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    return f"{len(results)} file{'s' * (len(results) != 1)}: {parts}" + " (dry run: no file was changed)" * dry_run
