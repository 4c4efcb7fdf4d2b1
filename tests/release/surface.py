"""The public surface of whichever wavetwin is installed, as plain data. It runs on a release, and on today's code."""

import ast
import dataclasses
import hashlib
import importlib
import inspect
import json
import re

import polars as pl
from typer.testing import CliRunner

import wavetwin
from support.processes import eventually, run

PACKAGES = ("wavetwin", "wavetwin_edge", "wavetwin_services")
# What the guide has an outside kind import: whole modules, and the types that `Device`'s optional methods return.
KIND_MODULES = ("compiled", "devices.schema", "devices.units", "events", "filtering.model", "parts.waves")
KIND_MODULES += ("devices.tuning", "diagnosis.modes", "parts.cut_off", "parts.damage")
KIND_NAMES = {
    "analysis.advice": ("Option", "Setting", "proportional"),
    "analysis.fatigue": ("Curve",),
    "calibration.constants": ("Constant", "Oscillator"),
    "devices.drawing": ("Family",),
    "mechanics.element": ("Behaviour", "Element", "OwnVariable", "Port", "Surroundings", "TakeOff"),
    "parts.drivetrain": ("failure_modes",),
    "parts.shaft": ("blade_failures", "failure_modes"),
    "parts.turbine": ("failure_modes",),
    "parts.wire": ("mooring_failures",),
}
RESULT_KEYS = ("events", "skipped", "set_aside")  # objects whose keys are findings, which a better model may change


def public_names():
    """Each as `module:name`."""
    names = {package: importlib.import_module(package).__all__ for package in PACKAGES}
    names |= {f"wavetwin.{module}": _defined_in(f"wavetwin.{module}") for module in KIND_MODULES}
    names |= {f"wavetwin.{module}": listed for module, listed in KIND_NAMES.items()}
    return [f"{module}:{name}" for module, listed in names.items() for name in listed]


def _defined_in(module):
    if hasattr(importlib.import_module(module), "__all__"):
        return importlib.import_module(module).__all__
    names = []
    for node in ast.parse(inspect.getsource(importlib.import_module(module))).body:
        for target in getattr(node, "targets", [getattr(node, "target", node)]):
            names.append(getattr(target, "name", None) or getattr(target, "id", "_"))
    return [name for name in names if not name.startswith("_")]


def describe(dotted):
    """The parameters of a function, or of a class and each of its members."""
    module, name = dotted.split(":")
    found = getattr(importlib.import_module(module), name)
    if not (inspect.isclass(found) and found.__module__.startswith("wavetwin")):
        return {"": _parameters(found)}
    ours = [base for base in found.__mro__ if base.__module__.startswith("wavetwin")]
    members = {name for base in ours for name in (*vars(base), *vars(base).get("__annotations__", ()))}
    built = dataclasses.is_dataclass(found) or "__init__" in vars(found)
    return {
        "": _parameters(found.__init__)[1:] if built else None,
        **{
            member: _parameters(getattr(found, member, None))
            for member in sorted(members)
            if not member.startswith(("_", "model_"))
        },
    }


def _parameters(function):
    if not inspect.isfunction(function := inspect.unwrap(function)):
        return None
    return [
        [each.name, each.kind.name, None if each.default is each.empty else re.sub(" at 0x.*", "", repr(each.default))]
        for each in inspect.signature(function).parameters.values()
    ]


def commands():
    """From their help: what each requires, and its flags with their defaults and choices."""

    def walk(app, name, *words):
        path, text = " ".join([name, *words]), CliRunner().invoke(app, [*words, "--help"]).output
        text, _, inner = text.partition("\nCommands:")
        yield f"{path} requires {text.count('required]')}"
        for flag, rest in re.findall(r"(?s)\n  (--[\w-]+)(.*?)(?=\n  --|$)", text):
            yield f"{path} {flag}"
            yield from (f"{path} {flag} {each}" for each in re.findall(r"(?<=[<|])\w+(?=\|)|(?<=\|)\w+(?=>)", rest))
            yield from (f"{path} {flag} is {each}" for each in re.findall(r"default:\s+([\w.]+)[;\]]", rest))
        for command in re.findall(r"(?m)^  (\w+)", inner):
            yield from walk(app, name, *words, command)

    apps = {"wavetwin": "wavetwin_services.cli", "wavetwin-edge": "wavetwin_edge.cli"}
    return [line for name, module in apps.items() for line in walk(importlib.import_module(module).app, name)]


def example_columns(path):
    """What a device file's simulator and twin give."""
    device = wavetwin.load_device(path)
    trial = wavetwin.simulate(device, hs=device.site.water_depth / 30, tp=2 * device.natural_period(), duration=2)
    update = wavetwin.Twin(device).update(trial.time, device.to_si(trial.columns))
    truth, rules = (f"true {name}" for name in trial.truth), (f"event {rule.kind}" for rule in device.rules())
    return [*update.columns, *truth, *rules]


def keys(content, path=""):
    """The path to every key of some JSON."""
    if isinstance(content, list):
        return sorted({key for each in content for key in keys(each, f"{path}[]")})
    if not isinstance(content, dict) or path.rpartition(".")[2] in RESULT_KEYS:
        return []
    return [key for name, inner in content.items() for key in (f"{path}.{name}", *keys(inner, f"{path}.{name}"))]


def output_columns(folder):
    """The files of an output folder, the columns of its tables, and the keys of its summary."""
    names = [path.name for path in sorted(folder.iterdir())]
    names += [f"{path.name} {name}" for path in sorted(folder.glob("*.csv")) for name in pl.read_csv(path).columns]
    return names + keys(json.loads((folder / "summary.json").read_text()), "summary")


def replay_columns(examples, folder):
    device, options = examples / "counterweight.toml", ("--hs", 2, "--tp", 6, "--duration", 150, "--rate", 25)
    run("wavetwin", "simulate", device, *options, "--out", folder / "trial")
    withhold = "--withhold", "generator_current@140"
    run("wavetwin", "replay", device, folder / "trial/sensors.csv", *withhold, "--out", folder / "replay")
    return output_columns(folder / "replay")


def http_keys(service):
    """Every route with its parameters, and the keys of each answer, from a service that has had the pier's storm."""
    paths = service.get("/openapi.json")["paths"]
    found = [
        f"{method} {path} {parameter['name']}".strip()
        for path, methods in paths.items()
        for method, operation in methods.items()
        for parameter in ({"name": ""}, *operation.get("parameters", ()))
    ]
    eventually(lambda: service.device("pier")["sea_state"])
    for path, methods in paths.items():
        if "get" in methods and not path.endswith((".csv", "/metrics")):
            found += keys(service.get(path.replace("{id}", "pier")), path)
    alarm = service.alarms(kind="wire_slack")[0]["id"]
    for action, body in ("shelve", {"seconds": 60}), ("unshelve", {}), ("ack", {"by": "deck", "comment": "seen"}):
        found += keys(service.http.post(f"/api/alarms/{alarm}/{action}", json=body).raise_for_status().json(), action)
    heading = service.http.get("/api/devices/pier/estimates.csv").text.partition("\n")[0]
    metrics = re.findall(r"(?m)^# TYPE (.*)", service.http.get("/metrics").text)
    return [*found, *(f"estimates.csv {name}" for name in heading.split(",")), *metrics]


def record_digests(export, tables=("samples", "strays", "estimates", "events")):
    """A hash of each column of what a store holds, to the last digit."""
    return {
        f"{table} {column.name}": hashlib.sha256(repr(column.to_list()).encode()).hexdigest()[:12]
        for table in tables
        for column in pl.read_csv(export / f"{table}.csv", infer_schema=False)
    }


def stored_answers(service):
    """What the API says of the past."""
    lasting = ("id", "kind", "priority", "count", "message", "peak", "acknowledged", "raised", "worst_at")
    device = service.get("/api/devices/pier")
    return {
        "alarms": [{key: alarm[key] for key in lasting} for alarm in service.alarms(device="pier")],
        "log": service.get("/api/alarm-log"),
        "dead letters": list(service.get("/healthz")["set_aside"].items()),
        "metrics": [device["fatigue"]["equivalent_load"], device["sea_state"]["hm0"]],
        "hours": service.get("/api/devices/pier/history", seconds=7200)["series"]["wire_tension"]["high"],
    }


def operated_answers(service):
    """What the API says of the moored buoy's operators, and of its alarms that latch."""
    lasting = ("id", "kind", "priority", "message", "acknowledged", "latched", "raised", "worst_at")
    limits = service.get("/api/devices/moored-buoy")["limits"]
    return {
        "logbook": service.get("/api/logbook"),
        "alarms": [{key: alarm[key] for key in lasting} for alarm in service.alarms(kind="wire_parted")],
        "limits": [{key: each[key] for key in ("kind", "limit")} for each in limits],
    }


def packed_arrays(text):
    """The size of each array in a device file's packed coefficients, and its mean magnitude."""
    from wavetwin.hydrodynamics.packing import unpack_database

    database = unpack_database(text)
    arrays = {name: getattr(database, name) for name in ("frequency", "added_mass", "damping", "excitation")}
    return {name: [*array.shape, float(f"{abs(array).mean():.6g}")] for name, array in arrays.items()}
