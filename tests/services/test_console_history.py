"""Looking back in the console, in Chromium."""

import re
from datetime import UTC, datetime
from urllib.parse import parse_qs

import pytest
from playwright.sync_api import expect

from support.browser import PHONE, fill_in, shot
from support.feed import feeding, site_file
from support.paths import EXAMPLES, PIER
from support.processes import Service, eventually
from support.trials import pier
from wavetwin import load_device, simulate

COUNT_DRAWINGS = """window.drawings = 0;
const clear = CanvasRenderingContext2D.prototype.clearRect;
CanvasRenderingContext2D.prototype.clearRect = function (...given) { window.drawings++; clear.apply(this, given); };"""
NOTE_LABELS = """const fill = CanvasRenderingContext2D.prototype.fillText;
CanvasRenderingContext2D.prototype.fillText = function (text, ...rest) {
  if (text.startsWith("Wire parted")) this.canvas.closest(".plot").dataset.marked = text;
  fill.call(this, text, ...rest);
};"""


def view(page):
    return {name: float(value) for name, (value,) in parse_qs(page.evaluate("location.hash").partition("?")[2]).items()}


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def storm():
    return simulate(pier(), hs=2.6, tp=6, duration=400, seed=1)


@pytest.mark.parametrize("page", [{"has_touch": True, "timezone_id": "UTC"}], indirect=True)
def test_dragging_zooms_in_a_double_click_zooms_out_and_a_peak_is_where_it_happened(processes, page):
    service = Service(processes, PIER).start()
    with feeding(service, pier=storm()) as feed:
        feed.rush("pier", 200)
    began = feed.began / 1e9
    page.goto(f"{service.url}/#/device/pier?start={began + 40}&end={began + 140}")
    expect(heading := page.locator(".plot h3").first).to_contain_text("±")
    (plot := page.locator(".u-over").first).scroll_into_view_if_needed()

    def point(share):
        box = plot.bounding_box()
        return box["x"] + share * box["width"], box["y"] + box["height"] / 2

    def hovered_time():
        page.mouse.move(*point(0.49))
        page.mouse.move(*point(0.5))
        return re.search(r"(\d\d:\d\d:\d\d)|$", heading.inner_text())[1] or ""

    def clock(time):
        return f"{datetime.fromtimestamp(began + time, UTC):%H:%M:%S}"

    page.mouse.move(*point(0.2))
    page.mouse.down()
    page.mouse.move(*point(0.41), steps=5)
    page.mouse.up()
    assert eventually(lambda: view(page)) == pytest.approx({"start": began + 60, "end": began + 81}, abs=0.3, rel=0)
    eventually(lambda: hovered_time() == clock(70), 20)
    shot(page, "zoomed")
    page.mouse.dblclick(*point(0.5))
    assert view(page) == pytest.approx({"start": began + 39, "end": began + 102}, abs=1, rel=0)
    page.get_by_role("button", name="Zoom out").click()
    page.get_by_role("button", name="Zoom out").click()
    assert view(page).keys() == {"seconds"}

    plot.scroll_into_view_if_needed()
    finger = page.context.new_cdp_session(page)
    for kind, shares in ("touchStart", [0.7]), ("touchMove", [0.8]), ("touchMove", [0.9]), ("touchEnd", []):
        points = [dict(zip("xy", point(share), strict=True)) for share in shares]
        finger.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    eventually(lambda: "start" in view(page), 20)

    before = view(page)
    page.get_by_role("button", name="Span…").click()
    page.get_by_label("To, UTC").fill("2020-01-01T00:00")
    page.get_by_role("button", name="Show").click()
    expect(page.get_by_text("A span must end after it starts.")).to_be_visible()
    assert view(page) == before

    (alarm,) = service.alarms(kind="wire_overload")
    assert alarm["peak_time"] > alarm["worst_at"]
    at_peak = service.get("/api/devices/pier/history", end=alarm["peak_time"], seconds=1)["series"]["wire_tension"]
    assert at_peak["high"][-1] == pytest.approx(alarm["peak"], rel=1e-4)


@pytest.mark.slow
def test_a_playback_opens_in_sight_at_the_peak_and_goes_by_the_limit_of_its_time(processes, page):
    service = Service(processes, PIER).start()
    with feeding(service, pier=storm()) as feed:
        feed.rush("pier", 120)
    service.http.post("/api/devices/pier/limits/wire_overload", json={"critical": "500 kN"}).raise_for_status()
    event = next(each for each in service.get("/api/devices/pier/events") if each["kind"] == "wire_overload")
    page.set_viewport_size(PHONE)
    page.add_init_script(COUNT_DRAWINGS)
    page.goto(f"{service.url}/#/device/pier")
    page.get_by_role("button", name="Wire overload", exact=True).first.click()
    assert view(page) == {"play": pytest.approx(seconds(event["peak_time"]), abs=1e-3, rel=0)}
    for part in page.get_by_role("slider"), page.locator(".drawing"):
        expect(part).to_be_in_viewport(ratio=0.5)
    expect(page.locator("output")).to_contain_text("−8")
    drawings = page.evaluate("drawings")
    expect(page.locator("output")).to_contain_text("−6")
    assert page.evaluate("drawings") - drawings < 20  # for a fresh history, and not for each frame
    page.get_by_role("slider").fill("10")
    expect(page.locator("svg line[data-load]")).to_have_attribute("style", re.compile("--critical"))
    expect(page.locator("svg [data-value=wire_tension]")).to_have_text(f"{event['peak'] / 1000:.1f} kN")
    shot(page, "playback on a phone", whole=False)


@pytest.mark.slow
def test_a_parting_is_marked_on_its_own_line_and_the_most_loaded_line_is_named(processes, page, tmp_path):
    file = EXAMPLES / "moored-buoy.toml"
    trial = simulate(load_device(file), hs=2, tp=8, duration=200, rate=10, seed=1, fail=["line_3:wire_parted@100"])
    service = Service(processes, file).start()
    with feeding(service, **{"moored-buoy": trial}) as feed:
        feed.rush("moored-buoy", 150)
    page.add_init_script(NOTE_LABELS)
    page.set_viewport_size({"width": 1400, "height": 1200})
    page.goto(f"{service.url}/#/device/moored-buoy?seconds=120")
    expect(page.locator("[data-marked] h3")).to_contain_text(["Line 3 tension"])
    expect(page.locator("[data-marked]")).to_have_attribute("data-marked", "Wire parted: line 3")
    expect(page.locator(".caption")).to_contain_text(re.compile(r"Most loaded: \w.* tension, .* % of its limit"))
    expect(page.locator("svg .most-loaded").first).to_be_visible()
    shot(page, "moored")
    page.goto("about:blank")
    page.set_content((service.export("moored-buoy") / "report.html").read_text())
    expect(page.locator("svg:has(.alert)")).to_have_attribute("aria-label", re.compile("line 3 tension"))
    expect(page.locator("tr", has_text="wire parted (line 3)")).to_contain_text(re.compile(r"\d\d:\d\d:\d\d"))
    shot(page, "moored report")


@pytest.mark.slow
def test_one_timeline_has_the_parting_the_outage_and_the_notes_and_a_summary_reads_in_a_minute(
    processes, page, tmp_path
):
    service = Service(processes, site_file(tmp_path, ["one", "two"], "silence = 2\n")).start()
    trials = [simulate(pier(), hs=0.8, tp=6, duration=500, seed=1, fail=fail) for fail in (["wire_parted@100"], [])]
    with feeding(service, one=trials[0], two=trials[1]) as feed:
        feed.rush("one", 120)
        feed.muted.add("one")
        eventually(lambda: service.alarms(device="one", kind="link_silent", active=True))
        feed.rush("one", 200, skipping=True)
        feed.muted.clear()
        eventually(lambda: service.alarms(device="one", kind="link_silent", active=False))
        for number in range(250):
            service.http.post("/api/logbook", json={"text": f"round {number}", "device": "two"})
        page.goto(f"{service.url}/#/logbook")
        recap, rows = page.locator(".recap"), page.get_by_label("Logbook").locator("li")
        expect(recap.locator("h3").first).to_contain_text("one · now failed")
        expect(recap).to_contain_text(
            re.compile(r"Wire parted.*Link silent.*No samples for \d+ s, in 1 gap.*round 249")
        )
        assert len(recap.inner_text().split()) < 200
        for count in 100, 200:
            expect(rows).to_have_count(count)
            page.get_by_role("button", name="Older").click()
        parted = next(each for each in service.get("/api/devices/one/events") if each["kind"] == "wire_parted")
        when = page.evaluate("time => new Date(time).toTimeString().slice(0, 8)", parted["start"])
        expect(rows.filter(has_text="Wire parted: raised")).to_contain_text(re.compile(f"happened at .*{when}"))
        expect(rows.filter(has_text="round ")).to_have_count(250)
        page.get_by_label("Device").select_option("one")
        page.get_by_role("button", name="Add a note").click()
        fill_in(page, "Add", Note="boat at 08:00\nbring a <b>new</b> wire")
        expect(rows.first).to_contain_text("one: boat at 08:00")
        shot(page, "logbook")
        page.get_by_label("Kind").select_option("outage")
        expect(rows).to_contain_text(
            ["Link silent: returned to normal", "Link silent: raised", "There are no samples for"]
        )
        page.get_by_label("Kind").select_option("")
        page.get_by_label("Search").fill("NEW</b>")
        expect(rows).to_have_count(1)
