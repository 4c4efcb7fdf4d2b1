"""Logging to InfluxDB."""
