"""Blender plays the scene before and after the edits, and what moved more than they explain is taken back."""
