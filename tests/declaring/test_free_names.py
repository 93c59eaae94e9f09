"""A model may use any plain name but those that the manual lists as taken."""

import pytest

from conventions import Atomic, Coupled, Experiment, ModelError, parameter, simulate, state_variable

ONLY_IN_THE_METACLASS = sorted(
    name for name in {*dir(type(Atomic))} - {*dir(Atomic)} if not name.startswith("_")
)


class Till(Atomic):
    mro: int = parameter(default=2, constant=True)
    register: int = state_variable(0, statistic=True)

    def time_advance(self):
        return 1

    def internal_transition(self, elapsed):
        self.register += self.mro


def test_the_names_work_in_a_run_and_in_a_worker():
    assert simulate(Till(), until=3, strict=True).statistics == {"register": 6}
    results = Experiment(Till(mro=3), until=3).run(workers=1)
    assert [row["register"] for row in results.rows] == [9]


@pytest.mark.parametrize("name", ONLY_IN_THE_METACLASS)
@pytest.mark.parametrize("base", [Atomic, Coupled])
def test_a_name_of_the_metaclass_is_free(base, name):
    assert getattr(type("Shop", (base,), {name: parameter(default=1)})(), name) == 1
    assert getattr(type("Shop", (base,), {name: lambda self: 2})(), name)() == 2


@pytest.mark.parametrize("name", ["now", "rng", "sampler", "initial_elapsed", "_make_layout_"])
def test_a_name_that_a_run_needs_is_taken(name):
    with pytest.raises(ModelError, match="is taken by Atomic"):
        type("Shop", (Atomic,), {name: state_variable(0)})
