"""``conventions diagram``."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Option

from conventions.cli import options
from conventions.cli.output import say
from conventions.errors import ModelError

Out = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="FILE",
        help="Write to .dot, .mmd or .md (Mermaid); with Graphviz, also .svg, .png or .pdf.",
    ),
]
Format = Annotated[
    str | None,
    Option("--format", metavar="NAME", help="With no --out, print dot (the default) or mermaid."),
]
Depth = Annotated[
    int | None, Option("--depth", metavar="N", help="Levels of components to show. Default: 6.")
]
Fold = Annotated[
    int | None, Option("--fold", metavar="N", help="Fold arrays longer than this. Default: 6.")
]


def diagram(
    model: options.ModelName,
    assignments: options.Set = None,
    out: Out = None,
    format: Format = None,
    depth: Depth = None,
    fold: Fold = None,
    seed: options.Seed = None,
) -> None:
    """Draw a model's components, ports and couplings.

    Components are numbered in the order that breaks ties.

    \b
    conventions diagram library:LoadBalancer --out balancer.svg
    """
    from conventions import observe
    from conventions.cli.study_arguments import given, one_run

    if format is not None and (out is not None or format not in ("dot", "mermaid")):
        raise ModelError(
            "--format is dot or mermaid, for printing. For a file, leave it out: "
            "the name decides, as in --out model.svg."
        )
    recipe, settings = one_run(model, assignments, seed=seed)
    with redirect_stdout(sys.stderr):
        choices = given({"depth": depth, "fold": fold, "seed": settings.get("seed")})
        drawn = observe.diagram(recipe, out, **choices)
    if out is None:
        print(getattr(drawn, format or "dot"), end="")
    else:
        say(f"Wrote {out}.")
