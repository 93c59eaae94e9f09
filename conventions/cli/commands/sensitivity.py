"""``conventions sensitivity``."""

import math
from typing import Annotated, Any

from typer import Option

from conventions.cli import options
from conventions.cli.output import print_json, print_table, say
from conventions.cli.progress import working

Method = Annotated[
    str,
    Option("--method", metavar="NAME", help="sobol, or morris for a ranking from fewer runs."),
]
Samples = Annotated[
    int | None,
    Option(
        "--samples", metavar="N", help="Base samples (sobol: a power of 2). Default: 256, or 20."
    ),
]

_INDICES = {"sobol": ["first_order", "total"], "morris": ["mu_star"]}
_LEGENDS = {
    "sobol": "first_order is the share of the variance that a parameter causes alone;\n"
    "total adds what it causes together with others.",
    "morris": "mu_star is the mean size of a parameter's effect, and mu its mean with the sign;\n"
    "a large sigma means that the effect is curved or depends on other parameters.",
}


def sensitivity(
    model: options.ModelName,
    ranges: options.Range = None,
    statistics: options.Statistics = None,
    method: Method = "sobol",
    samples: Samples = None,
    assignments: options.Set = None,
    until: options.Until = None,
    seed: options.Seed = None,
    replications: options.Replications = None,
    warmup: options.Warmup = None,
    resolution: options.Resolution = None,
    keep: options.Keep = None,
    timeout: options.Timeout = None,
    out: options.Out = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    native: options.Native = None,
    as_json: options.Json = False,
) -> None:
    """Find which parameters matter most.

    \b
    conventions sensitivity library:LoadBalancer --until 200 \\
        --range rate=5..15 --range balance=0.2..0.8 --statistic throughput
    """
    from conventions import experiments
    from conventions.cli.results_text import print_notes
    from conventions.cli.study_arguments import request_for, search_arguments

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
        table = experiments.sensitivity(
            request.model_class,
            statistic=statistics or None,
            method=method,
            samples=samples,
            workers=workers,
            store=out,
            executor=cluster,
            progress=progress,
            native=native,
            **search_arguments(request, "sensitivity"),
        )
    if as_json:
        print_json({"method": method, "indices": table, "notes": table.notes})
    else:
        _print_indices(table, method)
    print_notes(table.notes)


def _print_indices(table: list[dict[str, Any]], method: str) -> None:
    from conventions.data.wording import MISSING, estimate_text

    plain = ["mu", "sigma"] if method == "morris" else []
    numbers = [heading for index in _INDICES[method] for heading in (index, "95% interval")] + plain

    def cells(row: dict[str, Any]) -> list[str]:
        found = [row["parameter"]]
        for index in _INDICES[method]:
            found += estimate_text(row[index], row[f"{index}_low"], row[f"{index}_high"])
        return found + [MISSING if math.isnan(row[name]) else f"{row[name]:.3g}" for name in plain]

    for statistic in dict.fromkeys(row["statistic"] for row in table):
        say(statistic, style="cyan")
        rows = [cells(row) for row in table if row["statistic"] == statistic]
        print_table(["parameter", *numbers], rows, right=numbers)
        say()
    say(_LEGENDS[method])
