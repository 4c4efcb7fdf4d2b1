"""Replays whose outputs are committed, so that a change of behaviour shows in a diff.

After a change that is meant, run `RENEW=1 pytest tests/twin/test_recorded_replays.py`, and read that diff.
"""

import os
import re
from pathlib import Path

import numpy as np
import pytest

from support.paths import EXAMPLES
from support.trials import follow
from wavetwin import load_device, simulate

REPLAYS = {
    "pier-storm": ("counterweight", {"hs": 1.8, "tp": 6, "duration": 120}),
    "pier-parts": ("counterweight", {"hs": 1, "tp": 6, "duration": 150, "fail": ["wire_parted@120"]}),
    "pier-jams": ("counterweight", {"hs": 1, "tp": 6, "duration": 150, "fail": ["drivetrain_jam@110"]}),
    "column-blocks": ("owc", {"hs": 2, "tp": 8, "duration": 300, "rate": 10, "fail": ["duct_blocked@200"]}),
    "column-drifts": ("owc", {"hs": 2, "tp": 8, "duration": 300, "rate": 10, "fail": ["chamber_pressure:drift@200"]}),
    "buoy-trips": ("buoy", {"hs": 1.5, "tp": 7, "duration": 250, "rate": 10, "fail": ["generator_trip@180"]}),
}
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]\d+)?")


def described(update, device):
    """Each event, and then each estimate's RMS and mean band over the last third."""
    for event in update.events:
        span = f"{event.start / 1e9:.1f} to {'the end' if event.end is None else f'{event.end / 1e9:.1f}'}"
        words = event.kind, event.sensor, event.detail, "withdrawn" * event.withdrawn
        yield f"{span}: {' '.join(filter(None, words))}"
    for name in device.reported():
        values, sds = (update.columns[each][-len(update.time) // 3 :] for each in (name, f"{name}_sd"))
        if np.isfinite(values).any():
            yield f"{name}: {np.sqrt(np.nanmean(values**2)):.3g} ± {np.nanmean(sds):.3g}"


@pytest.mark.parametrize("name", REPLAYS)
def test_a_replay_gives_what_it_gave(name):
    device, path = (
        load_device(EXAMPLES / f"{REPLAYS[name][0]}.toml"),
        Path(__file__).with_name("replays") / f"{name}.txt",
    )
    today = "".join(f"{line}\n" for line in described(follow(device, simulate(device, **REPLAYS[name][1])), device))
    if os.environ.get("RENEW"):
        path.write_text(today)
    recorded = path.read_text()
    assert NUMBER.sub("#", today) == NUMBER.sub("#", recorded)
    # Processors round differently.
    np.testing.assert_allclose(
        *([*map(float, NUMBER.findall(each))] for each in (today, recorded)), rtol=0.02, atol=1e-3
    )
