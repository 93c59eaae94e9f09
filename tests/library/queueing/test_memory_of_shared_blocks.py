"""A Pool, a Join and a station that displaces keep nothing of the jobs that have left."""

import tracemalloc

import pytest

from benchmarks.long_lines import workload
from conventions import Simulation


@pytest.mark.parametrize("name", ["Pool by priority", "Join", "PreemptiveStation that displaces"])
def test_memory_is_flat(name):
    tracemalloc.start()
    try:
        with Simulation(workload(name, 10)) as simulation:
            simulation.run(1000)
            early = tracemalloc.get_traced_memory()[0]
            simulation.run(4000)
            late = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert late - early < 8 * 3000, "less than one pointer for each job"
