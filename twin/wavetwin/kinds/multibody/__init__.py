"""Any rigid bodies, joints, force elements and moorings, described in the device file alone."""

from wavetwin.kinds.multibody.device import MultibodyDevice

__all__ = ["MultibodyDevice"]
