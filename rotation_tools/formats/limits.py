"""How much a file may hold. Each limit is far above real use, and is checked before anything is allocated."""

import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from . import FileError

MOST_BYTES = 2**31
MOST_NODES = 100_000
MOST_FRAMES = 2_000_000  # also the keys of one curve
MOST_VALUES = 200_000_000  # numbers of animation in one file
DEEPEST = 2_000  # parents above a joint


def check(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise FileError(f"it has {count:,} {what}, over the limit of {limit:,}")


def read_bytes(path: Path) -> bytes:
    with _opened(path) as stream:
        return stream.read()


def mapped(path: Path) -> memoryview:
    """The file's bytes, of which only those that are looked at are read."""
    with _opened(path) as stream:
        if os.name == "posix":  # elsewhere a mapped file cannot be replaced
            with suppress(OSError):
                return memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
        return memoryview(stream.read())


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    if not path.is_file():
        raise FileError("there is no such file")
    try:
        check(path.stat().st_size, MOST_BYTES, "bytes")
        if not path.stat().st_size:
            raise FileError("the file is empty")
        with path.open("rb") as stream:
            yield stream
    except OSError as error:
        raise FileError(f"cannot read it: {error.strerror}") from None
