"""Speed and memory, measured with real processes. It needs Linux, Mosquitto and InfluxDB."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "tests"))  # for the tests' servers and records
