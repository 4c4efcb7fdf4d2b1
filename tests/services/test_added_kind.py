"""A kind from another package, made as docs/adding-a-kind.md says."""

import polars as pl

from support.paths import EXAMPLES, ROOT
from support.processes import Service, run


def lagoon_package(folder):
    (folder / "lagoon").mkdir(parents=True)
    for source in (ROOT / "twin/wavetwin/kinds/overtopping").glob("*.py"):
        text = source.read_text().replace("wavetwin.kinds.overtopping", "lagoon").replace("Overtopping", "Lagoon")
        (folder / "lagoon" / source.name).write_text(text)
    (metadata := folder / "lagoon-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: lagoon\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[wavetwin.kinds]\nlagoon = lagoon.device:LagoonDevice\n")
    return {"PYTHONPATH": str(folder)}


def test_it_is_simulated_served_and_given_dashboards(tmp_path, processes):
    env, device = lagoon_package(tmp_path / "site"), tmp_path / "lagoon.toml"
    device.write_text((EXAMPLES / "overtopping.toml").read_text().replace('"overtopping"', '"lagoon"'))
    assert "'lagoon' is unknown" in run("wavetwin", "check", device, status=2).stderr

    run("wavetwin", "simulate", device, "--hs", 5, "--tp", 8, "--duration", 120, "--out", tmp_path / "trial", env=env)
    service = Service(processes, device, env=env).start()
    service.send(device, tmp_path / "trial/sensors.csv")
    run("wavetwin", "export", "--data", service.data, "--device", "reservoir", "--out", tmp_path / "out", env=env)
    assert set(pl.read_csv(tmp_path / "out/events.csv")["kind"]) == {"reservoir_spill"}

    run("wavetwin", "grafana", "write", tmp_path / "grafana", env=env)
    assert "inflow" in next((tmp_path / "grafana").rglob("*device-lagoon.json")).read_text()
