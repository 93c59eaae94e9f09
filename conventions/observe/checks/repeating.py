"""Repeats a run in fresh processes, and finds the first event that differs."""

import hashlib
import json
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

from conventions.declaring.model import Model
from conventions.errors import ConventionsError
from conventions.kernel.watcher import StoppedByWatcher
from conventions.observe.checks.differences import changes, flat_statistics
from conventions.observe.checks.findings import Finding
from conventions.simulation import Simulation
from conventions.watchers.tracing.events import TraceEvent, Tracer
from conventions.watchers.tracing.formats import as_row

# One other order of a set of two texts is the same order half the time, so several are tried.
PROCESSES = 3
EVENTS, _PACKED_RUN, _VERDICT = "events.txt", "run.pickle", "verdict.json"
_IN_FRESH_PROCESS = "CONVENTIONS_REPEATING"
_CHILD = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[2]); "
    "from conventions.observe.checks.repeating import follow; follow(sys.argv[1])"
)


def event_line(event: TraceEvent) -> str:
    """A digest of the whole event, blind to the order of dicts, then the event as text."""
    whole = json.dumps(as_row(event), sort_keys=True)
    return f"{hashlib.sha256(whole.encode()).hexdigest()[:24]} {event}\n"


def packed(remake: Callable[[], Model], settings: dict[str, Any]) -> bytes | Finding:
    """The run as bytes, taken before running can change what the model's code refers to."""
    import cloudpickle

    # Otherwise a module that calls check as it is imported would start processes without end.
    if _IN_FRESH_PROCESS in os.environ:
        return _not_repeated("This is itself a fresh process.")
    try:
        # Apart, because the inputs may need classes that exist only once the model is loaded.
        packed_run: bytes = cloudpickle.dumps(remake) + cloudpickle.dumps(settings)
    except Exception as error:
        return _not_repeated(f"{type(error).__name__}: {error}")
    return packed_run


def repeat(packed_run: bytes, folder: Path, statistics: dict[str, Any]) -> Finding:
    """Make the run in fresh processes, and compare the events in ``folder`` and ``statistics``."""
    (folder / _PACKED_RUN).write_bytes(packed_run)
    seeds = [str(seed) for seed in range(1, PROCESSES + 2)]
    for seed in [seed for seed in seeds if seed != os.environ.get("PYTHONHASHSEED")][:PROCESSES]:
        (folder / _VERDICT).unlink(missing_ok=True)
        done = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD, folder, json.dumps(list(map(str, sys.path)))],
            env={**os.environ, "PYTHONHASHSEED": seed, _IN_FRESH_PROCESS: "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        if not (folder / _VERDICT).exists():
            complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            return _not_repeated(complaint or f"exit status {done.returncode}")
        verdict = json.loads((folder / _VERDICT).read_text(encoding="utf-8"))
        if details := verdict.get("details") or changes(statistics, verdict["statistics"], 0.0):
            return Finding(
                "failed",
                f"The same seed gives another run in a fresh process (PYTHONHASHSEED={seed}). "
                f"{verdict['where']} Look for a loop over a set, hash(), id(), the real time, a "
                "generator that the run does not seed, or a global variable.",
                details,
            )
    return Finding("ok", f"{PROCESSES} fresh processes gave the same events and statistics.")


def _not_repeated(reason: str) -> Finding:
    return Finding(
        "skipped",
        "The model could not be run in a fresh process, so it was not shown to repeat. "
        "Define it in a file of its own, and give it plain data as parameters.",
        [reason],
    )


class _Comparison:
    """Reads the first run's events in step with this run's."""

    def __init__(self, expected: TextIO) -> None:
        self._expected = expected
        self._count = 0
        self.verdict: dict[str, Any] = {}

    def __call__(self, event: TraceEvent | None) -> None:
        self._count += 1
        lines = self._expected.readline(), "" if event is None else event_line(event)
        if lines[0].partition(" ")[0] != lines[1].partition(" ")[0]:
            here, there = [line.strip().partition(" ")[2] or "no more events" for line in lines]
            self.verdict = {
                "where": f"Line {self._count:,} of the trace is the first to differ.",
                "details": [f"here:  {here}", f"there: {there}"],
            }
            raise StoppedByWatcher(ConventionsError())


def follow(folder: str) -> None:
    """What the fresh process does."""
    with Path(folder, _PACKED_RUN).open("rb") as file:
        model = pickle.load(file)()
        settings = pickle.load(file)
    with Path(folder, EVENTS).open(encoding="utf-8") as expected:
        comparison = _Comparison(expected)
        try:
            tracer = Tracer(comparison, ends_only=True)
            simulation = Simulation(model, _watchers=[tracer], **settings)
            simulation.run()
            result = simulation.finish()
            comparison(None)
            verdict = {
                "where": "The events agree, but the statistics do not.",
                "statistics": flat_statistics(result),
            }
        except (ConventionsError, StoppedByWatcher) as error:
            verdict = comparison.verdict or {"where": "It fails there.", "details": [str(error)]}
    Path(folder, _VERDICT).write_text(json.dumps(verdict), encoding="utf-8")
    os._exit(0)  # Without waiting for any thread that the model has left running.
