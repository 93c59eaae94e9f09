"""Decides whether a batch compiles the user's code, and whether it relies on what is compiled."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from conventions.errors import ModelError
from conventions.experiments.results.outcomes import Outcome
from conventions.experiments.running.backlog import Backlog, OutcomeReceiver
from conventions.experiments.running.native_check import Verdict, compare_both_ways
from conventions.experiments.running.packing import PackedStudy, pack
from conventions.experiments.running.run_maker import RunKey, RunMaker
from conventions.experiments.running.run_mode import RunMode
from conventions.experiments.running.worker import idle_workers
from conventions.native import cache, cache_writing, linking, user_code
from conventions.native.choice import checked_native, refusal_of
from conventions.native.digests import digest_of

# A few times what compiling and checking take, since not all of a run gets quicker.
WORTH_COMPILING_SECONDS = 20.0
# Long enough for the workers to have started, and so to show the pace.
WATCHED_SECONDS = 2.0
_DIFFERED = "was compiled together with code that gave other results than Python"


class NativePolicy:
    """The policy of one batch, or for all the batches of a search."""

    mode: RunMode
    """How the next runs are to be made. It may change whenever outcomes are recorded."""

    def __init__(self, native: Any = None) -> None:
        self.later_runs = 0
        """How many runs are expected after the present batch."""
        self._native = checked_native(native)
        self._is_long = False
        self._verdicts: dict[tuple[str, str], Verdict] = {}
        self._watched_since: float | None = None
        self._handed_out = 0

    @contextmanager
    def batch(
        self, run_maker: RunMaker, packed: PackedStudy | None, timeout: float | None
    ) -> Iterator[None]:
        """``packed`` is None if the runs are made in this process."""
        self._run_maker, self._packed, self._timeout = run_maker, packed, timeout
        self.mode = RunMode(False if self._native is False else None)
        self._codes = []
        self._held_back: set[str] = set()
        if not refusal_of(self._native, is_watched="strict" in run_maker.settings):
            values = [run_maker.given, run_maker.overrides, run_maker.settings]
            self._codes = user_code.code_to_compile([run_maker.model_class, *values])
        if self._native:
            user_code.compile_into_cache(self._codes)
        finder = linking.finder
        try:
            yield
        finally:
            if self._held_back:
                linking.finder = finder
                user_code.link(self._held_back)

    def run(
        self,
        runner: Callable[[Backlog, OutcomeReceiver], None],
        backlog: Backlog,
        record: OutcomeReceiver,
    ) -> None:
        if not (self._codes and backlog):
            runner(backlog, record)
            return
        self._choose(backlog)
        waiting = len(backlog)

        def record_and_watch(outcomes: list[tuple[RunKey, Outcome]]) -> None:
            nonlocal waiting
            record(outcomes)
            if outcomes and not self._is_long:
                self._watch(waiting - len(backlog), len(backlog))
                waiting = len(backlog)
                if self._is_long:
                    with suppress(ModelError):  # There is no compiler.
                        user_code.compile_into_cache(self._codes)
                    if backlog:
                        self._choose(backlog)

        runner(backlog, record if self._native else record_and_watch)

    def _watch(self, handed_out: int, waiting: int) -> None:
        """Time begins at the first outcome, since starting a worker says nothing of the pace."""
        if self._watched_since is None:
            self._watched_since = time.monotonic()
            return
        self._handed_out += handed_out
        seconds = time.monotonic() - self._watched_since
        to_come = (waiting + self.later_runs) * seconds / max(self._handed_out, 1)
        self._is_long = seconds >= WATCHED_SECONDS and to_come >= WORTH_COMPILING_SECONDS

    def _choose(self, backlog: Backlog) -> None:
        digests = sorted(map(digest_of, self._codes))
        modules = cache.modules_of(digests)
        mode = RunMode(None, frozenset(modules), cache.spare)
        entry = f"{cache.hash_of(' '.join(digests).encode())}.checked"
        built = cache.hash_of(" ".join(module.name for module in modules.values()).encode())
        verdict = self._verdicts.get((entry, built)) or self._remembered(entry, built)
        if verdict is None and modules:
            verdict = self._verdicts[entry, built] = self._check(backlog.next_run(), mode)
            cache_writing.add_entries({entry: f"{built} {verdict.name}"})
            if verdict is Verdict.DIFFERENT:
                user_code.refuse(mode.digests, _DIFFERED)
            # The check has loaded the code in one of them, and code cannot be unloaded.
            while verdict is not Verdict.SAME and idle_workers():
                idle_workers().pop().stop()
            self._tell(verdict)
        if verdict is Verdict.SAME:
            self.mode = mode
        else:
            # A difference may lie in the library's native code as well as in the user's.
            self.mode = RunMode(False if verdict is Verdict.DIFFERENT else None)
        if self._packed is None:
            user_code.link(self.mode.digests)
            self._hold_back(modules.keys() - self.mode.digests)

    def _hold_back(self, digests: set[str]) -> None:
        """Run these as Python in this process. If they are loaded, all else must be Python too."""
        if digests:
            self._held_back |= digests
            linking.finder = lambda digest: None
            if any(linking.is_linked(code) for code in self._codes if digest_of(code) in digests):
                self.mode = RunMode(False)

    def _remembered(self, entry: str, built: str) -> Verdict | None:
        checked, _, name = (cache.entry(entry) or "").partition(" ")
        verdict = Verdict.__members__.get(name)
        if verdict is Verdict.DIFFERENT:
            if self._native:
                self._verdicts[entry, built] = verdict
                self._tell(verdict)
            return verdict
        # A check that told nothing may do better with other parameters, if there is time for it.
        is_retried = verdict is not Verdict.SAME and (self._native or self._is_long)
        return verdict if checked == built and not is_retried else None

    def _check(self, run: RunKey, mode: RunMode) -> Verdict:
        """The run is one still to be made, so that the real one replaces any file it writes."""
        try:
            packed = self._packed or pack(self._run_maker, warns=False)
        except ModelError:
            return Verdict.UNSENDABLE
        return compare_both_ways(packed, run, mode, self._timeout)

    def _tell(self, verdict: Verdict) -> None:
        name = self._run_maker.model_class.__name__
        if verdict is Verdict.DIFFERENT:
            warnings.warn(
                f"A run of {name} was made both natively and in Python, and {verdict.value}. So "
                "this batch runs as Python, and its results are not affected. This is a fault in "
                "devs-conventions, and not in the model. Please report it.",
                stacklevel=1,
            )
        elif verdict is not Verdict.SAME:
            user_code.say(
                f"The compiled code of {name} cannot be checked, because {verdict.value}. "
                "This batch runs that code as Python."
            )
