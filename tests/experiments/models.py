"""Small models for the tests of batches."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

from conventions import Atomic, parameter, statistic

ROOT = Path(__file__).parents[2]


class Draw(Atomic):
    """One normal draw."""

    centre: float = parameter(default=0.0, constant=True)
    spread: float = parameter(default=1.0, constant=True)
    value: float = statistic(unit="m")

    def finalize(self, elapsed):
        self.value = self.centre + self.spread * self.rng.standard_normal()


class Report(Atomic):
    """Reports ``make(rng)``, or ``make`` itself if it is not a function."""

    make: object = parameter(default=0, constant=True)
    other: object = parameter(default=None)
    value: object = statistic()

    def finalize(self, elapsed):
        self.value = self.make(self.rng) if callable(self.make) else self.make


class Trouble(Atomic):
    """Misbehaves if ``number`` is 7. Leaves a line in the folder ``log`` for each run begun."""

    number: int = parameter(default=0, constant=True)
    how: str = parameter(default="", constant=True)
    log: str = parameter(default="", constant=True)
    value: float = statistic()

    def finalize(self, elapsed):
        if self.log:
            with open(Path(self.log, "begun"), "a") as file:
                print(self.number, os.getpid(), os.getppid(), file=file)
        if self.number == 7:
            if self.how == "raise":
                self.value = 1 / (self.number - 7)
            if self.how == "exit":
                sys.exit(3)
            if self.how == "die":
                os._exit(3)
            if self.how == "kill":
                os.kill(os.getpid(), signal.SIGTERM)
            while self.how == "hang" and not Path(self.log, "go").exists():
                time.sleep(0.01)
        self.value = self.number + self.rng.random()


def begun(folder):
    """The number, the process and its parent of each run that Trouble has begun."""
    path = Path(folder, "begun")
    lines = path.read_text().splitlines() if path.exists() else []
    return [tuple(map(int, line.split())) for line in lines]


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.02)


def _heed_ctrl_c():
    """Tests that a shell started in the background ignore it, and their children would too."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def start_python(folder, code, name="script.py", **environment):
    Path(folder, name).write_text(textwrap.dedent(code))
    return subprocess.Popen(
        [sys.executable, "-B", name],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=_heed_ctrl_c if os.name == "posix" else None,
    )


def run_python(folder, code, **options):
    process = start_python(folder, code, **options)
    printed, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    return printed


def forget(folder):
    for name, module in list(sys.modules.items()):
        names = getattr(module, "__dict__", {})
        if str(folder) in f"{names.get('__file__')} {names.get('__path__')}":
            del sys.modules[name]
