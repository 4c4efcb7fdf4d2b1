"""A fixed oscillating water column, which pumps air through a turbine or an orifice."""

from wavetwin.kinds.owc.device import WaterColumnDevice

__all__ = ["WaterColumnDevice"]
