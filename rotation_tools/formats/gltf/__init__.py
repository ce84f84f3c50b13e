"""glTF 2.0 files: .glb, and .gltf with its buffers."""

from .file import GltfFile

__all__ = ["GltfFile"]
