"""A station's agenda, against a plain dict of plans."""

import random

import pytest

from library.queueing.stations import agenda as agenda_module
from library.queueing.stations.agenda import ACTIONS, Agenda


@pytest.mark.parametrize("short", [1, 256])
def test_it_gives_what_is_due_in_order_of_action_and_then_of_planning(short, monkeypatch):
    monkeypatch.setattr(agenda_module, "SHORT", short)
    rng, agenda, plans = random.Random(1), Agenda(), {}
    sizes = set()
    for _ in range(3000):
        key, chance = (rng.choice(ACTIONS), rng.randrange(8)), rng.random()
        if chance < 0.8:
            plans.pop(key, None)
            if chance < 0.7:
                plans[key] = rng.randrange(30)
                agenda.plan(plans[key], *key)
            else:
                agenda.cancel(*key)
        else:
            first = min(plans.values(), default=0)
            due = [key for key, time in plans.items() if time == first]
            due.sort(key=lambda key: ACTIONS.index(key[0]))
            assert list(agenda.take_due(0.0)) == due
            plans = {key: time for key, time in plans.items() if time != first}
            sizes.add(len(due))
        assert len(agenda.entries) == len(agenda.planned) == len(plans)
    assert {1, 2, 3} <= sizes


def test_an_action_that_no_station_has_is_not_passed_over():
    agenda = Agenda()
    agenda.plan(1.0, "clean")
    with pytest.raises(ValueError):
        list(agenda.take_due(1.0))
