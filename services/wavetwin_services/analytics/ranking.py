"""Which quantities matter most, for the console and the report."""

from wavetwin import Device
from wavetwin.devices.rules import PRIORITIES


def ranked(device: Device) -> list[str]:
    """Those with the most urgent limits, then the power, and then the rest of the kind's main ones."""
    rules = sorted(device.rules(), key=lambda rule: (-PRIORITIES.index(rule.priority), rule.channel))
    limited = [rule.quantity for rule in rules if rule.priority != "advisory"]
    return list(dict.fromkeys([*limited, *filter(device.has, [device.power_quantity]), *device.main_quantities()]))
