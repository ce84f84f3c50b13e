"""The MOTION section: a table of numbers, each of which can be rewritten where it stands."""

import math
import re
from collections.abc import Mapping

import numpy as np

from ...core.arrays import Array
from .. import FileError, Warn, limits
from ..text import line_at
from .words import LARGEST, broken, number, shown

_HEADER = re.compile(rb"(?i)\s*Frames\s*+:?\s*+(\S+)\s+Frame\s*Time\s*+:?\s*+(\S+)(?:[ \t]+s(?:ec\w*)?\b)?")
_THOUSANDS = re.compile(rb"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\S)")
_FEWEST_DECIMALS, _MOST_DECIMALS = 4, 12
# Words are worked on this many at a time, which stay in the processor's cache.
_CHUNK = 1 << 14
_EXACT_DIGITS = 15  # of a float64


class MotionSection:
    """Read from the result of `words.plain`, at the offset `start` after the word MOTION."""

    def __init__(self, text: bytes, start: int, columns: int, warn: Warn) -> None:
        header = _HEADER.match(text, start)
        if header is None:
            raise broken(text, start, "MOTION is not followed by Frames and Frame Time; the file may be truncated")
        announced = number(text, header.start(1), header[1])
        self.frame_time = number(text, header.start(2), header[2])
        if announced < 0 or not announced.is_integer():
            raise broken(text, header.start(1), f"{shown(header[1])} is not a number of frames")
        limits.check(int(announced), limits.MOST_FRAMES, "frames")
        limits.check(int(announced) * columns, limits.MOST_VALUES, "values")
        if self.frame_time < 0 or (self.frame_time < 1e-9 and announced > 1):
            raise broken(text, header.start(2), f"the Frame Time is {self.frame_time:g}")
        self._text, self._start = text, header.end()
        self._starts, self._ends = _word_bounds(text, self._start)
        if len(self._starts) and not columns:
            raise broken(text, self._starts[0], "there are values, but no joint has a CHANNELS line")
        frames = self._counted_frames(columns, int(announced), warn) if columns else 0
        self._has_commas = text.find(b",", self._start) > 0 and text.find(b".", self._start) < 0
        self.values = self._numbers(warn).reshape(frames, columns)  # angles are degrees
        first_row = text[self._start : self._ends[columns - 1]] if frames else b""
        decimals = max(map(len, re.findall(rb"(?<=[.,])\d+", first_row)), default=0)
        self._decimals = min(max(decimals, _FEWEST_DECIMALS), _MOST_DECIMALS)

    def _counted_frames(self, columns: int, announced: int, warn: Warn) -> int:
        text, count = self._text, len(self._starts)
        letters = np.frombuffer(text, np.uint8)
        breaks = np.searchsorted(self._starts, np.flatnonzero((letters == ord("\n")) | (letters == ord("\r"))))
        firsts = np.concatenate([[0], breaks, [count]])
        firsts = firsts[np.diff(firsts, prepend=-1) > 0]  # the first word of each line, and the end
        frames = count // columns
        is_whole = count == announced * columns
        # A frame may run over several lines, or all may be on one, as long as the count leaves no doubt.
        if not (is_whole and (len(firsts) == 2 or np.count_nonzero(firsts % columns == 0) == frames + 1)):
            for line in np.flatnonzero(np.diff(firsts) != columns)[:1]:
                found = firsts[line + 1] - firsts[line]
                state = "truncated" if firsts[line + 1] == count and found < columns else "broken"
                place = line_at(text, self._starts[firsts[line]])
                raise FileError(f"{state} BVH file: line {place:,} has {found:,} values for {columns:,} channels")
        limits.check(frames, limits.MOST_FRAMES, "frames")
        if frames < announced - 1:
            raise FileError(f"truncated BVH file: it announces {announced:,} frames and has {frames:,}")
        if frames != announced:
            warn(f"It announces {announced:,} frames and has {frames:,}; all were read.")
        return frames

    def _numbers(self, warn: Warn) -> Array:
        text, starts = self._text, self._starts
        if not self._has_commas and (comma := text.find(b",", self._start)) > 0:
            if unclear := _THOUSANDS.search(text, self._start):
                cause = f"the comma in {shown(unclear[0])} may mark decimals or thousands; write it with a point"
                raise broken(text, unclear.start(), cause)
            warn(
                f"It has decimal points, and from line {line_at(text, comma):,} commas too, which were read as points."
            )
        values = np.empty(len(starts))
        letters = np.frombuffer(text + b" ", np.uint8)
        for part in (slice(first, first + _CHUNK) for first in range(0, len(starts), _CHUNK)):
            values[part] = _plain_decimals(letters, starts[part], self._ends[part])
        for index in np.flatnonzero(~(np.abs(values) <= LARGEST)).tolist():
            values[index] = number(text, starts[index], text[starts[index] : self._ends[index]])
        return values

    def decimals_for(self, step: float) -> int:
        """As many as the file has, and as many as tell numbers apart that differ by `step`."""
        return max(self._decimals, math.ceil(-math.log10(max(step, 10.0**-_MOST_DECIMALS))))

    def rewritten(self, original: bytes, columns: Mapping[int, Array]) -> list[bytes]:
        """The pieces of `original`, with new numbers where those in `columns` differ."""
        width = self.values.shape[1]
        indices = np.array(sorted(columns), dtype=int)
        table = np.array([columns[index] for index in indices]).T
        rows, places = np.nonzero(~_are_same(table, self.values[:, indices]))
        values, words = table[rows, places], rows * width + indices[places]
        decimals = self._decimals
        while decimals < _MOST_DECIMALS and not _are_same(values.round(decimals), values).all():
            decimals += 1
        pieces, done = [], 0
        for first in range(0, len(words), _CHUNK):
            part = slice(first, first + _CHUNK)
            numbers = (b"%%.%df " % decimals) * len(values[part]) % tuple((values[part] + 0.0).tolist())
            starts, ends = self._starts[words[part]].tolist(), self._ends[words[part]].tolist()
            mixed = [b""] * (2 * len(starts))
            mixed[::2] = [original[start:end] for start, end in zip([done, *ends], starts, strict=False)]
            mixed[1::2] = (numbers.replace(b".", b",") if self._has_commas else numbers).split()
            pieces.append(b"".join(mixed))
            done = ends[-1]
        return [*pieces, original[done:]]


def _plain_decimals(letters: Array, starts: Array, ends: Array) -> Array:
    """Words such as -12.5, all read together one letter at a time. Any other word gives NaN."""
    is_negative = letters[starts] == ord("-")
    at, lengths = starts + is_negative, ends - starts - is_negative
    whole = np.zeros(len(starts))  # the digits, without their point
    digits, points, decimals = np.zeros((3, len(starts)), np.uint8)
    for _ in range(min(lengths.max(), _EXACT_DIGITS + 1)):
        letter = letters.take(np.minimum(at, ends))
        digit = letter - np.uint8(ord("0"))
        is_digit = (digit < 10).view(np.uint8)
        whole *= is_digit * np.uint8(9) + np.uint8(1)
        whole += digit * is_digit
        digits += is_digit
        decimals += is_digit & points
        points += (letter == ord(".")) | (letter == ord(","))
        at += 1
    is_plain = (digits + points == lengths) & (points <= 1) & (digits > 0) & (digits <= _EXACT_DIGITS)
    whole /= (10.0 ** np.arange(_EXACT_DIGITS + 2)).take(decimals)
    return np.where(is_plain, np.where(is_negative, -whole, whole), np.nan)


def _are_same(first: Array, second: Array) -> Array:
    """But for what the way through radians and back does to a number."""
    return np.isclose(first, second, rtol=1e-14, atol=1e-13)


def _word_bounds(text: bytes, start: int) -> tuple[Array, Array]:
    """The offsets at which the words after `start` begin and end, split as `bytes.split` does."""
    letters = np.frombuffer(text, np.uint8)[start:]
    is_letter = np.zeros(len(letters) + 2, bool)
    is_letter[1:-1] = (letters != ord(" ")) & ((letters < ord("\t")) | (letters > ord("\r")))
    is_edge = is_letter[1:] != is_letter[:-1]
    limits.check(int(np.count_nonzero(is_edge)) // 2, limits.MOST_VALUES, "values")
    edges = np.flatnonzero(is_edge)
    edges += start
    return np.ascontiguousarray(edges[::2]), edges[1::2]
