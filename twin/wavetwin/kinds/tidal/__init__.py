"""A tidal-stream turbine with fixed blades, on a level axis or a vertical one."""

from wavetwin.kinds.tidal.device import TidalDevice

__all__ = ["TidalDevice"]
