"""Tells a worker process which of the user's compiled functions its runs may use."""

from collections.abc import Callable
from pathlib import Path

import attrs

from conventions.experiments.results.outcomes import Outcome
from conventions.experiments.running.run_maker import RunMaker
from conventions.native import cache, linking, user_code


@attrs.frozen
class RunMode:
    native: bool | None = None
    """None or False, as for ``simulate``. A worker never compiles."""
    digests: frozenset[str] = frozenset()
    """The user's functions that are native, if the worker finds them in its cache."""
    spare: Path | None = None
    """Where they are if the cache could not be used."""

    def enter(self, run_maker: RunMaker) -> Callable[[int, int], Outcome]:
        """Put a worker process in this mode, and return the function that makes a run."""
        self._link()
        return attrs.evolve(run_maker, native=self.native).outcome

    def _link(self) -> bool:
        """Return whether all were found."""
        # What else the cache has, or comes to have during the batch, has not been checked.
        linking.finder = lambda digest: None
        cache.spare = self.spare
        return user_code.link(self.digests) == self.digests
