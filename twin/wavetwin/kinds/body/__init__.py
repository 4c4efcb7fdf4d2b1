"""A body with one way to move: a heaving buoy, a flap or a hinge."""

from wavetwin.kinds.body.device import BodyDevice

__all__ = ["BodyDevice"]
