"""Makes the start of one run both natively and in Python, and compares the two.

Each attempt is made in a worker, on a fresh copy of the user's code. So a crash or an endless loop
is survived, and no attempt sees what another has left in a global variable.
"""

import enum
import os
import time
import uuid
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import partial
from typing import Any

import attrs
import numpy as np

from conventions.data.encoding import encode_statistics
from conventions.errors import ConventionsError, ModelError
from conventions.experiments.results.outcomes import FailureCause, Outcome
from conventions.experiments.running.packing import PackedStudy
from conventions.experiments.running.run_maker import RunKey, RunMaker, failure_cause_of
from conventions.experiments.running.run_mode import RunMode
from conventions.experiments.running.worker import take_worker
from conventions.native.cache import hash_of

_RUN_SECONDS = 0.3
_LONGEST_SECONDS = 30.0
# A native attempt that takes this much longer than ten times Python's is taken to be endless.
_SPARE_SECONDS = 3.0
# A model that gives either of two results by chance is blamed less than once in a hundred times.
_ROUNDS = 4
_NOT_LOADED = FailureCause("error", "", "The compiled code could not be loaded.")


class Verdict(enum.Enum):
    """Each value is stored in the cache, and ends a sentence about the runs."""

    SAME = "they were the same"
    DIFFERENT = "they differed"
    UNREPEATABLE = "the model does not give the same results twice"
    UNFINISHED = "the run failed at its start, crashed or took too long"
    UNSENDABLE = "the model or its compiled code could not be loaded in a worker process"


def compare_both_ways(
    packed: PackedStudy, run: RunKey, mode: RunMode, timeout: float | None
) -> Verdict:
    limit = min(_LONGEST_SECONDS, (timeout or _LONGEST_SECONDS) + 2 * _RUN_SECONDS)
    attempt = partial(_attempt, packed, run)
    try:
        reached = attempt(_Measuring(native=False), limit)
        if isinstance(reached, FailureCause):
            return Verdict.UNFINISHED
        until = float(reached) if reached else None
        in_python: set[Outcome] = set()
        natively: set[Outcome] = set()
        for _ in range(_ROUNDS):
            start = time.monotonic()
            expected = attempt(_Summing(native=False, until=until), limit)
            if isinstance(expected, FailureCause):
                return Verdict.UNFINISHED
            patience = 10 * (time.monotonic() - start) + _SPARE_SECONDS
            found = attempt(_Summing(None, mode.digests, mode.spare, until), patience)
            if found == _NOT_LOADED:
                return Verdict.UNSENDABLE
            if found == expected and not in_python:
                return Verdict.SAME
            in_python.add(expected)
            natively.add(found)
            if len(in_python) > 1 or in_python & natively:
                return Verdict.UNREPEATABLE
    except ConventionsError:
        return Verdict.UNSENDABLE
    return Verdict.DIFFERENT


def _attempt(packed: PackedStudy, run: RunKey, mode: RunMode, timeout: float) -> Outcome:
    worker = take_worker()
    outcomes = []
    try:
        # Under a new label, the study is unpacked again.
        worker.begin(attrs.evolve(packed, label=uuid.uuid4().hex), mode, [run], timeout)
        while worker.is_busy:
            worker.connection.poll(0.05)
            outcomes += worker.collect()
    finally:
        worker.release()
    return outcomes[0][1]


@attrs.frozen
class _Attempt(RunMode):
    def enter(self, run_maker: RunMaker) -> Callable[[int, int], Outcome]:
        if not self._link():
            return lambda scenario, replication: _NOT_LOADED
        return partial(self._quietly, attrs.evolve(run_maker, native=self.native))

    def _quietly(self, run_maker: RunMaker, scenario: int, replication: int) -> Outcome:
        with (
            open(os.devnull, "w", encoding="utf-8") as nowhere,
            redirect_stdout(nowhere),
            redirect_stderr(nowhere),
        ):
            return self._outcome(run_maker, scenario, replication)

    def _outcome(self, run_maker: RunMaker, scenario: int, replication: int) -> Outcome:
        raise NotImplementedError


@attrs.frozen
class _Measuring(_Attempt):
    """Gives the simulated time that the run reaches in a moment, or "" if it ends sooner."""

    def _outcome(self, run_maker: RunMaker, scenario: int, replication: int) -> Outcome:
        has_begun = False
        try:
            with run_maker.simulation(run_maker.model(scenario), replication) as simulation:
                deadline = time.monotonic() + _RUN_SECONDS
                while simulation.step():
                    has_begun = True
                    if time.monotonic() > deadline:
                        return repr(float(simulation.now))
        except (Exception, SystemExit) as error:
            if not has_begun:  # To fail alike would show nothing of the compiled code.
                return failure_cause_of(error)
        return ""


@attrs.frozen
class _Summing(_Attempt):
    """Gives a hash of everything that the run reports, or of the way in which it fails."""

    until: float | None = None

    def _outcome(self, run_maker: RunMaker, scenario: int, replication: int) -> Outcome:
        if self.until is not None:
            warmup = min(run_maker.settings["warmup"], self.until / 2)
            shorter = run_maker.settings | {"until": self.until, "warmup": warmup}
            run_maker = attrs.evolve(run_maker, settings=shorter)
        seen: list[Any] = []
        try:
            with run_maker.simulation(run_maker.model(scenario), replication) as simulation:
                simulation.run()
                # A run that is cut short may fail in finalize, and these still tell something.
                seen += [simulation.now, simulation.readings()]
                result = simulation.finish()
            seen += [result.statistics, result.components, result.notes, result._over_time]
            seen += [result.reason, result.internal_transitions, result.external_transitions]
        except (Exception, SystemExit) as error:
            seen.append(failure_cause_of(error).message)
        try:
            return hash_of(ascii(exactly(seen)).encode())
        except Exception as error:
            return failure_cause_of(error)


def exactly(value: Any) -> Any:
    """Plain data that is equal for two values only if their types and their bits are."""
    content: Any = None
    if isinstance(value, np.ndarray | np.generic):
        items = value.tolist() if value.dtype.hasobject else value.tobytes()
        content = str(value.dtype), value.shape, exactly(items)
    elif isinstance(value, float):
        content = value.hex()
    elif isinstance(value, Mapping):
        content = [(exactly(key), exactly(item)) for key, item in value.items()]
    elif isinstance(value, list | tuple | deque):
        content = list(map(exactly, value))
    else:
        with suppress(ModelError):  # A batch could not keep it either.
            content = encode_statistics({"": value})
    return type(value).__name__, content
