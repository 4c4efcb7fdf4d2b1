"""Many water columns in one hull that heaves and pitches, after Kudo."""

from wavetwin.kinds.kaimei.device import KaimeiDevice

__all__ = ["KaimeiDevice"]
