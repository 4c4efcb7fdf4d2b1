"""The console in Chromium."""

import os
import re
import signal

import pytest
from playwright.sync_api import expect

from support import two_loads
from support.bench import Bench
from support.paths import BREAKWATER, EXAMPLES, PIER
from support.processes import Service, eventually, free_port, is_open
from support.servers import mqtt_client, web_server
from support.trials import START, assert_same_samples, breakwater, logged, pier, stored, storm, write_csv
from wavetwin import Event, load_device, simulate


def test_an_operator_watches_the_demo_acknowledges_the_slack_alarm_and_plays_it_back(processes, page):
    port, mqtt_port = free_port(), free_port()
    demo = processes.start("wavetwin", "demo", "--port", port, "--mqtt-port", mqtt_port, start_new_session=True)
    eventually(lambda: "Serving" in demo.output, 240)
    page.goto(f"http://127.0.0.1:{port}")
    expect(page.get_by_role("link", name="breakwater", exact=True)).to_be_visible()
    page.get_by_role("link", name="pier", exact=True).click()
    alarm = page.locator(".alarm", has_text="Wire slack")
    expect(alarm).to_contain_text("not acknowledged", timeout=120_000)
    expect(page.locator("#banner")).to_contain_text("Not acknowledged")

    def press_acknowledge():  # it takes none for a moment after the storm has added to the episode
        alarm.locator(".acknowledge, .seen").press("Enter")
        return "cknowledged by operator" in alarm.inner_text()

    eventually(press_acknowledge)

    expect(page.locator(".advice")).to_contain_text("No advice is given on the generator resistance", timeout=60_000)
    page.get_by_role("button", name="Wire slack", exact=True).last.click()
    slider, wire = page.get_by_role("slider"), page.locator("svg line[data-load]")
    slider.fill("0")
    expect(wire).to_have_css("stroke-dasharray", "none")
    slider.fill("10")
    expect(wire).to_have_css("stroke-dasharray", "3px, 6px")
    expect(page.get_by_role("img", name="Wire tension over time")).to_be_visible()

    os.killpg(demo.pid, signal.SIGINT)
    assert demo.wait(30) == 0
    assert "wire_slack" in demo.output
    assert "Traceback" not in demo.output and "restarted" not in demo.output
    assert (is_open(port), is_open(mqtt_port)) == (False, False)
    expect(page.locator("#offline")).to_contain_text("No contact")


def test_an_operator_sees_what_a_parted_wire_hides_and_clears_it_once_it_is_mended(processes, page):
    bench = Bench(processes.folder / "data")
    bench.send(logged(storm(pier(), 30, hs=0.8)))
    bench.report(Event("wire_parted", START, START + 1, parts=("<b id=hit>north</b>",)))
    bench.store.close()
    service = Service(processes, PIER).start()
    for address in "", "device/pier":
        page.goto(f"{service.url}/#/{address}")
        expect(page.locator(".status")).to_contain_text("Wire parted")
        expect(page.locator(".unwatched")).to_contain_text("the machine has failed (wire parted): wire slack")
        expect(page.locator(".limits tr", has_text="Wire slack")).to_contain_text("not watched")
    expect(alarm := page.locator(".alarm.critical", has_text="<b id=hit>north</b>")).to_contain_text("latched")
    assert 'wavetwin_machine_failures{device="pier"} 1' in service.http.get("/metrics").text
    alarm.get_by_role("button", name="Clear").click()
    page.get_by_label("What was found").fill("new wire")
    page.keyboard.press("Enter")
    expect(page.locator(".unwatched")).to_have_count(0)
    assert ("cleared", "new wire") in [(each["action"], each["comment"]) for each in service.get("/api/alarm-log")]


@pytest.mark.slow
def test_a_moored_buoy_shows_which_line_has_parted_and_folds_its_lesser_quantities_away(processes, page, tmp_path):
    file = EXAMPLES / "moored-buoy.toml"
    trial = simulate(load_device(file), hs=2, tp=8, duration=110, rate=10, seed=1, fail=["line_1:wire_parted@60"])
    service, samples = Service(processes, file).start(), logged(trial)
    page.goto(f"{service.url}/#/device/moored-buoy")
    expect(waves := page.locator("[data-needs=wave_direction]")).to_be_attached()
    service.send(file, write_csv(tmp_path / "parting.csv", samples))
    expect(page.locator(".alarm", has_text="Wire parted")).to_contain_text("Line 1 has parted.")
    expect(page.locator("svg text", has_text="line 1")).to_contain_text("parted")
    expect(page.locator("svg text", has_text="line 3")).to_contain_text("kN")
    expect(page.locator("line.parted")).to_have_count(2)  # from the side, and from above
    expect(waves).to_be_visible()
    expect(page.locator(".plot h3").first).to_contain_text("Line 1 tension")
    expect(page.locator(".plot", has_text="Gyro x, ")).to_be_hidden()
    page.set_viewport_size({"width": 360, "height": 740})
    eventually(lambda: page.evaluate("document.documentElement.scrollWidth") <= 360, 10)
    assert_same_samples(stored(service.data, "moored-buoy"), samples)  # degrees keep all their digits


@pytest.mark.slow
def test_several_loads_have_a_row_each_in_a_table_of_fatigue_that_fits_a_phone(processes, page, tmp_path):
    device, env = two_loads.installed(tmp_path)
    service = Service(processes, device, env=env).start()
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"{service.url}/#/device/pier")
    expect(rows := page.locator(".fatigue tr:has(td)")).to_have_text(["Generator current0 s––", "Wire tension0 s––"])
    service.send(device, write_csv(tmp_path / "storm.csv", logged(storm(pier(), 70, hs=1.2))))
    expect(rows).to_have_text([re.compile(r"Generator current.* A.* %"), re.compile(r"Wire tension.* k?N.* %")])
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_on_a_phone_stale_data_looks_stale_text_stays_text_and_an_alarm_can_be_shelved(processes, page, tmp_path):
    service = Service(processes, BREAKWATER).start()
    page.goto(f"{service.url}/#/device/breakwater")
    expect(label := page.locator("svg [data-value=water_level]")).to_be_attached()  # drawn before any sample
    service.send(BREAKWATER, write_csv(tmp_path / "storm.csv", logged(storm(breakwater(), 300, hs=3.5))))
    expect(label).to_contain_text(" m")
    with mqtt_client(service.broker) as client:
        status = '{"online": true, "clock": 1, "problems": {"<b id=hit>plc</b>": "<img src=x onerror=hit()>"}}'
        client.publish("wavetwin/breakwater/status", status, qos=1).wait_for_publish()
    page.set_viewport_size({"width": 360, "height": 740})
    for address, sign in (
        ("", "No samples for"),
        ("device/breakwater?seconds=86400", "<b id=hit>plc</b>"),
        ("alarms", "Turbine overspeed"),
    ):
        page.goto(f"{service.url}/#/{address}")
        expect(page.get_by_text(sign).first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, address
    assert page.locator("#hit").count() == 0
    page.get_by_role("button", name="Shelve turbine overspeed on").click()
    page.get_by_label("Reason").fill("known")
    page.keyboard.press("Enter")
    expect(page.locator(".alarm.shelved")).to_contain_text("Shelved until")
    light = page.evaluate("getComputedStyle(document.body).backgroundColor")
    page.get_by_role("button", name="light and dark").click()
    expect(page.locator("body")).not_to_have_css("background-color", light)

    with web_server(lambda request: (200, {"Content-Type": "text/html"}, b"<p>Another site")) as (other, _):
        page.goto(other)
        (alarm,) = service.alarms(kind="chamber_overpressure")
        attempt = "([url, options]) => fetch(url, options).then(response => response.text(), () => '')"
        assert page.evaluate(attempt, [f"{service.url}/api/alarms", {}]) == ""
        page.evaluate(
            attempt,
            [f"{service.url}/api/alarms/{alarm['id']}/ack", {"method": "POST", "mode": "no-cors", "body": "{}"}],
        )
    assert service.alarms(kind="chamber_overpressure", acknowledged=False)
