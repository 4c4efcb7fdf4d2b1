"""Fills the cache of compiled code. Else every test process would compile the same functions at the same time."""

from support.paths import EXAMPLES
from wavetwin import Twin, load_device, simulate
from wavetwin_services.runtime.precompile import precompile

names = "counterweight", "owc", "buoy", "kaimei", "tidal", "overtopping", "mbari", "moored-buoy"
names += "gyroscope", "polymer", "barrage", "ocean-thermal"
precompile(devices := [load_device(EXAMPLES / f"{name}.toml") for name in names], simulators=True)
for device in devices:
    trial = simulate(device, hs=1, tp=7, duration=1, rate=5)
    Twin(device).update(trial.time, device.to_si(trial.columns), smooth=True)
