"""Rules of the layout that import-linter cannot see."""

import importlib
import re
import shutil
import sys

import pytest

from support.paths import ROOT
from support.processes import run
from wavetwin.numerics.fingerprints import module_hash


def test_all_the_services_sql_is_in_the_store():
    sources = list((ROOT / "services").rglob("*.py"))
    with_sql = {path.parent.name for path in sources if re.search(r"\.execute(many|script)?\(", path.read_text())}
    assert with_sql == {"store"}


def test_an_outside_kinds_cache_follows_its_own_files_whatever_its_imports_look_like(tmp_path, monkeypatch):
    (tmp_path / "lone.py").write_text("try:\n    from . import physics\nexcept ImportError:\n    pass\n")
    (tmp_path / "own").mkdir()
    (tmp_path / "own/estimator.py").write_text("from .physics import GAIN\n")
    monkeypatch.syspath_prepend(tmp_path)
    hashes = []
    for gain in 1, 22:
        (tmp_path / "own/physics.py").write_text(f"GAIN = {gain}\n")
        hashes += [
            module_hash.__wrapped__(importlib.import_module(name).__name__) for name in ("lone", "own.estimator")
        ]
    assert (hashes[0] == hashes[2], hashes[1] == hashes[3]) == (True, False)


def test_the_constraints_are_versions_only():
    for line in (ROOT / "constraints.txt").read_text().splitlines():
        assert re.fullmatch(r"[\w.-]+==[\w.]+( ; .*)?", line)
        assert not line.startswith("ipython")


@pytest.mark.slow
def test_an_edit_recompiles_only_what_imports_the_edited_file(tmp_path):
    shutil.copytree(ROOT / "twin/wavetwin", tmp_path / "wavetwin", ignore=shutil.ignore_patterns("__pycache__"))
    program = """
from wavetwin.filtering import loop
from wavetwin.kinds.counterweight import estimator as counterweight
from wavetwin.kinds.tidal import estimator as tidal
print(loop.run.stats.cache_path, counterweight.propagate.stats.cache_path, tidal.propagate.stats.cache_path, sep="\\n")
"""

    def caches_after_editing(name):
        with (tmp_path / "wavetwin" / name).open("a") as file:
            file.write("# edited\n")
        return run(sys.executable, "-c", program, cwd=tmp_path, env={"NUMBA_CACHE_DIR": "cache"}).stdout.splitlines()

    before = caches_after_editing("twin.py")
    for name, recompiled in {
        "kinds/tidal/physics.py": [False, False, True],
        "parts/oscillator.py": [False, True, False],
        "numerics/compiled.py": [True, True, True],
    }.items():
        after = caches_after_editing(name)
        assert [old != new for old, new in zip(before, after, strict=True)] == recompiled, name
        before = after


@pytest.mark.parametrize(
    "own", ["kinds.barrage", "kinds.ocean_thermal", "mechanics.elements.gyroscope", "mechanics.elements.polymer"]
)
def test_the_proofs_of_the_public_interface_import_only_what_the_manual_promises(own):
    manual = " ".join((ROOT / "docs/reference/adding-a-kind.md").read_text().split())
    promised = manual[manual.index("These modules keep working") : manual.index("So do the types")]
    public = {name.removeprefix("wavetwin.") for name in re.findall(r"`(.+?)`", promised)} | {"mechanics.element"}
    stem = ROOT / "twin/wavetwin" / own.replace(".", "/")
    source = "".join(each.read_text() for each in [*stem.glob("*.py"), *stem.parent.glob(f"{stem.name}.py")])
    imported = {name for name in re.findall(r"from wavetwin\.(\S+) import", source) if not name.startswith(own)}
    assert {"devices.units" if name == "devices" else name for name in imported} <= public
    assert imported
