"""Let pytest run the replication notebooks only where the publishers' files are."""

import os
from pathlib import Path

import pytest

PAPERS = Path(__file__).parent / "notebooks" / "papers"


def pytest_configure():
    # A notebook's kernel starts in the notebook's folder, where a relative path would not hold.
    if folder := os.environ.get("MORTKIT_TEST_DATA"):
        os.environ["MORTKIT_TEST_DATA"] = str(Path(folder).resolve())


def pytest_collection_modifyitems(items):
    if not os.environ.get("MORTKIT_TEST_DATA"):
        reason = "needs the publishers' files: set MORTKIT_TEST_DATA to their folder"
        for item in items:
            if item.path.is_relative_to(PAPERS):
                item.add_marker(pytest.mark.skip(reason=reason))
