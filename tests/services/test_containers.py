"""The Dockerfile and the Compose file, under Podman. No image is pulled: their base is made from Debian's packages."""

import json
import os
import re
import shutil
import ssl
import subprocess
import time

import pytest

from support.paths import ROOT
from support.processes import eventually, run
from support.servers import program

ASK = """import sys, urllib.request
secret = open('/site/secrets/viewer').read().strip()
request = urllib.request.Request('http://127.0.0.1:8080/api/devices', headers={'Authorization': f'Bearer {secret}'})
sys.stdout.write(urllib.request.urlopen(request).read().decode())"""
LIMITS = "--ulimit=nofile=1024:1024", "--ulimit=nproc=1024:1024"  # a sandbox may not allow Podman's own


@pytest.fixture
def podman(tmp_path):
    """With a storage of its own."""
    if os.geteuid():
        pytest.skip("making a root file system needs root")
    own = f"--root={tmp_path}/images", f"--runroot=/run/wavetwin-test-{os.getpid()}", f"--tmpdir={tmp_path}/run"
    start = program("podman", "podman"), *own, "--storage-driver=vfs", "--runtime=runc", "--cgroup-manager=cgroupfs"

    def podman(*words, check=True):
        done = subprocess.run([*start, "--events-backend=none", *map(str, words)], capture_output=True, text=True)
        assert not (check and done.returncode), (done.stdout + done.stderr)[-3000:]
        return done

    yield podman
    for name in podman("ps", "--all", "--format={{.Names}}").stdout.split()[::-1]:  # the newest depend on the oldest
        print(name, (logs := podman("logs", name)).stdout[-1500:], logs.stderr[-1500:])
        podman("rm", "--force", "--depend", "--time=0", name, check=False)
    podman("rmi", "--all", "--force")
    shutil.rmtree(own[1].partition("=")[2], ignore_errors=True)


def make_base(podman, root, *names):
    """One image with Python and Mosquitto stands in for both official ones."""
    packages = "--include=python3-venv,mosquitto,ca-certificates"
    run(program("debootstrap", "debootstrap"), "--variant=minbase", packages, "bookworm", root)
    run("chroot", root, "/usr/bin/python3", "-m", "venv", "/usr/local")
    shutil.copy(ssl.get_default_verify_paths().cafile, root / "etc/ssl/certs/ca-certificates.crt")
    (root / "etc/pip.conf").write_text("[global]\ncert = /etc/ssl/certs/ca-certificates.crt\n")
    run("tar", "-C", root, "-cf", archive := root.with_suffix(".tar"), ".")
    podman("import", "--change=ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin", archive, "base")
    podman("tag", "base", *(f"docker.io/library/{name}" for name in names))
    shutil.rmtree(root)
    archive.unlink()


def options(service):
    """What Compose would give the engine."""
    yield from ["--read-only", "--read-only-tmpfs=false"] * service.get("read_only", False)
    yield from (f"--cap-drop={each}" for each in service.get("cap_drop", ()))
    yield from (f"--tmpfs={each}" for each in service.get("tmpfs", ()))
    yield from (f"--env={name}={value}" for name, value in service.get("environment", {}).items())
    yield from (
        f"--volume={each['source']}:{each['target']}{':ro' * each.get('read_only', False)}"
        for each in service["volumes"]
    )


@pytest.mark.slow
def test_the_broker_the_service_and_the_demo_run_as_compose_has_them(podman, tmp_path):
    run("wavetwin", "init", site := tmp_path / "site")
    arguments = "--env-file", site / "compose.env", "--profile", "demo", "config", "--format", "json"
    services, dockerfile = (
        json.loads(run("docker-compose", *arguments, cwd=ROOT).stdout)["services"],
        ROOT / "deploy/Dockerfile",
    )
    make_base(
        podman, tmp_path / "root", re.search("FROM (.*)", dockerfile.read_text())[1], services["mosquitto"]["image"]
    )
    podman(
        "build",
        "--pull-never",
        "--isolation=chroot",
        "--layers=false",
        *LIMITS,
        "-t",
        "wavetwin",
        "-f",
        dockerfile,
        ROOT,
    )

    (hosts := tmp_path / "hosts").write_text("127.0.0.1 localhost mosquitto influxdb\n")

    def start(name, network):
        network = f"--network={network}", "--no-hosts", f"--volume={hosts}:/etc/hosts:ro"
        image = services[name].get("image", "wavetwin")
        given = f"--name={name}", "--pull=never", *LIMITS, *network, *options(services[name])
        podman("run", "--detach", *given, image, *services[name]["command"])

    def statuses():
        devices = json.loads(podman("exec", "wavetwin", "python", "-c", ASK).stdout)
        return {each["id"]: (each["link"]["state"], each["mean_power"] is not None) for each in devices}

    # They share a network that has only loopback, so the commands keep their own ports.
    start("mosquitto", "none")
    start("wavetwin", "container:mosquitto")
    health = services["wavetwin"]["healthcheck"]["test"][1:]
    eventually(lambda: podman("exec", "wavetwin", *health, check=False).returncode == 0 or time.sleep(2), 400)
    start("demo", "container:mosquitto")
    eventually(lambda: statuses() == dict.fromkeys(["pier", "breakwater"], ("live", True)) or time.sleep(2), 400)
    podman("exec", "wavetwin", "wavetwin", "backup", "--data", "/data", "--out", "/data/copy")
    assert podman("exec", "mosquitto", "stat", "-c", "%U %a", "/mosquitto/config/passwords").stdout == "mosquitto 600\n"
    podman("stop", "demo", "wavetwin")
    assert podman("inspect", "--format={{.State.ExitCode}}", "demo", "wavetwin").stdout.split() == ["0", "0"]
