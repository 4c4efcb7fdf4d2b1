"""Devices that go on sending while a test looks at the console."""

import contextlib
import threading
import time

from support.paths import PIER
from support.processes import eventually
from support.servers import mqtt_client
from support.trials import logged
from wavetwin_edge.core.samples import SECOND, iso
from wavetwin_edge.transport import protocol

STEP = SECOND // 4


def site_file(folder, names, more="", base=PIER):
    """With a copy of one device file for each name."""
    (devices := folder / "devices").mkdir()
    for name in names:
        text = base.read_text()
        (devices / f"{name}.toml").write_text(
            text.replace(text[text.index("id = ") :].partition("\n")[0], f'id = "{name}"')
        )
    (site := folder / "site.toml").write_text(f'devices = ["devices"]\ndata = "data"\n{more}')
    return site


class Feed:
    """Each device's trial, from an hour ago. It is sent at its own pace, unless the device is `muted`."""

    def __init__(self, service, client, trials):
        self.began, self.muted = (time.time_ns() // SECOND - 3600) * SECOND, set()
        self._service, self._client, self._lock = service, client, threading.Lock()
        self._samples = {name: logged(trial, self.began) for name, trial in trials.items()}
        self._sent = dict.fromkeys(trials, self.began - 1)

    def rush(self, name, seconds, skipping=False):
        """To so many seconds into its trial."""
        until = self.began + round(seconds * SECOND)
        with self._lock:
            self._sent[name] = until - STEP if skipping else self._sent[name]
            self._send(name, until)
        eventually(lambda: (self._service.device(name)["time"] or "") >= iso(until - STEP))

    def drip(self, stop):
        while not stop.wait(STEP / SECOND):
            with self._lock:
                for name in self._samples.keys() - self.muted:
                    self._send(name, self._sent[name] + STEP)

    def _send(self, name, until):
        for piece in self._samples[name].within(self._sent[name], until).pieces(500):
            self._client.publish(protocol.topic(name, "data"), protocol.encode(piece), qos=1)
        self._sent[name] = max(until, self._sent[name])


@contextlib.contextmanager
def feeding(service, **trials):
    with mqtt_client(service.broker) as client:
        feed, stop = Feed(service, client, trials), threading.Event()
        (thread := threading.Thread(target=feed.drip, args=(stop,))).start()
        try:
            yield feed
        finally:
            stop.set()
            thread.join()
