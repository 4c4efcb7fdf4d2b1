"""Events and the rules that raise them, for kinds and elements. They live in `limits` and `devices`."""

from wavetwin.devices.rules import DEADBAND, LARGEST_DOUBT, LARGEST_SD, PRIORITIES, WARNING, Rule, upper_limit
from wavetwin.limits.events import Event, Tracker, Update, at_peak, latest_reports, tracker_name
from wavetwin.numerics.compiled import Mask

__all__ = [
    "DEADBAND",
    "LARGEST_DOUBT",
    "LARGEST_SD",
    "PRIORITIES",
    "WARNING",
    "Event",
    "Mask",
    "Rule",
    "Tracker",
    "Update",
    "at_peak",
    "latest_reports",
    "tracker_name",
    "upper_limit",
]
