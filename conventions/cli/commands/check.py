"""``conventions check``."""

from functools import partial

import attrs
from typer import Exit

from conventions.cli import options
from conventions.cli.output import print_json, say
from conventions.cli.problems import FAILED
from conventions.cli.progress import working
from conventions.cli.timed_inputs import Inputs, timed_inputs
from conventions.model import Model


def check(
    model: options.ModelName,
    assignments: options.Set = None,
    until: options.Until = None,
    seed: options.Seed = None,
    replication: options.Replication = None,
    warmup: options.Warmup = None,
    resolution: options.Resolution = None,
    inputs: Inputs = None,
    as_json: options.Json = False,
) -> None:
    """Find out whether to trust a run, before publishing its result.

    Runs in strict mode, repeats the run in fresh processes, and looks for loose ports, warm-up
    left in statistics, times that miss a tie by rounding, and results that hang on list order.
    The exit status is 1 if a check failed; advice leaves it 0.

    \b
    conventions check library:LoadBalancer --until 100 --warmup 10
    """
    from conventions.cli.targets import one_run
    from conventions.observe.checking import run_checks

    recipe, settings = one_run(
        model,
        assignments,
        until=until,
        seed=seed,
        replication=replication,
        warmup=warmup,
        resolution=resolution,
    )
    settings.pop("strict", None)
    settings["inputs"] = timed_inputs(recipe, inputs)
    advice = (
        "" if "until" in settings else "With no --until, a run goes on while any event is left."
    )
    with working("Checking", if_stopped=advice):
        report = run_checks(recipe, settings, partial(_loaded_afresh, model, assignments))
    if as_json:
        print_json({"passed": report.passed, **attrs.asdict(report)})
    else:
        say(str(report))
    if not report.passed:
        raise Exit(FAILED)


def _loaded_afresh(model: str, assignments: list[str] | None) -> Model:
    from conventions.cli.targets import one_run

    return one_run(model, assignments)[0]
