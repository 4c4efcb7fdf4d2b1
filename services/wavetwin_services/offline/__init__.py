"""The commands that need no running service: check, simulate, calibrate, response and export."""
