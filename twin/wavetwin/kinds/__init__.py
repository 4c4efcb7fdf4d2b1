"""The built-in kinds of device, found through the `wavetwin.kinds` entry point."""
