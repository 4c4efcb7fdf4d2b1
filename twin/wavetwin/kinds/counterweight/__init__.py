"""A float and a counterweight on one wire, which drives a generator through a ratchet."""

from wavetwin.kinds.counterweight.device import CounterweightDevice

__all__ = ["CounterweightDevice"]
