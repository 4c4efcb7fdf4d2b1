"""A reservoir that waves fill over a ramp, and that drains through a low-head turbine."""

from wavetwin.kinds.overtopping.device import OvertoppingDevice

__all__ = ["OvertoppingDevice"]
