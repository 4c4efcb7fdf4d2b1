"""`wavetwin init` and `wavetwin add`."""

import getpass
import json
import re
import secrets
from collections.abc import Sequence
from pathlib import Path

from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.settings import load_settings
from wavetwin_services.site import certificates, mosquitto
from wavetwin_services.site.device_files import DeviceFile, columns_of, open_device, open_devices
from wavetwin_services.site.settings import Site, is_loopback

PUBLIC_URL = "broker-url"  # the file with the address at which devices reach the broker

_SITE = """\
devices = ["devices"]
data = "data"

[broker]
url = "mqtts://127.0.0.1:{port}"
username = "{user}"
password_file = "secrets/broker"
ca_file = "ca.crt"

[[http.users]]
name = "operator"
role = "operator"
secret_file = "secrets/operator"

[[http.users]]
name = "viewer"
role = "viewer"
secret_file = "secrets/viewer"

# Nobody is woken until a target is given. Try it with `wavetwin notify site.toml`.
# [[notify]]
# name = "crew"
# url_file = "secrets/crew"  # an Apprise URL
"""

_AGENT = """\
id = "{id}"
spool = "/var/lib/wavetwin-edge"

[broker]
url = "{url}"
username = "{id}"
password_file = "password"
ca_file = "ca.crt"

# Put the real sources here.
[[sources]]
type = "file"
path = "/var/log/logger/*.csv"
columns = {columns}
"""


def create_site(folder: Path, device_files: Sequence[Path], host: str, port: int) -> None:
    if (
        not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9.-]{0,200}[A-Za-z0-9])?", host)
        or ".." in host
        or max(map(len, host.split("."))) > 63
    ):
        raise InputError(f"--host {host!r} is not a host name or an IPv4 address")
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty; a site is never written over")
    if re.search(r"[\n\r'#]", whole := str(folder.resolve())):
        raise InputError(f"{whole!r}: Mosquitto and Compose cannot take a path with ', # or a line break in it")
    devices = open_devices(device_files)
    password = {
        name: secrets.token_urlsafe(24)
        for name in ("broker", "operator", "viewer", "INFLUX_TOKEN", "INFLUX_PASSWORD", "GRAFANA_PASSWORD")
    }
    authority, certificate, key = certificates.issue([host, "localhost", "127.0.0.1", "mosquitto"])
    listen = "127.0.0.1" if is_loopback(host) else "0.0.0.0"
    compose = {
        "SITE": whole,
        "MQTT_BIND": f"{listen}:{port}",
        **{name: value for name, value in password.items() if name.isupper()},
    }
    # The folder keeps others out. What is in it must be readable to the service's container.
    folder.mkdir(parents=True, exist_ok=True)
    folder.chmod(0o700)
    _write(
        folder,
        {
            "site.toml": _SITE.format(port=port, user=mosquitto.SERVICE_USER),
            PUBLIC_URL: f"mqtts://{host}:{port}\n",
            "ca.crt": authority,
            "compose.env": "".join(f"WAVETWIN_{name}='{value}'\n" for name, value in compose.items()),
            **{f"secrets/{name}": f"{value}\n" for name, value in password.items() if name.islower()},
            "mosquitto/mosquitto.conf": mosquitto.configuration(
                f"{whole}/mosquitto", f"{port} {listen}", getpass.getuser()
            ),
            "mosquitto/container.conf": mosquitto.configuration("/mosquitto/config", "8883", "mosquitto"),
            "mosquitto/acl": mosquitto.ACCESS_LIST,
            "mosquitto/passwords": mosquitto.password_line(mosquitto.SERVICE_USER, password["broker"]),
            "mosquitto/broker.crt": certificate,
            "mosquitto/broker.key": key,
        },
    )
    for device in devices:
        _enrol(folder, device)


def add_device(folder: Path, device_file: Path) -> str:
    """Returns its id."""
    file = open_device(device_file)
    _enrol(folder, file)
    return file.device.id


def _enrol(folder: Path, file: DeviceFile) -> None:
    name, broker = file.device.id, load_settings(folder / "site.toml", Site).broker
    passwords = (folder / "mosquitto/passwords").read_text(encoding="utf-8")
    if broker is None:
        raise InputError(f"{folder / 'site.toml'}: there is no [broker] table")
    if any(line.startswith(f"{name}:") for line in passwords.splitlines()):
        raise InputError(f"{folder}: the site already has a device {name!r}")
    password, columns = secrets.token_urlsafe(24), columns_of(file.device)
    # In a site of release 0.1, the service has the same address for it.
    url = (folder / PUBLIC_URL).read_text(encoding="utf-8").strip() if (folder / PUBLIC_URL).exists() else broker.url
    _write(
        folder,
        {
            f"devices/{name}.toml": file.text,
            f"agents/{name}/edge.toml": _AGENT.format(
                id=name, url=url, columns=json.dumps(columns, ensure_ascii=False)
            ),
            f"agents/{name}/password": f"{password}\n",
            f"agents/{name}/ca.crt": (folder / "ca.crt").read_text(encoding="utf-8"),
            "mosquitto/passwords": passwords + mosquitto.password_line(name, password),
        },
    )


def _write(folder: Path, contents: dict[str, str]) -> None:
    for name, content in contents.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content, encoding="utf-8", newline="")
        path.chmod(0o600 if name.startswith("mosquitto/") else 0o644)  # Mosquitto insists
        if path.parent != folder:
            path.parent.chmod(0o755)
