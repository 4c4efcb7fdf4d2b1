"""A device with several loads that fatigue it, live and in replay."""

import functools
import json
from dataclasses import asdict

import numpy as np
import pytest
import rainflow

import wavetwin_services
from support.bench import Bench
from support.trials import START, logged, pier, storm
from support.two_loads import CURRENT, TwoLoads, pier_as
from wavetwin.analysis.fatigue import Curve, count_cycles
from wavetwin_edge.core.samples import HOUR, MINUTE, SECOND
from wavetwin_services.analytics import credibility, periods
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.metrics import most_damaged
from wavetwin_services.analytics.rollups import Rollups
from wavetwin_services.replaying import chunks
from wavetwin_services.store.database import Store
from wavetwin_services.store.rollups import read_fatigue, write_fatigue
from wavetwin_services.web import views

record = functools.cache(lambda: logged(storm(pier(), 400, hs=1.2), START + HOUR - 150 * SECOND))


class Rearranged(TwoLoads):
    """In another order, after a load that no sensor reveals."""

    def fatigue_curves(self):
        return [Curve("stroke", 4.0, 1.0, 1e6), *reversed(super().fatigue_curves())]


def replayed(device):
    return wavetwin_services.replay(device, {"time": record().time, **record().columns})


def assert_counted_whole(loads, columns):
    assert [load["quantity"] for load in loads] == ["generator_current", "wire_tension"]
    for load in loads:
        values, exponent = np.asarray(columns[load["quantity"]], float), load["exponent"]
        total = sum(count * size**exponent for size, count in rainflow.count_cycles(values))
        assert load["seconds"] == pytest.approx(len(values) / 50)
        assert load["equivalent_load"] == pytest.approx((total / load["seconds"]) ** (1 / exponent))


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    bench = Bench(tmp_path_factory.mktemp("store"))
    for piece in record().pieces(7777):
        bench.send(piece)
        rollups = Rollups(lambda: {"pier": Eras.of(pier_as(TwoLoads))}, bench.store)
        while rollups.step():
            pass
    return bench


def test_each_loads_minutes_join_to_the_count_of_the_whole_record(bench):
    live = views.fatigue(bench.store._db, pier_as(TwoLoads))
    assert_counted_whole(live["fatigue_loads"], bench.estimates().columns)
    assert live["fatigue"] == live["fatigue_loads"][0]


def test_a_replay_in_chunks_and_periods_equals_live(bench, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 3000)
    monkeypatch.setattr(periods, "LENGTH", 150 * SECOND)
    monkeypatch.setattr(periods, "FEWEST_WAVES", 1)
    monkeypatch.setattr(credibility, "SETTLING", 0)  # live counts the first seconds too
    found, live = replayed(pier_as(TwoLoads)), views.fatigue(bench.store._db, pier_as(TwoLoads))
    assert found.summary["fatigue_loads"] == [pytest.approx(load) for load in live["fatigue_loads"]]
    assert found.summary["fatigue"] == pytest.approx(live["fatigue"])
    table = found.tables["fatigue"]
    assert table.columns[2:] == ["equivalent_load", "generator_current_equivalent_load", "wire_tension_equivalent_load"]
    assert len(table) == 3
    assert table["equivalent_load"].to_list() == table["wire_tension_equivalent_load"].to_list()


def test_cycles_stay_with_their_quantity_when_loads_are_reordered_or_added(bench):
    before, after = (views.fatigue(bench.store._db, pier_as(kind)) for kind in (TwoLoads, Rearranged))
    added, *kept = after["fatigue_loads"]
    assert (added["seconds"], kept[::-1], after["fatigue"]) == (0, before["fatigue_loads"], before["fatigue"])


def test_the_report_has_a_row_for_each_load_and_no_figures_for_an_unknown_one():
    section = replayed(pier_as(Rearranged)).report.partition("<h2>Fatigue</h2>")[2].partition("</table>")[0]
    rows = [[cell.strip() for cell in row.split("<td>")[1:]] for row in section.split("</tr>")[1:-1]]
    assert [(row[0], row[3].split()[-1], row[4][-1]) for row in rows] == [
        ("stroke", "–", "–"),
        ("wire tension", "kN", "%"),
        ("generator current", "A", "%"),
    ]


def test_an_hour_begun_by_the_first_release_goes_on_and_belongs_to_its_one_load(tmp_path):
    device, minutes = pier_as(TwoLoads), np.random.default_rng(0).normal(size=(3, 100))
    wire, counts = device.fatigue_curve(), [count_cycles(minute, 60, 4) for minute in minutes]
    half = count_cycles(minutes[1, :50], 30, 4)
    hour = count_cycles(minutes.ravel()[:150], 90, 4)
    with Store(tmp_path).transaction() as db:
        for width, start, damage in (MINUTE, 0, counts[0]), (MINUTE, MINUTE, half), (HOUR, 0, hour):
            db.execute("INSERT INTO wear VALUES ('pier', ?, ?, 4, ?)", (width, start, json.dumps(asdict(damage))))
        assert read_fatigue(db, device, wire).total(4) == pytest.approx(hour.total(4))
        assert read_fatigue(db, device, Curve(CURRENT.quantity, 4)).seconds == 0
        write_fatigue(db, device, wire, {MINUTE: counts[1], 2 * MINUTE: counts[2]})
        joined = read_fatigue(db, device, wire)
    assert (joined.seconds, joined.total(4)) == pytest.approx((180, count_cycles(minutes.ravel(), 180, 4).total(4)))


@pytest.mark.parametrize(("damages", "chosen"), [((0.2, 0.1), 0), ((0.2, None), 0), ((None, None), 1)])
def test_the_single_figure_is_of_the_most_damaged_load_or_else_the_highest(damages, chosen):
    loads = [{"damage": damage, "equivalent_load": load} for damage, load in zip(damages, (1.0, 2.0), strict=True)]
    assert most_damaged(loads) is loads[chosen]
