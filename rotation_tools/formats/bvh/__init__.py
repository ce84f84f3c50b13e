"""BVH files."""

from .file import BvhFile

__all__ = ["BvhFile"]
