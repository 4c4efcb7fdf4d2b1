import io

import polars as pl
import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.paths import PIER
from support.processes import Processes, Service, eventually
from support.trials import logged, pier, storm, write_csv
from wavetwin_edge.core.errors import InputError
from wavetwin_services.site.settings import Http
from wavetwin_services.web.access import Gate
from wavetwin_services.web.replies import History

pytestmark = pytest.mark.heavy


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    processes = Processes(tmp_path_factory.mktemp("http"))
    service = Service(processes, PIER).start()
    service.send(PIER, write_csv(processes.folder / "storm.csv", logged(storm(pier(), 500, hs=2.4))))
    eventually(lambda: service.device("pier")["time"] == "2026-01-01T00:08:19.980Z")
    yield service
    processes.end_all()


def test_openapi_and_metrics_are_served(service):
    assert {"/healthz", "/metrics", "/api/devices", "/api/alarms", "/api/alarms/{id}/ack"} <= service.get(
        "/openapi.json"
    )["paths"].keys()
    metrics = {
        family.name: family.samples for family in text_string_to_metric_families(service.http.get("/metrics").text)
    }
    assert metrics["wavetwin_healthy"][0].value == 1
    assert metrics["wavetwin_samples"][0].value >= 25_000


def test_the_csv_download_is_the_export(service):
    exported = pl.read_csv(service.export("pier") / "estimates.csv")
    assert pl.read_csv(io.BytesIO(service.http.get("/api/devices/pier/estimates.csv").content)).equals(exported)
    part = service.http.get(
        "/api/devices/pier/estimates.csv", params={"start": "2026-01-01T00:01:00Z", "end": "2026-01-01T00:01:01Z"}
    )
    assert part.text.count("\n") == 52


def test_no_advice_is_given_once_the_samples_stop(service):
    eventually(lambda: service.device("pier")["sea_state"])
    eventually(lambda: service.get("/api/devices/pier/advice") is None)
    assert service.device("pier")["unwatched"] == {}


def test_history_has_estimates_beside_readings(service):
    series = service.get("/api/devices/pier/history", seconds=10, points=5000)["series"]["generator_current"]
    assert series["measured"] == pytest.approx(series["high"], abs=4)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("devices/nobody", 404),
        ("devices/pier/history?start=soon", 422),
        ("devices/pier/history?start=9999-01-01", 422),
        ("devices/pier/history?points=999999", 422),
    ],
)
def test_a_bad_request_is_refused(service, path, status):
    assert service.http.get(f"/api/{path}").status_code == status


def test_another_sites_page_can_neither_read_nor_acknowledge(service):
    (alarm,) = service.alarms(kind="wire_snap")
    ack = f"/api/alarms/{alarm['id']}/ack"
    assert service.http.get("/api/alarms", headers={"Host": "rebound.example"}).status_code == 403
    assert service.http.post(ack, json={}, headers={"Origin": "http://other.example"}).status_code == 403
    assert service.http.post(ack, content="{}", headers={"Content-Type": "text/plain"}).status_code == 415
    assert service.http.post(ack, json={"comment": "x" * 20_000}).status_code == 413
    assert "access-control-allow-origin" not in service.http.get("/api/alarms").headers
    assert service.alarms(kind="wire_snap", acknowledged=False)
    assert service.http.post("/api/alarms/999/ack", json={}).status_code == 404


def test_any_address_but_loopback_needs_a_login():
    with pytest.raises(InputError, match="WAVETWIN_OPERATOR_TOKEN"):
        Gate(Http(listen="0.0.0.0"))


def test_a_viewer_reads_an_operator_acts_and_the_log_names_them(processes, tmp_path):
    (tmp_path / "aiko").write_text("a long enough secret\n")
    users = '[[http.users]]\nname = "aiko"\nrole = "operator"\nsecret_file = "aiko"\n'
    (tmp_path / "site.toml").write_text(f'devices = ["{PIER}"]\ndata = "data"\nsilence = 0.1\n{users}')
    service = Service(processes, tmp_path / "site.toml", env={"WAVETWIN_VIEWER_TOKEN": "only-for-looking"}).start()
    http, viewer = service.http, {"Authorization": "Bearer only-for-looking"}
    assert {http.get(path).status_code for path in ("/", "/api/alarms", "/metrics", "/openapi.json")} == {401}
    assert http.get("/api/alarms", auth=("aiko", "only-for-looking")).status_code == 401
    assert service.get("/healthz") == {"status": "ok"}
    ack = f"/api/alarms/{eventually(lambda: http.get('/api/alarms', headers=viewer).json())[0]['id']}/ack"
    assert http.post(ack, json={}, headers=viewer).status_code == 403
    assert http.post(ack, json={}, auth=("aiko", "a long enough secret")).status_code == 200
    assert {"action": "acknowledged", "who": "aiko"}.items() <= http.get("/api/alarm-log", headers=viewer).json()[
        0
    ].items()


def test_every_reply_has_a_typed_model_and_the_history_fits_its_own(service):
    untyped = [
        path
        for path, methods in service.get("/openapi.json")["paths"].items()
        for each in methods.values()
        if "application/json" in (content := each["responses"]["200"].get("content", {})) and "$ref" not in str(content)
    ]
    assert untyped == []
    history = History.model_validate(service.get("/api/devices/pier/history", quantity="wire_tension"))
    assert (history.series.keys(), len(history.series["wire_tension"].high)) == ({"wire_tension"}, len(history.time))


@pytest.mark.parametrize(
    ("path", "body", "said"),
    [
        ("logbook", {"text": " \n"}, "the note is empty"),
        ("logbook", {}, "the note is missing"),
        ("logbook", {"text": "x" * 2001}, "the note is too long: it may have 2000 characters"),
        ("alarms/1/shelve", {"seconds": 1e9}, "the length in seconds can be at most 86,400"),
        ("alarms/1/ack", {"also": ["x"]}, "must be a whole number"),
        ("devices/pier/mode", {"mode": "parked", "seconds": 1, "start": "soon"}, "the start must be a time"),
        ("devices/pier/limits/wire_overload", {"critical": [1]}, "the limit must be a number"),
        ("devices/pier/limits/wire_overload", {"critical": "many"}, "the limit cannot be read"),
        ("devices/pier/limits/wire_overload", {"critical": "26,5"}, "with a decimal point"),
        ("devices/pier/limits/wire_overload", {"delay": "-1 s"}, "cannot be negative"),
    ],
)
def test_a_refusal_is_in_plain_words(service, path, body, said):
    refusal = service.http.post(f"/api/{path}", json=body)
    assert (refusal.status_code, said in refusal.text) == (422, True), refusal.text


def test_in_the_api_a_bare_number_is_si_whatever_units_its_sentences_are_asked_in(service):
    tried = service.http.post(
        "/api/devices/pier/limits/wire_overload?force=t", json={"critical": 39226.6, "dry_run": True}
    )
    assert (tried.json()["limit"], "to 4 t, warning from" in tried.json()["changes"][0]) == (39226.6, True)
    assert service.device("pier")["limits"][1]["limit"] == 26000


def test_a_write_that_comes_again_changed_is_refused_and_not_added(service):
    sent = (service.http.post("/api/logbook", json={"text": text}, headers={"Idempotency-Key": "k"}) for text in "aab")
    assert [each.status_code for each in sent] == [200, 200, 409]
    assert [each["text"] for each in service.get("/api/logbook") if each["kind"] == "note"] == ["a"]


def test_an_alarm_that_has_called_anew_since_it_was_read_is_not_acknowledged_and_the_comment_is_kept(service):
    (alarm,) = service.alarms(kind="wire_snap")
    ack, earlier = f"/api/alarms/{alarm['id']}/ack", "2020-01-01T00:00:00Z"
    assert service.http.post(ack, json={"seen": earlier, "comment": "just a swell"}).status_code == 409
    assert (service.get("/api/logbook")[0]["comment"], service.alarms(id=alarm["id"])[0]["acknowledged"]) == (
        "just a swell",
        False,
    )
