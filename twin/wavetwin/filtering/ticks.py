"""Ticks of sample time, at which the filter looks for a change. While there is none, a snapshot of it moves on."""

from wavetwin.filtering import change
from wavetwin.filtering.records import JITTER, Running, Setup, is_settled
from wavetwin.numerics.compiled import Floats, inlined
from wavetwin.quality.flags import OUTVOTED, WORKING

MOST_KEPT = 4 * change.WAVE  # ticks for which a snapshot waits for a trigger


@inlined
def count_time(setup: Setup, running: Running, snapshot: Floats, dt: float) -> bool:
    """Whether the loop is to stop here, which it does only if it has a `snapshot` to keep."""
    pace, symptom = running.pace[0], 0.0
    for place in setup.symptoms:
        symptom = max(symptom, running.frame[place])
    pace.since_tick, pace.symptom_age = pace.since_tick + max(dt, JITTER), (pace.symptom_age + dt) * (symptom > 0)
    if pace.since_tick < pace.tick:
        return False
    level, lost, growth = 0.0, 0, change.sea_growth(running.sensors)
    for index in range(len(running.sensors)):
        sensor = running.sensors[index]
        change.end_tick(sensor, growth, is_settled(pace))
        level = max(level, change.power_level(sensor), change.flat_level(sensor, pace.tick))
        lost |= (sensor.fault not in (WORKING, OUTVOTED) and not sensor.isolated) << index
    stops = level >= 1 or symptom >= 1 or lost != pace.lost or pace.attended > 0
    pace.since_tick, pace.trigger_level, pace.lost, pace.kept_ticks = 0.0, level, lost, pace.kept_ticks + 1
    if level < change.PRETRIGGER or pace.kept_ticks > MOST_KEPT:
        pace.kept_ticks = 0.0
        for index in range(len(snapshot)):
            snapshot[index] = running.whole[index]
    return stops and len(snapshot) > 0
