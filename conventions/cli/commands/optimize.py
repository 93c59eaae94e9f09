"""``conventions optimize``."""

from typing import Annotated

from typer import Option

from conventions.cli import options
from conventions.cli.output import print_json, say
from conventions.cli.progress import working
from conventions.errors import ModelError

Minimize = Annotated[
    list[str] | None,
    Option(
        "--minimize",
        metavar="STATISTIC[=WEIGHT]",
        help="What to make small. Repeat it for a weighted sum.",
    ),
]
Maximize = Annotated[
    list[str] | None,
    Option("--maximize", metavar="STATISTIC[=WEIGHT]", help="What to make large, likewise."),
]
Trials = Annotated[int, Option("--trials", metavar="N", help="How many scenarios to try.")]
FinalReplications = Annotated[
    int | None,
    Option("--final-replications", metavar="N", help="Fresh runs that measure the winner again."),
]


def optimize(
    model: options.ModelName,
    ranges: options.Range = None,
    minimize: Minimize = None,
    maximize: Maximize = None,
    trials: Trials = 50,
    replications: options.Replications = None,
    final_replications: FinalReplications = None,
    assignments: options.Set = None,
    until: options.Until = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    resolution: options.Resolution = None,
    keep: options.Keep = None,
    timeout: options.Timeout = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    native: options.Native = None,
    as_json: options.Json = False,
) -> None:
    """Search for the best parameter values.

    \b
    conventions optimize library:LoadBalancer --range balance=0..1 \\
        --minimize loss_probability --until 200
    """
    import attrs

    from conventions import experiments
    from conventions.cli.results_text import print_notes
    from conventions.cli.study_arguments import request_for, search_arguments

    if bool(minimize) == bool(maximize):
        raise ModelError(
            "Give either --minimize or --maximize. To set one statistic against another, "
            "give it a negative weight: --minimize cost --minimize sales=-2."
        )
    request = request_for(
        model,
        assignments,
        ranges=ranges,
        until=until,
        seed=seed,
        replications=replications,
        warmup=warmup,
        resolution=resolution,
        keep=keep or None,
        timeout=timeout,
    )
    with working("Runs", endless="until" not in request.settings) as progress:
        best = experiments.optimize(
            request.model_class,
            minimize=_objective(minimize),
            maximize=_objective(maximize),
            trials=trials,
            final_replications=final_replications,
            workers=workers,
            executor=cluster,
            progress=progress,
            native=native,
            **search_arguments(request, "optimize"),
        )
    if as_json:
        fields = ("parameters", "mean", "low", "high", "n", "search_mean", "trials", "notes")
        print_json({name: getattr(best, name) for name in fields})
    else:
        say(str(attrs.evolve(best, notes=[])))
    print_notes(best.notes)


def _objective(terms: list[str] | None) -> str | dict[str, float] | None:
    from conventions.cli.study_arguments import pairs
    from conventions.data.from_text.values import value_of

    if not terms:
        return None
    if len(terms) == 1 and "=" not in terms[0]:
        return terms[0]
    weighted = [term if "=" in term else f"{term}=1" for term in terms]
    weights: dict[str, float] = {}
    for name, text in pairs("--minimize or --maximize", weighted):
        weights[name] = weights.get(name, 0) + value_of(f"The weight of {name}", text, float)
    return weights
