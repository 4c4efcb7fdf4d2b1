"""Blanking the estimates where the model does not describe the machine, or gives what cannot be."""

import numpy as np

from wavetwin.filtering import records
from wavetwin.filtering.setup import Plan
from wavetwin.quality.flags import GOOD


class Plausible:
    def __init__(self, plan: Plan) -> None:
        device, names, channels = plan.device, plan.names, plan.device.channels()
        known = device.observable(channels.keys())  # the range of a part that is absent means nothing
        bounds = {name: span for name, span in plan.model.ranges.items() if name in known and span[0] < span[1]}
        ranges = np.array([bounds.get(name, (-np.inf, np.inf)) for name in names])
        self._low, self._high = ranges.T
        # An estimate may overshoot a floor, as a tension does when its wire goes slack, and is then given as that.
        self._low[[place for place, each in enumerate(device.reported().values()) if each.floor > -np.inf]] = -np.inf
        self._shown, self._tick = len(names) - len(plan.learned), plan.tick
        self._sensors = [
            (
                place,
                names.index(name),
                channel.noise,
                names.index(offset) if (offset := f"{name}_offset") in names else None,
            )
            for place, (name, channel) in enumerate(channels.items())
            if name in names
        ]

    def blank(self, results: records.Results, unmodelled: bool) -> None:
        """In place. A quantity whose own sensor works is given as that reads it."""
        values, sds = results.values, results.sds
        # One impossible estimate spoils all, since they share a state.
        beyond = np.maximum(self._low - values, values - self._high) > 2 * sds
        # After a gap the first estimates are guesses, and the mean power of a guessed motion is a spike.
        guessed = (results.status["started_by"] == records.AFTER_GAP) & (results.status["age"] < self._tick)
        if not len(rows := np.flatnonzero(unmodelled | guessed | beyond.any(axis=1))):
            return
        measured = []
        for place, column, noise, offset in self._sensors:
            good = rows[results.flags[rows, place] == GOOD]
            zero = 0.0 if offset is None else values[good, offset]
            measured.append((good, column, results.readings[good, place] - zero, noise))
        values[rows, : self._shown] = sds[rows, : self._shown] = np.nan
        for good, column, value, noise in measured:
            values[good, column], sds[good, column] = value, noise
