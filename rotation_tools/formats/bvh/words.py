"""The words and numbers of a BVH text. Every offset is one into the file's own text, so that a word can be replaced."""

import math
import re

from .. import FileError
from ..text import line_at

# No capture comes near this, and squares of larger numbers lose the digits that matter.
LARGEST = 1e12
_BLANKS = re.compile(rb"\xc2\xa0|\xef\xbb\xbf|\xe2\x80[\x80-\x8b\xaf]|\xe3\x80\x80")
_COMMENT = re.compile(rb"(?<!\S)(?:#|//)[^\r\n]*")
_NAMING = re.compile(rb"(?i)\b(?:ROOT|JOINT)\b")


def plain(text: bytes) -> bytes:
    """`text` with spaces in place of comments, unusual blanks and padding at the end."""
    if not text.isascii() and is_utf8(text):
        text = _BLANKS.sub(lambda blank: b" " * len(blank[0]), text)
    if b"#" in text or b"//" in text:
        text = b"".join(map(_without_comment, text.splitlines(keepends=True)))
    return text.rstrip(b"\x1a\0 \t\r\n").ljust(len(text))


def _without_comment(line: bytes) -> bytes:
    comment = _COMMENT.search(line)
    if comment is None or (_NAMING.search(line, 0, comment.start()) and not comment[0].startswith((b"# ", b"// "))):
        return line  # "JOINT Finger #2" is a name
    return line[: comment.start()].ljust(comment.end()) + line[comment.end() :]


def is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def shown(word: bytes) -> str:
    return repr(word[:60].decode(errors="replace"))


def broken(text: bytes, offset: int, cause: str) -> FileError:
    return FileError(f"broken BVH file: on line {line_at(text, offset):,}, {cause}")


def number(text: bytes, offset: int, word: bytes) -> float:
    """A decimal point may be a comma."""
    try:
        value = float(word.replace(b",", b".").replace(b"_", b"?"))
    except ValueError:
        value = math.nan
    if not abs(value) <= LARGEST:
        raise broken(text, offset, f"{shown(word)} is {'too large' if math.isfinite(value) else 'not a number'}")
    return value
