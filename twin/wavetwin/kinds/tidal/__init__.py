"""A tidal-stream turbine with fixed blades."""

from wavetwin.kinds.tidal.device import TidalDevice

__all__ = ["TidalDevice"]
