"""The buffers and images that go with a glTF result. None may replace a file that another glTF file still needs."""

import filecmp
import itertools
import json
import os
import re
import shutil
import struct
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

from ..formats import Warn
from ..formats.file import AnimationFile
from .tasks import format_of

_URI = re.compile(rb'"uri"\s*:\s*("(?!data:)(?:[^"\\]|\\.){1,2000}")')


@contextmanager
def settled(
    source: AnimationFile, result: AnimationFile | None, staged: Path, destination: Path, warn: Warn
) -> Iterator[None]:
    """Leave beside `staged` the companions that `destination` lacks, under names that are free until this ends."""
    if not source.companions():
        yield
        return
    folder, home, there = staged.parent, source.path.parent, destination.parent
    if result is None:  # a change that was taken back may have left its buffers
        for leftover in (each for each in folder.rglob("*") if each.is_file() and each != staged):
            leftover.unlink()
    gathered = _gathered(source, folder, warn, is_moving=home != there)
    with _locked(there):
        new = [each for each in gathered if not _same(folder / each, there / each)]
        taken = [
            each
            for each in new
            if ((there / each).exists() and each in _needed_by_others(destination))
            # A neighbour of the source may yet be copied here, with the buffer as it was.
            or (not _same(folder / each, home / each) and each in _needed_by_others(source.path))
        ]
        if taken:
            _rename(result or source, staged, {each: _free_name(each, destination) for each in taken}, warn)
        for each in (each for each in gathered if each in taken or each not in new):
            (folder / each).unlink()
        yield


def _gathered(source: AnimationFile, folder: Path, warn: Warn, *, is_moving: bool) -> list[Path]:
    """The companions in `folder`: those that came with the result, and for a file that moves all the others."""
    named = source.companions()
    found = list(dict.fromkeys(each for each in named.values() if each and (source.path.parent / each).is_file()))
    if is_moving:
        source.copy_companions(folder, (each for each in found if not (folder / each).exists()))
        for uri in (uri for uri, relative in named.items() if relative not in found):
            warn(f"{uri[:200]} is not a file inside its folder, so it was not copied. The result still names it.")
    return [each for each in found if (folder / each).exists()]


def _rename(file: AnimationFile, staged: Path, names: dict[Path, Path], warn: Warn) -> None:
    file.write_renaming(staged, names)
    for old, name in names.items():
        shutil.copyfile(staged.parent / old, staged.parent / name)
        warn(f"Another file uses {old.as_posix()}, so the result has its own, {name.as_posix()}.")
    file.read_back(staged)


def _same(first: Path, second: Path) -> bool:
    filecmp.clear_cache()
    return second.is_file() and filecmp.cmp(first, second, shallow=False)


def _free_name(relative: Path, destination: Path) -> Path:
    stems = (f"{destination.stem}{number if number > 1 else ''}" for number in itertools.count(1))
    names = (relative.with_name(f"{stem}_{relative.name}") for stem in stems)
    own = _named_in(destination)
    return next(name for name in names if name in own or not (destination.parent / name).exists())


def _needed_by_others(path: Path) -> set[Path]:
    others = (each for each in path.parent.iterdir() if format_of(each) in ("gltf", "glb") and each != path)
    return {relative for other in others for relative in _named_in(other)}


def _named_in(path: Path) -> frozenset[Path]:
    """Found by a search of the text, as a neighbour may be large or broken."""
    try:
        status = path.stat()
        return _searched(path, status.st_mtime_ns, status.st_size) if path.is_file() else frozenset()
    except (OSError, struct.error):
        return frozenset()


@lru_cache(maxsize=1 << 16)
def _searched(path: Path, *_version: int) -> frozenset[Path]:
    with path.open("rb") as stream:
        head = stream.read(20)
        text = stream.read(struct.unpack_from("<I", head, 12)[0]) if head.startswith(b"glTF") else head + stream.read()
    found = set()
    for uri in _URI.findall(text):
        with suppress(ValueError):
            found.add(Path(unquote(json.loads(uri)).replace("\\", "/")))
    return frozenset(found)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other workers from choosing names in `folder`, where its disk can do that."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
