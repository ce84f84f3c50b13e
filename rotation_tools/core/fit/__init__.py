"""The fitter: few Bezier keys for an orientation path, within a tolerance."""

from .fitter import fit
from .path import Path

__all__ = ["Path", "fit"]
