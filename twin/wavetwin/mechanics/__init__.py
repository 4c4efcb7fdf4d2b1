"""Rigid bodies in waves, joined by joints and force elements: one set of equations for simulator, filter and RAOs."""
