"""``conventions run``."""

from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from conventions.cli import options
from conventions.cli.error_messages import FAILED, WRONG_INPUT
from conventions.cli.lost_output import ending_with_the_reader
from conventions.cli.output import print_json, say
from conventions.cli.progress import working
from conventions.errors import ModelError

if TYPE_CHECKING:
    from conventions.experiments.files.study_request import StudyRequest
    from conventions.experiments.results.results import Results

Sweep = Annotated[
    list[str] | None,
    Option("--sweep", metavar="NAME=A,B,...", help="Try each value. Repeat it to make a grid."),
]
Scenarios = Annotated[
    Path | None,
    Option("--scenarios", metavar="FILE", help="A CSV or xlsx file with a row for each scenario."),
]
Sheet = Annotated[
    str | None, Option("--sheet", metavar="NAME", help="The sheet of --scenarios to read.")
]
Precision = Annotated[
    list[str] | None,
    Option(
        "--precision",
        metavar="STATISTIC=WIDTH",
        help="Replicate until the 95% interval is within this of the mean: 0.1, or 5%.",
    ),
]
MaxReplications = Annotated[
    int | None,
    Option("--max-replications", metavar="N", help="Where --precision gives up. Default: 1000."),
]
Every = Annotated[
    str | None,
    Option("--every", metavar="TIME", help="Report the accumulators by intervals of this length."),
]
Period = Annotated[
    str | None,
    Option("--period", metavar="TIME", help="Pool the intervals at the same place in each period."),
]
EventLog = Annotated[
    Path | None,
    Option("--event-log", metavar="FILE", help="Write what happens to each job of a single run."),
]

_ONE_RUN = (
    "An event log is of a single run. For one run of this batch, give --replication 0, or another "
    "number, in place of the options that make a batch, and --set for each parameter that varies."
)
_PROGRESS_STEPS = 200
_SETUP_ERRORS = ("ModelError", "ArgumentError", "RuleBroken")


def run(
    model: options.ModelName,
    assignments: options.Set = None,
    sweep: Sweep = None,
    scenarios: Scenarios = None,
    sheet: Sheet = None,
    until: options.Until = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    replication: options.Replication = None,
    precision: Precision = None,
    max_replications: MaxReplications = None,
    warmup: options.Warmup = None,
    resolution: options.Resolution = None,
    every: Every = None,
    period: Period = None,
    keep: options.Keep = None,
    event_log: EventLog = None,
    strict: options.Strict = False,
    timeout: options.Timeout = None,
    out: options.Out = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    native: options.Native = None,
    as_json: options.Json = False,
) -> None:
    """Run a model or a study, and print its statistics.

    Options override what a study file says.

    \b
    conventions run library:LoadBalancer --until 1000 --replications 20
    conventions run bakery.py:Bakery --sweep baking_time=0.1,0.2 --until 100
    conventions run study.toml --out results
    """
    from conventions.cli.study_arguments import given, pairs, request_for

    widths = dict(pairs("--precision", precision)) or None
    counts = {"replications": replications, "max_replications": max_replications}
    settings = given({**counts, "precision": widths, "timeout": timeout})
    placement = given({"out": out, "workers": workers, "cluster": cluster})
    if replication is not None and (settings or placement):
        other = next(iter(settings | placement)).replace("_", "-")
        raise ModelError(
            f"--replication {replication} makes one run in this process, so it cannot go with "
            f"--{other}. For {replication} runs of each scenario, write --replications."
        )
    request = request_for(
        model,
        assignments,
        sweeps=sweep,
        scenarios=scenarios,
        sheet=sheet,
        until=until,
        seed=seed,
        warmup=warmup,
        resolution=resolution,
        every=every,
        period=period,
        keep=keep or None,
        strict=strict,
        **settings,
    )
    if max_replications is not None and "precision" not in request.settings:
        raise ModelError("--max-replications needs --precision. Did you mean --replications?")
    is_batch = (
        placement
        or request.settings.keys() & {"precision", "timeout"}
        or request.settings.get("replications", 1) != 1
        or any((request.listed, request.sweep, request.ranges))
    )
    if replication is None and is_batch:
        if event_log is not None:
            raise ModelError(_ONE_RUN)
        if request.event_log is not None:
            say(
                f"Note: {request.event_log} is not written. {_ONE_RUN}", style="yellow", stderr=True
            )
        _run_batch(request, out, workers, cluster, native, as_json)
    else:
        _run_once(request, replication, event_log or request.event_log, native, as_json)


def _run_once(
    request: "StudyRequest",
    replayed: int | None,
    event_log: Path | None,
    native: bool | None,
    as_json: bool,
) -> None:
    """Run in this process, where the model's prints and breakpoints work."""
    import attrs

    from conventions.cli.results_text import print_notes, print_run
    from conventions.cli.study_arguments import recipe_of
    from conventions.experiments.experiment import Experiment, UncheckedPart
    from conventions.experiments.results.outcomes import outcome_of
    from conventions.experiments.results.results import Results
    from conventions.experiments.results.run_notes import notes_on_keep, warmup_notes

    model = recipe_of(request)
    # One scenario of a study need not have every component that the study keeps.
    experiment = request.experiment(Experiment if replayed is None else UncheckedPart)
    study, run_maker = experiment.study, attrs.evolve(experiment._run_maker, native=native)
    until, replication = study.settings["until"], replayed or 0
    label = "Running with no --until" if until is None else "Time"
    # A bar would draw over the debugger of someone who replays a failure.
    shown = replayed is None
    with (
        ending_with_the_reader(),
        working(label, quiet_stdout=as_json, shown=shown, endless=until is None) as progress,
    ):
        simulation = run_maker.simulation(model, replication, event_log=event_log)
        for step in range(1, _PROGRESS_STEPS if until else 0):
            simulation.run(until * (step / _PROGRESS_STEPS))
            progress(simulation.now, until)
        finished = run_maker.finish(simulation)
    study = attrs.evolve(study, legend=finished.legend)
    result, statistics = finished.result, finished.statistics
    if as_json:
        _print_as_json(Results(study, [{replication: outcome_of(finished)}], [1]))
    else:
        print_run(study, replication, result, statistics)
    numbers = [name for name, value in statistics.items() if isinstance(value, Number)]
    print_notes([*result.notes, *notes_on_keep(study), *warmup_notes(study, numbers)])
    if event_log is not None:
        say(f"\nThe event log is in {event_log}.", stderr=as_json)


def _print_as_json(results: "Results") -> None:
    printed = {"runs": results.rows, "summary": results.summary()}
    if "every" in results.study.settings:
        printed["over_time"] = list(results._series().long_rows())
    print_json(printed)


def _run_batch(
    request: "StudyRequest",
    out: Path | None,
    workers: int | None,
    cluster: str | None,
    native: bool | None,
    as_json: bool,
) -> None:
    from conventions.cli.results_text import print_failures, print_notes, print_summary
    from conventions.experiments.reporting.exports import export_report
    from conventions.experiments.reporting.stored_report import REPORT_NAME, has_report

    experiment = request.experiment()
    advice = f"Finished runs are in {out}. The same command goes on from there." if out else ""
    endless = experiment.study.settings["until"] is None
    with working("Runs", if_stopped=advice, endless=endless) as progress:
        results = experiment.run(workers, out, cluster, progress=progress, native=native)
        # The batch itself has renewed a report that was there.
        if results.store is not None and not has_report(results.store):
            export_report(results, results.store)
    failures = results.failures
    all_failed = len(failures) == sum(results.replications)
    if as_json:
        _print_as_json(results)
    elif not all_failed:
        print_summary(results)
    print_failures(results)
    print_notes(results.notes)
    if out is not None:
        say(f"\nResults are in {out}. Open {out / REPORT_NAME} in a browser.", stderr=as_json)
    if failures:
        never_started = all_failed and all(each.error in _SETUP_ERRORS for each in failures)
        raise Exit(WRONG_INPUT if never_started else FAILED)
