import json
import zipfile
from pathlib import Path

import pytest

RELEASES = sorted(path.name for path in Path(__file__).parent.glob("[0-9]*"))


def pytest_generate_tests(metafunc):
    """A test runs on every release, or on those from the one that its `since` mark names."""
    if "release" in metafunc.fixturenames:
        since = metafunc.definition.get_closest_marker("since")
        metafunc.parametrize("release", RELEASES[RELEASES.index(since.args[0]) if since else 0 :])


@pytest.fixture
def promised(release):
    files = Path(__file__).with_name(release).glob("*.json")
    return {name: content for file in files for name, content in json.loads(file.read_text()).items()}


@pytest.fixture
def sources(release, tmp_path_factory):
    zipfile.ZipFile(Path(__file__).with_name(release) / "sources.zip").extractall(
        folder := tmp_path_factory.mktemp("sources")
    )
    return folder


@pytest.fixture
def stored(release, tmp_path):
    """In the test's own folder, where a `Service` looks for its store."""
    zipfile.ZipFile(Path(__file__).with_name(release) / "stored.zip").extractall(tmp_path)
    return tmp_path
