"""A program exits, whatever its model has left behind."""

import os
import signal
import sys
import textwrap
from contextlib import suppress

import pytest

from tests.experiments.models import start_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and fork")

STUBBORN = """
import multiprocessing, pathlib, signal, threading, time
from conventions import Atomic, statistic

class Stubborn(Atomic):
    value: float = statistic()

    def finalize(self, elapsed):
        signal.signal(signal.SIGTERM, lambda *_: pathlib.Path("handled").touch())
        multiprocessing.get_context("fork").Process(target=time.sleep, args=[600]).start()
        threading.Thread(target=time.sleep, args=[600], daemon=False).start()
        self.value = 1.0
"""
PROGRAMS = {
    "workers": "print(len(Experiment(Stubborn()).run(workers=1).rows))",
    "pool": """
        from concurrent.futures import ProcessPoolExecutor
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            print(len(Experiment(Stubborn()).run(executor=pool).rows))
        """,
    "command": """
        from conventions.cli import main
        sys.argv[1:] = ["run", "stubborn.py:Stubborn"]
        main()
        """,
}


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """They start together, as each spends most of its time waiting."""
    started = {}
    for name, code in PROGRAMS.items():
        folder = tmp_path_factory.mktemp(name)
        (folder / "stubborn.py").write_text(STUBBORN)
        imports = "import multiprocessing, sys\nfrom conventions import Experiment\n"
        code = f"{imports}from stubborn import Stubborn\n{textwrap.dedent(code)}"
        started[name] = folder, start_python(folder, code)
    yield started
    for _, process in started.values():
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def test_a_program_exits_and_leaves_no_process(programs):
    for name, (folder, process) in programs.items():
        # This returns only when every process that shares the program's output has ended.
        printed, errors = process.communicate(timeout=60)
        assert process.returncode == 0, errors
        if name == "command":
            assert "The run ended" in printed and "left a thread or a process running" in errors
        else:
            assert (printed, errors) == ("1\n", "")
            assert (folder / "handled").exists()
