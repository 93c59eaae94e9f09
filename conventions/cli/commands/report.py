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
    from conventions.experiments.reporting.report import write_report
    from conventions.experiments.reporting.stored_report import REPORT_NAME, keep_users_page

    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise ModelError(f"--out names the report's file, which must end in .html, not {out}.")
    results = load_results(folder)
    if out is None:
        out = (results.store or folder) / REPORT_NAME
        keep_users_page(out.parent)
    write_report(results, out)
    say(f"Open {out} in a browser.")
