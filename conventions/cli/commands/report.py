"""``conventions report``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from conventions.cli import options
from conventions.cli.output import say
from conventions.errors import ModelError

File = Annotated[
    Path | None,
    Option("--out", metavar="FILE", help="The .html file to write. Default: DIR/report.html."),
]


def report(folder: options.Folder, out: File = None) -> None:
    """Write stored results as one HTML page, with plots."""
    from conventions.experiments import load_results
    from conventions.experiments.report import write_report

    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise ModelError(f"--out names the report's file, which must end in .html, not {out}.")
    results = load_results(folder)
    path = out or (results.store or folder) / "report.html"
    write_report(results, path)
    say(f"Open {path} in a browser.")
