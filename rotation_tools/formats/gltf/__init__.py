"""glTF 2.0 files: .glb, and .gltf with its buffers."""

from .accessors import Hidden
from .file import GltfFile, announced_frame_rate

__all__ = ["GltfFile", "Hidden", "announced_frame_rate"]
