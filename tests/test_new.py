"""``conventions new`` writes a study that runs as it is."""

import json
import subprocess
import sys

import pytest

from tests.cli.running import conventions


def test_the_new_study_runs_passes_its_test_and_checks_clean(tmp_path):
    folder = tmp_path / "my study"
    assert conventions("new", str(folder)).status == 0
    ran = conventions("run", str(folder / "study.toml"), "--json")
    for row in json.loads(ran.out)["summary"]:
        if row["statistic"] == "utilization":
            assert row["mean"] == pytest.approx(
                row["mean_service"] / 5, abs=row["high"] - row["low"]
            )
    assert len(json.loads(ran.out)["runs"]) == 60
    tested = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=folder, capture_output=True)
    assert b"2 passed" in tested.stdout, tested.stdout
    assert (
        conventions(
            "check", str(folder / "study.toml"), "--until", "600", "--set", "mean_service=3"
        ).status
        == 0
    )


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    for folder, message in [(tmp_path, "already holds"), (tmp_path / "study.toml", "Cannot write")]:
        refused = conventions("new", str(folder))
        assert refused.status == 2
        assert message in " ".join(refused.err.split())
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"study.toml": "mine"}
