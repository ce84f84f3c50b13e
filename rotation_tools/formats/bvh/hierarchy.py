"""The HIERARCHY section: joints, and which columns of the motion are theirs."""

import re
from dataclasses import dataclass, field

from .. import FileError, limits
from .words import broken, number, shown

_MOST_STATEMENTS = 10 * limits.MOST_NODES
_START = re.compile(rb"(?im)(?:^|\r)[ \t]*HIERARCHY(?!\S)")
_WORD = re.compile(rb"[{}]|[^\s{}]+")
_REST_OF_LINE = re.compile(rb"[^\r\n]{0,4096}")  # the whole file may be one line
_BRACE_AFTER_NAME = re.compile(rb"\{(?!\S)|\{(?=OFFSET)")
_JOINT = re.compile(rb"(?i)\b(?:ROOT|JOINT)[\s{]")
_CHANNEL = re.compile(rb"(?i)([XYZ])(position|rotation|scale)")


@dataclass(frozen=True)
class Channel:
    kind: str  # position, rotation or scale
    axis: int
    column: int
    offset: int  # of its name in the text


@dataclass
class Joint:
    name: bytes
    parent: int | None
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)
    channels: list[Channel] = field(default_factory=list)
    tips: list[tuple[float, ...]] = field(default_factory=list)  # its End Sites

    def channels_of(self, kind: str) -> list[Channel]:
        return [channel for channel in self.channels if channel.kind == kind]


class Hierarchy:
    """Read from the result of `words.plain`. Lines that say nothing known are passed over."""

    def __init__(self, text: bytes) -> None:
        start = _START.search(text)
        if start is None:
            raise FileError("not a BVH file: it does not start with HIERARCHY")
        if text.count(b"{") > limits.MOST_NODES:
            limits.check(len(_JOINT.findall(text)), limits.MOST_NODES, "joints")
        self.joints: list[Joint] = []  # parents first
        self.columns = 0
        self.end = start.end()  # how far it is read; finally, the offset after the word MOTION
        self._text = text
        self._open: list[int | None] = []  # the joint of each open brace, or None for an End Site
        for count, word in enumerate(iter(lambda: self._word().upper(), b"MOTION")):
            limits.check(count, _MOST_STATEMENTS, "or more statements in its HIERARCHY")
            self._statement(word)
        if self._open:
            raise self._broken("MOTION begins, but the braces in its HIERARCHY do not match")
        if not self.joints:
            raise self._broken("MOTION begins, but there is no ROOT")

    def _broken(self, cause: str) -> FileError:
        return broken(self._text, self.end, cause)

    def _word(self) -> bytes:
        word = _WORD.search(self._text, self.end)
        if word is None:
            raise FileError("truncated or incomplete BVH file: it has no MOTION section with Frames and Frame Time")
        self.end = word.end()
        return word[0]

    def _rest_of_line(self) -> bytes:
        rest = _REST_OF_LINE.match(self._text, self.end)
        return rest[0] if rest else b""

    def _statement(self, word: bytes) -> None:
        if word in (b"ROOT", b"JOINT", b"END", b"ENDSITE"):
            self._begin(is_joint=not word.startswith(b"END"))
        elif word in (b"OFFSET", b"CHANNELS", b"}") and not self._open:
            raise self._broken(f"{shown(word)} is outside any joint, so the braces in its HIERARCHY do not match")
        elif word == b"OFFSET":
            self._offset()
        elif word == b"CHANNELS":
            self._channels()
        elif word == b"}":
            self._open.pop()
        elif word == b"{" or b"\0" in word:
            raise self._broken(f"cannot read {shown(word)} in its HIERARCHY")
        else:
            self.end += len(re.split(rb"[{}]", self._rest_of_line(), maxsplit=1)[0])

    def _begin(self, *, is_joint: bool) -> None:
        name = _BRACE_AFTER_NAME.split(self._rest_of_line(), maxsplit=1)[0]
        self.end += len(name)
        if self._word() != b"{":
            raise self._broken(f"expected {{ after {shown(name.strip())}")
        if self._open[-1:] == [None] or not (is_joint or self._open):
            raise self._broken("an End Site must be inside a joint, and can hold only an OFFSET")
        if is_joint:
            self.joints.append(Joint(b"_".join(name.split()), self._open[-1] if self._open else None))
        self._open.append(len(self.joints) - 1 if is_joint else None)
        limits.check(len(self._open), limits.DEEPEST, "or more levels of joints")

    def _offset(self) -> None:
        words = [self._word() for _ in range(3)]
        offset = tuple(number(self._text, self.end, word) for word in words)
        if (joint := self._open[-1]) is not None:
            self.joints[joint].offset = offset
        else:
            self.joints[self._open[-2] or 0].tips.append(offset)

    def _channels(self) -> None:
        line = b"CHANNELS" + self._rest_of_line()[:100]
        count, joint = self._word(), self._open[-1]
        if not (count.isdigit() and len(count) < 3):
            raise self._broken(f"cannot read {shown(line)}: expected the number of channels")
        for _ in range(int(count)):
            name = _CHANNEL.fullmatch(word := self._word())
            if name is None:
                raise self._broken(f"cannot read {shown(line)}: {shown(word)} is not a channel")
            if joint is not None:
                axis = b"XYZ".index(name[1].upper())
                channel = Channel(name[2].lower().decode(), axis, self.columns, self.end - len(word))
                self.joints[joint].channels.append(channel)
            self.columns += 1
        if _CHANNEL.match(self._rest_of_line().lstrip()):
            raise self._broken(f"cannot read {shown(line)}: it names more channels than it counts")
