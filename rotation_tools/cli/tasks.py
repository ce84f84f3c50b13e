"""Which files to read, and where each result goes."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from .parser import FORMATS


class UsageError(Exception):
    """The command cannot start as it was given."""


@dataclass(frozen=True)
class Task:
    source: Path
    destination: Path | None


def format_of(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")


def plan_tasks(inputs: Sequence[Path], output: Path | None, file_format: str, in_place: bool) -> list[Task]:
    found: dict[Path, tuple[Path, Path]] = {}
    for given in inputs:
        for source, relative in _files(given, output):
            found.setdefault(source.resolve(), (source, relative))
    if not found:
        kinds = ", ".join(f".{each}" for each in FORMATS)
        raise UsageError(f"found no {kinds} files in {', '.join(map(str, inputs))}")
    if output is None:
        sources = [_behind_link(source) if in_place else source for source, _ in found.values()]
        return [Task(source, source if in_place else None) for source in sources]
    names = _distinct_names(list(found.values()))
    tasks = [
        Task(source, output / f"{name}.{file_format}") for (source, _), name in zip(found.values(), names, strict=True)
    ]
    for task in tasks:
        if task.destination is not None and task.destination.resolve() in found:
            raise UsageError(f"{task.destination} is an input; choose another --output, or use --in-place")
    return tasks


def _behind_link(path: Path) -> Path:
    """Writing to a link's own name would replace the link, and leave the file as it was."""
    return path.resolve() if path.is_symlink() and format_of(path.resolve()) == format_of(path) else path


def _files(given: Path, output: Path | None) -> Iterator[tuple[Path, Path]]:
    """Each file, and its path below the output folder."""
    if not given.is_dir():
        yield given, Path(given.name)
        return
    results = output and output.resolve()
    for folder, folders, names in os.walk(given):
        folders[:] = sorted(name for name in folders if name[0] != "." and Path(folder, name).resolve() != results)
        for path in (Path(folder, name) for name in sorted(names) if name[0] != "."):
            if format_of(path) in FORMATS:
                yield path, path.relative_to(given)


def _distinct_names(files: list[tuple[Path, Path]]) -> list[str]:
    """Names without extension that differ even on a disk that ignores case. Clashes get more of the source's path."""
    names = [str(relative.with_suffix("")) for _, relative in files]
    for clue in (format_of, lambda source: source.resolve().parent.name):
        counts = Counter(name.casefold() for name in names)
        names = [
            f"{name}_{clue(source)}" if counts[name.casefold()] > 1 else name
            for name, (source, _) in zip(names, files, strict=True)
        ]
    taken: set[str] = set()
    for index, name in enumerate(names):
        number = 1
        while names[index].casefold() in taken:
            number += 1
            names[index] = f"{name}_{number}"
        taken.add(names[index].casefold())
    return names
