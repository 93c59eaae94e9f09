"""What the ``trace=`` argument takes: where events go, in what format, and which of them."""

import math
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal, TextIO, TypeAlias

from conventions.errors import ModelError, SimulationError, brief, did_you_mean
from conventions.kernel.node import Node
from conventions.kernel.settings import checked_time
from conventions.watchers.tracing.events import TraceEvent, Tracer
from conventions.watchers.tracing.formats import CsvWriter, JsonLinesWriter, TextWriter, Writer
from conventions.watchers.tracing.paths import PathFilter, as_names
from conventions.watchers.tracing.waveforms import VcdWriter, pyvcd

Destination: TypeAlias = str | os.PathLike[str] | TextIO | Callable[[TraceEvent], object]

FORMATS = ("text", "jsonl", "csv", "vcd")
_BY_SUFFIX = {".txt": "text", ".log": "text", ".jsonl": "jsonl", ".csv": "csv", ".vcd": "vcd"}


class Trace:
    """Says where a run's events go, and which of them: ``simulate(model, trace=Trace(...))``.

    :param to: A file's name, an open text file, or a function to call with each event. By default,
        or with ``True``, the screen. A named file is replaced.
    :param format: "text", "jsonl", "csv" or "vcd". By default, the one that the file's name shows.
    :param paths: Only these components and those inside them. ``*`` stands for any text.
    :param start: Only events at or after this time.
    :param end: Only events at or before this time.
    """

    def __init__(
        self,
        to: Destination | Literal[True] | None = None,
        *,
        format: str | None = None,
        paths: str | Iterable[str] = (),
        start: float = 0,
        end: float | None = None,
    ) -> None:
        self.to = None if to is True else to
        self.format = _checked_format(self.to, format)
        self.paths = as_names(paths, "paths")
        self.start = checked_time("start", start)
        self.end = math.inf if end is None else checked_time("end", end)
        if self.end < self.start:
            raise ModelError(f"A trace cannot have end={end} before start={start}.")


def _checked_format(to: Any, format: str | None) -> str | None:
    """The format to write in, or None for a function."""
    is_name = isinstance(to, str | os.PathLike)
    if not (to is None or is_name or hasattr(to, "write")):
        if not callable(to):
            raise ModelError(
                f"A trace cannot go to {brief(to)}. Give a file's name such as 'run.txt', an open "
                "file, or a function. To fill a list, give its append method: trace=events.append."
            )
        if format is not None:
            raise ModelError("A function is given events, not text, so leave out format.")
        return None
    if format is None:
        format = _BY_SUFFIX.get(Path(to).suffix.lower()) if is_name else "text"
        if format is None:
            raise ModelError(
                f"The name {os.fspath(to)!r} does not show a trace's format. "
                f"End it in one of {', '.join(_BY_SUFFIX)}, or give the format."
            )
    if format not in FORMATS:
        raise ModelError(
            f"There is no trace format {brief(format)}. {did_you_mean(format, FORMATS)}"
        )
    if format == "vcd":
        pyvcd()
    return format


class TraceWatcher(Tracer):
    """Carries out a Trace in one run."""

    def __init__(self, given: Any, until: float) -> None:
        trace = given if isinstance(given, Trace) else Trace(given)
        if trace.start > until:
            raise ModelError(f"The trace starts at {trace.start:g}, after the run has ended.")
        self._trace, self._until = trace, until
        self._paths = PathFilter(trace.paths)
        self._files = ExitStack()
        receive: Any = trace.to if trace.format is None else self._write
        start = 0.0 if trace.format == "vcd" else trace.start
        super().__init__(receive, self._paths, start, trace.end, ends_only=trace.format == "text")

    def built(self, nodes: list[Node]) -> None:
        # Nothing is opened before this, so a mistake in the request leaves an older file whole.
        trace = self._trace
        self._paths.check(nodes)
        if trace.format is not None:
            self._file = self._opened(trace.to)
            self._writer = self._new_writer(nodes)
            self._files.callback(lambda: self._writer.close(nodes[0].run.clock.now))
        super().built(nodes)

    def initialized(self, nodes: list[Node]) -> None:
        if self._trace.format is not None:
            self._writer.include([node for node in nodes if self._paths(node)])

    def close(self, error: BaseException | None) -> None:
        try:
            with self._files:
                super().close(error)
        except OSError:
            # The run's own error, which may be this very one, says more.
            if error is None:
                raise

    def _new_writer(self, everything: list[Node]) -> Writer:
        trace, nodes = self._trace, [node for node in everything if self._paths(node)]
        if trace.format == "text":
            return TextWriter(self._file, [node.path() for node in nodes])
        if trace.format == "vcd":
            end, may_grow = min(trace.end, self._until), any(node.structure for node in everything)
            return VcdWriter(self._file, nodes, trace.start, end, may_grow)
        return CsvWriter(self._file) if trace.format == "csv" else JsonLinesWriter(self._file)

    def _opened(self, to: Any) -> Any:
        if not isinstance(to, str | os.PathLike):
            return sys.stdout if to is None else to
        try:
            Path(to).parent.mkdir(parents=True, exist_ok=True)
            return self._files.enter_context(Path(to).open("w", encoding="utf-8", newline=""))
        except OSError as error:
            raise ModelError(f"Cannot write the trace to {to}: {error.strerror}.") from error

    def _write(self, event: TraceEvent) -> None:
        try:
            self._writer.write(event)
            self._file.flush()
        except BrokenPipeError:  # The reader, such as head, has seen enough.
            raise
        except OSError as error:
            raise SimulationError(f"Writing the trace failed: {error}", time=event.time) from error
