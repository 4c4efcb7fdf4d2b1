"""Simulated devices, sent live through MQTT."""
