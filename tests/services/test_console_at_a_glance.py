"""What the console says to somebody who only glances at it, in Chromium."""

import functools
import re
import signal
import time

import pytest
from playwright.sync_api import expect

from support.browser import COUNT_TONES, PHONE, fill_in, middle, shot
from support.feed import feeding, site_file
from support.paths import BREAKWATER
from support.processes import Service, eventually
from support.trials import breakwater, pier
from wavetwin import simulate


@functools.cache
def sea(hs=0.6, fail=()):
    return simulate(pier(), hs=hs, tp=6, duration=500, seed=1, fail=fail)


def card(page, name):
    return page.locator(".fleet > section", has=page.get_by_role("link", name=name, exact=True))


def test_the_worst_comes_first_and_an_episode_is_one_card_with_one_acknowledgement(processes, page, tmp_path):
    service = Service(processes, site_file(tmp_path, ["calm", "new", "parted", "stormy"], "silence = 9\n")).start()
    with feeding(service, calm=sea(), parted=sea(0.8, ("wire_parted@100",)), stormy=sea(2.6)) as feed:
        for name in "calm", "parted", "stormy":
            feed.rush(name, 120)
        feed.muted.add("parted")
        eventually(lambda: service.alarms(device="parted", kind="link_silent", priority="critical", active=True))
        feed.muted.clear()
        eventually(lambda: service.alarms(device="parted", kind="link_silent", state="returned"))
        page.set_viewport_size({"width": 1500, "height": 900})
        page.goto(service.url)
        expect(page.locator(".fleet h1")).to_have_text(["parted", "stormy", "new", "calm"])
        expect(page.locator("#banner")).to_contain_text("◆ parted: wire parted")
        expect(card(page, "stormy")).to_contain_text("3 open alarms, in 1 episode")
        expect(card(page, "stormy").locator("tr", has_text="Wire overload")).to_contain_text(re.compile(r"◆ [\d.]+ kN"))
        expect(card(page, "stormy").get_by_role("img", name="Wire tension over time")).to_be_visible()
        shot(page, "fleet")
        (new,) = service.alarms(device="new")
        assert (new["priority"], service.device("new")["status"]) == ("warning", "alarm")

        page.get_by_role("link", name="Alarms").first.click()
        expect(page.locator(".alarm").first).to_contain_text("Wire parted")
        silent = page.locator(".alarm.returned", has_text="Link silent · parted")
        expect(silent).to_contain_text("No samples came for a time")
        expect(storm := page.locator(".alarm", has_text="stormy")).to_have_count(1)
        storm.get_by_role("button", name="Comment").click()
        fill_in(page, "Acknowledge", Comment="parking soon")
        expect(storm).to_contain_text(re.compile("Active, acknowledged.*Acknowledged by operator at .*parking soon"))
        assert [each["state"] for each in service.alarms(device="stormy", priority="critical")] == ["acknowledged"] * 3
        page.locator(".alarm", has_text="· new").get_by_role("button", name="Shelve").click()
        fill_in(page, "Shelve", Reason="not launched")
        expect(page.locator(".alarm.shelved")).to_contain_text(re.compile("Shelved by operator at .*not launched"))
        shot(page, "alarms")
        page.get_by_role("link", name="Fleet").click()
        expect(card(page, "stormy")).to_contain_text(re.compile("Active, acknowledged.*by operator.*parking soon"))

        expect(card(page, "stormy").locator("canvas")).to_be_visible()  # which must shrink with the window
        page.set_viewport_size(PHONE)
        small = (
            "all => all.filter(each => each.checkVisibility() && each.offsetHeight < 44).map(each => each.outerHTML)"
        )
        for address, sign in (
            ("", "Wire slack"),
            ("alarms", "parking soon"),
            ("device/stormy", "CSV"),
            ("logbook", "raised"),
        ):
            page.goto(f"{service.url}/#/{address}")
            expect(page.locator("main")).to_contain_text(sign)
            shot(page, f"phone {address[:6]}")
            assert page.locator("button, .button, select, nav a").evaluate_all(small) == []
            eventually(lambda: page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], 10)


def test_a_new_alarm_does_not_come_under_a_pointer_that_rests_on_acknowledge(processes, page, tmp_path):
    service = Service(processes, site_file(tmp_path, ["one", "two"], "silence = 999\n")).start()
    with feeding(service, one=sea(2.6), two=sea(0.8, ("wire_parted@200",))) as feed:
        feed.rush("one", 120)
        page.goto(f"{service.url}/#/alarms")
        expect(acknowledge := page.get_by_role("button", name=re.compile("Acknowledge .* on one"))).to_be_enabled()
        page.mouse.move(*(place := middle(acknowledge)))
        feed.rush("two", 220)
        expect(page.get_by_role("button", name=re.compile("Acknowledge wire parted"))).to_be_enabled()
        expect(page.locator("#banner")).to_contain_text("two: wire parted")
        page.mouse.dblclick(*place)
        eventually(lambda: service.alarms(device="one", kind="wire_slack", acknowledged=True))
        page.mouse.move(0, 0)
        # A finger gives no warning, so a card that has just moved takes no click.
        page.wait_for_function("() => document.querySelector('.alarm').innerText.includes('Wire parted')")
        page.locator(".alarm .acknowledge").first.dispatch_event("click")
        expect(page.locator(".alarm .acknowledge").first).to_be_enabled()
        assert service.alarms(device="two", kind="wire_parted", acknowledged=False)


@pytest.mark.parametrize(
    "end", [signal.SIGKILL, pytest.param(signal.SIGSTOP, marks=pytest.mark.slow)], ids=["dead", "hung"]
)
def test_a_service_that_is_gone_looks_and_sounds_so(processes, page, tmp_path, end):
    service = Service(processes, site_file(tmp_path, ["calm", "stormy"])).start()
    with feeding(service, calm=sea(), stormy=sea(2.6 if end == signal.SIGKILL else 0.6)) as feed:
        for name in "calm", "stormy":
            feed.rush(name, 120)
        page.add_init_script(COUNT_TONES)
        page.set_viewport_size(PHONE)
        page.goto(service.url)
        page.get_by_role("button", name="sound").click()
        expect(card(page, "calm")).to_contain_text(re.compile("✓ Normal.*Live"))
        service.process.send_signal(end)
        expect(page.locator(".status")).to_have_text([re.compile("◆ No contact")] * 2)
    expect(page.locator("main")).not_to_contain_text(re.compile("Normal|Live"))
    tones = page.evaluate("tones")
    eventually(lambda: page.evaluate("tones") > tones + 4)
    page.mouse.wheel(0, 5000)
    eventually(lambda: page.evaluate("scrollY") > 300)
    expect(page.locator("#offline")).to_be_in_viewport(ratio=1)
    shot(page, f"gone {end.name}", whole=False)
    page.get_by_role("button", name="Silence").click()
    expect(page.get_by_role("button", name="Silence")).to_have_count(0)
    tones = page.evaluate("tones")
    time.sleep(3.5)  # more than lies between two tones
    assert page.evaluate("tones") == tones


@pytest.mark.slow
def test_normal_does_not_stand_beside_an_advisory_limit_that_is_exceeded(processes, page):
    service = Service(processes, BREAKWATER).start()
    with feeding(service, breakwater=simulate(breakwater(), hs=1.5, tp=9, duration=400, rate=10, seed=1)) as feed:
        feed.rush("breakwater", 120)
        page.goto(service.url)
        expect(page.locator("tr", has_text="Turbine stall")).to_contain_text("exceeded")
        expect(page.locator(".status")).to_have_text("● Turbine stall")
        assert service.device("breakwater")["status"] == "normal"
