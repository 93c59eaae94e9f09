"""What depends on where a module was in release 0.1.0 still works."""

import importlib
import pickle
from pathlib import Path

import pytest

import library
from conventions import NO_EVENT, Exponential, probe, simulate

RELEASED_MODULES = {
    "queueing": "agenda batching breakdowns delay job line measures patience preemption "
    "replay_source routers sink source staffing station stepwise_station timetable truncated "
    "varying_source",
    "views": "activities agenda block_model cashiers cell_systems cells events gpss grid_plot "
    "grids layer processes resources scheduler state_machines",
    "systems": "colours load_balancer queue_system security_check traffic",
}


@pytest.mark.parametrize("folder", RELEASED_MODULES)
def test_every_module_of_the_library_still_imports_and_is_no_copy(folder):
    for name in RELEASED_MODULES[folder].split():
        members = vars(importlib.import_module(f"library.{folder}.{name}"))
        assert all(
            members[key] is getattr(library, key) for key in members.keys() & library.__all__
        )


def test_the_worked_systems_can_still_be_imported_from_the_views():
    names = {}
    exec(
        "from library.views import *\nfrom library.views.cashiers import EventCashier as Old", names
    )
    assert (names["Life"], names["Old"]) == (library.Life, library.EventCashier)


def test_what_the_first_release_pickled_opens():
    """Release 0.1.0 wrote the file. It must never be written again."""
    kept = pickle.loads(Path(__file__).with_name("first_release.pickle").read_bytes())
    assert (kept["model"].service, kept["cashier"]) == (Exponential(2), library.ProcessCashier)
    assert repr(kept["result"]) == repr(simulate(library.LoadBalancer(), until=5))
    assert (kept["result"].notes, kept["nothing"]) == ([], NO_EVENT)
    assert str(kept["results"]) == kept["printed"]
    assert "Uneven" in str(kept["table"])


def test_what_the_first_release_pickled_of_traces_checks_and_diagrams_opens():
    """Release 0.1.0 wrote the file. It must never be written again."""
    kept = pickle.loads(Path(__file__).with_name("first_release_observed.pickle").read_bytes())
    printed = kept["printed"]
    assert list(map(str, kept["events"])) == printed.pop("events")
    assert {name: str(kept[name]) for name in printed} == printed
    assert kept["probe"] == probe(library.Policeman(), until=250)
    assert [entry.name for entry in kept["description"].parameters] == ["away", "working"]
    assert (kept["trace"].start, kept["check"].passed, kept["verification"].ok) == (1, True, True)
