"""Makes a release's folder of fixtures, by running that release. Do it once, and never edit the result.

    git worktree add ../released 8b7f572 && make -C ../released lint
    cd tests && ../../released/.venv/bin/python -m release.make_fixtures ../../released release/0.2

`sources.zip` has its agent, its examples, and the kinds and elements that its guides say to copy. `stored.zip` has two
stores, a spool, a site and saved twins that it wrote; the site's secrets were never used for anything else.
`surface.json` has its public names, and `record.json` what it read back from those stores.
"""

import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import wavetwin
from release import surface
from support.processes import Processes, Service, eventually, free_port, run
from support.servers import mqtt_client
from support.trials import SECOND, START, logged, write_csv
from wavetwin_services.store.database import snapshot
from wavetwin_services.store.notes import note

SOURCES = ("edge/wavetwin_edge", "examples", "docs/reference/adding-an-element.md")
SOURCES += tuple(f"twin/wavetwin/{each}" for each in ("kinds/overtopping", "kinds/barrage", "mechanics/elements"))
STORED_ROWS, SPOOLED_ROWS = 1700, 600
SAVED_TWINS = {
    "sound": ("owc", [], "operating"),
    "parted": ("counterweight", ["wire_parted@100"], "operating"),
    "frozen": ("buoy", ["position:frozen@100"], "operating"),
    "parked": ("mutriku", [], "parked"),
}


def make_store(processes, device, record):
    """A storm, an acknowledged alarm, a stray sample and a message that could not be read."""
    service = Service(processes, device).start()
    service.send(device, record)
    with mqtt_client(service.broker) as client:
        for payload in b"rubbish", b'{"time": "2100-01-01T00:00:00Z", "encoder": 1}':
            client.publish("wavetwin/pier/json", payload, qos=1).wait_for_publish()
    eventually(lambda: len(service.get("/healthz")["set_aside"]) == 2)
    eventually(lambda: service.get("/api/devices/pier")["fatigue"]["seconds"] > 0.99 * STORED_ROWS / 25)
    routes, exported = surface.http_keys(service), service.export("pier")
    found = {"digests": surface.record_digests(exported), "answers": surface.stored_answers(service)}
    assert service.process.stop() == 0
    return {"http": routes, "export": surface.output_columns(exported)}, found


def make_operated_store(processes, device):
    """A moored buoy's two records, of which the older has been rounded. A chain parts, and its operators act."""
    folder, buoy = processes.folder, wavetwin.load_device(device)
    service = Service(processes, device, data=folder / "operated").start()
    for start, duration, fail in (START, 20, []), (START + 2 * 86400 * SECOND, 240, ["line_1:wire_parted@180"]):
        trial = wavetwin.simulate(buoy, hs=2, tp=7, duration=duration, rate=4, fail=fail)
        service.send(device, write_csv(folder / "buoy.txt", logged(trial, start)))
    (alarm,) = eventually(lambda: service.alarms(kind="wire_parted"))
    for path, body in (
        (f"alarms/{alarm['id']}/ack", {"comment": "boat called"}),
        ("devices/moored-buoy/limits/line_2_overload", {"critical": "300 kN"}),
        ("devices/moored-buoy/mode", {"mode": "parked", "seconds": 60}),
        ("devices/moored-buoy/mode", {"mode": "operating"}),
        ("logbook", {"text": "Shackle found open", "device": "moored-buoy"}),
    ):
        service.http.post(f"/api/{path}", json=body | {"by": "deck"}).raise_for_status()
    with snapshot(service.data) as db:
        eventually(lambda: db.rollback() or note(db, "thinned moored-buoy", 0))
    digests = surface.record_digests(service.export("moored-buoy"), ("samples", "estimates", "events"))
    found = {"digests": digests, "answers": surface.operated_answers(service)}
    assert service.process.stop() == 0
    return found


def make_twins(examples, folder):
    """Each is saved with something to carry over. Returns the keys of their open events."""
    folder.mkdir()
    found = {}
    for name, (example, fail, mode) in SAVED_TWINS.items():
        device = wavetwin.load_device(examples / f"{example}.toml")
        trial = wavetwin.simulate(device, hs=1, tp=7, duration=130, rate=10, fail=fail)
        twin = wavetwin.Twin(device)
        twin.enter(mode, -1)
        events = twin.update(trial.time, device.to_si(trial.columns)).events
        (folder / name).write_bytes(twin.save())
        found[name] = [example, mode, twin.time, [event.key for event in events if event.end is None]]
    return found


def make_spool(processes, device, record):
    """Samples that were waiting for a link when the power failed."""
    folder = processes.folder / "unsent"
    options = "--broker", f"mqtt://127.0.0.1:{free_port()}", "--spool", folder, "--speed", 0
    agent = processes.start("wavetwin-edge", "send", device, record, *options)
    eventually(lambda: f"{SPOOLED_ROWS} samples are waiting" in agent.output)
    agent.crash()


def main(checkout, out):
    assert Path(wavetwin.__file__).is_relative_to(checkout), "run this with the release's own Python"
    out.mkdir()
    subprocess.run(
        ["git", "archive", "-9", "--output", out / "sources.zip", "HEAD", *SOURCES], cwd=checkout, check=True
    )
    examples = checkout / "examples"
    device = examples / "counterweight.toml"
    with tempfile.TemporaryDirectory(prefix="wavetwin-") as temporary:
        processes = Processes(folder := Path(temporary))
        names = {
            "python": {name: surface.describe(name) for name in surface.public_names()},
            "commands": surface.commands(),
            "examples": {
                path.name: surface.example_columns(path)
                for path in sorted(examples.glob("*.toml"))
                if path.stem != "edge"
            },
            "replay": surface.replay_columns(examples, folder),
        }
        heading, *rows = (folder / "trial/sensors.csv").read_text().splitlines(keepends=True)
        (folder / "stored.csv").write_text("".join([heading, *rows[:STORED_ROWS]]))
        (folder / "spooled.csv").write_text("".join([heading, *rows[STORED_ROWS:][:SPOOLED_ROWS]]))
        try:
            served, record = make_store(processes, device, folder / "stored.csv")
            make_spool(processes, device, folder / "spooled.csv")
            record["operated"] = make_operated_store(processes, examples / "moored-buoy.toml")
        finally:
            processes.end_all()
        run("wavetwin", "init", folder / "site", device, examples / "buoy.toml", examples / "moored-buoy.toml")
        packed = wavetwin.load_device(folder / "site/devices/moored-buoy.toml").hydrodynamics.packed
        record |= {"packed": surface.packed_arrays(packed), "twins": make_twins(examples, folder / "twins")}
        with zipfile.ZipFile(out / "stored.zip", "w", zipfile.ZIP_LZMA) as archive:
            for pattern in "*.csv", "data/*.sqlite*", "operated/*.sqlite*", "twins/*", "unsent/*", "site/**/*":
                for path in sorted(folder.glob(pattern)):
                    archive.write(path, path.relative_to(folder))
    for name, content in ("surface", names | served), ("record", record):
        (out / f"{name}.json").write_text(json.dumps(content, separators=(",", ":")).replace('],"', '],\n"') + "\n")


if __name__ == "__main__":
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
