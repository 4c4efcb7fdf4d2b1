"""Simulated devices, sent live through MQTT."""

from pathlib import Path

DEVICE_FILES = sorted(Path(__file__).parent.glob("*.toml"))
