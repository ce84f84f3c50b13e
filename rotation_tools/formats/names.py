"""Names as Blender's importers give them, so that a filter means the same on either route."""

_LONGEST = 63  # bytes


class Names:
    """Hands out names that differ from all it gave before."""

    def __init__(self, longest: int = _LONGEST) -> None:
        self._longest = longest
        self._taken: set[str] = set()
        self._numbers: dict[str, int] = {}

    def give(self, wanted: str) -> str:
        name = _cut(wanted, self._longest)
        stem, dot, number = name.rpartition(".")
        stem = stem if dot and number.isdecimal() else name
        while name in self._taken:
            self._numbers[stem] = self._numbers.get(stem, 0) + 1
            suffix = f".{self._numbers[stem]:03}"
            name = _cut(stem, self._longest - len(suffix)) + suffix
        self._taken.add(name)
        return name


def _cut(name: str, size: int) -> str:
    return name.encode(errors="replace")[:size].decode(errors="ignore")
