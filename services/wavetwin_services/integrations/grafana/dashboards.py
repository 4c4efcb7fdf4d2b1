"""The dashboards. Every installed kind gets its own, with no code here."""

import re
from collections.abc import Iterator
from importlib.metadata import entry_points

from wavetwin import Device
from wavetwin.devices.drawing import Family
from wavetwin.diagnosis.failures import FAILURES
from wavetwin_services.analytics.directions import DIRECTION
from wavetwin_services.formatting import title, words
from wavetwin_services.integrations.grafana import panels
from wavetwin_services.integrations.grafana.panels import (
    OF_DEVICE,
    OF_RUN,
    Json,
    dashboard,
    envelope,
    graph,
    over_time,
    query,
    table,
)

# InfluxDB 3 lists only the last day's tags unless it is given a time.
_RUN = panels.selector("run", 'SHOW TAG VALUES FROM "estimates" WITH KEY = "run" WHERE $timeFilter', "live")
_EVENTS = 'FROM "events" WHERE "retracted" = false'
_OWN_EVENTS = f"{_EVENTS} AND {OF_DEVICE}"


def _selectors(kind: str | None = None) -> list[Json]:
    only = f" AND \"device_kind\" = '{kind}'" if kind else ""
    return [
        _RUN,
        panels.selector("device", f'SHOW TAG VALUES FROM "limits" WITH KEY = "device" WHERE $timeFilter{only}'),
    ]


def all_dashboards() -> Iterator[Json]:
    yield from (_fleet(), _health(), _performance(), _any_quantity())
    for entry in sorted(entry_points(group="wavetwin.kinds"), key=lambda entry: entry.name):
        if entry.load().has_model:
            yield from (_device(entry.name, entry.load()), _safety(entry.name, entry.load()))


def _any_quantity() -> Json:
    """Channels have the names that their users give them, so they are chosen from what has been logged."""
    names = {**panels.selector("quantity", 'SHOW FIELD KEYS FROM "estimates"'), "regex": "/^(.+)_max$/"}
    drawn = [envelope("$quantity, in SI units", "${quantity}", "1")]
    return dashboard("channels", "Channels and any quantity", drawn, [*_selectors(), names])


def _fleet() -> Json:
    latest = 'last("hm0") AS "Hm0", "te" AS "Te", "tp" AS "Tp"'  # with one selector, the time is the point's own
    alarms = '"device", "kind", "priority", "state", "count", "message"'
    failed = f'"kind" =~ /^({"|".join(FAILURES)})$/'
    status = 'last("status") AS "status", "unwatched"'
    return dashboard(
        "fleet",
        "Fleet",
        [
            table("Status", f'SELECT {status} FROM "health" WHERE {OF_RUN} GROUP BY "device"'),
            table(
                "Machine failures",
                f'SELECT "device", "title", "open" {_EVENTS} AND {OF_RUN} AND {failed} ORDER BY time DESC LIMIT 200',
            ),
            table(
                "Sea",
                f'SELECT {latest} FROM "sea_state" WHERE {OF_RUN} GROUP BY "device"',
                {"Hm0": "m", "Te": "s", "Tp": "s"},
            ),
            table("Links", f'SELECT last("state") AS "state" FROM "health" WHERE {OF_RUN} GROUP BY "device"'),
            graph("Mean power", "W", over_time('mean("mean_power")', "sea_state", fleet=True)),
            graph("Significant wave height", "m", over_time('mean("hm0")', "sea_state", fleet=True)),
            table("Alarms raised", f'SELECT {alarms} FROM "alarms" WHERE {OF_RUN} ORDER BY time DESC LIMIT 200'),
            table("Events", f'SELECT count("title") AS "events" {_EVENTS} AND {OF_RUN} GROUP BY "device", "kind"'),
        ],
        [_RUN],
    )


def _device(kind: str, device: type[Device]) -> Json:
    drawn = [_family(each) for each in device.families]
    for name, quantity in () if device.families else device.quantities.items():
        if not re.search(r"_\d+$", name):
            drawn.append(envelope(title(name), name, quantity.unit))
        elif name.endswith("_1"):  # how many there are differs from device to device
            stem = name.removesuffix("_1")
            bounds = _bounds(f"{stem}_[0-9]+")
            drawn.append(graph(f"Each {words(stem)}, highest and lowest", quantity.unit, *bounds))
    return dashboard(f"device-{kind}", f"Device: {kind}", drawn, _selectors(kind))


def _bounds(pattern: str) -> tuple[Json, Json]:
    return over_time(f"max(/^{pattern}_max$/)"), over_time(f"min(/^{pattern}_min$/)")


def _family(family: Family) -> Json:
    if family.pattern == DIRECTION:
        return graph(family.title, family.unit, over_time(f'last("{DIRECTION}") AS "towards"'))
    return panels.by_field(graph(f"{family.title}, highest and lowest", family.unit, *_bounds(family.pattern)))


def _limited_family(event: str, family: Family) -> Json:
    limits = over_time(f"last(/_{event}$/)", "limits")
    panel = graph(f"{title(event)}: {family.title.lower()}", family.unit, *_bounds(family.pattern), limits)
    return panels.with_dashed(panels.by_field(panel), f"/_{event}$/")


def _safety(kind: str, device: type[Device]) -> Json:
    drawn = [
        panels.with_threshold(envelope(f"{title(event)}: {words(name)}", name, device.quantities[name].unit), event)
        for event, name in device.event_quantities.items()
    ]
    drawn += [_limited_family(event, family) for event, family in device.event_families.items()]
    names = [each.pattern for each in device.families] or device.quantities
    if "wave_elevation" in names or device.forecasts_without_waves:
        drawn.append(graph("Chance in the next 20 minutes", "percentunit", over_time("max(/^risk_/)", "sea_state")))
    drawn += [
        table(
            "Events",
            f'SELECT "title", "peak", "duration", "late" {_OWN_EVENTS} ORDER BY time DESC LIMIT 500',
            {"duration": "s"},
        )
    ]
    marks = panels.annotation("Events", f'SELECT "title" {_OWN_EVENTS} ORDER BY time DESC LIMIT 1000')
    return dashboard(f"safety-{kind}", f"Safety: {kind}", drawn, _selectors(kind), [marks])


def _health() -> Json:
    flags = "QARTOD: 1 good, 2 not evaluated, 3 suspect, 4 fail, 9 missing."
    kinds = "sensor_fault|data_gap|filter_restart|model_mismatch|parameter_drift|setup_error|setup_learned"
    own = f'"kind" =~ /^({kinds}|standby|starting)$/'
    return dashboard(
        "health",
        "Sensor and link health",
        [
            graph("Worst flag of each sensor", "1", over_time("max(/_flag$/)"), description=flags),
            graph("Samples a second", "1", over_time('mean("samples") AS "samples"')),
            graph(
                "Learned gains",
                "1",
                over_time("mean(/_gain$/)"),
                description="1 agrees with the device file. A steady drift points to fouling or wear.",
            ),
            graph("Time since samples came", "s", over_time('max("quiet_for") AS "quiet"', "health")),
            graph(
                "Samples on board", "1", over_time('max("spooled") AS "waiting", max("dropped") AS "lost"', "health")
            ),
            graph("The agent's clock is ahead by", "s", over_time('mean("clock_offset") AS "offset"', "health")),
            table(
                "Faults and gaps",
                f'SELECT "title", "duration" {_OWN_EVENTS} AND {own} ORDER BY time DESC LIMIT 200',
                {"duration": "s"},
            ),
        ],
        _selectors(),
    )


def _performance() -> Json:
    energy = 'sum("mean_power") / 60 AS "energy"'
    powers = "|".join(sorted({each.load().power_quantity for each in entry_points(group="wavetwin.kinds")}))
    hourly = f'SELECT {energy} FROM "sea_state" WHERE {OF_DEVICE} GROUP BY time(1h) fill(null)'
    return dashboard(
        "performance",
        "Performance",
        [
            graph("Power", "W", over_time(f"max(/^({powers})_max$/), mean(/^({powers})$/)")),
            graph(
                "Energy in each hour",
                "Wh",
                query(hourly),
                description="From the mean of each minute, so a minute with a gap counts as whole.",
            ),
            graph("Significant wave height", "m", over_time('mean("hm0") AS "Hm0"', "sea_state")),
            graph("Wave periods", "s", over_time('mean("te") AS "Te", mean("tp") AS "Tp"', "sea_state")),
        ],
        _selectors(),
    )


def silence_alert(folder_uid: str) -> Json:
    """The service logs its health every ten seconds. No data, and a failed query, fire it too."""
    count = query('SELECT count("quiet_for") FROM "health" WHERE $timeFilter')
    below_one = {"conditions": [{"evaluator": {"type": "lt", "params": [1]}}], "expression": "B", "type": "threshold"}
    steps = {"A": count, "B": {"type": "reduce", "reducer": "last", "expression": "A"}, "C": below_one}
    return {
        "uid": "wavetwin-silent",
        "title": "The twin has gone silent",
        "folderUID": folder_uid,
        "ruleGroup": "wavetwin",
        "condition": "C",
        "for": "1m",
        "noDataState": "Alerting",
        "execErrState": "Alerting",
        "annotations": {"summary": "wavetwin has logged nothing for two minutes. No device may be watched."},
        "data": [
            {
                "refId": name,
                "datasourceUid": panels.DATA_SOURCE["uid"] if name == "A" else "__expr__",
                "relativeTimeRange": {"from": 120, "to": 0},
                "model": {**model, "refId": name},
            }
            for name, model in steps.items()
        ],
    }
