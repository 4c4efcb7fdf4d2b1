"""Writing line protocol to InfluxDB 1, 2 or 3."""

import email.utils
import json
import os
import re
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from urllib.parse import urlencode

import urllib3

from wavetwin_edge.transport.mqtt import secret
from wavetwin_services.site.settings import Influx

BATCH_LINES = 5000
AT_ONCE = 4  # writes. InfluxDB 3 holds each until its next flush, once a second
SAMPLED = 8  # lines of a refused batch. If each is refused alone, so is the batch as a whole
TIMEOUT = 10.0  # s
LONGEST_RETRY = 600.0  # s
# A proxy or a wrong setting can answer 400 too, and that must not get good lines set aside.
_ABOUT_LINES = re.compile(r"partial|pars|retention|conflict|line|field", re.IGNORECASE)
_WRONG_SETTINGS = (400, 401, 403, 404, 405, 422)


class InfluxError(Exception):
    """Nothing is wrong with the data; the same write can succeed later."""

    def __init__(self, message: str, *, needs_operator: bool = False, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.needs_operator, self.retry_after = needs_operator, retry_after


class InfluxClient:
    def __init__(self, settings: Influx) -> None:
        self._settings, self._url = settings, settings.url.rstrip("/")
        self._token = secret("WAVETWIN_INFLUX_TOKEN", settings.token_file)
        name = settings.username or os.environ.get("WAVETWIN_INFLUX_USERNAME")
        password = secret("WAVETWIN_INFLUX_PASSWORD", settings.password_file) or ""
        self._headers = {"Authorization": f"Token {self._token}"} if self._token else {}
        if name:
            self._headers = urllib3.make_headers(basic_auth=f"{name}:{password}")
        self._http = urllib3.PoolManager(maxsize=AT_ONCE, timeout=TIMEOUT, retries=False)
        self._post: Callable[[str], tuple[int, Mapping[str, str], str]] | None = None

    def write(self, lines: Sequence[str]) -> list[tuple[str, str]]:
        """Returns the lines that were refused, each with the reason. All others are stored."""
        try:
            self._post = self._post or self._connect()
            batches = [lines[start : start + BATCH_LINES] for start in range(0, len(lines), BATCH_LINES)]
            with ThreadPoolExecutor(AT_ONCE) as writers:
                return [refused for each in writers.map(self._write, batches) for refused in each]
        except (urllib3.exceptions.HTTPError, OSError) as error:
            self._post = None
            raise InfluxError(f"{self._url} cannot be reached: {error.__cause__ or error}") from None
        except InfluxError:
            self._post = None  # it may come back as another version, or without the database
            raise

    def query(self, statement: str) -> list[dict[str, Any]]:
        """The rows of one InfluxQL statement."""
        body = urlencode({"db": self._settings.database, "q": statement, "epoch": "ns"})
        status, headers, text = self._request(
            "POST", "/query", body, {"Content-Type": "application/x-www-form-urlencoded"}
        )
        if status != 200:
            raise self._failure(status, headers, text)
        result = json.loads(text)["results"][0]
        if "error" in result:
            raise InfluxError(f"{self._url}: {result['error']}", needs_operator=True)
        return [
            {**series.get("tags", {}), **dict(zip(series["columns"], row, strict=True))}
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]

    def retention(self) -> int:
        """Seconds for which the database keeps data; zero for ever, or where it does not say."""
        try:
            status, _, text = self._request("GET", f"/api/v2/buckets?{urlencode({'name': self._settings.database})}")
            if status == 200:  # InfluxDB 2, whose answer in InfluxQL is always zero
                return int(
                    max(rule["everySeconds"] for each in json.loads(text)["buckets"] for rule in each["retentionRules"])
                )
            policies = self.query("SHOW RETENTION POLICIES")
        except (InfluxError, ValueError, LookupError, TypeError):
            return 0  # a token may be allowed to write and no more
        duration = next((str(policy.get("duration")) for policy in policies if policy.get("default")), "")
        return sum(
            int(count) * {"h": 3600, "m": 60, "s": 1}[unit] for count, unit in re.findall(r"(\d+)([hms])", duration)
        )

    def _write(self, lines: Sequence[str]) -> list[tuple[str, str]]:
        assert self._post is not None
        status, headers, text = self._post("\n".join(lines))
        if status == 204:
            return []
        if status != 413 and not (status in (400, 422) and _ABOUT_LINES.search(text)):
            raise self._failure(status, headers, text)
        sample = lines[:: len(lines) // SAMPLED] if status != 413 and len(lines) > 4 * SAMPLED else ()
        if len(lines) == 1 or (sample and all(self._write([line]) for line in sample)):
            return [(line, text[:300]) for line in lines]
        # Versions differ in what they keep of a refused batch. Writing a line twice is harmless.
        return self._write(lines[: len(lines) // 2]) + self._write(lines[len(lines) // 2 :])

    def _connect(self) -> Callable[[str], tuple[int, Mapping[str, str], str]]:
        status, headers, text = self._request("GET", "/ping")
        if status >= 500:
            raise self._failure(status, headers, text)
        if not headers.get("X-Influxdb-Version", "").lstrip("v").startswith("1."):
            return self._post_v2()
        path = f"/write?{urlencode({'db': self._settings.database})}"
        if self._request("POST", path, "")[0] == 404:
            self.query(f"CREATE DATABASE {identifier(self._settings.database)}")
        return lambda body: self._request("POST", path, body)

    def _post_v2(self) -> Callable[[str], tuple[int, Mapping[str, str], str]]:
        from influxdb_client import InfluxDBClient, WriteService
        from influxdb_client.rest import ApiException

        # InfluxDB 3 ignores the organization, but the library insists on one.
        organization = self._settings.organization or os.environ.get("WAVETWIN_INFLUX_ORGANIZATION") or "wavetwin"
        client = InfluxDBClient(self._url, self._token, org=organization, timeout=int(1000 * TIMEOUT))
        # Below its write API, which would take any web page that answers 200 for success.
        api = WriteService(client.api_client)

        def post(body: str) -> tuple[int, Mapping[str, str], str]:
            try:
                _, status, headers = api.post_write_with_http_info(
                    organization,
                    self._settings.database,
                    body.encode(),
                    precision="ns",
                    content_type="text/plain; charset=utf-8",
                )
            except ApiException as error:
                return error.status or 500, error.headers or {}, str(error.body or error.reason)
            return status, headers, ""

        return post

    def _request(
        self, method: str, path: str, body: str | None = None, headers: Mapping[str, str] | None = None
    ) -> tuple[int, Mapping[str, str], str]:
        data = None if body is None else body.encode()
        try:
            response = self._http.request(
                method, self._url + path, body=data, headers={**self._headers, **(headers or {})}
            )
        except urllib3.exceptions.HTTPError as error:
            raise InfluxError(f"{self._url} cannot be reached: {error.__cause__ or error}") from None
        return response.status, response.headers, response.data.decode(errors="replace")

    def _failure(self, status: int, headers: Mapping[str, str], text: str) -> InfluxError:
        hint = (
            "; check the address, the login or token, and the database or bucket"
            if status < 400 or status in _WRONG_SETTINGS
            else ""
        )
        message = f"{self._url} answered {status}: {text.strip()[:200]}{hint}"
        return InfluxError(message, needs_operator=bool(hint), retry_after=_retry_after(headers.get("Retry-After")))


def identifier(name: str) -> str:
    """A name as InfluxQL quotes it."""
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def literal(text: str) -> str:
    """A string as InfluxQL quotes it."""
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'").replace("\n", "\\n") + "'"


def _retry_after(header: str | None) -> float | None:
    """The header holds seconds or a date."""
    try:
        seconds = (
            float(header or "")
            if (header or "").isdigit()
            else email.utils.parsedate_to_datetime(header or "").timestamp() - time.time()
        )
    except ValueError:
        return None
    return min(max(seconds, 0.0), LONGEST_RETRY)
