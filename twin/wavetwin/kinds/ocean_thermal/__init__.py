"""Ocean thermal energy conversion (OTEC): a closed Rankine cycle between warm and cold sea water."""

from wavetwin.kinds.ocean_thermal.device import OceanThermalDevice

__all__ = ["OceanThermalDevice"]
