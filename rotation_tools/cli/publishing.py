"""Give a finished result its name, so that a kill at any moment leaves the old file or the new one."""

import itertools
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..formats import FileError


@contextmanager
def staging_for(destination: Path) -> Iterator[Path]:
    """An empty folder on the destination's disk, to write and check a result in."""
    folder = destination.with_name(f".{destination.name}.partial")
    shutil.rmtree(folder, ignore_errors=True)
    try:
        folder.mkdir(parents=True)
        yield folder
    except OSError as error:
        raise FileError(f"cannot write {destination}: {error.strerror or error}") from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def publish(staged: Path, destination: Path, *, in_place: bool) -> Path | None:
    """Move `staged` to `destination`, after all else in its folder. Return the backup, if one was made."""
    companions = sorted(each for each in staged.parent.rglob("*") if each.is_file() and each != staged)
    moves = {each: destination.parent / each.relative_to(staged.parent) for each in companions} | {staged: destination}
    replaced = {made: final for made, final in moves.items() if in_place and final.exists()}
    for final in replaced.values():
        check_writable(final)
    backups = [back_up(final) for final in replaced.values()]
    for made, final in moves.items():
        if made in replaced:
            copy_permissions(final, made)
        final.parent.mkdir(parents=True, exist_ok=True)
        os.replace(made, final)
    return backups[-1] if backups else None


def check_writable(path: Path) -> None:
    """Renaming over a file ignores its permissions, and so does the superuser, so the bits are looked at too."""
    if not (path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH) and os.access(path, os.W_OK)):
        raise FileError(f"{path.name} is read-only, so it was left as it is; make it writable, or use --output")


def copy_permissions(model: Path, path: Path) -> None:
    if hasattr(os, "chown"):
        status = model.stat()
        for owner in (status.st_uid, -1):  # only the superuser may give a file away, but a member may set its group
            with suppress(OSError):
                os.chown(path, owner, status.st_gid)
    shutil.copymode(model, path)


def back_up(path: Path) -> Path:
    """Copy to the first free name of .bak, .bak2, …, so that no run overwrites an older original."""
    names = (path.with_name(f"{path.name}.bak{number if number > 1 else ''}") for number in itertools.count(1))
    backup = next(name for name in names if not name.exists())
    partial = path.with_name(f".{backup.name}.partial")
    shutil.copy2(path, partial)
    os.replace(partial, backup)
    return backup
