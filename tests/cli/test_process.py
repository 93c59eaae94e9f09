"""What only a real process shows: its start, its terminal and its signals."""

import os
import re
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from conventions import __version__
from conventions.basics.backend import loop_in_use
from tests.cli.running import COMMAND, conventions, environment, in_new_process

ENDLESS = ["run", "tests.cli.models:Endless"]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and a pty")


def test_version_names_the_loop():
    assert f"{__version__} ({loop_in_use()} loop)" in conventions("--version").out
    assert "(interpreted loop)" in in_new_process("--version", CONVENTIONS_INTERPRETED="1").out


def test_help_imports_nothing_slow():
    done = in_new_process("--help", PYTHONPROFILEIMPORTTIME="1")
    imported = {line.rpartition("|")[2].strip() for line in done.err.splitlines()}
    assert "sensitivity" in done.out and "typer" in imported
    assert not imported & {"scipy", "matplotlib", "rich", "loky", "conventions.experiments"}


def test_a_terminal_without_unicode_gets_escapes():
    done = in_new_process(
        "run", "tests.cli.models:Shop", "--set", "city=Zürich", PYTHONIOENCODING="ascii"
    )
    assert done.status == 0 and "city=Z\\xfcrich" in done.out


@contextmanager
def started(*arguments, command=COMMAND, **streams):
    process = subprocess.Popen(
        [*command, *map(str, arguments)],
        env=environment(TERM="xterm", COLUMNS="80"),
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **streams,
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@posix_only
@pytest.mark.parametrize("options", [[], ["--replications", 4, "--workers", 2]])
def test_ctrl_c_stops_an_endless_run(options, tmp_path):
    sign = tmp_path / "started"
    with started(*ENDLESS, "--set", f"sign={sign}", *options, stderr=subprocess.PIPE) as process:
        while not sign.exists() and process.poll() is None:
            time.sleep(0.05)
        # A terminal signals the workers too.
        os.killpg(process.pid, signal.SIGINT)
        printed = process.communicate(timeout=30)[1].decode()
    assert process.returncode == 130
    # The signal may come as the model is being built, before the run has reached any time.
    reached = "" if options else r"(The run had reached time \S+ )?"
    endless = r"With no --until, a run goes on while any event is left\."
    assert re.fullmatch(rf"(Still running.*\n)?Stopped\. {reached}{endless}\n", printed)


@posix_only
def test_a_piped_endless_run_says_so_and_then_how_far_it_got():
    sooner = "from conventions.cli import main, progress; progress._PATIENCE_SECONDS = 1; main()"
    options = {"command": [sys.executable, "-c", sooner], "stderr": subprocess.PIPE, "text": True}
    with started("run", "library:LoadBalancer", **options) as process:
        assert select.select([process.stderr], [], [], 60)[0]
        assert process.stderr.readline().startswith("Still running. With no --until")
        process.send_signal(signal.SIGINT)
        printed = process.communicate(timeout=30)[1]
    assert float(re.match(r"Stopped\. The run had reached time (\S+)\. ", printed)[1]) > 0


@posix_only
def test_a_terminal_shows_progress_and_json_stays_clean(tmp_path):
    screen, terminal = os.openpty()
    options = ["--set", f"sign={tmp_path / 'started'}", "--set", "pause=0.01", "--until", 100]
    with started(*ENDLESS, *options, "--json", stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
        assert process.communicate()[0].startswith(b'{"runs"')
    os.close(screen)
    assert len(set(re.findall(rb"([\d.]+) of 100", shown))) > 1
