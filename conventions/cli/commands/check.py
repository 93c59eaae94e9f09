"""``conventions check``."""

from functools import partial

import attrs
from typer import Context, Exit

from conventions.cli import options
from conventions.cli.error_messages import FAILED
from conventions.cli.output import print_json, say
from conventions.cli.progress import ENDLESS, reminder_after, working
from conventions.cli.timed_inputs import Inputs, timed_inputs
from conventions.declaring.model import Model

_MOST_SCENARIOS = 5
_PATIENCE_SECONDS = 30
_SLOW = (
    "Still checking: a watched run takes about 100 times as long as a plain one. "
    "An --until just long enough for every kind of event to happen is enough."
)


def check(
    context: Context,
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

    Runs in strict mode, repeats the run in fresh processes, and looks for loose ports, restarted
    countdowns, warm-up left in statistics, times that miss a tie by rounding, and results that
    hang on list order. It also gives the notes that the run left, such as one of a deadlock.
    Of a study, it checks up to five scenarios, spread from the first to the last.
    The exit status is 1 if a check failed; advice leaves it 0.

    \b
    conventions check library:LoadBalancer --until 100 --warmup 10
    """
    from conventions.cli.study_arguments import request_for, run_settings
    from conventions.observe.checks.checking import run_checks

    request = request_for(
        model, assignments, until=until, seed=seed, warmup=warmup, resolution=resolution
    )
    settings = run_settings(request, replication)
    settings.pop("strict", None)
    advice = "" if "until" in settings else ENDLESS
    scenarios = request.scenarios()
    last = len(scenarios) - 1
    numbers = sorted({last * step // (_MOST_SCENARIOS - 1) for step in range(_MOST_SCENARIOS)})
    reports = []
    slow = reminder_after(_PATIENCE_SECONDS, _SLOW)
    slow.start()
    context.call_on_close(slow.cancel)
    for number in numbers:
        recipe = request.model_class(**request.parameters | scenarios[number])
        settings["inputs"] = timed_inputs(recipe, inputs)
        with working("Checking", if_stopped=advice):
            report = run_checks(
                recipe, settings, partial(_loaded_afresh, model, assignments, seed, number)
            )
        reports.append({"scenario": number, "passed": report.passed, **attrs.asdict(report)})
        if not as_json:
            if last:
                shown = ", ".join(f"{name}={value}" for name, value in scenarios[number].items())
                say(("\n" if number else "") + f"Scenario {number}: {shown}", style="bold")
            say(str(report))
    passed = all(entry["passed"] for entry in reports)
    if as_json:
        print_json({"passed": passed, "scenarios": reports} if last else reports[0])
    elif len(numbers) < len(scenarios):
        say(f"\nChecked {len(numbers)} of {len(scenarios):,} scenarios. Pick another with --set.")
    if not passed:
        raise Exit(FAILED)


def _loaded_afresh(
    model: str, assignments: list[str] | None, seed: int | None, scenario: int
) -> Model:
    from conventions.cli.study_arguments import request_for

    # The seed also draws the scenarios of a sampled study.
    request = request_for(model, assignments, seed=seed)
    return request.model_class(**request.parameters | request.scenarios()[scenario])
