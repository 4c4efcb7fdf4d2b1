"""A program written against a release keeps working."""

import re
import shutil
import sys
from pathlib import Path

import polars as pl
import pytest

from release import surface
from support.processes import Service, eventually, run
from support.servers import mqtt_client

OUTSIDE = Path(__file__).with_name("outside")
BY_PLACE = ("POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


def lost(released, today):
    assert released
    return sorted(set(released) - set(today))


def is_same(released, today):
    """A record of zeros may have gained fields."""
    return released in (None, today) or all(
        re.match(r"np.record\([(), .0]*dtype", each or "") for each in (released, today)
    )


def takes_the_same_calls(released, today):
    """Released parameters keep their names, places and defaults, and new ones can be left out."""
    placed = [each for each in released if each[1] in BY_PLACE]
    defaults = {name: default for name, _, default in today}
    names = {name for name, *_ in released}
    return (
        [name for name, *_ in today[: len(placed)]] == [name for name, *_ in placed]
        and all(kind in BY_PLACE for _, kind, _ in today[: len(placed)])
        and all(name in defaults and is_same(default, defaults[name]) for name, _, default in released)
        and all(name in names or default is not None or kind.startswith("VAR") for name, kind, default in today)
    )


def test_every_python_name_is_there_and_takes_the_same_calls(promised):
    broken = []
    for name, members in promised["python"].items():
        today = surface.describe(name)
        broken += [
            f"{name} {member}"
            for member, parameters in members.items()
            if member not in today or (parameters and not takes_the_same_calls(parameters, today[member] or []))
        ]
    assert broken == []
    exported = [name for name in promised["python"] if name.partition(":")[0] in surface.PACKAGES]
    assert lost(exported, surface.public_names()) == []


def test_every_command_and_flag_is_there_with_its_default(promised):
    assert lost(promised["commands"], surface.commands()) == []


def test_every_example_file_runs_and_gives_its_columns_and_events(promised, sources):
    for name, columns in promised["examples"].items():
        assert lost(columns, surface.example_columns(sources / "examples" / name)) == [], name


@pytest.mark.heavy
def test_a_replay_writes_the_same_files_columns_and_keys(promised, sources, tmp_path):
    assert lost(promised["replay"], surface.replay_columns(sources / "examples", tmp_path)) == []


def test_its_agent_talks_to_todays_service_which_has_its_routes_keys_and_topics(promised, sources, stored, processes):
    shutil.rmtree(stored / "data")
    device = sources / "examples/counterweight.toml"
    service = Service(processes, device).start()
    agent = "import sys, wavetwin_edge.cli as cli; print(cli.__file__); sys.exit(cli.main())"
    options = "--broker", service.broker, "--spool", stored / "spool", "--speed", 0
    sent = run(sys.executable, "-c", agent, "send", device, stored / "stored.csv", *options, cwd=sources / "edge")
    assert str(sources) in sent.stdout
    with mqtt_client(service.broker) as client:
        client.publish("wavetwin/pier/json", b'{"time": "2100-01-01T00:00:00Z", "encoder": 1}', qos=1)
        client.subscribe("wavetwin/pier/alarms")
        eventually(lambda: any(b'"wire_slack"' in message.payload for message in client.messages))
    eventually(lambda: service.get("/healthz")["set_aside"])
    assert service.device("pier")["link"]["spooled"] == 0  # from its status messages
    assert lost(promised["http"], surface.http_keys(service)) == []
    exported = service.export("pier")
    assert lost(promised["export"], surface.output_columns(exported)) == []
    assert pl.read_csv(exported / "samples.csv").equals(pl.read_csv(stored / "stored.csv"))


@pytest.fixture
def outside_kinds(sources, tmp_path):
    """The environment of a package with `tank`, and with copies of the kinds and elements of the release's guides."""
    folder, entries = tmp_path / "packages", ["[wavetwin.kinds]", "tank = tank:TankDevice"]
    for kind, copy in ("overtopping", "lagoon"), ("barrage", "dyke"):
        for source in (sources / "twin/wavetwin/kinds" / kind).glob("*.py"):
            (folder / copy).mkdir(parents=True, exist_ok=True)
            (folder / copy / source.name).write_text(source.read_text().replace(f"wavetwin.kinds.{kind}", copy))
        entries += [f"{copy} = {copy}.device:{kind.title()}Device"] * (folder / copy).is_dir()
    if (guide := sources / "docs/reference/adding-an-element.md").exists():
        (folder / "maxwell.py").write_text(guide.read_text().split("```python\n")[1].split("```")[0])
        shutil.copy(sources / "twin/wavetwin/mechanics/elements/gyroscope.py", folder / "spinner.py")
        entries += ["[wavetwin.elements]", "maxwell = maxwell:Maxwell", "spinner = spinner:Gyroscope"]
    (metadata := folder / "outside-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: outside\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("\n".join(entries))
    return {"PYTHONPATH": f"{folder}:{OUTSIDE}"}


@pytest.mark.slow
def test_the_kind_of_its_guide_is_simulated_served_and_given_dashboards(outside_kinds, sources, tmp_path, processes):
    env, device = outside_kinds, tmp_path / "lagoon.toml"
    device.write_text((sources / "examples/overtopping.toml").read_text().replace('"overtopping"', '"lagoon"'))
    assert "'lagoon' is unknown" in run("wavetwin", "check", device, status=2).stderr

    run("wavetwin", "simulate", device, "--hs", 5, "--tp", 8, "--duration", 120, "--out", tmp_path / "trial", env=env)
    service = Service(processes, device, env=env).start()
    service.send(device, tmp_path / "trial/sensors.csv")
    run("wavetwin", "export", "--data", service.data, "--device", "reservoir", "--out", tmp_path / "out", env=env)
    assert set(pl.read_csv(tmp_path / "out/events.csv")["kind"]) == {"reservoir_spill"}

    run("wavetwin", "grafana", "write", tmp_path / "grafana", env=env)
    assert "inflow" in next((tmp_path / "grafana").rglob("*device-lagoon.json")).read_text()


@pytest.mark.slow
@pytest.mark.heavy
def test_a_kind_with_every_optional_method_and_every_row_of_the_frame_works(outside_kinds, tmp_path):
    env, device, trial = outside_kinds, OUTSIDE / "tank.toml", tmp_path / "trial"
    run("wavetwin", "simulate", device, "--hs", 0.6, "--tp", 5, "--duration", 200, "--out", trial, env=env)
    run("wavetwin", "replay", device, trial / "sensors.csv", "--out", tmp_path / "out", env=env)
    estimates, truth = (pl.read_csv(path)[500:] for path in (tmp_path / "out/estimates.csv", trial / "truth.csv"))
    for name in "wave_elevation", "generator_power":  # observable by `revealed_by`, and by `revealed` alone
        assert estimates[name].null_count() == 0
        assert (estimates[name] - truth[name]).std() < 0.3 * truth[name].std()
    report = (tmp_path / "out/report.html").read_text()
    assert all(text in report for text in ("end stop", "disc damping", "Fatigue"))
    assert "period,heave,mean_power" in run("wavetwin", "response", device, "--periods", 4, env=env).stdout
    fitted = run("wavetwin", "calibrate", device, trial / "sensors.csv", "--out", tmp_path / "fitted.toml", env=env)
    assert all(key in fitted.stdout for key in ("disc.damping", "disc.added_mass"))


def replayed(device, env, *options):
    """The estimates, the truth and the events of a simulated trial."""
    trial, out = device.with_name("trial"), device.with_name("out")
    run("wavetwin", "simulate", device, *options, "--out", trial, env=env)
    run("wavetwin", "replay", device, trial / "sensors.csv", "--out", out, env=env)
    return map(pl.read_csv, (out / "estimates.csv", trial / "truth.csv", out / "events.csv"))


@pytest.mark.slow
@pytest.mark.since("0.2")
def test_an_outside_kinds_failure_is_known_by_its_sign(outside_kinds, sources):
    device = sources / "examples/barrage.toml"
    device.write_text(device.read_text().replace('"barrage"', '"dyke"'))
    sea = "--hs", 0, "--tp", 8, "--duration", 86400, "--rate", 0.2
    _, truth, _ = replayed(device, outside_kinds, *sea)
    *_, events = replayed(
        device, outside_kinds, *sea, "--fail", f"generator_trip@{5 * truth['generator_power'].arg_max()}"
    )
    assert events["kind"].to_list().count("generator_trip") == 1


@pytest.mark.slow
@pytest.mark.since("0.2")
def test_outside_elements_are_estimated_and_their_own_failures_named(outside_kinds, sources):
    device = sources / "examples/gyroscope.toml"
    maxwell = (
        '{ type = "maxwell", mode = "heave", stiffness = 2e5, damping = 1e5, rated_force = 4e5, efficiency = 1e-6 }'
    )
    text = device.read_text().replace('"gyroscope"\nmode', '"spinner"\nmode')
    text = text.replace("[elements]\n", f"[elements]\npto = {maxwell}\n")
    device.write_text(text.replace("generator_power", "gimbal_power") + 'heave = { column = "z", noise = 0.002 }\n')
    sea = "--hs", 1.5, "--tp", 7, "--duration", 300, "--rate", 10
    estimates, truth, events = replayed(device, outside_kinds, *sea, "--fail", "gimbal:generator_trip@200")
    assert (estimates["pto_force"] - truth["pto_force"])[300:2000].std() < 0.1 * truth["pto_force"].std()
    assert events.filter(kind="generator_trip")["detail"].str.starts_with("gimbal").to_list() == [True]
