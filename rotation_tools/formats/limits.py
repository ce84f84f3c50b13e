"""How much a file may hold. Each limit is far above real use, and is checked before anything is allocated."""

from pathlib import Path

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
    if not path.is_file():
        raise FileError("there is no such file")
    try:
        check(path.stat().st_size, MOST_BYTES, "bytes")
        data = path.read_bytes()
    except OSError as error:
        raise FileError(f"cannot read it: {error.strerror}") from None
    if not data:
        raise FileError("the file is empty")
    return data
