"""Keeping a device's wrong time stamps from misleading its twin. `head` is always the twin's time."""

import time

import numpy as np

from wavetwin.numerics.compiled import Mask
from wavetwin_edge.core.samples import HOUR, LATEST, MINUTE, SECOND, Samples, iso
from wavetwin_edge.files.ordering import LONG_RUN
from wavetwin_services.store import dead_letters, retention
from wavetwin_services.store.database import Connection
from wavetwin_services.store.series import BEGINNING, SAMPLES, STRAYS

YEAR_2000 = 946_684_800 * SECOND
FUTURE = 24 * HOUR  # a stamp further ahead of this clock is wrong
LEAP = MINUTE  # a jump ahead of both the record and the clock is followed only once...
CONFIRMATIONS = 10  # ...this many samples bear it out
LONG_LEAP = HOUR  # the same, for a jump within the past
AROUND = MINUTE  # of stored samples, to judge their interval by
STEADY = 0.7  # the share of intervals that must be near the usual one


class ClockChecks:
    def __init__(self, device: str, revision: int) -> None:
        self._device, self._revision = device, revision
        self._overtaken = 0  # samples of the present that came behind the twin
        self._has_stepped_back = False

    def without_strays(self, db: Connection, samples: Samples, head: int) -> Samples:
        """Samples whose time cannot be right are stored apart."""
        strays = samples.time > time.time_ns() + FUTURE
        if samples.time[0] <= head:
            strays |= samples.time <= retention.expired_until(db, self._device)
        # A record with no date starts in 1970, so that year is wrong only among dated samples.
        if samples.time[0] < YEAR_2000 and self._is_dated(db, samples):
            strays |= samples.time < YEAR_2000
        if strays.any():
            self._keep_strays(db, samples[strays], "stray time")
            samples = samples[~strays]
        if len(samples) and (repeats := self._repeats(db, samples)).any():
            self._keep_strays(db, samples[repeats], "clock stepped back")
            samples = samples[~repeats]
        return samples

    def _repeats(self, db: Connection, samples: Samples) -> Mask:
        """Rows that fall between stored ones where none was missing. A replay leaves them out too."""
        repeats = np.zeros(len(samples), bool)
        if samples.time[0] >= (SAMPLES.latest(db, self._device) or BEGINNING):
            self._has_stepped_back = False
            return repeats
        first = int(samples.time[0])
        stored = SAMPLES.read(db, self._device, first - 1 - AROUND, int(samples.time[-1]) + AROUND)
        name = max(samples.columns, key=lambda each: np.isfinite(samples.columns[each]).sum(), default="")
        times = stored.time[~np.isnan(stored.columns[name])] if name in stored.columns else stored.time[:0]
        if len(times) <= LONG_RUN or not (self._has_stepped_back or (times > first).sum() >= LONG_RUN):
            return repeats
        usual = np.median(steps := np.diff(times))
        if np.mean(np.abs(steps - usual) < usual / 4) > STEADY:  # else they may be shuffled, with holes to fill
            after = np.searchsorted(times, samples.time).clip(1, len(times) - 1)
            between = (times[after - 1] < samples.time) & (samples.time < times[after])
            repeats = between & (steps[after - 1] <= 1.5 * usual) & ~np.isnan(samples.columns[name])
        self._has_stepped_back = bool(repeats.any())
        return repeats

    def before_unconfirmed_leap(self, db: Connection, samples: Samples, head: int) -> Samples:
        """Following one wrong stamp far ahead would leave every later sample behind the twin.

        So a leap that does not land near the clock waits until more samples lie beyond it.
        """
        if not len(samples) or int(samples.time[-1]) - head <= LEAP:
            return samples
        steps = np.diff(samples.time, prepend=samples.time[0] if head == BEGINNING else head)
        ahead = samples.time - time.time_ns()
        for row in np.flatnonzero(((steps > LEAP) & (ahead > LEAP)) | ((steps > LONG_LEAP) & (ahead < -LEAP))):
            if len(SAMPLES.read(db, self._device, int(samples.time[row]) - 1, LATEST, CONFIRMATIONS)) < CONFIRMATIONS:
                return samples[:row]
        return samples

    def has_run_ahead(self, new: Samples, head: int) -> bool:
        """Samples of the present that keep coming behind the twin show that it has followed a wrong clock."""
        now, latest = time.time_ns(), int(new.time[-1])
        if new.time[0] > head:
            self._overtaken = 0
        elif head > now + LEAP and abs(latest - now) < LEAP and latest < head - LEAP:
            self._overtaken += len(new)
        return self._overtaken >= CONFIRMATIONS

    def withdraw_future(self, db: Connection) -> None:
        """Make strays of the samples that lie ahead of the clock, and drop what was made of them."""
        after, self._overtaken = time.time_ns() + LEAP, 0
        for block in list(SAMPLES.blocks(db, self._device, after)):
            self._keep_strays(db, block, "stray time")
        retention.drop_after(db, self._device, after)

    def _is_dated(self, db: Connection, samples: Samples) -> bool:
        earliest = SAMPLES.earliest(db, self._device)
        return bool((np.median(samples.time) if earliest is None else earliest) > YEAR_2000)

    def _keep_strays(self, db: Connection, strays: Samples, category: str) -> None:
        if count := len(STRAYS.add(db, self._device, strays, self._revision)[0]):
            dead_letters.keep(db, category, self._device, iso(strays.time[0]), b"", count)
