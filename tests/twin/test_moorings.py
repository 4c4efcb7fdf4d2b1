"""The twin of a moored device: the lines that it cannot see, and the one that parts."""

import functools

import numpy as np
import pytest

from support.paths import EXAMPLES, needs_shared
from support.trials import assert_batches_change_nothing, events_of, follow
from validation import mechanisms, moored
from validation.studies import _only
from wavetwin import Twin, load_device, simulate
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.limits import coverage

SECOND, AT, DIRECTION = 10**9, 90, 2.5


@functools.cache
def trial_of(*fail, duration=AT + 45):
    """Of a buoy whose constants are not those of its file."""
    random = np.random.default_rng(3)
    true = moored.wrong(moored.buoy(), random).with_constants({"site.wave_direction": DIRECTION})
    trial = simulate(true, hs=2.5, tp=8, duration=duration, rate=moored.RATE, fail=fail)
    readings = true.to_si(moored.logged(true, trial.columns, random))
    return trial, readings, Twin(moored.buoy()).update(trial.time, readings)


def error(trial, update, name, start=40):
    rows = trial.time > start * SECOND
    return np.sqrt(np.mean((update.columns[name] - trial.truth[name])[rows] ** 2)) / trial.truth[name][rows].std()


def health(update):
    events = events_of(update, "sensor_fault", "model_mismatch", *FAILURES)
    return [(event.kind, event.sensor or event.detail) for event in events if event.end is None]


def test_it_finds_the_motions_the_direction_and_the_lines_without_a_load_cell():
    trial, _, update = trial_of()
    assert max(error(trial, update, name) for name in ("heave", "pitch", "roll")) < 0.08
    assert max(error(trial, update, name) for name in moored.UNMEASURED) < 0.45
    assert update.columns["wave_direction"][-1] == pytest.approx(DIRECTION, abs=0.1)
    assert health(update) == []


@pytest.mark.parametrize("line", ["line_1", "line_2"])
def test_a_parted_chain_is_named_and_the_others_are_still_watched(line):
    trial, _, update = trial_of(f"{line}:wire_parted@{AT}")
    (event,) = events_of(update, *FAILURES)
    assert health(update) == [("wire_parted", line)]
    assert AT < event.start / SECOND < AT + 30
    assert update.columns[f"{line}_tension"][-50:].max() < 500
    assert error(trial, update, "line_3_tension") < 0.5
    assert [each for each in events_of(update, f"{line}_slack") if each.end is None] == []
    reasons = coverage.unwatched(moored.buoy(), [event])
    assert reasons == {
        f"{line}_{what}": f"{line.replace('_', ' ')} has parted" for what in ("slack", "snap", "overload")
    }


@pytest.mark.slow
def test_a_winch_whose_line_has_parted_is_not_found_jammed_later():
    assert [kind for kind, _ in health(moored.run(39).result.update)] == ["wire_parted"]


@pytest.mark.slow
@pytest.mark.parametrize("number", [0, 23, 38])
def test_wrong_chains_pass_neither_for_a_wrong_zero_nor_for_a_loss(number):
    run = moored.run(number)
    assert [event.detail for event in moored.named(run.result)] == [run.line] * bool(run.line)


@pytest.mark.parametrize(("sensor", "angle"), [("tether_stroke", "pitch"), ("gyro_y", "roll")])
def test_an_angle_has_a_wide_band_where_no_sensor_shows_the_waves_heading(sensor, angle):
    trial = simulate(moored.buoy().with_constants({"site.wave_direction": 0.8}), hs=2, tp=8, duration=150, rate=10)
    update = follow(_only(moored.buoy(), *{"tether_stroke", sensor}).with_constants({}), trial)
    is_sure_and_wrong = abs(update.columns[angle] - trial.truth[angle]) > 3 * update.columns[f"{angle}_sd"]
    assert is_sure_and_wrong[trial.time > 60 * SECOND].mean() < 0.1


@pytest.mark.slow
def test_a_dead_load_cell_is_no_parted_chain():
    assert health(trial_of(f"line_2_tension:dead@{AT}")[2]) == [("sensor_fault", "line_2_tension")]


def test_a_chain_that_is_put_back_ends_its_event():
    (broken, readings, _), (sound, later, _) = trial_of(f"line_1:wire_parted@{AT}"), trial_of()
    twin = Twin(moored.buoy())
    twin.update(broken.time, readings)
    update = twin.update(sound.time + broken.time[-1] + 60 * SECOND, later)
    assert health(update) == []
    assert update.columns["line_1_tension"][-200:].mean() == pytest.approx(
        sound.truth["line_1_tension"][-200:].mean(), rel=0.1
    )


@pytest.mark.slow
def test_a_chain_that_parted_while_the_link_was_down_is_named():
    trial, readings, _ = trial_of(f"line_1:wire_parted@{AT}", duration=AT + 130)
    kept = (trial.time < (AT - 5) * SECOND) | (trial.time > (AT + 60) * SECOND)
    update = Twin(moored.buoy()).update(trial.time[kept], {name: values[kept] for name, values in readings.items()})
    assert health(update) == [("wire_parted", "line_1")]


def test_a_chain_is_watched_only_while_something_shows_the_heel_or_the_drift_towards_it():
    def watched(*sensors):
        return {kind for kind in coverage.watchable(moored.buoy(), {*sensors}) if kind.endswith("overload")}

    assert watched("tether_stroke", "gyro_z", "accel_z") == {"tether_overload"}
    assert watched("gnss_north") == watched("gyro_x") == {"line_2_overload", "line_3_overload", "tether_overload"}


def test_one_wild_fix_moves_nothing():
    trial, readings, plain = trial_of()
    wild = {
        name: values + 30 * (np.arange(len(values)) == 1000) * name.startswith("gnss")
        for name, values in readings.items()
    }
    update = Twin(moored.buoy()).update(trial.time, wild)
    assert np.abs(update.columns["surge"] - plain.columns["surge"]).max() < 0.15
    assert health(update) == []


def test_each_twin_of_a_device_gets_the_same_constants_to_the_last_bit():
    first, *others = (moored.buoy().model().constants for _ in range(4))
    for constants in others:
        np.testing.assert_array_equal(constants, first)


def test_batches_and_a_saved_state_change_nothing():
    trial, readings, whole = trial_of(f"line_1:wire_parted@{AT}")
    cuts = [rows[0] for rows in np.array_split(np.arange(len(trial.time)), 7)[1:]]
    assert_batches_change_nothing(moored.buoy(), trial.time, readings, cuts, whole)


def test_filterpy_gives_the_same_estimates():
    trial, readings, ours = trial_of()
    theirs = Twin(moored.buoy(), engine="filterpy").update(
        trial.time[:90], {name: each[:90] for name, each in readings.items()}
    )
    np.testing.assert_allclose(theirs.columns["line_1_tension"], ours.columns["line_1_tension"][:90], rtol=1e-3)


def test_one_of_several_lines_must_be_named_to_be_parted():
    with pytest.raises(ValueError, match=r"name a part .* line_1:wire_parted"):
        simulate(moored.buoy(), hs=1, tp=7, duration=10, fail=["wire_parted@5"])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "level", "line"), [("column", "level", "line_1"), ("kaimei", "level_2", "bow")])
def test_a_moored_water_column_gives_its_level_and_its_lines(name, level, line):
    device = load_device(EXAMPLES / f"moored-{name}.toml")
    true = device.with_constants({"bodies.hull.mass": 1.05 * device.bodies["hull"].mass})
    trial = simulate(true, hs=3, tp=8, duration=150, rate=5)
    update = follow(device, trial)
    assert error(trial, update, level) < 0.25
    assert error(trial, update, f"{line}_tension") < 0.45
    assert health(update) == []


@pytest.mark.slow
def test_a_chambers_blocked_duct_is_named():
    device = load_device(EXAMPLES / "moored-column.toml")
    update = follow(device, simulate(device, hs=3, tp=7, duration=200, rate=5, fail=["duct_blocked@140:0.7"]))
    assert health(update) == [("duct_blocked", "chamber")]


@pytest.mark.slow
def test_a_winch_that_stops_turning_is_a_parted_tether_or_its_encoder():
    (event,) = events_of(trial_of(f"tether:wire_parted@{AT}")[2], *FAILURES)
    assert (event.kind, event.parts) == ("wire_parted", ("tether",))
    assert set(event.alternatives) <= {"the tether_stroke sensor has failed"}


@pytest.mark.slow
@needs_shared
def test_the_reference_records():
    results = [moored.record(name) for name in moored.RECORDS]
    lines = [(each, name) for each in results for name in moored.UNMEASURED]
    assert np.median([each.scores[name].error for each, name in lines]) <= 0.45
    assert min(each.scores[name].inside for each, name in lines) >= 0.85
    assert max(abs(moored.peak(*each) - 1) for each in lines) <= 0.15
    assert max(each.scores[name].error for each in results for name in ("heave", "pitch")) <= 0.10
    assert [[(event.kind, event.detail) for event in moored.named(each)] for each in results] == [
        [],
        [],
        [("wire_parted", "line_1")],
    ]
    assert 560 < moored.named(results[2])[0].start / SECOND < 680


@needs_shared
def test_rm3_gives_the_spars_motion_and_the_wave_forces():
    errors = {name: each.error for name, each in mechanisms.rm3_run().scores.items()}
    assert errors.pop("spar_pitch_excitation") < 0.18  # it misses the target of the others
    assert max(errors.values()) < 0.15
    assert max(each.error for each in mechanisms.rm3_run(mechanisms.REGULAR).scores.values()) < 0.15
