import os
from pathlib import Path

import pytest

import mortkit as mk


@pytest.fixture(scope="session")
def test_data():
    """The folder of publishers' files, which are not ours to ship."""
    folder = os.environ.get("MORTKIT_TEST_DATA")
    if not folder:
        pytest.skip("needs the publishers' files: set MORTKIT_TEST_DATA to their folder")
    return Path(folder).resolve()


@pytest.fixture
def hmd(test_data, monkeypatch):
    """Let mk.load find HMD codes."""
    monkeypatch.setenv("MORTKIT_DATA", str(test_data / "hmd"))
    return test_data / "hmd"


@pytest.fixture(scope="session")
def danish_men():
    return mk.load("denmark", sex="male").select(ages=(55, 89))
