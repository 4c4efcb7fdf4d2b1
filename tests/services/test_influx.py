"""Real InfluxDB 1; and a stand-in that answers as the documents of InfluxDB 2 and 3 say that they do."""

import functools
import json
import threading
import time
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest

from support.bench import Bench
from support.paths import PIER
from support.processes import Service, eventually, run
from support.servers import InfluxServer, web_server
from support.trials import START, logged, pier, storm, write_csv
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.integrations.influx.client import InfluxClient, InfluxError
from wavetwin_services.integrations.influx.feed import InfluxFeed
from wavetwin_services.runtime import reprocessing
from wavetwin_services.site.settings import Influx
from wavetwin_services.store import dead_letters

record = functools.cache(lambda: logged(storm(pier(), 120, hs=2.6)))


def drain(influx_feed):
    while influx_feed.step():
        pass


def test_backfilled_and_corrected_seconds_are_rewritten(influx, tmp_path, monkeypatch):
    monkeypatch.setattr(reprocessing, "QUIET", 0)
    bench = Bench(tmp_path)
    for rows in slice(0, 1025), slice(4025, None), slice(1025, 4025):
        bench.send(record()[rows])
        drain(InfluxFeed(Influx(url=influx.url), bench.store))
    tension = bench.estimates().columns["wire_tension"].reshape(120, 50)
    rows = influx.query("SELECT wire_tension, wire_tension_min, wire_tension_max, samples FROM estimates")
    expected = np.column_stack(
        [
            START + np.arange(120) * SECOND,
            tension.mean(axis=1),
            tension.min(axis=1),
            tension.max(axis=1),
            np.full(120, 50),
        ]
    )
    np.testing.assert_allclose([list(row.values()) for row in rows], expected, rtol=1e-5)
    logged_events = influx.query("SELECT kind, title FROM events WHERE retracted = false")
    assert sorted((row["time"], row["kind"]) for row in logged_events) == [
        (event.start, event.kind) for event in bench.events()
    ]


def test_full_rate_is_an_option_and_a_refused_line_costs_no_other(influx, tmp_path):
    bench, settings = Bench(tmp_path), Influx(url=influx.url, full_rate=True)
    lines = [f"m v={row}.5 {row}" for row in range(9)]
    assert [line for line, _ in InfluxClient(settings).write([*lines[:4], "m v= 4", *lines[4:], 'm v="text" 99'])] == [
        "m v= 4",
        'm v="text" 99',
    ]
    assert len(influx.query("SELECT v FROM m")) == 9
    InfluxClient(settings).write([f'events peak="text" {START}'])
    bench.send(record()[:3000])
    drain(InfluxFeed(settings, bench.store))
    assert influx.query("SELECT count(wire_tension) FROM estimates")[0]["count"] == 3000
    assert dead_letters.counts(bench.store._db) == {"refused by InfluxDB": len(bench.events())}


def test_an_outage_loses_nothing_and_holds_up_no_alarm(processes, influx, tmp_path):
    service = Service(processes, PIER, "--influx", influx.url).start()
    service.send(PIER, write_csv(tmp_path / "first.csv", record()[:200]))
    eventually(lambda: influx.query("SELECT sum(samples) FROM estimates"))
    influx.process.crash()
    service.send(PIER, write_csv(tmp_path / "rest.csv", record()[200:]))
    eventually(lambda: service.alarms(kind="wire_slack") and "cannot be reached" in service.get("/healthz")["influx"])
    service.process.crash()
    influx.start()
    service.start()
    eventually(lambda: influx.query("SELECT sum(samples) FROM estimates")[0]["sum"] == 6000)
    eventually(lambda: influx.query("SELECT message FROM alarms WHERE kind = 'wire_slack'"))


@pytest.mark.slow
def test_a_wrong_login_keeps_the_data_and_raises_an_alarm(processes, tmp_path):
    influx, login = InfluxServer(processes, "auth-enabled = true").start(), ("twin", "right")
    influx.query("CREATE USER twin WITH PASSWORD 'right' WITH ALL PRIVILEGES")
    env = {"WAVETWIN_INFLUX_USERNAME": "twin", "WAVETWIN_INFLUX_PASSWORD": "wrong"}
    service = Service(processes, PIER, "--influx", influx.url, env=env).start()
    service.send(PIER, write_csv(tmp_path / "record.csv", record()))
    assert "401" in eventually(lambda: service.alarms(kind="influx_refused"))[0]["message"]
    service.process.stop()
    env["WAVETWIN_INFLUX_PASSWORD"] = "right"
    service.start()
    eventually(lambda: [row["sum"] for row in influx.query("SELECT sum(samples) FROM estimates", auth=login)] == [6000])


@pytest.mark.slow
def test_a_replay_goes_beside_the_live_run_and_names_stay_names(influx, tmp_path):
    name, database, file = (
        "trial 2, \"a=b\" 'x' 日本",
        'old "trials"; DROP',
        write_csv(tmp_path / "record.csv", record()),
    )
    command = (
        "wavetwin",
        "replay",
        PIER,
        file,
        "--out",
        tmp_path,
        "--influx",
        influx.url,
        "--influx-database",
        database,
        "--run",
        name,
    )
    run(*command)
    assert influx.query('SELECT sum(samples) FROM estimates GROUP BY "run"', database) == [
        {"run": name, "time": 0, "sum": 6000}
    ]
    assert all(
        influx.query(f"SELECT * FROM {measurement}", database) for measurement in ("events", "sea_state", "limits")
    )
    influx.query('CREATE RETENTION POLICY week ON "old \\"trials\\"; DROP" DURATION 7d REPLICATION 1 DEFAULT')
    assert "keeps only 7 days" in run(*command, status=2).stderr


def later_version(answers):
    """Takes writes as InfluxDB 2 does, after giving the listed answers."""

    def answer(request):
        if request.path == "/ping":
            return 204, {"X-Influxdb-Version": "v2.7.0"}, b""
        if answers:
            status, headers, message = answers.pop(0)
            return status, headers, json.dumps({"message": message}).encode()
        return (
            (400, {}, b'{"message": "unable to parse"}')
            if b"bad" in request.body
            else (413 if len(request.body) > 5000 else 204, {}, b"")
        )

    return web_server(answer)


def test_later_versions_get_token_and_bucket_and_batches_are_split(monkeypatch):
    monkeypatch.setenv("WAVETWIN_INFLUX_TOKEN", "secret")
    lines = [f"m v={row} {row}" for row in range(1500)]
    with later_version([]) as (url, requests):
        refused = InfluxClient(Influx(url=url, database="sea trial", organization="a&b")).write(
            [*lines[:700], "bad", *lines[700:]]
        )
    assert [line for line, _ in refused] == ["bad"]
    assert {line for each in requests[1:] if each.status == 204 for line in each.body.decode().split("\n")} == {*lines}
    address = urlsplit(requests[-1].path)
    assert (address.path, parse_qs(address.query)) == (
        "/api/v2/write",
        {"org": ["a&b"], "bucket": ["sea trial"], "precision": ["ns"]},
    )
    assert requests[-1].headers["Authorization"] == "Token secret"


def test_a_batch_that_is_refused_whole_is_not_split_and_many_batches_go_at_once():
    with later_version([]) as (url, requests):
        assert len(InfluxClient(Influx(url=url)).write(["bad"] * 500)) == 500
    assert len(requests) < 15
    together = threading.Barrier(3, timeout=60)
    with web_server(lambda request: (204, {}, b"") if not request.body or together.wait() >= 0 else None) as (url, _):
        assert InfluxClient(Influx(url=url)).write(["m v=1"] * 15_000) == []


def test_the_retention_of_a_later_version_is_its_buckets():
    buckets = {"buckets": [{"name": "wavetwin", "retentionRules": [{"type": "expire", "everySeconds": 86400}]}]}
    with web_server(lambda request: (200, {}, json.dumps(buckets).encode())) as (url, requests):
        assert InfluxClient(Influx(url=url)).retention() == 86400
    assert requests[0].path == "/api/v2/buckets?name=wavetwin"


@pytest.mark.slow
def test_an_emptied_database_is_refilled(processes, influx, tmp_path):
    service, count = Service(processes, PIER, "--influx", influx.url).start(), "SELECT sum(samples) FROM estimates"
    service.send(PIER, write_csv(tmp_path / "log.csv", logged(storm(pier(), 10))))
    assert service.process.stop() == 0
    influx.query("DROP SERIES FROM estimates")
    run("wavetwin", "refill", "--data", service.data)
    service.start()
    eventually(lambda: [row["sum"] for row in influx.query(count)] == [500])


@pytest.mark.parametrize(
    ("status", "message"),
    [(401, "unauthorized access"), (404, "bucket not found"), (400, "Bad Request"), (200, "answered 200")],
)
def test_a_wrong_token_bucket_or_proxy_sets_nothing_aside(status, message):
    with later_version([(status, {}, message)]) as (url, _), pytest.raises(InfluxError, match=message) as error:
        InfluxClient(Influx(url=url)).write(["m v=1 1"])
    assert error.value.needs_operator


def test_retry_after_is_honoured(tmp_path):
    bench, pauses = Bench(tmp_path), []
    bench.send(record()[:100])

    class Stop(threading.Event):
        def wait(self, pause):
            pauses.append(round(pause / 10) * 10)
            return len(pauses) > 3

    date = time.strftime("%a, %d %b %Y %H:%M:%S GMT", time.gmtime(time.time() + 302))
    with later_version([(503, {"Retry-After": "120"}, "busy"), (429, {"Retry-After": date}, "busy")]) as (
        url,
        requests,
    ):
        InfluxFeed(Influx(url=url), bench.store).run(Stop())
    assert pauses == [0, 120, 300, 0]
    assert [request.status for request in requests if request.path != "/ping"] == [503, 429, 204]
