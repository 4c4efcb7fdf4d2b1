"""Grafana's JSON, and the InfluxQL in it."""

from collections.abc import Sequence
from typing import Any

Json = dict[str, Any]

DATA_SOURCE = {"type": "influxdb", "uid": "wavetwin-influx"}
OF_RUN = '"run" =~ /^${run:regex}$/ AND $timeFilter'
OF_DEVICE = f'"device" =~ /^${{device:regex}}$/ AND {OF_RUN}'
# Grafana's names for units. The `si:` ones take prefixes.
UNITS = {
    "1": "none",
    "m": "lengthm",
    "m/s": "velocityms",
    "N": "forceN",
    "N*m": "forceNm",
    "Pa": "si:Pa",
    "W": "watt",
    "A": "amp",
    "Wh": "watth",
    "s": "s",
    "rad": "radian",
    "rad/s": "rotrads",
    "m^3/s": "flowcms",
}


def unit_id(unit: str) -> str:
    return UNITS.get(unit, f"suffix: {unit.replace('*', ' ')}")


def query(text: str, alias: str = "$col", shape: str = "time_series") -> Json:
    return {"datasource": DATA_SOURCE, "query": text, "rawQuery": True, "resultFormat": shape, "alias": alias}


def over_time(fields: str, measurement: str = "estimates", *, fleet: bool = False) -> Json:
    """One device's fields, or one line for each device."""
    where, group = (OF_RUN, ', "device"') if fleet else (OF_DEVICE, "")
    return query(
        f'SELECT {fields} FROM "{measurement}" WHERE {where} GROUP BY time($__interval){group} fill(null)',
        "$tag_device" if fleet else "$col",
    )


def _panel(kind: str, title: str, targets: Sequence[Json], defaults: Json) -> Json:
    numbered = [{**target, "refId": chr(ord("A") + index)} for index, target in enumerate(targets)]
    return {
        "type": kind,
        "title": title,
        "datasource": DATA_SOURCE,
        "targets": numbered,
        "fieldConfig": {"defaults": defaults, "overrides": []},
    }


def graph(title: str, unit: str, *targets: Json, description: str = "") -> Json:
    # Lines break at a gap of ten minutes, so that missing data do not look like a calm.
    style = {"lineWidth": 1, "showPoints": "auto", "spanNulls": 600_000}
    panel = _panel(
        "timeseries", title, targets, {"unit": unit if unit == "percentunit" else unit_id(unit), "custom": style}
    )
    return {**panel, "description": description, "interval": "1s", "options": {"tooltip": {"mode": "multi"}}}


def envelope(title: str, name: str, unit: str) -> Json:
    """The highs and lows, not only the mean: a mean over minutes would hide a snap."""
    fields = f'max("{name}_max") AS "highest", mean("{name}") AS "mean", min("{name}_min") AS "lowest"'
    panel = graph(title, unit, over_time(fields))
    panel["fieldConfig"]["defaults"]["color"] = {"mode": "fixed", "fixedColor": "blue"}
    fill = [{"id": "custom.fillBelowTo", "value": "lowest"}, {"id": "custom.fillOpacity", "value": 20}]
    panel["fieldConfig"]["overrides"].append({"matcher": {"id": "byName", "options": "highest"}, "properties": fill})
    return panel


def with_threshold(panel: Json, field: str) -> Json:
    """Limits differ from device to device, so the threshold comes from a query."""
    limit = query(f'SELECT last("{field}") AS "limit" FROM "limits" WHERE {OF_DEVICE}', shape="table")
    panel["targets"].append({**limit, "refId": "limit"})
    defaults = panel["fieldConfig"]["defaults"]
    defaults["custom"]["thresholdsStyle"] = {"mode": "dashed"}
    defaults["thresholds"] = {"mode": "absolute", "steps": [{"color": "transparent", "value": None}]}
    mapping = {"fieldName": "limit", "handlerKey": "threshold1", "reducerId": "lastNotNull"}
    options = {"configRefId": "limit", "applyTo": {"id": "byType", "options": "number"}, "mappings": [mapping]}
    return {**panel, "transformations": [{"id": "configFromData", "options": options}]}


def by_field(panel: Json) -> Json:
    """InfluxQL puts the function's name before that of each field that a pattern finds."""
    options = {"regex": "^(?:max|min|last)_(.*)$", "renamePattern": "$1"}
    return {**panel, "transformations": [{"id": "renameByRegex", "options": options}]}


def with_dashed(panel: Json, pattern: str) -> Json:
    dashed = [{"id": "custom.lineStyle", "value": {"fill": "dash", "dash": [10, 10]}}]
    panel["fieldConfig"]["overrides"].append({"matcher": {"id": "byRegexp", "options": pattern}, "properties": dashed})
    return panel


def table(title: str, text: str, units: dict[str, str] | None = None) -> Json:
    panel = _panel("table", title, [query(text, shape="table")], {})
    for column, unit in (units or {}).items():
        override = {
            "matcher": {"id": "byName", "options": column},
            "properties": [{"id": "unit", "value": unit_id(unit)}],
        }
        panel["fieldConfig"]["overrides"].append(override)
    return panel


def selector(name: str, text: str, current: str | None = None) -> Json:
    chosen = {"current": {"selected": True, "text": current, "value": current}} if current else {}
    return {
        "type": "query",
        "name": name,
        "label": name.capitalize(),
        "datasource": DATA_SOURCE,
        "query": text,
        "refresh": 2,
        "sort": 1,
        **chosen,
    }


def annotation(name: str, text: str) -> Json:
    target = {"refId": "Anno", "query": text, "rawQuery": True, "fromAnnotations": True, "textColumn": "title"}
    return {"name": name, "datasource": DATA_SOURCE, "enable": True, "iconColor": "red", "target": target}


def dashboard(
    uid: str, title: str, panels: Sequence[Json], selectors: Sequence[Json], annotations: Sequence[Json] = ()
) -> Json:
    placed = [
        {**panel, "id": index + 1, "gridPos": {"x": 12 * (index % 2), "y": 8 * (index // 2), "w": 12, "h": 8}}
        for index, panel in enumerate(panels)
    ]
    link = {
        "type": "dashboards",
        "title": "wavetwin",
        "tags": ["wavetwin"],
        "asDropdown": True,
        "includeVars": True,
        "keepTime": True,
        "targetBlank": False,
        "icon": "",
        "tooltip": "",
    }
    return {
        "uid": f"wavetwin-{uid}"[:40],
        "title": title,
        "tags": ["wavetwin"],
        "schemaVersion": 41,
        "timezone": "utc",
        "graphTooltip": 1,
        "refresh": "10s",
        "time": {"from": "now-1h", "to": "now"},
        "links": [link],
        "templating": {"list": list(selectors)},
        "annotations": {"list": list(annotations)},
        "panels": placed,
    }
