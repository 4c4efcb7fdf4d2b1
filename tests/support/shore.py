"""The far end of an agent's link."""

import json

import numpy as np
import pytest

from support.servers import mqtt_client
from wavetwin_edge.core.samples import merge
from wavetwin_edge.transport import protocol


class Shore:
    """Starts agents, and gathers what they send as the service would."""

    def __init__(self, processes, broker, client):
        self._processes, self._broker, self._parts, self.status = processes, broker, [], {}
        client.on_message = self._receive
        client.subscribe([("wavetwin/pier/data", 0), ("wavetwin/pier/status", 0)])

    def start_agent(self, *sources):
        return self._processes.start("wavetwin-edge", "run", self.settings(*sources))

    def settings(self, *sources):
        path = self._processes.folder / "edge.toml"
        tables = "".join(f"[[sources]]\n{source}\n" for source in sources)
        path.write_text(f'id = "pier"\nspool = "spool"\n[broker]\nurl = "{self._broker}"\n{tables}')
        return path

    @property
    def samples(self):
        return merge(list(self._parts))

    def values(self, name):
        values = self.samples.columns.get(name, np.zeros(0))
        return values[~np.isnan(values)].tolist()

    def problem(self, source):
        return self.status.get("problems", {}).get(source, "")

    def _receive(self, client, _data, message):
        if message.topic.endswith("status"):
            self.status = json.loads(message.payload)
        else:
            self._parts.append(protocol.decode(message.payload).samples)
            client.publish("wavetwin/pier/ack", protocol.receipt(message.payload))


@pytest.fixture
def shore(processes, mosquitto):
    with mqtt_client(mosquitto.url) as client:
        yield Shore(processes, mosquitto.url, client)
