"""A night's watch in Chromium, with a real service, a real agent and a webhook."""

import json
import time

import polars as pl
import pytest
from playwright.sync_api import expect

from support.browser import COUNT_TONES, shot
from support.night import device_file, with_channels
from support.processes import Service, eventually
from support.servers import web_server
from support.trials import logged, pier, write_csv
from wavetwin import simulate
from wavetwin_edge.core.samples import SECOND


@pytest.mark.slow
def test_a_night_with_a_flood_a_drift_maintenance_a_changed_limit_and_a_parted_wire(processes, page, tmp_path):
    file, began = device_file(tmp_path), (time.time_ns() // SECOND - 3600) * SECOND
    sea = logged(simulate(pier(), hs=0.8, tp=6, duration=420, seed=1, fail=["wire_parted@380"]), began)

    def send(first, last, lifted=False, **channels):
        part = with_channels(sea[50 * first : 50 * last], **channels)
        part.columns["encoder"] = part.columns["encoder"] + lifted * 900.0
        service.send(file, write_csv(tmp_path / f"{first}.csv", part))
        eventually(lambda: service.device("pier")["time"] >= str(part.time[-2].astype("datetime64[ns]"))[:22])

    def paged():
        return [json.loads(request.body) for request in requests]

    def fill_in(verb, **fields):
        for label, value in fields.items():
            page.get_by_role("dialog").get_by_label(label).first.fill(value)
        shot(page, f"dialog {verb}")
        page.get_by_role("dialog").get_by_role("button", name=verb).click()
        if verb == "Change limit":
            page.get_by_role("dialog").get_by_role("button", name="Confirm").click()
        expect(page.get_by_role("dialog")).to_have_count(0)

    with web_server() as (url, requests):
        (site := tmp_path / "site.toml").write_text(
            f'devices = ["{file}"]\ndata = "data"\nsilence = 999\nalarm_hold = 10\n'
            f'[[notify]]\nname = "crew"\nurl = "{url}/hook"\n'
        )
        service = Service(processes, site).start()
        eventually(lambda: "Will wake crew, at once, for critical alarms." in service.process.output)
        page.add_init_script(COUNT_TONES)
        page.goto(f"{service.url}/#/device/pier?seconds=600")
        page.get_by_role("button", name="sound").click()
        eventually(lambda: page.evaluate("tones") == 4)

        send(0, 60, bilge=(3, 30))
        expect(flood := page.locator(".alarm", has_text="Flooding")).to_have_class(
            "alarm critical unacknowledged calling"
        )
        eventually(lambda: page.evaluate("tones") > 4)
        (first,) = eventually(paged)
        assert first["title"] == "CRITICAL pier: flooding"
        assert "Check: Start the pump." in first["message"]
        assert f"Play back: {service.url}/#/device/pier?play=" in first["message"]
        flood.get_by_role("button", name="Shelve").click()
        page.get_by_role("button", name="Cancel").click()
        flood.get_by_role("button", name="Comment").click()
        fill_in("Acknowledge", Comment="pump <b>on</b>")
        expect(flood).to_contain_text("Active, acknowledged")

        send(60, 120, north=(0, 80))
        expect(drift := page.locator(".alarm", has_text="Watch circle")).to_contain_text("where 50 m is allowed")
        expect(page.locator(".track .outside")).to_be_visible()
        eventually(lambda: len(paged()) == 3)
        shot(page, "adrift")
        drift.get_by_role("button", name="Acknowledge").click()

        page.get_by_role("button", name="Set mode").click()
        fill_in("Set mode", Reason="towing it back")
        expect(page.locator(".mode")).to_contain_text("towing it back")
        send(120, 180, lifted=True)
        expect(page.locator(".status")).to_contain_text("Maintenance")
        shot(page, "maintenance")
        page.get_by_role("button", name="End maintenance").click()
        fill_in("End maintenance", Reason="on station")

        send(180, 240)
        page.get_by_role("button", name="Change wire overload").click()
        fill_in("Change limit", Limit="6 kN", Reason="worn splice")
        expect(page.locator(".limits")).to_contain_text("over 6.00 kN")
        send(240, 360)
        page.locator(".alarm", has_text="Wire overload").get_by_role("button", name="Acknowledge").click()
        eventually(lambda: service.alarms(kind="wire_overload", acknowledged=True))

        send(360, 420)
        expect(page.locator(".status")).to_contain_text("Wire parted")
        eventually(lambda: paged()[-1]["title"] == "CRITICAL pier: wire parted")
        eventually(lambda: {each["state"] for each in service.alarms(kind="sensor_fault")} <= {"closed"})
        titles = [
            each["title"]
            for each in paged()
            if "wire slack" not in each["title"] and "wire overload" not in each["title"]
        ]
        assert sorted(titles) == [
            "ALL CLEAR pier: flooding",
            "ALL CLEAR pier: watch circle",
            "CRITICAL pier: flooding",
            "CRITICAL pier: watch circle",
            "CRITICAL pier: wire parted",
        ]

    page.get_by_role("button", name="Time and units").click()
    page.get_by_label("Forces").select_option("t")
    page.get_by_label("Angles").select_option("deg")
    fill_in("Apply")
    expect(page.locator(".limits")).to_contain_text("over 0.612 t")
    expect(page.locator(".plot h3", has_text="Pulley angle")).to_contain_text("°")
    page.locator(".plot h3", has_text="Cabinet").scroll_into_view_if_needed()  # only what is in sight is drawn
    expect(page.locator(".plot h3", has_text="Cabinet")).to_contain_text("18.5 °C")
    for width in 1400, 360:
        page.set_viewport_size({"width": width, "height": 800})
        for address, sign in (
            ("device/pier?seconds=600", "worn splice"),
            ("", "Flooding"),
            ("alarms", "pump <b>on</b>"),
            ("logbook", "2.65 t to 0.612 t"),
        ):
            page.goto(f"{service.url}/#/{address}")
            expect(page.locator("main")).to_contain_text(sign)
            expect(page.locator("#clock")).to_be_visible()
            shot(page, f"{address[:6]} {width}")
            eventually(lambda width=width: page.evaluate("document.documentElement.scrollWidth") <= width, 10)

    out = service.export("pier")
    summary, events = (
        json.loads((out / "summary.json").read_text()),
        pl.read_csv(out / "events.csv", try_parse_dates=True),
    )
    assert (round(summary["maintenance"]), round(summary["meant_to_record"]), summary["availability"]) == (60, 360, 1)
    assert events.filter(kind="wire_overload")["start"].dt.timestamp("ns").min() >= began + 240 * SECOND
    assert pl.read_csv(out / "logbook.csv")["kind"].to_list() == ["alarm", "alarm", "mode", "mode", "limit", "alarm"]
    page.set_viewport_size({"width": 1100, "height": 800})
    page.goto("about:blank")  # or the console's timers would live on
    page.set_content((out / "report.html").read_text())
    expect(page.locator(".opening")).to_contain_text("It was in maintenance for 60 s. The machine failed: wire parted.")
    expect(page.locator(".logbook")).to_contain_text("pump <b>on</b>")
    expect(page.locator("tr", has_text="wire tension").first).to_contain_text("wire overload")
    shot(page, "report")
