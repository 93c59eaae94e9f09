"""What the manual says takes the settings of ``simulate`` takes every one of them."""

import inspect

from conventions import Trace, check, plot_states, plot_timeline, probe, simulate
from library import Policeman


def every_setting(events):
    arguments = list(inspect.signature(simulate).parameters.values())[1:]
    defaults = {argument.name: argument.default for argument in arguments}
    return defaults | {"until": 300, "keep_outputs": True, "strict": True, "trace": events.append}


def test_each_takes_them_all_and_traces_one_run(tmp_path):
    for run in (
        check,
        probe,
        lambda model, **settings: plot_timeline(model, out=tmp_path / "a.svg", **settings),
        lambda model, **settings: plot_states(model, "*", out=tmp_path / "b.svg", **settings),
    ):
        events = []
        assert run(Policeman(), **every_setting(events))
        assert [event.time for event in events] == [0, 200, 300]


def test_a_trace_to_the_screen_can_be_filtered(capsys):
    simulate(Policeman(), until=300, trace=Trace(True, start=250))
    printed = capsys.readouterr().out
    assert "hand_back" in printed and "take_over" not in printed
