"""Which estimates a report may show. Its plots and its tables take the same ones, and agree with the events."""

from collections.abc import Sequence

import numpy as np

from wavetwin import Event
from wavetwin.limits.modes import is_mode
from wavetwin.numerics.compiled import Mask
from wavetwin_edge.core.samples import LATEST, SECOND, Samples, Times, Values
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.masking import mask_unobservable

SETTLING = 2.0  # natural periods after a start, in which an estimate may still be the first guess


class Credibility:
    """Takes a record block by block."""

    def __init__(self, eras: Eras) -> None:
        self._eras, self._device = eras, eras.latest.device
        self._settling = round(SETTLING * self._device.natural_period() * SECOND) if self._device.sensors else 0
        self._previous = self._began = -LATEST

    def sift(self, estimates: Samples, events: Sequence[Event]) -> tuple[Samples, Samples]:
        """With the events that touch them. Returns the rows for means and spectra, and all rows with NaN for whatever
        is not to be believed as a single value.
        """
        masked, names = (
            mask_unobservable(self._device, estimates, events),
            self._device.quantities.keys() & estimates.columns,
        )
        modelled = np.any(
            [np.isfinite(estimates.columns[name]) for name in names] or [estimates.time < -LATEST], axis=0
        )
        modelled &= ~_during(estimates.time, [each for each in events if is_mode(each, "maintenance")])
        settled = modelled.copy()
        settled[modelled] = self._settled(estimates.time[modelled])
        kept = {name: settled & _is_tame(masked.columns[name], masked.columns[f"{name}_sd"]) for name in names}
        counted = {name: np.zeros(len(estimates), bool) for name in names}
        for after, until, era in self._eras.spans(int(estimates.time[0]) - 1, int(estimates.time[-1])):
            then = (estimates.time > after) & (estimates.time <= until)
            for rule in (rule for rule in era.rules.values() if rule.quantity in names):
                inside = _during(
                    estimates.time, [each for each in events if each.kind == rule.kind and not each.withdrawn]
                )
                counted[rule.quantity] |= inside
                if not (rule.after or rule.delay):  # beyond a limit with no event, the twin itself did not believe it
                    kept[rule.quantity] &= ~(then & (rule.excess(masked.columns[rule.quantity]) > 0))
        single = {name: np.where(kept[name] | counted[name], masked.columns[name], np.nan) for name in names}
        return masked if settled.all() else masked[settled], Samples(masked.time, masked.columns | single)

    def _settled(self, time: Times) -> Mask:
        if not len(time):
            return np.zeros(0, bool)
        starts = np.diff(time, prepend=self._previous) > self._settling
        began = np.maximum.accumulate(np.where(starts, time, self._began))
        self._previous, self._began = int(time[-1]), int(began[-1])
        return np.asarray(time - began >= self._settling)


def _during(time: Times, events: Sequence[Event]) -> Mask:
    inside = np.zeros(len(time), bool)
    for event in events:
        inside[np.searchsorted(time, event.start) : np.searchsorted(time, event.end or LATEST, "right")] = True
    return inside


def _is_tame(values: Values, sds: Values) -> Mask:
    """A wild value with a wide sd is not."""
    known = sds[~np.isnan(values)][::8]
    return np.asarray((sds <= 3 * (np.median(known) if len(known) else 0.0)) | (sds <= np.abs(values) / 4))
