"""The tools, each as a plan that turns one track into an `Edit`. Nothing here knows about Blender."""
