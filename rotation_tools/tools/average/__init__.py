"""Average's options and decisions. It works on evaluated orientations, so the scene layer carries them out."""

from .options import Average

__all__ = ["Average"]
