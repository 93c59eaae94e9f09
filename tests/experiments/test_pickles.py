"""What release 0.1.0 pickled of a study still opens. Its file must never be written again."""

import pickle
from pathlib import Path

import pytest


@pytest.fixture
def kept():
    return pickle.loads(Path(__file__).with_name("first_release.pickle").read_bytes())


def test_an_experiment_runs_and_gives_the_same_rows(kept):
    assert kept["experiment"].run(workers=0).rows == kept["rows"]


def test_results_keep_their_failures(kept):
    assert [failure.kind for failure in kept["failed"].failures] == ["timeout"]


def test_a_verification_keeps_its_differences(kept):
    assert "wait was 1.5 and is now 2.5" in str(kept["verification"])
