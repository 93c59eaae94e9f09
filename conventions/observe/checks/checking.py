"""Everything to check before publishing a result, in one call."""

import os
import tempfile
from collections.abc import Callable, Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any

from conventions.basics.tracebacks import frames_outside_framework
from conventions.declaring.model import Model
from conventions.errors import SimulationError
from conventions.kernel.settings import ZERO_DELAY_LIMIT, checked_span
from conventions.observe.checks import repeating
from conventions.observe.checks.differences import flat_statistics
from conventions.observe.checks.findings import CheckReport, Finding
from conventions.observe.checks.inspection import Inspection
from conventions.observe.checks.rounding import NearTies
from conventions.observe.checks.ties import Ties, audit
from conventions.simulation import Simulation, simulate
from conventions.watchers.tracing.events import Tracer
from conventions.watchers.tracing.trace import Destination, Trace

_NAMES = ("strict", "repeat", "ports", "countdown", "warmup", "rounding", "ties", "notes")


def check(
    model: Model,
    until: float | None = None,
    seed: int = 0,
    replication: int = 0,
    warmup: float = 0,
    resolution: float | Fraction | None = None,
    inputs: Iterable[tuple[float, str, Any]] = (),
    *,
    zero_delay_limit: int = ZERO_DELAY_LIMIT,
    keep_outputs: bool = False,
    strict: bool = False,
    trace: Trace | Destination | bool | None = None,
    event_log: bool | str | os.PathLike[str] | None = None,
    every: float | Fraction | None = None,
    period: float | Fraction | None = None,
    native: bool | None = None,
) -> CheckReport:
    """Find out whether to trust a run. It takes the arguments of :func:`simulate`.

    The model runs in strict mode, again in fresh processes, and again with ties going the other
    way. The report also lists loose ports, countdowns that an input restarted, statistics that
    include the warm-up, times that miss a tie by rounding, and the notes that the run left.
    Print it, or ``assert`` it: it is true unless a check failed.

    ``keep_outputs``, ``trace``, ``event_log``, ``every`` and ``period`` apply to the first run,
    which is strict whatever ``strict`` says. Every run has Python hooks whatever ``native`` says.
    """
    settings: dict[str, Any] = {
        "until": until,
        "seed": seed,
        "replication": replication,
        "warmup": warmup,
        "resolution": resolution,
        "inputs": list(inputs or ()),
        "zero_delay_limit": zero_delay_limit,
        "native": native,
    }
    return run_checks(
        model,
        settings,
        lambda: model,
        keep_outputs=keep_outputs,
        trace=trace,
        event_log=event_log,
        every=every,
        period=period,
    )


def run_checks(
    model: Model, settings: dict[str, Any], remake: Callable[[], Model], **first_run: Any
) -> CheckReport:
    """``remake`` gives a fresh process the model. ``first_run`` are settings for that run alone."""
    end, warmup = checked_span(settings.get("until"), settings.get("warmup", 0))
    packed_run = repeating.packed(remake, settings)
    findings = dict.fromkeys(_NAMES, Finding("skipped", "The run must work first."))
    findings["strict"] = _strict(model, settings | first_run)
    inspection, near_ties, ties = Inspection(), NearTies(warmup), Ties()
    with tempfile.TemporaryDirectory() as folder:
        with Path(folder, repeating.EVENTS).open("w", encoding="utf-8") as events:
            tracer = Tracer(lambda event: events.write(repeating.event_line(event)), ends_only=True)
            watchers = [inspection, near_ties, ties, tracer]
            try:
                with Simulation(model, _watchers=watchers, **settings) as simulation:
                    simulation.run()
                    result = simulation.finish()
                    statistics = flat_statistics(result)
            except SimulationError as error:
                if findings["strict"].status == "ok":
                    findings["repeat"] = Finding("failed", f"A second run failed. {error}")
                return CheckReport(findings)
        findings["repeat"] = (
            packed_run
            if isinstance(packed_run, Finding)
            else repeating.repeat(packed_run, Path(folder), statistics)
        )
    findings["ports"] = inspection.ports()
    findings["countdown"] = inspection.countdown()
    findings["warmup"] = inspection.warmup() if warmup else Finding("ok", "There is no warm-up.")
    findings["rounding"] = (
        Finding("ok", "Time is counted in ticks.")
        if settings.get("resolution")
        else near_ties.finding(end)
    )
    if findings["repeat"].status == "failed":
        findings["ties"] = Finding("skipped", "The run must repeat first.")
    else:
        findings["ties"] = audit(ties, model, settings, statistics)
    findings["notes"] = _notes(result.notes)
    return CheckReport(findings)


def _strict(model: Model, settings: dict[str, Any]) -> Finding:
    try:
        result = simulate(model, strict=True, **settings)
    except SimulationError as error:
        own = [frame for frame in frames_outside_framework(error.__cause__) if frame.line]
        lines = [f"{frame.filename}, line {frame.lineno}: {frame.line}" for frame in own[-3:]]
        return Finding("failed", str(error), lines)
    count = result.internal_transitions + result.external_transitions
    if not count:
        return Finding("advice", "Nothing happened in this run, so these checks show little.")
    return Finding("ok", f"No rule was broken in {count:,} transition{'s' * (count > 1)}.")


def _notes(notes: list[str]) -> Finding:
    if not notes:
        return Finding("ok", "The run left no notes.")
    return Finding("advice", "The run left these notes about what its numbers mean.", notes)
