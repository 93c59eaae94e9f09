"""``conventions trace``."""

import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from conventions.cli import options
from conventions.cli.lost_output import ending_with_the_reader
from conventions.cli.output import say
from conventions.cli.timed_inputs import Inputs, timed_inputs
from conventions.errors import ModelError
from conventions.kernel.watcher import Watcher

Out = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="FILE",
        help="Write to .txt, .jsonl, .csv or .vcd; a plot to .png, .svg or .pdf.",
    ),
]
Format = Annotated[
    str | None,
    Option("--format", metavar="NAME", help="text, jsonl, csv or vcd. Default: as --out shows."),
]
Paths = Annotated[
    list[str] | None,
    Option(
        "--path",
        metavar="PATH",
        help="Only this component and those in it; * is any text. Can be repeated.",
    ),
]
Start = Annotated[float | None, Option("--start", metavar="TIME", help="Only from this time on.")]
End = Annotated[float | None, Option("--end", metavar="TIME", help="Only up to this time.")]
Speed = Annotated[
    float | None,
    Option("--speed", metavar="S", help="Follow the wall clock, at S time units a second."),
]
Plot = Annotated[
    list[str] | None,
    Option("--plot", metavar="VARIABLE", help="Plot this state variable. Can be repeated."),
]
Timeline = Annotated[bool, Option("--timeline", help="Plot the events, a row for each component.")]
PlotWarmup = Annotated[
    list[str] | None,
    Option(
        "--plot-warmup",
        metavar="VARIABLE",
        help="Plot how this state variable settles, to choose --warmup. Can be repeated.",
    ),
]
Replications = Annotated[
    int | None,
    Option("--replications", metavar="N", help="Runs that --plot-warmup averages. Default: 20."),
]
Window = Annotated[
    int | None,
    Option("--window", metavar="N", help="How much --plot-warmup smooths: 0 to 50. Default: 5."),
]

# The options that each kind of output takes, beside those of the run.
_TAKES = {
    "a trace": {"format", "path", "start", "end", "speed"},
    "--plot": {"start"},
    "--timeline": {"path", "start"},
    "--plot-warmup": {"replications", "window"},
}


def trace(
    model: options.ModelName,
    assignments: options.Set = None,
    until: options.Until = None,
    seed: options.Seed = None,
    replication: options.Replication = None,
    warmup: options.Warmup = None,
    resolution: options.Resolution = None,
    strict: options.Strict = False,
    inputs: Inputs = None,
    out: Out = None,
    format: Format = None,
    paths: Paths = None,
    start: Start = None,
    end: End = None,
    speed: Speed = None,
    plot: Plot = None,
    timeline: Timeline = False,
    plot_warmup: PlotWarmup = None,
    replications: Replications = None,
    window: Window = None,
) -> None:
    """Show each event of a run, or plot the run.

    \b
    conventions trace library:TrafficSystem --until 300 --path light
    conventions trace library:LoadBalancer --until 100 --out run.csv
    conventions trace library:TrafficSystem --until 700 --plot light.colour --out light.png
    """
    from conventions import observe
    from conventions.cli.results_text import print_notes
    from conventions.cli.study_arguments import given, one_run

    plots = given({"--plot": plot, "--timeline": timeline, "--plot-warmup": plot_warmup})
    filters = {"format": format, "path": paths, "start": start, "end": end, "speed": speed}
    chosen = given({**filters, "replications": replications, "window": window})
    _check_combination(list(plots), chosen, out)
    recipe, settings = one_run(
        model,
        assignments,
        until=until,
        seed=seed,
        replication=replication,
        warmup=warmup,
        resolution=resolution,
        strict=strict,
    )
    settings["inputs"] = timed_inputs(recipe, inputs)
    noted = _NoteReader()
    if not plot_warmup:
        settings["_watchers"] = [noted]
    if plot:
        observe.plot_states(recipe, plot, out=out, **chosen, **settings)
    elif timeline:
        observe.plot_timeline(recipe, paths or (), out=out, start=start or 0, **settings)
    elif plot_warmup:
        # A study file's warm-up is the very thing being chosen.
        settings |= {"warmup": warmup or 0, "until": settings.get("until")}
        observe.plot_warmup(recipe, plot_warmup, out=out, **chosen, **settings)
    else:
        settings["trace"] = observe.Trace(
            out or sys.stdout, format=format, paths=paths or (), start=start or 0, end=end
        )
        with ending_with_the_reader() if out is None else nullcontext():
            _run(recipe, settings, speed, keep_prints=out is not None or format in (None, "text"))
    if out is not None:
        say(f"Wrote {out}.")
    print_notes(noted.notes())


class _NoteReader(Watcher):
    """Reaches the notes of a run that gives no result, such as one cut short by --end."""

    _run: Any = None

    def built(self, nodes: list[Any]) -> None:
        self._run = nodes[0].run

    def notes(self) -> list[str]:
        return [] if self._run is None else list(map(str, self._run.notes.listed()))


def _check_combination(plots: list[str], chosen: dict[str, Any], out: Path | None) -> None:
    if len(plots) > 1:
        raise ModelError(f"{plots[0]} and {plots[1]} make different pictures. Ask for one.")
    kind = plots[0] if plots else "a trace"
    for name in chosen:
        if name not in _TAKES[kind]:
            others = " or ".join(other for other, taken in _TAKES.items() if name in taken)
            raise ModelError(f"--{name} goes with {others}, not with {kind}.")
    if plots and out is None:
        raise ModelError(f"{kind} needs a file for the picture, such as --out plot.png.")
    if not plots and out is not None and out.suffix.lower() in (".png", ".svg", ".pdf"):
        raise ModelError(
            "For a picture, add --timeline, --plot VARIABLE or --plot-warmup VARIABLE."
        )


def _run(recipe: Any, settings: dict[str, Any], speed: float | None, keep_prints: bool) -> None:
    from conventions.simulation import Simulation

    if speed is not None and settings.get("until") is None:
        raise ModelError("--speed needs --until: the simulated time at which to stop.")
    with (
        redirect_stdout(sys.stdout if keep_prints else sys.stderr),
        Simulation(recipe, **settings) as simulation,
    ):
        # Nothing after --end is shown, so a model that never stops need not run on.
        end = settings["trace"].end
        cut_short = end < settings.get("until", float("inf"))
        simulation.run(end if cut_short else None, speed=speed)
        if not cut_short:
            simulation.finish()
