"""BVH text as people save it, rewritten in the one form that Blender's importer reads."""

import codecs
import math
import re
import unicodedata
from collections.abc import Callable

from .tasks import FileError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MOTION = re.compile(r"^\s*MOTION\s+Frames\s*:\s*(\d+)\s+Frame\s+Time\s*:\s*(\S+)", re.IGNORECASE | re.MULTILINE)
# Any other line passes, as Blender's importer ignores what it does not know.
_STATEMENT = re.compile(
    r"OFFSET( [-+.\de]+){3}( .*)?|CHANNELS \d+( [XYZ](position|rotation|scale))*|(?!OFFSET\b|CHANNELS\b)[^\0]*",
    re.IGNORECASE,
)


def normalized(data: bytes, warn: Callable[[str], None]) -> str:
    """The clean text. Raises FileError, with the line, where the file is broken."""
    text = unicodedata.normalize("NFC", _decoded(data, warn)).replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if not text.lstrip().upper().startswith("HIERARCHY"):
        raise FileError("not a BVH file: it does not start with HIERARCHY")
    motion = _MOTION.search(text)
    if motion is None:
        raise FileError("truncated or incomplete BVH file: it has no MOTION section with Frames and Frame Time")
    hierarchy = re.sub(r"(?<!\S)([{}])|([{}])(?!\S)", r"\n\1\2\n", text[: motion.start()])
    lines = [" ".join(words) for words in map(str.split, hierarchy.split("\n")) if words]
    if lines.count("{") != lines.count("}"):
        raise FileError("broken BVH file: the braces in its HIERARCHY do not match")
    for statement in lines:
        if not _STATEMENT.fullmatch(statement):
            raise FileError(f"broken BVH file: cannot read {statement[:100]!r} in its HIERARCHY")
    channels = sum(len(line.split()) - 2 for line in lines if line.upper().startswith("CHANNELS "))
    frames, header_end = int(motion[1]), text.count("\n", 0, motion.end()) + 1
    if _number(motion[2], header_end) <= 0:
        raise FileError(f"broken BVH file: the Frame Time on line {header_end} is {motion[2]}")

    rows = [
        (line, words)
        for line, words in enumerate(map(str.split, text[motion.end() :].split("\n")), header_end)
        if words
    ]
    for line, words in rows:
        if len(words) != channels:
            state = "truncated" if line == rows[-1][0] and len(words) < channels else "broken"
            raise FileError(f"{state} BVH file: line {line} has {len(words)} values for {channels} channels")
        for word in words:
            _number(word, line)
    if len(rows) < frames:
        raise FileError(f"truncated BVH file: it announces {frames} frames and has {len(rows)}")
    if len(rows) > frames:
        warn(f"It announces {frames} frames and has {len(rows)}; all were read.")
    lines += ["MOTION", f"Frames: {len(rows)}", f"Frame Time: {motion[2]}", *(" ".join(words) for _, words in rows)]
    return "\n".join(lines) + "\n"


def _number(word: str, line: int) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        hint = "; write decimals with a point" * ("," in word)
        raise FileError(f"broken BVH file: '{word}' on line {line} is not a number{hint}")
    return value


def _decoded(data: bytes, warn: Callable[[str], None]) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:  # UTF-16 without its mark: the first letter is ASCII
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise FileError(f"truncated or broken {encoding} text: {error.reason}") from None
    warn("It is not UTF-8, so its joint names were read as Windows-1252. Save it as UTF-8 if they look wrong.")
    return data.decode("cp1252", errors="replace")
