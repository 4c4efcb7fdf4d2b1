"""Which faults a test is to weigh, and from when. One that the working sensors cannot show is not among them."""

import numpy as np

from wavetwin.diagnosis.bank import Bank
from wavetwin.diagnosis.explanations import Fault, Faults
from wavetwin.diagnosis.sensor_models import MODELS
from wavetwin.filtering import change
from wavetwin.filtering.records import Running
from wavetwin.filtering.sensors import SensorState
from wavetwin.quality.flags import OUTVOTED, STUCK, WORKING

MOST_SUSPECTS = 6  # sensors in one test, which bounds its cost on a hull with dozens


def candidates(bank: Bank, running: Running, known: Faults) -> list[Fault]:
    """Every fault that could be added to the `known` ones."""
    sensors, tick = running.sensors, running.pace[0].tick
    blamed = {fault.place for fault in known if fault.is_sensor}
    working = [
        place
        for place, sensor in enumerate(sensors)
        if (sensor.fault in (WORKING, OUTVOTED) or sensor.isolated) and place not in blamed
        if sensor.quality.timing.seen and not sensor.quality.switch
    ]
    flat = {name for mode in bank.modes_of(known) for name in mode.silences}
    names = {bank.plan.sensors[place] for place in working} - flat
    working.sort(key=lambda place: -max(sensors[place].isolated, _level(sensors[place], tick)))
    suspects = [place for place in working if bank.plan.sensors[place] in names][:MOST_SUSPECTS]
    faults = [Fault(place, cause) for place in suspects for cause in MODELS if len(names) > 1]
    faults += [Fault(place, STUCK) for place in suspects if not sensors[place].quality.rests_anywhere]
    named, suspected = {bank.subject(fault) for fault in known}, {bank.plan.sensors[place] for place in suspects}
    parted = {each.part for each in named if each.failure == "wire_parted"}  # which can fail in no other way
    if all(sensors[place].commanded for place in suspects):  # nothing then says what the load ought to be
        return []
    return faults + [
        Fault(place)
        for place, mode in enumerate(bank.modes)
        if not mode.sign
        and mode.shows_on(names)
        and bank.subject(Fault(place)) not in named
        and mode.part not in parted
        if not mode.seen_by or any(group <= names and group & suspected for group in mode.seen_by)
    ]


def onset_of_change(running: Running, kept: int) -> int:
    """Its place among the `kept` samples. Unless it was abrupt, this is Page's estimate from the steepest sum."""
    bands, pace = running.sensors["change"]["bands"], running.pace[0]
    excess, ticks = bands["excess"].ravel(), bands["rising"].ravel().clip(1)
    if pace.abrupt_samples * pace.interval > (0.0 if OUTVOTED in running.sensors["fault"] else pace.tick):
        return max(kept - int(pace.abrupt_samples), 0)
    if excess.max() <= change.PRETRIGGER * change.CHANGED:
        return 0
    steepest = np.argmax(excess / ticks * (excess >= excess.max() / 2))
    return max(kept - int(ticks[steepest] * kept / max(pace.kept_ticks, 1)), 0)


def _level(sensor: SensorState, tick: float) -> float:
    return max(change.power_level(sensor), change.flat_level(sensor, tick))
