"""Fitting a device file's uncertain constants to measurements."""
