"""The mark that says which job a Job is shows in no trace, and in no hash of a store."""

import attrs

from conventions import simulate
from conventions.experiments.user_code.object_contents import (
    attrs_fields,
    members_of,
    pickled_state,
)
from conventions.watchers.tracing.values import recorded
from library import Job, Source, Station
from tests.library.support import Chain

RELEASED_FIELDS = ["created", "kind", "priority", "attributes", "number", "members"]


@attrs.define
class Patient(Job):
    age: int = 0


def test_a_trace_shows_a_job_as_it_prints():
    assert repr(recorded(Job(1))) == repr(Job(1))


def test_a_trace_shows_every_job_of_a_long_line():
    events = []
    station = Station(service=1, order="priority")
    model = Chain(source=Source(interarrival=0, limit=260), blocks=[station])
    simulate(model, 0, trace=events.append)
    assert len([e.changes["waiting"] for e in events if "waiting" in e.changes][-1]) == 259


def test_a_subclass_is_hashed_by_the_released_fields_and_its_own():
    assert [name for name, *_ in attrs_fields(Patient)] == [*RELEASED_FIELDS, "age"]
    assert list(pickled_state(Patient(1))[2]) == [*RELEASED_FIELDS, "age"]
    (names,) = members_of(Patient)["__getstate__"].__closure__
    assert list(names.cell_contents) == [*RELEASED_FIELDS, "age"]
