"""The events that tell what is known of the installation."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from wavetwin.devices.mistakes import Mistake
from wavetwin.filtering.engine import Filter
from wavetwin.filtering.records import Running
from wavetwin.installation.catalogue import lagged, timed_boxes
from wavetwin.installation.guesses import LAG_STEP
from wavetwin.installation.mending import Mending
from wavetwin.installation.survey import Survey, is_lag
from wavetwin.limits.events import Event, Tracker

ERROR, LEARNED = "setup_error", "setup_learned"
UNEXPLAINED = "the readings have never fitted the device file, and the machine may also be broken"


def absorbed(mending: Mending, taken: Filter, running: Running) -> Iterator[Mistake]:
    """Those that a filter of the mended device is following by itself, and the lags as they are by now."""
    device, stated, drifts = mending.device, mending.stated, taken.drifts(running)
    yield from device.learned_mistakes(taken.plan.parameters(running))
    for box in (each for each in timed_boxes(stated) if each[0] in device.sensors):
        lag = device.sensors[box[0]].delay + drifts.get(box[0], 0.0) - stated.sensors[box[0]].delay
        if abs(lag) >= LAG_STEP:
            yield lagged(stated, box, float(lag))


def described(found: Survey, learned: Iterable[Mistake]) -> dict[tuple[str, str], dict[str, Any]]:
    """The fields of each event, by its kind and its sensor. The lags are among the `learned`, as they are by now."""
    unexplained = [] if found.fits else [Mistake((), UNEXPLAINED)]
    groups: dict[tuple[str, str], list[Mistake]] = {}
    for each in *unexplained, *(each for each in found.mistakes if not is_lag(each)), *learned:
        groups.setdefault((LEARNED if each.usual else ERROR, next(iter(each.sensors), "")), []).append(each)
    fields = {}
    for key, group in groups.items():
        cause, rivals = "; ".join(map(str, group)), [rival for each in group for rival in each.rivals]
        guesses = [f"perhaps {each}" for each in found.guesses if key == (ERROR, "")]
        fields[key] = {
            "detail": "; ".join([cause, *(f"or {each}" for each in rivals), *guesses]),
            "cause": cause,
            "parts": tuple(dict.fromkeys(name for each in group for name in each.sensors)),
            "alternatives": tuple(rivals),
        }
    return fields


class Notices:
    def __init__(self, sensors: Iterable[str]) -> None:
        pairs = ((kind, name) for name in ("", *sensors) for kind in (ERROR, LEARNED))
        self.trackers = {f"{kind} {name}": Tracker(kind, name) for kind, name in pairs}

    def going_on(self) -> list[Event]:
        return [each.open for each in self.trackers.values() if each.open]

    def revise(self, time: int, found: Survey, learned: Iterable[Mistake]) -> list[Event]:
        """Returns those that end, and those that go on."""
        fields, ended = described(found, learned), []
        for tracker in self.trackers.values():
            if own := fields.get((tracker.kind, tracker.sensor)):
                tracker.open = replace(tracker.open or Event(tracker.kind, time, sensor=tracker.sensor), **own)
            elif tracker.open:
                ended.append(replace(tracker.open, end=time))
                tracker.open = None
        return ended + self.going_on()
