import gc

import pytest
from hypothesis import HealthCheck, settings

from support.browser import page  # noqa: F401
from support.processes import Processes
from support.servers import InfluxServer, Mosquitto, mail  # noqa: F401
from support.shore import shore  # noqa: F401

gc.set_threshold(100_000)  # as in the command: Numba loads a million objects that never die

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if "processes" in item.fixturenames:
            item.add_marker("heavy")


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.end_all()


@pytest.fixture
def mosquitto(processes):
    return Mosquitto(processes).start()


@pytest.fixture
def influx(processes):
    return InfluxServer(processes).start()
