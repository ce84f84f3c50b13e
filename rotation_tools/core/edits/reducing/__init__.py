"""Fewer keys: for one track, down the chains of a rig, or as poses of the whole body."""
