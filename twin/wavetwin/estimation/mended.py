"""The diagnosed filter of a device without the mistakes that are known of its installation."""

from collections.abc import Iterator

import numpy as np

from wavetwin.devices.mistakes import Mistake
from wavetwin.devices.schema import Device
from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.judge import Stretch
from wavetwin.estimation.diagnosed import DiagnosedFilter
from wavetwin.filtering.delays import Schedule
from wavetwin.filtering.engine import Engine
from wavetwin.filtering.records import Results, Samples
from wavetwin.filtering.setup import Plan
from wavetwin.installation.given import Given, spells
from wavetwin.installation.mending import Mending
from wavetwin.numerics.compiled import Floats, Integers
from wavetwin.quality.flags import AT_ODDS, ERRATIC, FAIL, STUCK


class MendedFilter:
    """Its results have the columns of the stated device's."""

    def __init__(self, stated: Device, mistakes: tuple[Mistake, ...], engine: Engine, cross_checks: bool) -> None:
        self.mending, self._cross_checks = Mending(stated, mistakes, moves=False), cross_checks
        self.bank = Bank(Plan(self.mending.device, cross_checks=cross_checks), engine)
        self.unknown = [self.bank.plan.names.index(name) for each in mistakes for name in each.unknown]
        self.reset()

    def reset(self) -> None:
        delays = [each.delay for each in self.mending.device.channels().values()]
        self.bank.reset()
        self.diagnosed, self.schedule = DiagnosedFilter(self.bank, self._cross_checks, any(delays)), Schedule(delays)

    @property
    def is_broken(self) -> bool:
        """Whether a failure of the machine is known."""
        return any(self.bank.subject(each).failure for each in self.diagnosed.judge.finding.faults)

    def run(
        self, time: Integers, previous: Integers, stated: Floats, smoothed: int | None
    ) -> Iterator[tuple[Floats, Stretch]]:
        """As `DiagnosedFilter.run`, on readings as the file has them. Each stretch comes with those that it took."""
        table, ages = self.schedule.due(time, self.mending.readings(stated), smoothed)
        left_out, done = self.mending.left_out, 0
        for stretch in self.diagnosed.run(Samples((time - previous) / 1e9, table, ages), smoothed):
            if left_out.any():
                stretch.results.faults[:, left_out], stretch.results.flags[:, left_out] = AT_ODDS, FAIL
            yield table[done : (done := done + len(stretch.results.values))], stretch

    def catch_up(self, recording: Given, before: "MendedFilter") -> Results:
        """Take over from another. What has been found of a sensor still holds, unless it is now read otherwise."""
        judge, previous, parts = self.diagnosed.judge, np.append(recording.time[0], recording.time[:-1]), []
        for rows in spells(recording.idle):
            judge.command(is_idle=bool(recording.idle[rows.start]))
            stretches = self.run(recording.time[rows], previous[rows], recording.table[rows], None)
            parts += [each.results for _, each in stretches]
        now, then = self.mending.mistakes, before.mending.mistakes
        changed = [name for each in (*now, *then) if (each in now) != (each in then) for name in each.sensors]
        earlier, is_same = before.bank.filter.running.sensors, ~np.isin(self.bank.plan.sensors, changed)
        failed = np.isin(earlier["fault"], (STUCK, ERRATIC)) & (earlier["isolated"] == 0)
        self.bank.filter.running.sensors[failed] = earlier[failed]
        judge.inherit(each for each in before.diagnosed.judge.finding.faults if each.is_sensor and is_same[each.place])
        return Results._make(map(np.concatenate, zip(*parts, strict=True)))
