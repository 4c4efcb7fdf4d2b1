"""The pier with a battery, a bilge, a temperature and a GNSS receiver."""

import numpy as np

from support.paths import PIER
from wavetwin_edge.core.samples import SECOND, Samples

STATION = 58.97, -3.36
CHANNELS = f"""
[channels.battery]
column = "batt"
unit = "mV"

[channels.bilge]
column = "bilge"
unit = "cm"

[channels.cabinet]
column = "temp"
unit = "degC"

[limits.low_battery]
quantity = "battery"
side = "below"
critical = "22 V"

[limits.flooding]
quantity = "bilge"
critical = "20 cm"
check = "Start the pump."

[watch_circle]
latitude = {STATION[0]}
longitude = {STATION[1]}
radius = "50 m"
"""


def device_file(folder, more=""):
    (path := folder / "pier.toml").write_text(PIER.read_text() + CHANNELS + more)
    return path


def with_channels(samples, bilge=3.0, batt=25_000.0, north=0.0):
    """Once a second. Each is one value, or the first and the last of a ramp; `north` is in m."""
    due, random = np.diff(samples.time // SECOND, prepend=0) != 0, np.random.default_rng(0)

    def ramp(ends):
        return np.linspace(*np.broadcast_to(ends, 2), len(samples))

    columns = {
        "batt": ramp(batt) + random.normal(0, 20, len(samples)),
        "bilge": ramp(bilge),
        "temp": ramp(18.5),
        "latitude": STATION[0] + (ramp(north) + random.normal(0, 1.5, len(samples))) / 111_400,
        "longitude": STATION[1] + random.normal(0, 1.5, len(samples)) / 57_500,
    }
    return Samples(
        samples.time, samples.columns | {name: np.where(due, each, np.nan) for name, each in columns.items()}
    )
