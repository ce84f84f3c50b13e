"""From one format to another through Blender: what its importers misread, and what its exporters keep."""
