"""Acting in the console, in Chromium: in a hurry, beside a colleague, and over a line that is cut."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from support.bench import Bench
from support.browser import fill_in, shot
from support.feed import feeding, site_file
from support.paths import BREAKWATER, PIER
from support.processes import Service, eventually
from support.servers import web_server
from support.trials import START, logged, pier, storm
from wavetwin import Event, simulate

SECRETS = {"aiko": "a long enough secret", "guest": "only for looking at"}


def limit(service, device, kind):
    return next(each for each in service.device(device)["limits"] if each["kind"] == kind)


def entries(service, kind):
    return [each for each in service.get("/api/logbook") if each["kind"] == kind]


def overloaded(processes, *arguments):
    """A service whose pier has an alarm."""
    bench = Bench(processes.folder / "data")
    bench.send(logged(storm(pier(), 30, hs=0.8)))
    bench.report(Event("wire_overload", START + 29 * 10**9, START + 30 * 10**9, 33_900.0, sd=500.0))
    bench.store.close()
    return Service(processes, *arguments).start()


def test_a_bare_number_is_in_the_unit_on_show_and_nothing_changes_until_the_result_is_confirmed(processes, page):
    service = Service(processes, PIER, BREAKWATER).start()
    page.add_init_script("Object.assign(localStorage, { rotation: 'rpm', force: 't' })")
    page.goto(f"{service.url}/#/device/breakwater")
    page.get_by_role("button", name="Change turbine overspeed").click()
    expect(page.get_by_label("Limit:")).to_have_value("2500 rpm")
    page.get_by_label("Limit:").fill("2800")
    page.get_by_label("Reason").fill("new bearings")
    page.get_by_role("button", name="Change limit").dblclick()
    expect(page.locator(".result")).to_contain_text(
        "The limit will be 2800 rpm. The warning level will be 2380 rpm: it moves"
    )
    shot(page, "limit", whole=False)
    expect(page.get_by_role("button", name="Confirm")).to_be_enabled()
    assert limit(service, "breakwater", "turbine_overspeed")["limit"] == pytest.approx(261.8, abs=0.1)
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator(".log")).to_contain_text("limit from 2500 rpm to 2800 rpm, warning from 2125 rpm to 2380 rpm")
    assert limit(service, "breakwater", "turbine_overspeed")["limit"] == pytest.approx(293.2, abs=0.1)
    expect(page.get_by_role("button", name="Change turbine overspeed")).to_be_focused()

    page.goto(f"{service.url}/#/device/pier")
    page.get_by_role("button", name="Change wire slack").click()
    fill_in(page, "Change limit", Limit="0.1", Reason="earlier")
    fill_in(page, "Confirm")
    page.get_by_role("button", name="Change wire overload").click()
    dialog = fill_in(page, "Change limit", Limit="0.2", Reason="new wire")
    expect(dialog.get_by_role("alert")).to_contain_text(
        re.compile(r"the limit must be above 0\.\d+ t, which is the wire")
    )
    fill_in(page, "Change limit", Limit="4 t", level="5")
    expect(dialog.get_by_role("alert")).to_contain_text("the warning level, 5 t, must come before the limit, 4 t")
    fill_in(page, "Change limit", level="3")
    fill_in(page, "Confirm")
    expect(dialog).to_have_count(0)
    slack, overload = (limit(service, "pier", kind) for kind in ("wire_slack", "wire_overload"))
    assert (slack["limit"], overload["limit"], overload["warning"]) == pytest.approx((980.665, 39226.6, 29419.95))


@pytest.mark.parametrize("page", [{"timezone_id": "Europe/London"}], indirect=True)
def test_calling_off_one_mode_leaves_the_others_and_a_plan_has_the_zone_of_its_own_day(processes, page):
    service, year = Service(processes, PIER).start(), datetime.now(UTC).year
    page.goto(f"{service.url}/#/device/pier")

    def plan(mode, hours, why, start=""):
        page.get_by_role("button", name="Set mode").click()
        page.get_by_role("dialog").get_by_role("combobox").select_option(mode)
        expect(fill_in(page, "Set mode", From=start, hours=str(hours), Reason=why)).to_have_count(0)
        expect(note := page.locator(".mode", has_text=why)).to_be_visible()
        return note

    def end(note, verb):
        note.get_by_role("button", name=verb).click()
        fill_in(page, verb, Reason="no boat")
        expect(note).to_have_count(0)

    parking = plan("parked", 8, "storm")
    expect(parking).to_contain_text("No alarm is raised for: drivetrain jam, generator trip")
    (parked,) = service.device("pier")["mode_plans"]
    soon = f"{datetime.now(UTC) + timedelta(hours=3):%Y-%m-%dT%H:%M}"
    _, second, _ = (plan("maintenance", 1, why, soon) for why in ("divers", "crane", "survey"))
    end(second, "Call off")
    greasing = plan("maintenance", 0.5, "greasing")
    expect(parking).to_contain_text("Parked again afterwards")
    shot(page, "modes", whole=False)
    end(greasing, "End maintenance")
    state = service.device("pier")
    assert (state["mode"], state["mode_plans"][0]) == ("parked", parked)
    assert [each["comment"] for each in state["mode_plans"]] == ["storm", "divers", "survey"]
    expect(page.locator(".log")).to_contain_text(re.compile("The maintenance that was planned from .* is called off"))

    for month, label, hour in (1, "GMT", 12), (7, "BST", 11):
        start = next(day for each in (year, year + 1) if (day := f"{each}-{month:02}-15T12:00") > soon)
        expect(plan("parked", 1, f"in month {month}", start)).to_contain_text(f"-15 12:00:00 {label} until")
        assert f"{start[:11]}{hour}:00:00.000Z" in [each["start"] for each in service.device("pier")["mode_plans"]]


def test_a_write_is_done_once_whatever_the_clicks_and_the_line_do(processes, page):
    service, replies_to_lose = overloaded(processes, PIER), [0]

    def cut_after_sending(route):
        response = route.fetch()
        if route.request.method == "POST" and replies_to_lose[0]:
            replies_to_lose[0] -= 1
            route.abort()
        else:
            route.fulfill(response=response)

    page.goto(f"{service.url}/#/device/pier")
    page.get_by_role("button", name="Add a note").click()
    page.get_by_role("textbox").fill("first line\nsecond line")
    page.get_by_role("button", name="Add", exact=True).dblclick()
    expect(page.locator(".log li", has_text="first line").locator("> span")).to_have_css("white-space", "pre-wrap")

    page.route(re.compile("/(mode|shelve)\\?"), cut_after_sending)
    replies_to_lose[0] = 1
    page.get_by_role("button", name="Set mode").click()
    expect(fill_in(page, "Set mode", Reason="on deck")).to_have_count(0)
    replies_to_lose[0] = 2
    page.get_by_role("button", name="Shelve").click()
    expect(dialog := fill_in(page, "Shelve", Reason="known")).to_contain_text("may or may not have been done")
    service.process.crash()
    service.start()
    fill_in(page, "Shelve")
    expect(dialog).to_have_count(0)
    assert [each["text"] for each in entries(service, "note")] == ["first line\nsecond line"]
    assert [
        len(each) for each in (entries(service, "mode"), entries(service, "alarm"), entries(service, "outage"))
    ] == [1] * 3
    assert len(service.device("pier")["mode_plans"]) == 1

    page.get_by_role("button", name="Comment").click()
    (alarm,) = service.alarms(kind="wire_overload")
    service.http.post(f"/api/alarms/{alarm['id']}/ack", json={"by": "Bela"}).raise_for_status()
    expect(page.locator(".alarm")).to_contain_text("Acknowledged by Bela")
    fill_in(page, "Acknowledge", Comment="the splice looks worn")
    expect(page.locator(".log")).to_contain_text("the splice looks worn")
    expect(page.get_by_role("button", name="Comment")).to_be_focused()


@pytest.mark.parametrize(
    "page", [{"http_credentials": {"username": "guest", "password": SECRETS["guest"]}}], indirect=True
)
def test_a_viewer_is_told_why_it_cannot_act_and_hands_over_to_an_operator(processes, page, tmp_path):
    users = ""
    for (name, secret), role in zip(SECRETS.items(), ("operator", "viewer"), strict=True):
        (tmp_path / name).write_text(secret)
        users += f'[[http.users]]\nname = "{name}"\nrole = "{role}"\nsecret_file = "{name}"\n'
    service = overloaded(processes, site_file(tmp_path, ["pier"], users))
    page.goto(f"{service.url}/#/alarms")
    expect(who := page.get_by_role("button", name="Hand over")).to_contain_text("guest, viewer")
    expect(page.get_by_text("a viewer, so you cannot acknowledge")).to_be_visible()
    expect(page.locator(".alarm")).to_be_visible()
    expect(acknowledge := page.get_by_role("button", name="Acknowledge")).to_have_count(0)
    who.click()
    expect(fill_in(page, "Hand over", Name="aiko")).to_contain_text("not those of a login")
    expect(fill_in(page, "Hand over", secret=SECRETS["aiko"], know="watch the splice")).to_have_count(0)
    page.reload()
    expect(who).to_contain_text("aiko, operator")
    who.click()
    expect(fill_in(page, "Hand over", Name="Bela")).to_have_count(0)
    acknowledge.click()
    expect(page.locator(".alarm")).to_contain_text("Acknowledged by aiko (Bela)")
    (cookie,) = page.context.cookies()
    assert service.http.get("/api/me", headers={"Cookie": f"{cookie['name']}={cookie['value']}"}).status_code == 401
    page.get_by_role("link", name="Logbook").first.click()
    expect(page.locator("main")).to_contain_text("The watch was handed over to aiko. watch the splice · guest")


@pytest.mark.slow
def test_a_sites_units_and_zone_hold_in_its_pages_and_on_every_page_of_the_console(processes, page, tmp_path):
    with web_server() as (url, requests):
        more = f'[display]\ntimezone = "Asia/Kolkata"\nforce = "t"\n[[notify]]\nname = "crew"\nurl = "{url}"\n'
        service = Service(processes, site_file(tmp_path, ["pier"], more)).start()
        with feeding(service, pier=simulate(pier(), hs=2.6, tp=6, duration=300, seed=1)) as feed:
            feed.rush("pier", 120)
            later = datetime.now(UTC).replace(minute=0, second=0) + timedelta(days=2)
            service.http.post(
                "/api/devices/pier/mode", json={"mode": "parked", "seconds": 60, "start": later.isoformat()}
            )
            body = eventually(lambda: requests)[0].body.decode()
            assert (" t, past its limit" in body, " IST" in body, re.search(r"\d k?N|UTC", body)) == (True, True, None)
            for address, sign in (
                ("", "2.65 t"),
                ("alarms", "limit of 2.65 t"),
                ("device/pier", ":30:00 IST"),
                ("logbook", "IST"),
            ):
                page.goto(f"{service.url}/#/{address}")
                expect(page.locator("main")).to_contain_text(sign)
                expect(page.locator("body")).not_to_contain_text(re.compile(r"\d k?N\b|UTC|\[generator\]"))
    assert "26 kN" in service.alarms(kind="wire_overload")[0]["message"]
