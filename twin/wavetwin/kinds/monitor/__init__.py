"""A device that has channels, and no model yet."""

from wavetwin.kinds.monitor.device import MonitorDevice

__all__ = ["MonitorDevice"]
