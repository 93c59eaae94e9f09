import math
from xml.etree import ElementTree

import numpy as np
import pytest

from conventions import Exponential, ModelError, plot_states, plot_timeline, plot_warmup
from library import LoadBalancer, QueueSystem
from tests.observe.models import Keyed, Server, Ticker, Wired, line


@pytest.fixture
def out(tmp_path):
    return tmp_path / "plots" / "plot.svg"


def height(panel, time):
    times, heights = panel.lines[0].get_data()
    return heights[np.searchsorted(times, time)]


def test_states_are_step_lines_up_to_the_end(out):
    names = ["parts[1].busy", "*.sent", "parts[1].remaining"]
    busy, sent, remaining = plot_states(line(2, 3), names, until=7, out=out).axes
    assert [height(busy, time) for time in (1.9, 2.1, 4.9, 5.1, 6.9)] == [0, 1, 1, 0, 1]
    assert sent.lines[0].get_xydata().tolist() == [
        [time, count] for count in range(4) for time in (2 * count, min(2 * count + 2, 7))
    ]
    assert math.isnan(height(remaining, 1))
    assert height(remaining, 4.9) == 1


def test_a_late_start_keeps_the_value_that_stood_then(out):
    (sent,) = plot_states(Ticker(period=2), "sent", until=7, start=5, out=out).axes
    assert sent.lines[0].get_xydata().tolist() == [[5, 2], [6, 2], [6, 3], [7, 3]]


def test_users_text_stays_text(out):
    text = r"$\oops$ <b>"
    plot_states(Server(duration=1), "inside", inputs=[(1, "take", text)], until=3, out=out)
    assert ElementTree.parse(out)
    plot_timeline(Keyed(members={text: Ticker(period=1)}), until=3, out=out)
    assert ElementTree.parse(out)


def test_a_timeline_has_a_row_for_each_component(out):
    (panel,) = plot_timeline(line(2, 3), until=5, out=out).axes
    assert [tick.get_text() for tick in panel.get_yticklabels()] == ["parts[0]", "parts[1]"]
    external, internal = [marks.get_xydata().round().tolist() for marks in panel.lines]
    assert (external, internal) == ([[2, 1], [4, 1]], [[2, 0], [4, 0], [5, 1]])

    (panel,) = plot_timeline(LoadBalancer(), "cluster.servers", until=1, out=out).axes
    assert len(panel.get_yticks()) == 2


def test_welchs_window_is_narrow_at_the_start_and_stops_short_of_the_end(out):
    options = {"until": 12, "intervals": 12, "window": 2, "replications": 2, "out": out}
    (panel,) = plot_warmup(line(2, 3), "parts[1].busy", **options).axes
    means, smooth, level = [drawn.get_ydata() for drawn in panel.lines]
    assert means.tolist() == [0, 0, 1, 1, 1, 0, 1, 1, 1, 0, 1, 1]
    assert smooth == pytest.approx([0, 1 / 3, 0.6, 0.6, 0.8, 0.8, 0.8, 0.6, 0.8, 0.8])
    assert level[0] == pytest.approx(5 / 6)


def test_the_warmup_plot_follows_the_transient_of_infinitely_many_servers(out):
    # From empty, the number in service is Poisson with mean 20 (1 - exp(-t)).
    times = {"interarrival": Exponential(mean=1 / 20), "service": Exponential(mean=1)}
    names = ["station.inside", "station.arrivals", "sink.time_in_system"]
    options = {"until": 12, "intervals": 24, "replications": 100, "out": out}
    inside, arrivals, stay = plot_warmup(QueueSystem(servers=500, **times), names, **options).axes
    edges = np.linspace(0, 12, 25)
    expected = 20 * (1 + np.diff(np.exp(-edges)) / 0.5)
    assert np.all(abs(inside.lines[0].get_ydata() - expected) < 4 * np.sqrt(expected / 100))
    assert arrivals.lines[2].get_ydata()[0] == pytest.approx(20, abs=4 * math.sqrt(20 / 600))
    assert stay.lines[2].get_ydata()[0] == pytest.approx(1, abs=4 / math.sqrt(20 * 600))


@pytest.mark.parametrize(
    ("plot", "choice", "options", "words"),
    [
        (plot_states, "parts[1].bsy", {}, r"Did you mean 'parts\[1\].busy'"),
        (plot_states, "busy", {}, r"Did you mean 'parts\[1\].busy'"),
        (plot_states, [], {}, "no state variable"),
        (plot_states, "*.busy", {"start": 9}, "the run ended at 5"),
        (plot_states, "*.busy", {"out": "plot.doc"}, ".png"),
        (plot_timeline, "prats", {}, "no component"),
        (plot_warmup, "*.remaining", {}, "has no average"),
        (plot_warmup, "*.busy", {"warmup": 1}, "Leave out warmup"),
        (plot_warmup, "*.busy", {"window": 100}, "a quarter"),
        (plot_warmup, "*.busy", {"until": None}, "needs an until"),
    ],
)
def test_a_wrong_request_is_refused(plot, choice, options, words):
    with pytest.raises(ModelError, match=words):
        plot(line(2, 3), choice, **{"until": 5, **options})


def test_too_much_to_draw_is_refused_before_the_run():
    endless = Wired(members=[Ticker(period=1) for _ in range(101)])
    with pytest.raises(ModelError, match="Choose fewer"):
        plot_states(endless, "*")
    with pytest.raises(ModelError, match="Choose them by path"):
        plot_timeline(endless)
