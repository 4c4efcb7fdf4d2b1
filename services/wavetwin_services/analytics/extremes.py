"""The least and the most of each quantity, with when they came."""

from dataclasses import dataclass

import numpy as np

from wavetwin import Device
from wavetwin_edge.core.samples import Samples


@dataclass(frozen=True)
class Extreme:
    value: float
    sd: float
    time: int


class Extremes:
    def __init__(self, device: Device) -> None:
        self.found: dict[tuple[str, int], Extreme] = {}  # by quantity, and -1 for the least or 1 for the most
        self._names = [name for name, quantity in device.reported().items() if not quantity.switch]
        self._names += device.monitored_units()

    def add(self, estimates: Samples) -> None:
        for name in self._names:
            if name not in estimates.columns or np.isnan(values := estimates.columns[name]).all():
                continue
            for side, row in (-1, np.nanargmin(values)), (1, np.nanargmax(values)):
                if (known := self.found.get((name, side))) is None or side * values[row] > side * known.value:
                    sd = float(estimates.columns[f"{name}_sd"][row])
                    self.found[name, side] = Extreme(float(values[row]), sd, int(estimates.time[row]))
