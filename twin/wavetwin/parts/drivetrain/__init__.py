"""Pulleys, rams, shafts and generators."""

from wavetwin.parts.drivetrain.drive import BINDING, failure_modes, trip

__all__ = ["BINDING", "failure_modes", "trip"]
