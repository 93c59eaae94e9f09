"""``conventions verify``."""

from typing import Annotated

from typer import Exit, Option

from conventions.cli import options
from conventions.cli.error_messages import FAILED
from conventions.cli.output import print_json, say
from conventions.cli.progress import working

All = Annotated[bool, Option("--all", help="Make every run again, not only a sample.")]
Sample = Annotated[int, Option("--sample", metavar="N", help="How many runs to make again.")]
Model = Annotated[
    str | None,
    Option("--model", metavar="MODEL", help="Where the model is now, if it has moved."),
]


def verify(
    folder: options.Folder,
    every_run: All = False,
    sample: Sample = 20,
    model: Model = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    native: options.Native = None,
    as_json: options.Json = False,
) -> None:
    """Check that today's code gives exactly the stored results.

    This runs the model that the folder names, so use it only on folders that you trust.
    """
    import attrs

    from conventions import experiments
    from conventions.cli.study_arguments import request_for

    model_class = None if model is None else request_for(model).model_class
    with working("Runs") as progress:
        found = experiments.verify(
            folder,
            model_class,
            all=every_run,
            sample=sample,
            workers=workers,
            executor=cluster,
            progress=progress,
            native=native,
        )
    if as_json:
        differences = [attrs.asdict(each, recurse=False) for each in found.differences]
        counts = {"ok": found.ok, "checked": found.checked, "total": found.total}
        print_json(counts | {"differences": differences, "changes": found.changes})
    else:
        say(str(found))
    if not found.ok:
        raise Exit(FAILED)
