"""Repair pops: work out the true poses, and put them into the curves."""
