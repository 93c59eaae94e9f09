"""Arguments and options that several commands share. Give each a default of None, or False."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ModelName = Annotated[
    str,
    Argument(
        metavar="MODEL",
        help="bakery.py:Bakery, package.module:Class, library:Name, or a study file (.toml).",
    ),
]
Folder = Annotated[Path, Argument(metavar="DIR", help="A folder that run --out has written.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Give a parameter a value. Can be repeated."),
]
Until = Annotated[
    float | None,
    Option("--until", metavar="TIME", help="End at this time. Default: when no event is left."),
]
Seed = Annotated[
    int | None, Option("--seed", metavar="N", help="Fixes every random draw. Default: 0.")
]
Replication = Annotated[
    int | None,
    Option("--replication", metavar="R", help="Run only repeat number R, counting from 0."),
]
Replications = Annotated[
    int | None,
    Option("--replications", metavar="N", help="Independent repeats of each scenario."),
]
Warmup = Annotated[
    float | None,
    Option("--warmup", metavar="TIME", help="Leave the time up to here out of the accumulators."),
]
Resolution = Annotated[
    str | None,
    Option("--resolution", metavar="TICK", help="Count time in whole ticks: 0.001, or 1/60."),
]
Keep = Annotated[
    list[str] | None,
    Option(
        "--keep",
        metavar="PATTERN",
        help='Components\' statistics to include, such as "desk.*". Can be repeated.',
    ),
]
Workers = Annotated[
    int | None,
    Option("--workers", metavar="N", help="Processes to use. Default: all cores, if worthwhile."),
]
Cluster = Annotated[
    str | None,
    Option("--cluster", metavar="ADDRESS", help="Run on the workers of this Dask scheduler."),
]
Native = Annotated[
    bool | None,
    Option(
        "--native/--no-native",
        help="Compile your classes now, or run everything as Python. The results are the same.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Strict = Annotated[bool, Option("--strict", help="Add the slower checks of the conventions.")]
Timeout = Annotated[
    float | None,
    Option("--timeout", metavar="SECONDS", help="Count a run as failed once it takes this long."),
]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Keep the runs here, and make only those it lacks."),
]
Range = Annotated[
    list[str] | None,
    Option(
        "--range",
        metavar="NAME=LOW..HIGH",
        help="Vary a parameter: 5..15, a distribution, or A,B,C. Can be repeated.",
    ),
]
Statistics = Annotated[
    list[str] | None,
    Option("--statistic", metavar="NAME", help="Only this one. Can be repeated. Default: all."),
]
