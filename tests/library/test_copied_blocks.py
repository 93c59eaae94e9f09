"""A user's copy of a block of release 0.1.0 goes on working with the present library."""

import importlib

import pytest
from library.queueing.stepwise_station import StepwiseStation

from conventions import parameter
from library import ImpatientStation, checks
from tests.library.support import feed, left


class JamsOnce(StepwiseStation):
    """Written as that release's stations were: it plans actions by name, and has their steps."""

    jams_at: float = parameter(constant=True, validator=checks.not_negative)

    def _prepare(self):
        super()._prepare()
        self.agenda.plan(self.jams_at, "fail", 0)

    def _fail(self, index):
        self._pause(self.pool[index])
        self.pool[index].broken = True
        self.agenda.plan(self.now + 10, "repair", index)

    def _repair(self, index):
        server = self.pool[index]
        server.broken = False
        self._work(server, server.visit)


def test_a_copied_station_gets_the_actions_that_it_plans():
    assert left(feed(JamsOnce(service=4, jams_at=1), [0, 0])) == [(14, 1), (18, 2)]


def test_it_combines_with_a_feature_of_the_library():
    class Both(ImpatientStation, JamsOnce): ...

    result = feed(Both(service=4, jams_at=1, patience=5), [0, 0])
    assert (left(result), left(result, "gave_up")) == ([(14, 1)], [(5, 2)])


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("queueing.agenda", "ACTIONS ROUNDING Agenda"),
        ("queueing.job", "Duration Job JobDuration job_sampler"),
        ("queueing.measures", "ByKind Measuring share"),
        ("queueing.source", "BaseSource is_random"),
        ("queueing.station", "BaseStation check_capacity"),
        ("queueing.stepwise_station", "Server StepwiseStation Visit"),
        ("queueing.timetable", "Timetable as_timetable check_period stretch timetable_of"),
        ("views.layer", "Layer call_handler checked_duration checked_priority name_of"),
        ("views.layer", "nearest_or_all port_names require shown"),
    ],
)
def test_what_the_released_blocks_import_is_still_there(module, names):
    assert set(names.split()) <= set(dir(importlib.import_module(f"library.{module}")))
