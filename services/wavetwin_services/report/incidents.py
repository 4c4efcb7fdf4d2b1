"""The worst events, each with the estimates around its peak."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wavetwin import Event
from wavetwin.devices.rules import PRIORITIES, Rule
from wavetwin_edge.core.samples import SECOND, Samples, concatenate
from wavetwin_services.analytics.eras import Eras

EACH_KIND, MOST = 2, 12
REACH = 2.5  # natural periods either side of the peak
CHANNEL_REACH = 120 * SECOND

Around = Callable[[int, int], Iterable[Samples]]  # the estimates after one time and until another


@dataclass(frozen=True)
class Incident:
    rule: Rule
    event: Event
    peak_time: int
    estimates: Samples
    unit: str


def exceedances(eras: Eras, events: Iterable[Event]) -> dict[str, list[tuple[Rule, Event]]]:
    """The events of each limit, each with the rule that was in force."""
    found: dict[str, list[tuple[Rule, Event]]] = {kind: [] for kind in eras.latest.rules}
    for event in events:
        if np.isfinite(event.peak) and not event.withdrawn and (rule := eras.rule(event.kind, event.start)):
            found.setdefault(event.kind, []).append((rule, event))
    return {kind: own for kind, own in found.items() if own}


def worst_incidents(eras: Eras, events: Sequence[Event], around: Around) -> list[Incident]:
    """The worst of every kind, before the second worst of any."""
    ranked = [
        (rank, -PRIORITIES.index(rule.priority), place, rule, event)
        for place, own in enumerate(exceedances(eras, events).values())
        for rank, (rule, event) in enumerate(heapq.nlargest(EACH_KIND, own, _size))
    ]
    incidents = []
    for *_, rule, event in sorted(sorted(ranked, key=lambda each: each[:3])[:MOST], key=lambda each: each[1:3]):
        device = eras.at(event.start).device
        reach = CHANNEL_REACH if rule.channel else round(REACH * device.natural_period() * SECOND)
        names, peak = [rule.quantity, f"{rule.quantity}_sd"], (-np.inf, event.start)
        for block in around(event.start - 1, event.end or event.start + 20 * reach):
            excess = np.nan_to_num(rule.excess(block.with_columns(names).columns[rule.quantity]), nan=-np.inf)
            peak = max(peak, (float(excess.max()), int(block.time[np.argmax(excess)])), key=lambda each: each[0])
        after, until = peak[1] - reach, peak[1] + reach
        for start, end, level in eras.levels(after, until):  # as long as the limit was that of the peak
            if level.kind == rule.kind and start < peak[1] <= end:
                after, until, rule = start, end, level
        near = concatenate([block.with_columns(names) for block in around(after, until)])
        if len(near):  # a store's retention may have taken them
            incidents.append(Incident(rule, event, peak[1], near, device.unit_of(rule.quantity)))
    return incidents


def _size(exceedance: tuple[Rule, Event]) -> float:
    """Whatever the limit was."""
    rule, event = exceedance
    return float(rule.excess(event.peak)) + (-rule.limit if rule.side == "below" else rule.limit)
