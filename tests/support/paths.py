from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
PIER, BREAKWATER, MUTRIKU = (EXAMPLES / name for name in ("counterweight.toml", "owc.toml", "mutriku.toml"))
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the reference cases and field records are not in ../shared"
)
