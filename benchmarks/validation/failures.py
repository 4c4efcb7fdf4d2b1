"""How strictly rightly the twin names simulated failures: python -m validation.failures --help."""

import argparse
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

from pages import table
from validation import showing
from validation.breakages import DESIGNS, SEED, Breakage, Case, breakage, cases, device_of
from wavetwin import Device, Event, Trial, Twin
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.parts.sensor_failures import SENSOR_FAILURES

NEAR = 0.25  # of the way from a limit back to rest. A limit's event is invented if the truth stays farther than this
SENSOR, OTHER_SENSOR, NOTHING = "that sensor", "another sensor", "nothing"


@dataclass(frozen=True)
class Outcome:
    case: Case
    fail: str  # as `simulate` takes it
    truth: str  # the failure, or the sensor
    shown: bool  # whether the sensors can show it by its deadline
    named: tuple[Event, ...]  # every failure and sensor fault of the record, withdrawn or not
    delay: float  # s until the truth was named, or infinite if that was not by its deadline
    invented: tuple[str, ...]  # the kinds of limit events after the failure that are false, and were not withdrawn
    sure_and_wrong: float  # share of the time after it broke

    @property
    def wrong(self) -> list[str]:
        return [name_of(event) for event in self.named if name_of(event) != self.truth]

    @property
    def right(self) -> bool:
        """Named in time, with nothing wrong before or beside it."""
        return self.delay < math.inf and not (self.wrong or self.invented)

    @property
    def listed(self) -> bool:
        """Whether the truth was named, or given as another explanation that fits."""
        return any(self.truth in f"{name_of(event)} {event.detail}" for event in self.named)

    @property
    def unpaged(self) -> bool:
        """Whether it is dangerous, and no critical failure was named."""
        return _is_critical(self.truth) and not any(_is_critical(event.kind) for event in self.named)

    @property
    def first(self) -> str:
        """The column of the confusion matrix."""
        if not self.named:
            return NOTHING
        first = self.named[0]
        return first.kind if first.kind in FAILURES else SENSOR if first.sensor == self.truth else OTHER_SENSOR

    def line(self) -> str:
        named = [f"{name_of(each)}@{each.start / 1e9:.0f} ({each.detail})" for each in self.named[:4]]
        verdict = "ok" if self.right else "WRONG" if self.wrong else "MISSED" if self.delay == math.inf else "LIMIT"
        parts = [f"{self.case.design} {self.case.number}", self.fail, *named, *self.invented]
        return f"{verdict:6} {'shown ' if self.shown else 'unseen'} {' | '.join(parts)} | {self.sure_and_wrong:.0%}"


def name_of(event: Event) -> str:
    return event.sensor if event.kind == "sensor_fault" else event.kind


def _is_critical(kind: str) -> bool:
    return kind in FAILURES and FAILURES[kind].priority == "critical"


def _invented(device: Device, trial: Trial, events: Iterable[Event], after: float) -> Iterator[str]:
    rules = {rule.kind: rule for rule in device.rules()}
    for event in events:
        if (rule := rules.get(event.kind)) and event.start > after * 1e9 and not event.withdrawn:
            rows = (trial.time >= event.start - 5e8) & (trial.time <= (event.end or trial.time[-1]) + 5e8)
            if rule.excess(trial.truth[rule.quantity][rows]).max() < -NEAR * abs(rule.limit - rule.normal):
                yield event.kind


def judged(broken: Breakage, trial: Trial, shown: bool) -> Outcome:
    """The twin is asked at the failure and at the deadline, so that an event which is dated back gains nothing."""
    device, hidden = device_of(broken.case.design), DESIGNS[broken.case.design].hidden
    twin, readings, truth = Twin(device), device.to_si(trial.columns), broken.sensor or broken.case.what
    edges = [0, *np.searchsorted(trial.time, [broken.at * 1e9, broken.due * 1e9], "right"), len(trial.time)]
    before, in_time, later = (
        twin.update(trial.time[rows], {name: values[rows] for name, values in readings.items()})
        for rows in map(slice, edges, edges[1:])
    )
    events = {event.key: event for update in (before, in_time, later) for event in update.events}.values()
    early = any(name_of(event) == truth for event in before.events)
    starts = [event.start / 1e9 for event in in_time.events if name_of(event) == truth and not early]
    value, sd = (np.r_[in_time.columns[name], later.columns[name]] for name in (hidden, f"{hidden}_sd"))
    wrong = np.abs(value - trial.truth[hidden][edges[1] :]) > 3 * sd + 0.02 * trial.truth[hidden].std()
    return Outcome(
        case=broken.case,
        fail=broken.fail,
        truth=truth,
        shown=shown,
        named=tuple(event for event in events if event.kind in FAILURES or event.kind == "sensor_fault"),
        delay=min(starts, default=math.inf) - broken.at,
        invented=tuple(dict.fromkeys(_invented(device, trial, events, broken.at))),
        sure_and_wrong=float(wrong.mean()),
    )


def run(case: Case) -> Outcome:
    trial = (broken := breakage(case)).trial()
    return judged(broken, trial, showing.evidence(broken, trial) > showing.SHOWN)


def study(chosen: Sequence[Case], jobs: int = 1) -> Iterator[Outcome]:
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(run, chosen, chunksize=4)


def _grouped(outcomes: Sequence[Outcome], key: Callable[[Outcome], str], order: Iterable[str]) -> dict[str, list]:
    groups = {name: [each for each in outcomes if key(each) == name] for name in order}
    return {
        f"sensor: {name}" if name in SENSOR_FAILURES else name: group
        for name, group in (groups | {"All": list(outcomes)}).items()
        if group
    }


def _share(flags: Iterable[float]) -> str:
    return f"{100 * np.mean(flags):.0f} %" if (flags := list(flags)) else ""


def _confusion_table(groups: dict[str, list]) -> str:
    columns = [*FAILURES, SENSOR, OTHER_SENSOR, NOTHING]
    counts = {name: Counter(each.first for each in group) for name, group in groups.items() if name != "All"}
    rows = ([name, *(count[column] or "" for column in columns)] for name, count in counts.items())
    return table(["What broke, and what was named first", *columns], rows)


def _score_table(groups: dict[str, list], title: str) -> str:
    def row(name: str, group: list[Outcome]) -> list[object]:
        shown, delays = [each for each in group if each.shown], [each.delay for each in group if each.right]
        return [
            name,
            len(group),
            _share(each.right for each in group),
            len(shown),
            *(_share(getattr(each, flag) for each in shown) for flag in ("right", "listed")),
            sum(each.unpaged for each in shown) or "",
            f"{np.median(delays):.0f}" if delays else "",
            _share(each.sure_and_wrong for each in group),
        ]

    header = [
        title, "Trials", "Strictly right", "Can be shown", "Of those, strictly right", "Of those, named or listed",
        "Of those, dangerous and not paged", "Median delay, s", "Sure and wrong",
    ]  # fmt: skip
    return table(header, (row(name, group) for name, group in groups.items()))


def tables(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """For `pages.fill_in`."""
    by_failure = _grouped(outcomes, lambda each: each.case.what, [*FAILURES, *SENSOR_FAILURES])
    return {
        "failures": _score_table(by_failure, "What broke"),
        "failures by device": _score_table(_grouped(outcomes, lambda each: each.case.design, DESIGNS), "Device"),
        "confusion": _confusion_table(by_failure),
    }


def main() -> None:
    names = [*FAILURES, *SENSOR_FAILURES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--design", nargs="+", choices=DESIGNS, default=DESIGNS, metavar="NAME", help="%(choices)s")
    parser.add_argument("--failure", nargs="+", choices=names, default=names, metavar="NAME", help="%(choices)s")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    options, outcomes = parser.parse_args(), []
    chosen = [each for each in cases(options.seed, options.design) if each.what in options.failure]
    for outcome in study(chosen, options.jobs):
        outcomes.append(outcome)
        print(outcome.line(), flush=True)
    print(*tables(outcomes).values(), sep="\n\n")


if __name__ == "__main__":
    main()
