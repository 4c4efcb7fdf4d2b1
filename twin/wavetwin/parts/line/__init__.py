"""Wires and tethers."""
