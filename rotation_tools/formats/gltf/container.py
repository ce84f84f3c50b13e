"""The JSON and the buffers of a .glb or .gltf file: where they are kept, and writing them there again."""

import base64
import json
import math
import mmap
import ntpath
import re
import struct
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import unquote

from .. import FileError, Warn, ignore_warning, limits
from ..text import Encoding, narrowed
from .entries import Entry

Bytes = bytes | memoryview
_MAGIC, _JSON, _BINARY = b"glTF", b"JSON", b"BIN\0"
_COPIED_AT_ONCE = 1 << 23
_SAME_STYLE = 1.01  # in length, as numbers may be spelled a little differently
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_INDENT = re.compile(rb"\s*\{(\r?\n)([ \t]+)")


class Container:
    def __init__(self, path: Path, warn: Warn) -> None:
        self._folder = path.parent
        data = limits.mapped(path)
        self._is_binary = data[:4] == _MAGIC
        self._chunks, self._trailer = _chunks(data) if self._is_binary else ([(_JSON, data)], b"")
        self._text, encoding = narrowed(bytes(self._chunks[0][1]))
        self._encoding = Encoding(b"", None) if self._is_binary else encoding
        self.root = Entry(self.parsed_anew(warn))
        version = self.root.part("asset").data.get("version")
        if not str(version).startswith("2"):
            raise FileError(f"it is not glTF 2: asset.version is {version!r:.20}")
        self._buffers: dict[int, memoryview] = {}
        self.external: dict[int, Path] = {}  # buffers in files of their own, relative to this one's folder
        for index, buffer in enumerate(self.root.items("buffers")):
            uri = buffer.text("uri", "data:")
            if not is_embedded(uri):
                relative = inside(self._folder, uri)
                if relative is None:
                    raise FileError(
                        f"{buffer.place}.uri is {uri[:100]!r}, which is not a file inside this file's folder; "
                        "nothing is fetched or read from elsewhere"
                    )
                self.external[index] = relative
        self.size = len(data) + sum(self._size_of(each) for each in set(self.external.values()))

    def _size_of(self, relative: Path) -> int:
        path = self._folder / relative
        return path.stat().st_size if path.is_file() else 0

    def parsed_anew(self, warn: Warn = ignore_warning) -> dict[str, Any]:
        """The JSON, for the caller to change."""
        raw = self._text.rstrip(b"\0\x1a \t\r\n")
        try:
            try:
                text = raw.decode()
            except UnicodeDecodeError:
                warn("It is not UTF-8, so its names were read as Windows-1252. Save it as UTF-8 if they look wrong.")
                text = raw.decode("cp1252", errors="replace")
            root = json.loads(text, parse_float=_finite)
        except RecursionError:
            raise FileError("its JSON is nested too deeply") from None
        except ValueError as error:
            raise FileError(f"truncated or broken glTF file: {error}") from None
        if not isinstance(root, dict):
            raise FileError("broken glTF file: its JSON is not an object")
        return root

    def buffer(self, index: int) -> memoryview:
        if index not in self._buffers:
            entry = self.root.item("buffers", index)
            data, length = self._load(index, entry), entry.whole("byteLength")
            if len(data) < length:
                raise FileError(f"truncated glTF file: {entry.place} announces {length:,} bytes and has {len(data):,}")
            self._buffers[index] = memoryview(data)[:length]
        return self._buffers[index]

    def _load(self, index: int, entry: Entry) -> Bytes:
        if index in self.external:
            try:
                return limits.mapped(self._folder / self.external[index])
            except FileError as error:
                raise FileError(f"its buffer {self.external[index]}: {error}") from None
        if entry.data.get("uri") is None:
            if index or len(self._chunks) < 2 or self._chunks[1][0] != _BINARY:
                raise entry.broken("uri", "is missing, and there is no binary chunk for it")
            return self._chunks[1][1]
        head, _, payload = entry.text("uri").partition(",")
        try:
            if head.lower().endswith(";base64"):
                return base64.b64decode(unquote(payload) + "==")
        except ValueError:
            pass
        raise entry.broken("uri", "is not valid base64")

    def write(self, path: Path, root: dict[str, Any], buffers: Mapping[int, Sequence[Bytes]]) -> None:
        """Write the file with another JSON, and the given buffers made of other pieces."""
        chunks: list[tuple[bytes, Sequence[Bytes]]] = [(kind, [data]) for kind, data in self._chunks]
        for index, pieces in buffers.items():
            entry = root["buffers"][index]
            entry["byteLength"] = sum(map(len, pieces))
            if index in self.external:
                if list(self.external.values()).count(self.external[index]) > 1:
                    raise FileError(f"two of its buffers are the one file {self.external[index]}")
                _write(path.parent / self.external[index], pieces)
            elif entry.get("uri") is not None:
                entry["uri"] = entry["uri"].partition(",")[0] + "," + base64.b64encode(b"".join(pieces)).decode()
            else:
                chunks[1] = _BINARY, pieces
        if not self._is_binary:
            _write(path, [self._encoding.encoded(self._serialized(root))])
            return
        chunks[0] = _JSON, [self._serialized(root)]
        body: list[Bytes] = []
        for kind, pieces in chunks:
            length = sum(map(len, pieces))
            padding = (b" " if kind == _JSON else b"\0") * (-length % 4)
            body += [struct.pack("<I4s", length + len(padding), kind), *pieces, padding]
        _write(path, [struct.pack("<4sII", _MAGIC, 2, 12 + sum(map(len, body))), *body, self._trailer])

    def _serialized(self, root: dict[str, Any]) -> bytes:
        """Indented as the file was, unless it had a tighter style than we can write."""
        style = _INDENT.match(self._text)
        if style and len(self._indented(self.root.data, *style.groups())) <= _SAME_STYLE * len(self._text):
            return self._indented(root, *style.groups())
        return _dumped(root, None)

    def _indented(self, root: dict[str, Any], line_end: bytes, indent: bytes) -> bytes:
        text = _dumped(root, indent.decode())
        if b'": ' in self._text or b'" : ' in self._text:
            text = re.sub(rb'(?m)^([ \t]+"(?:[^"\\]|\\.)*":)', rb"\1 ", text)
        if not re.search(rb"\[[ \t\r]*\n\s*[-\d]", self._text):  # it keeps a list of numbers on one line
            text = re.sub(rb"\[\n[-+.,\deE\s]+\]", lambda numbers: b"".join(numbers[0].split()), text)
        return (text + b"\n" * self._text.endswith(b"\n")).replace(b"\n", line_end)


def _dumped(root: dict[str, Any], indent: str | None) -> bytes:
    return json.dumps(root, ensure_ascii=False, indent=indent, separators=(",", ":")).encode(errors="backslashreplace")


def is_embedded(uri: str) -> bool:
    return uri[:5].lower() == "data:"


def inside(folder: Path, uri: str) -> Path | None:
    """The file that `uri` names, relative to `folder`. None for a URL, or a path or a link that leads out of it."""
    path = PureWindowsPath(ntpath.normpath(unquote(uri)))  # which takes either slash, and knows drives
    if _SCHEME.match(uri) or path.anchor or ".." in path.parts or not path.parts:
        return None
    try:
        relative = Path(*path.parts)
        (folder / relative).is_file()  # raises for a name that the system cannot have
        return relative if (folder / relative).resolve().is_relative_to(folder.resolve()) else None
    except (OSError, ValueError, RuntimeError):
        return None


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(f"the number {text[:30]} is too large")
    return value


def _chunks(data: memoryview) -> tuple[list[tuple[bytes, memoryview]], bytes]:
    """The kind and the content of each chunk, and what follows the announced end."""
    if len(data) < 12:
        raise FileError("truncated glTF file: it ends inside its header")
    version, total = struct.unpack_from("<II", data, 4)
    if version != 2:
        raise FileError(f"it is not glTF 2: its header gives version {version}")
    if total > len(data):
        raise FileError(f"truncated glTF file: it announces {total:,} bytes and has {len(data):,}")
    chunks, offset = [], 12
    while offset + 8 <= total:
        length, kind = struct.unpack_from("<I4s", data, offset)
        if offset + 8 + length > total:
            raise FileError(f"truncated or broken glTF file: the chunk at byte {offset:,} runs past the end")
        chunks.append((kind, data[offset + 8 : offset + 8 + length]))
        limits.check(len(chunks), limits.MOST_NODES, "or more chunks")
        offset += 8 + length
    if not chunks or chunks[0][0] != _JSON:
        raise FileError("broken glTF file: the chunk at byte 12 is not its JSON")
    return chunks, bytes(data[total:])


def _write(path: Path, pieces: Sequence[Bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)  # the pieces may be mapped from the file that has this name
    with path.open("wb") as stream:
        for piece in (memoryview(each) for each in pieces):
            for start in range(0, len(piece), _COPIED_AT_ONCE):
                stream.write(piece[start : start + _COPIED_AT_ONCE])
                if isinstance(piece.obj, mmap.mmap) and len(piece) > _COPIED_AT_ONCE:
                    piece.obj.madvise(mmap.MADV_DONTNEED)  # or the meshes would pile up in memory
