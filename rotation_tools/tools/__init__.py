"""Each tool's options and decisions, the run and the report. Nothing here knows about Blender or a file format."""
