"""The settings of a service, from a site file or from flags."""

import ipaddress
import os
import socket
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

import msgspec

from wavetwin import DeviceError
from wavetwin.devices.loading import read_device_text
from wavetwin_edge.core.errors import InputError
from wavetwin_edge.core.settings import DeviceId, Port, Seconds, Table, Wait, load_settings
from wavetwin_edge.transport.mqtt import Broker
from wavetwin_services.display import Display


class EmbeddedBroker(Table, frozen=True):
    listen: str = "127.0.0.1"
    port: Port = 1883
    username: str | None = None
    password_file: Path | None = None


class User(Table, frozen=True):
    name: Annotated[str, msgspec.Meta(pattern="^[^:]{1,60}$")]
    role: Literal["viewer", "operator"]
    secret_file: Path


class Http(Table, frozen=True):
    listen: str = "127.0.0.1"
    port: Port = 8080
    users: tuple[User, ...] = ()
    cert_file: Path | None = None
    key_file: Path | None = None
    public_url: Annotated[str, msgspec.Meta(pattern=r"^https?://\S+$", max_length=200)] | None = None  # for links

    @property
    def url(self) -> str:
        """Of the console, as those who are paged reach it."""
        host = socket.gethostname() if self.listen in ("0.0.0.0", "::") else self.listen
        own = f"{'https' if self.cert_file else 'http'}://{f'[{host}]' if ':' in host else host}:{self.port}"
        return (self.public_url or os.environ.get("WAVETWIN_PUBLIC_URL") or own).rstrip("/")


class Address(Table, frozen=True):
    """A URL, which often holds a secret: so it may be in a file, or name variables as `${NAME}`."""

    url: str | None = None
    url_file: Path | None = None

    def __post_init__(self) -> None:
        if (self.url is None) == (self.url_file is None):
            raise ValueError("give either url or url_file")

    def resolve(self) -> str:
        return (
            self.url_file.read_text(encoding="utf-8-sig").strip()
            if self.url_file
            else os.path.expandvars(self.url or "")
        )


class Target(Address, frozen=True, kw_only=True):
    """A `[[notify]]` table."""

    name: Annotated[str, msgspec.Meta(min_length=1, max_length=60)]
    priority: Literal["advisory", "warning", "critical"] = "critical"  # the least that it is told of
    after: Annotated[float, msgspec.Meta(ge=0, le=1e9)] = 0.0  # s unacknowledged, for escalation
    repeat: Seconds = 600.0  # while a critical alarm is unacknowledged


class Heartbeat(Address, frozen=True):
    """The `[heartbeat]` table: a URL to fetch for as long as the service is well."""

    interval: Seconds = 60.0


class Influx(Table, frozen=True):
    """An `[influx]` table. Secrets come from its files, or from `WAVETWIN_INFLUX_*` variables."""

    url: str
    database: Annotated[str, msgspec.Meta(min_length=1)] = "wavetwin"  # the bucket, on InfluxDB 2
    organization: str | None = None
    token_file: Path | None = None
    username: str | None = None
    password_file: Path | None = None
    full_rate: bool = False

    def __post_init__(self) -> None:
        if "@" in self.url:
            raise InputError("InfluxDB's URL holds a login; use WAVETWIN_INFLUX_USERNAME and WAVETWIN_INFLUX_PASSWORD")
        try:
            parts = urlsplit(self.url)
            if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
                return
        except ValueError:
            pass
        raise InputError(f"InfluxDB {self.url!r} is not like http://HOST:8086")


class Site(Table, frozen=True):
    devices: Annotated[list[Path], msgspec.Meta(min_length=1)]
    data: Path
    broker: Broker | None = None
    embedded_broker: EmbeddedBroker = EmbeddedBroker()
    http: Http = Http()
    influx: Influx | None = None
    shard: DeviceId | None = None  # its name among several services on one broker
    silence: Seconds = 30.0
    json_wait: Wait = 0.5
    retention_days: Annotated[float, msgspec.Meta(gt=0, le=36500)] | None = None
    alarm_hold: Seconds = 600.0
    notify: tuple[Target, ...] = ()
    heartbeat: Heartbeat | None = None
    display: Display = Display()

    def __post_init__(self) -> None:
        if len({target.name for target in self.notify}) < len(self.notify):
            raise ValueError("two [[notify]] tables have the same name")


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def is_site_file(path: Path) -> bool:
    try:
        table = tomllib.loads(read_device_text(path))
    except (DeviceError, ValueError, RecursionError):
        return False  # reading it as a device file says what is wrong
    return "kind" not in table and ("devices" in table or "data" in table)


def settle_site(files: list[Path], data: Path | None, flags: Mapping[str, Any]) -> Site:
    """One site file or any device files, with the flags that were given, by `table.key`, laid over."""
    if len(files) == 1 and is_site_file(files[0]):
        site = load_settings(files[0], Site)
    elif data is None:
        raise InputError("--data is missing: give the folder in which to keep the store")
    else:
        site = Site(devices=files, data=data)
    tables: dict[str, Any] = {"data": data or site.data}
    for name, shape in (("broker", Broker), ("http", Http), ("embedded_broker", EmbeddedBroker), ("influx", Influx)):
        given = {
            key.partition(".")[2]: value
            for key, value in flags.items()
            if key.startswith(f"{name}.") and value is not None
        }
        if given:
            settings = getattr(site, name)
            if settings is None and "url" not in given:
                raise InputError(f"--{name}-{next(iter(given))} needs --{name} URL")
            tables[name] = shape(**(msgspec.structs.asdict(settings) if settings else {}) | given)
    return msgspec.structs.replace(site, **tables)
