"""Every number of an estimator has a name and a reason, and `[tuning]` overrides it."""

import ast
import inspect
import re
from typing import get_type_hints

import numpy as np
import pytest

from support.paths import EXAMPLES, ROOT
from support.processes import run
from wavetwin import Twin, load_device, simulate
from wavetwin.devices.tuning import FARTHEST

PACKAGE = ROOT / "twin/wavetwin"
ESTIMATORS = [
    *sorted(PACKAGE.glob("kinds/*/estimator.py")),
    *sorted(PACKAGE.glob("kinds/*/adaptation.py")),
    *sorted(PACKAGE.glob("kinds/*/priors.py")),
    *(
        PACKAGE / f"mechanics/{name}.py"
        for name in ("estimator", "adaptation", "deviations", "disturbances", "parting")
    ),
    *(PACKAGE / f"parts/{name}.py" for name in ("air/control_law", "noise_scale", "regression", "stand_in")),
    *(PACKAGE / f"parts/drivetrain/{name}.py" for name in ("generator", "restoring", "unseen_jam")),
]
PLAIN = {0, 1, 2, 0.5}
EXAMPLE_NAMES = "owc", "kaimei", "tidal", "overtopping", "counterweight", "buoy", "mbari", "moored-buoy"
EXAMPLE_NAMES += "barrage", "ocean-thermal"


def bare_numbers(source):
    """Lines and values of the numbers that are no named constant, default of a tuning class, exponent or index."""
    tree, excused = ast.parse(source), []
    for node in tree.body:
        is_named = isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).isupper()
        if is_named or (isinstance(node, ast.ClassDef) and node.name.endswith("Tuning")):
            excused += ast.walk(node)
    for node in ast.walk(tree):
        if isinstance(node, ast.Subscript):
            excused += ast.walk(node.slice)
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            excused.append(node.right)
    numbers = (node for node in ast.walk(tree) if isinstance(node, ast.Constant) and type(node.value) in (int, float))
    return sorted((node.lineno, node.value) for node in numbers if node.value not in PLAIN and node not in excused)


def defaults(record, prefix="tuning"):
    """Each dotted key, with its default and the class that holds it."""
    for name, kind in get_type_hints(record).items():
        if kind is float:
            yield f"{prefix}.{name}", getattr(record, name), record
        else:
            yield from defaults(kind, f"{prefix}.{name}")


def with_table(name, text, folder):
    (file := folder / "device.toml").write_text(f"{(EXAMPLES / f'{name}.toml').read_text()}\n{text}\n")
    return load_device(file)


def test_the_search_finds_a_bare_number_and_passes_plain_mathematics():
    assert bare_numbers("BANDS = 14\ndef f(x):\n    return 2 * x[3] ** 3 - 0.5 + 0.3 * x[0] - 7") == [(3, 0.3), (3, 7)]


@pytest.mark.parametrize("path", ESTIMATORS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_an_estimator_has_no_bare_numbers(path):
    assert bare_numbers(path.read_text()) == []


@pytest.mark.parametrize("name", EXAMPLE_NAMES)
def test_every_number_is_positive_has_a_reason_and_is_used(name):
    device = load_device(EXAMPLES / f"{name}.toml")
    paths = *PACKAGE.glob(f"kinds/{device.kind}/*.py"), *PACKAGE.glob("parts/**/*.py"), *PACKAGE.glob("mechanics/*.py")
    sources = "".join(path.read_text() for path in paths)
    for key, default, record in defaults(device.tuning_class):
        field = key.rpartition(".")[2]
        assert default > 0, key
        assert re.search(rf"(?m)^    {field}: float = .*  # \w", inspect.getsource(record)), key
        assert re.search(rf"\.{field}\b", sources), key


@pytest.mark.parametrize(
    ("name", "key", "quantity"),
    [
        ("owc", "prior.flow_gain", "water_level"),
        ("kaimei", "saturation", "wave_elevation"),
        ("tidal", "curve_error", "rotor_thrust"),
        ("overtopping", "efficiency_error", "turbine_flow"),
    ],
)
def test_a_larger_stated_error_widens_the_band_and_the_default_changes_nothing(name, key, quantity):
    device, key = load_device(EXAMPLES / f"{name}.toml"), f"tuning.{key}"
    default = {each: value for each, value, _ in defaults(device.tuning_class)}[key]
    trial = simulate(device, hs=2.5, tp=8, duration=60, rate=5)
    plain, same, wider = (
        Twin(each).update(trial.time, device.to_si(trial.columns)).columns[f"{quantity}_sd"]
        for each in (device, device.with_constants({key: default}), device.with_constants({key: 3 * default}))
    )
    np.testing.assert_array_equal(same, plain)
    assert wider[100:].mean() > 1.1 * plain[100:].mean()


def test_the_defaults_that_check_prints_can_be_pasted_into_the_file_and_change_nothing(tmp_path):
    printed = run("wavetwin", "check", EXAMPLES / "owc.toml", "--tuning").stdout
    assert "window = 10  # peak periods" in printed.partition("[tuning.sea.spectrum]")[2]
    assert with_table("owc", printed, tmp_path).tuned() == load_device(EXAMPLES / "owc.toml").tuned()


def test_a_components_table_is_read_from_the_file(tmp_path):
    tuned = with_table("owc", "[tuning]\nslosh = 1\n[tuning.law.regression]\nmemory_time = 600", tmp_path).tuned()
    assert (tuned.slosh, tuned.law.regression.memory_time, tuned.law.lag_ratio) == (1, 600, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[tuning]\nflow_eror = 0.01", r"\[tuning\] unknown key 'flow_eror'.*flow_error"),
        ("[tuning.law]\nlag_ration = 3", r"\[tuning.law\] unknown key 'lag_ration'.*lag_ratio"),
        ("[tuning]\nlaw = 3", r"\[tuning\] law should be a table"),
        *(
            (f"[tuning]\nslosh = {value}", r"\[tuning\] slosh = .*: expected a bare number from 0.0025 to 25")
            for value in ("0", "-1", "26", "nan", "inf", "true", '"0.3 m"', "[0.3]", "{ a = 1 }")
        ),
    ],
)
def test_a_bad_key_or_value_is_refused_with_its_place_and_cause(text, message, tmp_path):
    with pytest.raises(ValueError, match=f"device.toml.*{message}"):
        with_table("owc", text, tmp_path)


def test_a_span_that_would_cross_a_gains_bounds_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"gain_span = 0.5: expected a bare number from 1 to 200"):
        with_table("counterweight", "[tuning]\ngain_span = 0.5", tmp_path)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")  # as from compiled code
@pytest.mark.parametrize("name", EXAMPLE_NAMES)
def test_no_allowed_value_stops_the_twin(name):
    device = load_device(EXAMPLES / f"{name}.toml")
    trial = simulate(device, hs=2.5, tp=8, duration=4 if name == "kaimei" else 30, rate=5)
    for key, default, _ in defaults(device.tuning_class):
        if name == "moored-buoy" and not re.search("chain|rattle|laying|towing|placing", key):
            continue  # it takes long, and shares the rest with the buoy
        least = 1.0 if key.endswith("_span") else 0.0
        for value in max(default / FARTHEST, least), default * FARTHEST:
            twin = Twin(device.with_constants({key: value}), cross_checks=False)
            columns = twin.update(trial.time, device.to_si(trial.columns)).columns
            for quantity in twin.units:  # an impossible estimate is left empty, with its sd
                known = np.isfinite(columns[quantity]) & np.isfinite(columns[f"{quantity}_sd"])
                assert (known | (np.isnan(columns[quantity]) & np.isnan(columns[f"{quantity}_sd"]))).all(), (key, value)
