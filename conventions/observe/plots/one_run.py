"""Plots of one run: state variables as step lines, and events on a timeline."""

import enum
import math
from collections.abc import Callable, Iterable, Sized
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from conventions.accumulators import Count, Level, Tally
from conventions.basics.dates import is_number, plain_scalar
from conventions.data.figures import FileName, check_picture_name, label, new_figure, saved
from conventions.declaring.declarations import StateVariable
from conventions.declaring.model import Model
from conventions.errors import ModelError
from conventions.kernel.node import Node, growing_paths
from conventions.kernel.settings import checked_time
from conventions.kernel.watcher import StoppedByWatcher, Watcher
from conventions.observe.plots.variables import Follower, Variable
from conventions.simulation import Simulation
from conventions.watchers.tracing.paths import PathFilter, as_names
from conventions.watchers.tracing.values import recorded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 100
_MOST_NAMED_VALUES = 12
_MARKED = ("external_transition", "internal_transition")


def measured(value: Any) -> tuple[Any, str]:
    """The number or text to draw for a value, and what it is of that value."""
    if isinstance(value, Level):
        return float(value.value), ""
    if isinstance(value, Count):
        return float(value.total), "total"
    if isinstance(value, Tally):
        return value.mean, "mean so far"
    if isinstance(value, enum.Enum):
        return value.name, ""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        value = plain_scalar(value[()] if isinstance(value, np.ndarray) else value)
    if value is None or isinstance(value, str | bool):
        return value, ""
    if is_number(value) or isinstance(value, float):  # NaN leaves a gap in the line.
        return float(value), ""
    if isinstance(value, Sized):
        return float(len(value)), "length"
    return repr(recorded(value)), ""


class _History(Variable):
    def __init__(self, node: Node, declaration: StateVariable) -> None:
        super().__init__(node, declaration)
        self.times: list[float] = []
        self.values: list[Any] = []
        self.aspect = ""
        if node.run.clock.now:
            self.leave(0.0)

    def leave(self, time: float) -> None:
        self.times.append(time)
        self.values.append(None)

    def update(self, time: float) -> None:
        value, aspect = measured(self.value)
        self.aspect = aspect or self.aspect
        if not self.values or value != self.values[-1]:
            self.times.append(time)
            self.values.append(value)


class _EventTimes(Watcher):
    def __init__(self, paths: PathFilter, start: float) -> None:
        self._paths, self._start = paths, start
        self.rows: dict[str, dict[str, list[float]]] = {}

    def wrap(self, node: Node, hook: str, function: Callable[..., Any]) -> Callable[..., Any]:
        if not hook.endswith("_transition") or not self._paths(node):
            return function
        row = self.rows.setdefault(node.label(), {name: [] for name in _MARKED})
        # A confluent transition is both kinds at once.
        for name in [hook] if hook in row else _MARKED:
            function = partial(self._noted, row[name], function)
        return function

    def _noted(self, times: list[float], function: Callable[..., Any], *arguments: Any) -> Any:
        if (now := arguments[0].now) >= self._start:
            times.append(now)
        return function(*arguments)

    def built(self, nodes: list[Node]) -> None:
        self._paths.check(nodes)
        self.check_rows(least=0 if growing_paths(nodes) else 1)

    def initialized(self, nodes: list[Node]) -> None:
        try:
            self.check_rows(least=0)
        except ModelError as error:
            raise StoppedByWatcher(error) from None

    def check_rows(self, least: int) -> None:
        if not least <= len(self.rows) <= MOST_ROWS:
            raise ModelError(
                f"A timeline shows from 1 to {MOST_ROWS} atomic components, but this one would "
                f"have {len(self.rows):,}. Choose them by path."
            )


def plot_states(
    model: Model,
    variables: str | Iterable[str],
    *,
    out: FileName | None = None,
    start: float = 0,
    **settings: Any,
) -> "Figure":
    """Run a model, and draw each chosen state variable as a step line. Returns the figure.

    :param variables: Names such as ``"line.oven.remaining"``; ``*`` stands for any text.
    :param out: A .png, .svg or .pdf file to save it in.
    :param start: Show only the time from here on.
    :param settings: Arguments of :func:`simulate`, such as ``until`` and ``seed``.
    """
    follower = Follower(variables, _History, takes_newcomers=True)
    end = _run(model, follower, out, start, settings)
    if not follower.variables:
        raise ModelError(f"No component in this run had a state variable that fits {variables!r}.")
    figure, panels = new_figure(len(follower.variables), 0.7 + 1.4 * len(follower.variables), out)
    for history, panel in zip(follower.variables, panels, strict=True):
        _draw_steps(panel, history, start, end)
    _show_times(panels[0], start, end)
    return saved(figure, out)


def plot_timeline(
    model: Model,
    paths: str | Iterable[str] = (),
    *,
    out: FileName | None = None,
    start: float = 0,
    **settings: Any,
) -> "Figure":
    """Run a model, and mark its events in a row for each component. Returns the figure.

    :param paths: Only these components and those inside them.

    The other arguments are those of :func:`plot_states`.
    """
    events = _EventTimes(PathFilter(as_names(paths, "paths")), start)
    end = _run(model, events, out, start, settings)
    events.check_rows(least=1)
    count = len(events.rows)
    figure, (panel,) = new_figure(1, 1.1 + 0.35 * count, out)
    marks = [
        ("external_transition", "input (external transition)", "v", -0.16),
        ("internal_transition", "own event (internal transition)", "o", 0.1),
    ]
    for hook, meaning, marker, offset in marks:
        times = [row[hook] for row in events.rows.values()]
        heights = np.repeat(np.arange(count) + offset, [len(row) for row in times])
        crowded = len(heights) > 5000
        panel.plot(np.concatenate(times), heights, marker, ms=4, label=meaning, rasterized=crowded)
    panel.set_yticks(range(count), [label(name) for name in events.rows])
    panel.set_ylim(count - 0.5, -0.5)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    _show_times(panel, start, end)
    return saved(figure, out)


def _run(
    model: Model, watcher: Watcher, out: FileName | None, start: float, settings: dict[str, Any]
) -> float:
    check_picture_name(out)
    start = checked_time("start", start)
    watchers = [watcher, *settings.pop("_watchers", ())]
    with Simulation(model, _watchers=watchers, **settings) as simulation:
        simulation.run()
        end = simulation.finish().time
    if start > end:
        raise ModelError(f"The plot starts at {start:g}, but the run ended at {end:g}.")
    return end


def _show_times(panel: Any, start: float, end: float) -> None:
    margin = 0.01 * (end - start) or 0.5
    panel.set_xlim(start - margin, end + margin)


def _draw_steps(panel: Any, history: _History, start: float, end: float) -> None:
    first = max(0, int(np.searchsorted(history.times, start)) - 1)
    times = [start, *history.times[first + 1 :], end]
    values = [*history.values[first:], history.values[-1]]
    kinds = set(map(type, values))
    if float in kinds and kinds <= {float, type(None)}:
        # None and infinity leave a gap.
        heights = [math.nan if value is None or math.isinf(value) else value for value in values]
        if all(height.is_integer() for height in heights if height == height):
            panel.yaxis.get_major_locator().set_params(integer=True)
    else:
        names = ["False", "True"] if kinds == {bool} else list(dict.fromkeys(map(str, values)))
        places = {name: place for place, name in enumerate(names)}
        heights = [places[str(value)] for value in values]
        shown = names[:: math.ceil(len(names) / _MOST_NAMED_VALUES)]
        panel.set_yticks([places[name] for name in shown], [label(name) for name in shown])
        panel.set_ylim(-0.3, len(names) - 0.7)
    # Each stretch has both its ends, so that one followed by a gap is still drawn.
    panel.plot(np.repeat(times, 2)[1:-1], np.repeat(heights[:-1], 2), linewidth=1.3)
    notes = ", ".join(filter(None, [history.aspect, history.declaration.unit]))
    title = label(history.label) + (f" ({label(notes)})" if notes else "")
    panel.set_title(title, loc="left", fontsize="medium")
