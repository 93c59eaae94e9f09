"""A standard stream that is closed, full or no longer read costs no run and no file."""

import os
import shlex
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import pytest

from conventions import load_results
from conventions.cli import main
from tests.cli.running import COMMAND, conventions, environment

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and a shell")

# It prints in each run.
CHATTY = "tests.cli.models:Fragile --set risk=0"
FULL = "Error: Cannot write to standard output: No space left on device.\n"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextmanager
def broken(how):
    if how == "unread":
        reader, target = os.pipe()
        os.close(reader)
    with open(target if how == "unread" else "/dev/full", "w", buffering=1) as stream:
        yield stream


def with_broken_output(how, command):
    """The exit status, and what standard error got."""
    with (
        broken(how) as out,
        redirect_stdout(out),
        redirect_stderr(StringIO()) as err,
        pytest.raises(SystemExit) as ending,
    ):
        main(command.split())
    return ending.value.code, err.getvalue().replace("chatter from the model\n", "")


@pytest.mark.parametrize(("how", "message"), [("unread", ""), ("full", FULL)])
@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("--help", None),
        ("--version", None),
        (f"run {CHATTY}", None),
        (f"run {CHATTY} --json", None),
        ("describe library:LoadBalancer", None),
        ("diagram library:LoadBalancer", None),
        # With no --until, only the failure ends it.
        ("trace library:LoadBalancer", None),
        ("trace library:LoadBalancer --format csv", None),
        ("new study", "study/test_model.py"),
        ("diagram library:LoadBalancer --out parts.dot", "parts.dot"),
        (f"trace {CHATTY} --out events.csv", "events.csv"),
        (f"run {CHATTY} --workers 0 --out out", "out/report.html"),
    ],
)
def test_a_command_writes_its_files_and_says_only_what_was_lost(how, message, command, file):
    assert with_broken_output(how, command) == (1, message)
    assert file is None or Path(file).stat().st_size


def test_the_report_is_written_before_the_first_line_is_printed():
    class Reader(StringIO):
        def write(self, text):
            assert not text or Path("out/report.html").exists()
            return super().write(text)

    with redirect_stdout(Reader()) as out, pytest.raises(SystemExit, match="0"):
        main(f"run {CHATTY} --workers 0 --out out".split())
    assert "Results are in out" in out.getvalue()


def test_wrong_input_keeps_its_status_when_the_message_is_lost():
    with broken("full") as err, redirect_stderr(err), pytest.raises(SystemExit, match="2"):
        main(["run", "library:Nothing"])


@pytest.mark.parametrize("redirection", ["<&- >&- 2>&-", "2>/dev/full"])
def test_a_worker_whose_prints_are_lost_makes_every_run(redirection):
    study = f"run {CHATTY} --replications 3 --workers 1"
    command = f"{shlex.join(COMMAND)} {study} --out out {redirection}"
    done = subprocess.run(command, shell=True, env=environment(), capture_output=True, timeout=120)
    assert done.returncode == 0
    assert load_results("out").rows == conventions(*study.split(), "--json").json()["runs"]
    assert Path("out/report.html").exists()
