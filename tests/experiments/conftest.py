import sys
import warnings

import pytest

from conventions.experiments.results.results import BatchWarning
from tests.experiments.models import forget


@pytest.fixture(autouse=True)
def quiet_batches():
    with warnings.catch_warnings(action="ignore", category=BatchWarning):
        yield


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty working folder. What is imported from it is forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    forget(tmp_path)
