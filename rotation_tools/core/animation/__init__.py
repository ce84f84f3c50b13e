"""Rotations over time: curves, tracks, rotation modes, sample times and arcs."""
