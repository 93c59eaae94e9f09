"""``conventions compare``."""

import math
import warnings
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from conventions.cli import options
from conventions.cli.output import print_json, print_table, say
from conventions.errors import ModelError

if TYPE_CHECKING:
    from conventions.experiments.studies.study import Study

Baseline = Annotated[
    str | None,
    Option(
        "--baseline",
        metavar="SCENARIO",
        help="Its number, its name, or its values, as in balance=0.5,rate=10. Default: 0.",
    ),
]
AllPairs = Annotated[bool, Option("--all-pairs", help="Compare every scenario with every other.")]
Confidence = Annotated[
    float, Option("--confidence", metavar="SHARE", help="The chance that all the intervals hold.")
]


def compare(
    folder: options.Folder,
    statistics: options.Statistics = None,
    baseline: Baseline = None,
    all_pairs: AllPairs = False,
    confidence: Confidence = 0.95,
    as_json: options.Json = False,
) -> None:
    """Tell which scenarios really differ from a baseline.

    Runs with the same random numbers are paired. The intervals are widened to hold all together.
    """
    from conventions import experiments
    from conventions.cli.results_text import print_notes
    from conventions.experiments.results.results import BatchWarning

    if all_pairs and baseline is not None:
        raise ModelError("Give either --baseline or --all-pairs.")
    results = experiments.load_results(folder)
    chosen = None if all_pairs else _baseline(results.study, baseline) if baseline else 0
    with warnings.catch_warnings(action="ignore", category=BatchWarning):  # They are printed below.
        table = experiments.compare(results, statistics, baseline=chosen, confidence=confidence)
    if as_json:
        print_json({"comparisons": table, "notes": table.notes})
    else:
        _print_differences(results.study, table, confidence)
    print_notes(table.notes)


def _baseline(study: "Study", written: str) -> int | str | dict[str, Any]:
    """The number, the name or the values that ``written`` stands for."""
    from conventions.cli.study_arguments import pairs
    from conventions.data.from_text.values import split_items, value_of
    from conventions.data.to_text import as_text

    number = int(written) if written.strip().isdecimal() else None
    if written in study.names:
        if number is not None and number < len(study.names) and study.names[number] != written:
            raise ModelError(
                f"{written} is the name of one scenario and the number of another. Give "
                "--baseline the values of the one that you mean, as NAME=VALUE."
            )
        return written
    if number is not None:
        return number
    if study.names and "=" not in written:
        return written
    values: dict[str, Any] = {}
    for name, text in pairs("--baseline", split_items(written)):
        if name in values:
            raise ModelError(f"--baseline gives '{name}' twice. Keep one.")
        # No model is loaded, so a value such as a function is known only by how it is written.
        stored = {as_text(each[name]): each[name] for each in study.scenarios if name in each}
        values[name] = stored[text] if text in stored else value_of(name, text, Any)
    return values


def _print_differences(study: "Study", table: list[dict[str, Any]], confidence: float) -> None:
    from conventions.data.wording import estimate_text, with_unit

    def named(scenario: int) -> str:
        return f"{scenario} ({study.label(scenario)})"

    def verdict(row: dict[str, Any]) -> str:
        if row["significant"]:
            return "higher" if row["difference"] > 0 else "lower"
        if row["low"] == row["high"] == 0:
            return "same"
        if row["n"] and not math.isfinite(row["difference"]):
            return "infinite values"
        return "cannot tell" if row["n"] > 1 else "too few runs"

    say(f"{study.description.name}: each scenario minus the baseline", style="bold")
    numbers = ["difference", f"{confidence * 100:g}% interval", "n"]
    has_gaps = any(row["missing"] for row in table)
    numbers += ["missing"] * has_gaps
    for statistic in dict.fromkeys(row["statistic"] for row in table):
        say(f"\n{with_unit(statistic, study.unit(statistic))}", style="cyan")
        rows = [
            [
                named(row["scenario"]),
                named(row["baseline"]),
                *estimate_text(row["difference"], row["low"], row["high"]),
                str(row["n"]),
                *[str(row["missing"])] * has_gaps,
                verdict(row),
            ]
            for row in table
            if row["statistic"] == statistic
        ]
        print_table(["scenario", "baseline", *numbers, "verdict"], rows, right=numbers)
