"""Text files as people save them: read as bytes in which ASCII is itself, and written back in the form they had."""

import codecs
from dataclasses import dataclass

from . import FileError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: None,
}


@dataclass(frozen=True)
class Encoding:
    mark: bytes
    wide: str | None  # the codec, where a letter takes more than a byte

    def encoded(self, text: bytes) -> bytes:
        return self.mark + (text.decode().encode(self.wide) if self.wide else text)


def narrowed(data: bytes) -> tuple[bytes, Encoding]:
    """The text without its byte-order mark, in UTF-8 if it was in UTF-16 or UTF-32."""
    mark = next((mark for mark in _MARKS if data.startswith(mark)), b"")
    wide = _MARKS.get(mark)
    if not mark and data[:4].count(0) == 2 and data[:2].count(0) == 1:  # UTF-16 without its mark begins with ASCII
        wide = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data[len(mark) :]
    try:
        return text.decode(wide).encode() if wide else text, Encoding(mark, wide)
    except UnicodeDecodeError as error:
        raise FileError(f"truncated or broken {wide} text at byte {error.start:,}: {error.reason}") from None


def line_at(text: bytes, offset: int) -> int:
    return 1 + text.count(b"\n", 0, offset) + text.count(b"\r", 0, offset) - text.count(b"\r\n", 0, offset)
