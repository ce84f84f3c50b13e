"""Which keys an edit may add."""

from dataclasses import dataclass


@dataclass(frozen=True)
class KeyChoice:
    keys: str = "ADAPTIVE"  # or EVERY_STEP, or ORIGINAL for none
    handles: str = "FITTED"  # or AUTO; only where none is added

    @property
    def adds_none(self) -> bool:
        return self.keys == "ORIGINAL"

    @property
    def is_automatic(self) -> bool:
        return self.adds_none and self.handles == "AUTO"


AS_NEEDED, ONLY_POSES = KeyChoice(), KeyChoice("ORIGINAL")
