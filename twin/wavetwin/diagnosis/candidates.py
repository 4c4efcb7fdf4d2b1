"""Which explanations a trial is to weigh."""

from typing import Any

from wavetwin.compiled import Floats
from wavetwin.diagnosis import qc, symptoms
from wavetwin.diagnosis.hypotheses import Bank, Explanation, Fault, silenced
from wavetwin.diagnosis.triggers import CHANGED, PRETRIGGER, trigger_level
from wavetwin.diagnosis.watch import AT_ODDS, STUCK, WORKING

LEARNING = 40  # ticks with the same sensors, before a change counts: until then a wrong file looks like one
MOST_SUSPECTS = 6  # sensors in one trial, which bounds its cost on a hull with dozens


def candidates(bank: Bank, state: Floats, present: Explanation, *, new: bool, review: bool) -> list[Explanation]:
    """The present one first. They ask whether its faults are over, and how bad the last one is.

    They may also ask whether there is a `new` fault, or, in a `review`, whether the last one is really another.
    """
    watches, tick = bank.watches(state), bank.pace(state).tick
    sensors = _suspects(watches, tick)
    machine = [Fault(False, place) for place, mode in enumerate(bank.modes) if not mode.sign]
    mended = present.mended()
    others = [*mended, *present.regraded(bank.modes)]
    # No sensor can be judged against a machine that is not modelled.
    modelled = not present.is_unmodelled(bank.modes)
    faults = [
        *(Fault(True, place) for place in sensors if modelled and (review or not watches[place].silenced)),
        *machine,
    ]
    if new and modelled:
        others += present.with_each(_possibly_new(bank, watches, tick, faults), bank.modes)
    # A sensor may well have been blamed for the first signs of something worse.
    if present and (review or (new and present[-1].is_sensor)):
        others += Explanation(present[:-1]).with_each(faults, bank.modes)
    return [present, *(each for each in others if each in mended or _is_seen(bank, watches, sensors, each))]


def _suspects(watches: Any, tick: float) -> list[int]:
    """The most changed of the sensors that may yet be right."""
    places = [place for place, watch in enumerate(watches) if not watch.switch and watch.timing.seen]
    places = [place for place in places if watches[place].isolated or watches[place].fault in (WORKING, AT_ODDS, STUCK)]
    places.sort(key=lambda place: (not watches[place].fault, -trigger_level(watches[place], tick)))
    return sorted(places[:MOST_SUSPECTS])


def _possibly_new(bank: Bank, watches: Any, tick: float, faults: list[Fault]) -> list[Fault]:
    """A change of cost means little until the usual one is known. A sensor that goes flat always does."""
    changed = watches["change"]["excess"].max() >= PRETRIGGER * CHANGED or watches["fault"].any()
    if changed and symptoms.is_active(watches) and watches["change"]["age"].max() >= LEARNING * tick:
        return faults
    flat = {place for place, watch in enumerate(watches) if qc.is_flat(watch)}
    return [each for each in faults if flat & ({each.place} if each.is_sensor else silenced(bank, [each.place]))]


def _is_seen(bank: Bank, watches: Any, suspects: list[int], explanation: Explanation) -> bool:
    """Whether the sensors that it believes could show its latest fault."""
    if explanation[-1].is_sensor:
        return True
    mode = bank.modes[explanation[-1].place]
    believed = {
        bank.sensors[place]
        for place in suspects
        if place not in explanation.sensors and (watches[place].fault != STUCK or bank.sensors[place] in mode.silences)
    }
    return not mode.seen_by or any(map(believed.issuperset, mode.seen_by))
