import contextlib
import json
import re
import time

import pytest

from support.paths import EXAMPLES, ROOT
from support.processes import Processes, Service, eventually, run
from support.servers import InfluxServer, program, web_server
from support.trials import logged, storm, write_csv
from wavetwin import Event, load_device
from wavetwin_edge.core.samples import SECOND, merge
from wavetwin_services.integrations.grafana import provisioning
from wavetwin_services.integrations.grafana.dashboards import all_dashboards, silence_alert
from wavetwin_services.store import events
from wavetwin_services.store.database import Store

DASHBOARDS = {dashboard["uid"]: dashboard for dashboard in all_dashboards()}
EXAMPLE_NAMES = "bbdb owc buoy flap kaimei counterweight overtopping tidal mbari moored-buoy barrage ocean-thermal"
DEVICES = {
    file: load_device(file)
    for file in (
        *(EXAMPLES / f"{name}.toml" for name in EXAMPLE_NAMES.split()),
        *(ROOT / f"tests/support/{name}.toml" for name in ("ram", "winch", "hinged-flap")),
    )
}


@pytest.fixture(scope="module")
def trial(tmp_path_factory, request):
    """A storm of every kind, with a gap, that ended a moment ago."""
    processes = Processes(tmp_path_factory.mktemp("grafana"))
    request.addfinalizer(processes.end_all)
    influx = InfluxServer(processes).start()
    with contextlib.closing(Store(processes.folder / "data")) as store, store.transaction() as db:
        earlier = time.time_ns() - 400 * SECOND
        events.write(db, "pier", Event("generator_trip", earlier, earlier + SECOND))
    gauged = processes.folder / "owc.toml"
    gauged.write_text((EXAMPLES / "owc.toml").read_text() + '[sensors.sea_level]\ncolumn = "tide"\nnoise = 0.02\n')
    files = [gauged if each.name == gauged.name else each for each in DEVICES]
    service = Service(processes, *files, "--influx", influx.url).start()
    for file, device in zip(files, map(load_device, files), strict=True):
        samples = logged(storm(device, 360, hs=2.0 if device.id == "ram" else 3.2), time.time_ns() - 361 * SECOND)
        service.send(file, write_csv(processes.folder / f"{device.id}.csv", merge([samples[:500], samples[600:]])))
    for source in "last(spooled) FROM health", "last(mean_power) FROM sea_state":
        eventually(lambda source=source: len(influx.query(f"SELECT {source} GROUP BY device")) == len(DEVICES))
    eventually(lambda: len(influx.query("SELECT last(/^risk_/) FROM sea_state GROUP BY device")) == 11)
    return influx, service


def ask(influx, text, device, interval="2s", span="10m"):
    """As Grafana would, but without the empty rows."""
    for name, value in {
        "${run:regex}": "live",
        "${device:regex}": device,
        "${quantity}": "generator_power",
        "$timeFilter": f"time > now() - {span}",
        "$__interval": interval,
    }.items():
        text = text.replace(name, value)
    return [row for row in influx.query(text) if any(row[name] is not None for name in row.keys() - {"time", "device"})]


@pytest.mark.slow
@pytest.mark.parametrize("uid", DASHBOARDS)
def test_every_panel_annotation_and_selector_gets_rows_from_real_influxdb(trial, uid):
    dashboard, (influx, _) = DASHBOARDS[uid], trial
    choices = {
        each["name"]: [row.get("value") or row["fieldKey"] for row in ask(influx, each["query"], "")]
        for each in dashboard["templating"]["list"]
    }
    assert choices["run"] == ["live"]
    own = sorted(device.id for device in DEVICES.values() if uid.endswith(f"-{device.kind}"))
    everyone = None if uid.endswith("fleet") else sorted(device.id for device in DEVICES.values())
    assert choices.get("device") == (own or everyone)
    targets = [target for panel in dashboard["panels"] for target in panel["targets"]] + [
        each["target"] for each in dashboard["annotations"]["list"]
    ]
    for devices in ["(" + "|".join(own) + ")"] if own else ["bbdb", "pier"]:  # one body has a tether, one a ram
        for target in targets:
            rows = ask(influx, target["query"], devices)
            assert rows, target["query"]
            # A misspelt field beside a right one gives rows too, but with nothing in its column.
            named = [] if re.search(r"\(/.*/\)", target["query"]) else rows[0]
            assert [name for name in named if all(row[name] is None for row in rows)] == [], target["query"]


@pytest.mark.slow
def test_the_worst_snap_is_still_there_in_a_view_of_24_hours(trial):
    influx, service = trial
    snap = max(
        event["peak"]
        for event in service.get("/api/devices/pier/events")
        if event["kind"] in ("wire_snap", "wire_overload")
    )
    rows = ask(
        influx, DASHBOARDS["wavetwin-safety-counterweight"]["panels"][1]["targets"][0]["query"], "pier", "2m", "24h"
    )
    assert max(row["highest"] for row in rows) == pytest.approx(snap)
    assert max(row["mean"] for row in rows) < snap / 3


@pytest.mark.slow
def test_the_alerts_query_counts_while_the_twin_lives_and_has_no_data_otherwise(trial):
    alert = silence_alert("wavetwin")
    text = alert["data"][0]["model"]["query"]
    assert trial[0].query(text.replace("$timeFilter", "time > now() - 2m"))[0]["count"] >= 1
    assert (trial[0].query(text.replace("$timeFilter", "time < now() - 1h")), alert["noDataState"]) == ([], "Alerting")


def test_every_event_that_a_dashboard_draws_is_a_rule_of_its_kind():
    rules = {(device.kind, rule.kind, rule.quantity) for device in DEVICES.values() for rule in device.rules()}
    assert {(device.kind, *pair) for device in DEVICES.values() for pair in device.event_quantities.items()} <= rules


@pytest.mark.slow
def test_the_dashboards_pass_grafanas_schema(tmp_path):
    run(
        program("npm", "npm"),
        "install",
        "--prefix",
        tmp_path,
        "--no-audit",
        "--ignore-scripts",
        "@grafana/schema@12.2.0",
        "typescript@5.9",
        cwd=tmp_path,
    )
    # TypeScript takes no string literal for a member of an enum, so enums are widened to their values.
    # A query's other fields belong to its data source, and are not in the schema.
    loose = """type Loose<T> = T extends string ? `${T}` : T extends { refId: string } ? T & Record<string, unknown>
        : T extends object ? { [K in keyof T]: Loose<T[K]> } : T;"""

    def check(dashboards, status):
        lines = [
            f"export const d{number}: Loose<Dashboard> = {json.dumps(each)};" for number, each in enumerate(dashboards)
        ]
        (tmp_path / "check.ts").write_text(
            "\n".join(["import type { Dashboard } from '@grafana/schema';", loose, *lines])
        )
        options = (
            "--noEmit",
            "--strict",
            "--skipLibCheck",
            "--moduleResolution",
            "bundler",
            "--module",
            "esnext",
            "--target",
            "esnext",
        )
        run(tmp_path / "node_modules/.bin/tsc", *options, "check.ts", cwd=tmp_path, status=status)

    check(DASHBOARDS.values(), 0)
    check([DASHBOARDS["wavetwin-fleet"] | {"panels": [{"type": "table", "gridPos": {"x": "left"}}]}], 2)


def test_the_provisioning_files_are_up_to_date():
    folder = ROOT / "deploy/grafana"
    written = {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*.*")}
    assert written == dict(provisioning.files()), "run: wavetwin grafana write deploy/grafana"


@pytest.mark.heavy
def test_push_points_everything_at_the_users_data_source_and_can_be_repeated():
    made = {}

    def grafana(request):
        if request.headers["Authorization"] != "Bearer secret":
            return 401, {}, b'{"message": "Invalid API key"}'
        if request.path == "/api/datasources":
            return (
                200,
                {},
                b'[{"type": "influxdb", "name": "Ours", "uid": "abc"}, {"type": "loki", "name": "Logs", "uid": "x"}]',
            )
        if request.command == "GET":
            return 200 if request.path in made else 404, {}, b"{}"
        body = json.loads(request.body)
        made[request.path if request.command == "PUT" else f"{request.path}/{body.get('dashboard', body)['uid']}"] = (
            request.body
        )
        return 200, {}, b"{}"

    with web_server(grafana) as (url, requests):
        assert (
            "401" in run("wavetwin", "grafana", "push", url, env={"WAVETWIN_GRAFANA_TOKEN": "wrong"}, status=2).stderr
        )
        for _ in range(2):
            run("wavetwin", "grafana", "push", url, env={"WAVETWIN_GRAFANA_TOKEN": "secret"})
    assert len(made) == len(DASHBOARDS) + 2
    assert requests[-1].command == "PUT"
    assert [path for path, body in made.items() if b'"abc"' not in body or b"wavetwin-influx" in body] == [
        "/api/folders/wavetwin"
    ]
