"""Fit new curves to a motion, through the animator's poses: what Convert, Rebake and Fix share."""
