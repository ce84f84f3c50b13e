"""The fitter: few Bezier keys for a path of orientations or locations, within its limits."""

from .fitter import fit
from .path import Path

__all__ = ["Path", "fit"]
