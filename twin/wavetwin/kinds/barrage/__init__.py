"""A tidal basin that fills through sluices, and generates as it empties."""

from wavetwin.kinds.barrage.device import BarrageDevice

__all__ = ["BarrageDevice"]
