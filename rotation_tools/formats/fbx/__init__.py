"""Binary FBX, edited as it is. It needs Blender, whose FBX add-on decodes and encodes the values."""

from .file import FbxFile

__all__ = ["FbxFile"]
