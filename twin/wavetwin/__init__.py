"""Digital twins of wave energy converters. Arrays in, arrays out; SI units and UTC throughout."""

import sys

from wavetwin.devices.loading import DeviceError, load_device
from wavetwin.devices.schema import Device
from wavetwin.diagnosis import failures
from wavetwin.limits.events import Event
from wavetwin.simulation import Trial, simulate
from wavetwin.twin import Twin, Update

__all__ = ["Device", "DeviceError", "Event", "Trial", "Twin", "Update", "load_device", "simulate"]

sys.modules[f"{__name__}.failures"] = failures  # where release 0.2 has it
