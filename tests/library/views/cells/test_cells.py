import enum

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from scipy import ndimage
from scipy.sparse.csgraph import dijkstra

from conventions import (
    INFINITY,
    Atomic,
    ConventionsError,
    Coupled,
    Input,
    ModelError,
    Output,
    component,
    parameter,
    simulate,
    state_variable,
)
from library import CellGrid, CellModel, FireSpread, Life, plot_grid

GLIDER = [(1, 0), (2, 1), (0, 2), (1, 2), (2, 2)]
MOORE = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]])
VON_NEUMANN = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])


class Automaton(CellModel):
    poke = Input()

    options: dict = parameter()
    local: object = parameter(constant=True)
    first: dict = parameter(default={}, constant=True)
    changes: list = state_variable([], statistic=True)
    computed: list = state_variable([], statistic=True)

    def grid(self):
        return CellGrid(**self.options)

    def initialize_state(self):
        for cell, value in self.first.items():
            self.cells[cell] = value

    def rule(self, cell, value, neighbours):
        self.computed.append((self.now, cell))
        return self.local(cell, value, neighbours)

    def on_input(self, port, value):
        self.cells[value[0]] = value[1]

    def on_change(self, cell, value):
        self.changes.append((self.now, cell, value))


def run(local, first=(), until=None, inputs=(), resolution=None, **options):
    model = Automaton(options=options, local=local, first=dict(first))
    return simulate(model, until, inputs=inputs, resolution=resolution).statistics


def cells_of(array):
    return [(int(x), int(y)) for x, y in np.argwhere(array.T)]


@pytest.mark.parametrize(("until", "moved"), [(4, 1), (4.9, 1), (28, 7), (160, 40)])
def test_a_glider_moves_one_cell_in_four_generations(until, moved):
    alive = simulate(Life(width=8, height=5, alive=GLIDER), until).statistics["alive"]
    assert alive == sorted(((x + moved) % 8, (y + moved) % 5) for x, y in GLIDER)


@pytest.mark.parametrize("shape", [(9, 14), (2, 7), (1, 5)])
def test_life_agrees_with_whole_array_arithmetic(shape):
    board = np.random.default_rng(1).random(shape) < 0.4
    model = Life(width=shape[1], height=shape[0], alive=np.argwhere(board.T))
    for generation in range(8):
        found = simulate(model, generation).statistics
        assert found["alive"] == cells_of(board)
        assert np.array_equal(found["final_cells"], board)
        living = sum(np.roll(board, shift - 1, (0, 1)).astype(int) for shift in np.argwhere(MOORE))
        board = (living == 3) | (board & (living == 2))


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.parametrize(
    ("neighbourhood", "weights"),
    [
        ("moore", MOORE),
        ("von_neumann", VON_NEUMANN),
        ([(1, 0), (-1, -1)], np.array([[1, 0, 0], [0, 0, 1], [0, 0, 0]])),
    ],
)
def test_neighbourhoods_and_edges(neighbourhood, weights, wrapped):
    found = run(
        lambda cell, value, neighbours: (value + sum(neighbours)) % 5,
        {(3, 2): 1},
        until=6,
        width=7,
        height=5,
        neighbourhood=neighbourhood,
        wrapped=wrapped,
        border=2,
        still_background=True,
    )
    board = np.zeros((5, 7), int)
    board[2, 3] = 1
    for _ in range(6):
        sums = ndimage.correlate(board, weights, mode="wrap" if wrapped else "constant", cval=2)
        board = (board + sums) % 5
    assert np.array_equal(found["final_cells"], board)


def test_only_cells_near_a_change_are_computed():
    def life(cell, value, neighbours):
        return int(sum(neighbours) == 3 or (value and sum(neighbours) == 2))

    def computed(size, **options):
        first = {(x + 5, y + 5): 1 for x, y in GLIDER}
        return run(life, first, until=20, width=size, height=size, **options)["computed"]

    small = computed(30, still_background=True)
    assert small == computed(300, still_background=True)
    assert len(small) < 21 * 25
    every = computed(30)
    assert sum(time == 0 for time, _ in every) == 900
    assert every[900:] == [entry for entry in small if entry[0] > 0]


def echo(pulses, **options):
    """When the right cell of two follows the left one, which is set from outside."""
    found = run(
        lambda cell, value, neighbours: neighbours[0] if cell[0] else value,
        inputs=[(time, "poke", ((0, 0), value)) for time, value in pulses],
        width=2,
        height=1,
        neighbourhood=[(-1, 0)],
        **options,
    )
    return [(time, value) for time, cell, value in found["changes"] if cell[0]]


def test_a_transport_delay_passes_a_short_pulse_and_an_inertial_one_does_not():
    pulses = [(1, 1), (2, 0), (10, 1), (13, 0), (20, 1), (21, 2)]
    assert echo(pulses, delay=3) == [(time + 3, value) for time, value in pulses]
    assert echo(pulses, delay=3, inertial=True) == [(13, 1), (16, 0), (24, 2)]
    assert echo(pulses, delay=0) == pulses


def test_a_result_that_overtakes_an_older_one_replaces_it():
    assert echo([(1, 1), (2, 2)], delay=lambda cell, value: 9 if value == 1 else 1) == [(3, 2)]


@pytest.mark.parametrize("resolution", [None, 0.1])
def test_changes_that_tie_but_for_rounding_are_made_together(resolution):
    # Cell 0 reaches 3 after three delays of 0.1, and cell 2 after one of 0.3.
    def local(cell, value, neighbours):
        return [min(value + 1, 3), int(neighbours.count(3) == 1), 3][cell[0]]

    found = run(
        local,
        width=3,
        height=1,
        delay=lambda cell, value: [0.1, 0, 0.3][cell[0]],
        resolution=resolution,
    )
    assert found["final_cells"].tolist() == [[3, 0, 3]]
    assert (1, 0) not in [cell for _, cell, _ in found["changes"]]


class Poker(Atomic):
    poke = Output()

    pokes: list = parameter(constant=True)
    done: int = state_variable(0)

    def time_advance(self):
        return self.pokes[self.done][0] - self.now if self.done < len(self.pokes) else INFINITY

    def internal_transition(self, elapsed):
        self.done += 1
        return [(self.poke, self.pokes[self.done - 1][1:])]


class Poked(Coupled):
    poker: Poker = parameter()
    automaton: Automaton = parameter()
    order: int = parameter()
    parts: dict = component()

    def initialize(self):
        self.parts = dict([("poker", self.poker), ("cells", self.automaton)][:: self.order])
        self.couple(self.poker.poke, self.automaton.poke)


@given(
    pokes=st.lists(
        st.tuples(st.integers(0, 8), st.tuples(st.integers(0, 2), st.just(0)), st.integers(0, 2)),
        max_size=10,
    ),
    inertial=st.booleans(),
)
def test_the_order_of_components_does_not_matter(pokes, inertial):
    options = {"width": 3, "height": 2, "inertial": inertial}
    automaton = Automaton(
        options=options | {"delay": lambda cell, value: 1 + (cell[0] + value) % 3},
        local=lambda cell, value, neighbours: sum(neighbours) % 3,
        first={(1, 1): 1},
    )
    for until in (4, 8, 12):
        first, second = (
            simulate(
                Poked(poker=Poker(pokes=sorted(pokes)), automaton=automaton, order=order), until
            ).components["parts['cells']"]["final_cells"]
            for order in (1, -1)
        )
        assert np.array_equal(first, second)


def shortest_times(delays, burning):
    height, width = delays.shape
    y, x = np.divmod(np.arange(delays.size), width)
    beside = abs(x[:, None] - x) + abs(y[:, None] - y) == 1
    costs = np.where(beside, delays.ravel(), np.inf)
    sources = [y * width + x for x, y in burning]
    return dijkstra(costs, indices=sources, min_only=True).reshape(height, width)


@pytest.mark.parametrize("seed", range(3))
def test_ignition_times_are_shortest_paths(seed):
    burning = [(0, 0), (11, 4)]
    found = simulate(FireSpread(width=15, height=9, burning=burning), seed=seed).statistics
    assert len(np.unique(found["delays"])) == found["burnt"] == 15 * 9
    assert np.array_equal(found["ignition_times"], shortest_times(found["delays"], burning))


def test_a_fire_lit_from_outside_goes_round_a_firebreak():
    delays = np.random.default_rng(5).integers(1, 4, (6, 8)).astype(float)
    delays[:5, 3] = INFINITY
    model = FireSpread(width=8, height=6, delay=delays, burning=[])
    result = simulate(model, inputs=[(10, "ignite", (0, 1))], keep_outputs=True)
    right = 10 + shortest_times(delays, [(0, 1)])
    assert np.array_equal(result.statistics["ignition_times"], right)
    assert sorted(cell for _, _, cell in result.outputs) == cells_of(np.isfinite(right))
    assert all(time == right[y, x] for time, _, (x, y) in result.outputs)


def test_on_change_can_set_cells():
    class Dominoes(Automaton):
        def on_change(self, cell, value):
            if cell[0] < 3:
                self.cells[cell[0] + 1, 0] = 1

    options = {"width": 4, "height": 1}
    model = Dominoes(options=options, local=lambda cell, value, _: value, first={(1, 0): 1})
    assert simulate(model).statistics["final_cells"].tolist() == [[0, 1, 1, 1]]


class Land(enum.Enum):
    SEA = 1
    ROCK = 2


def keep(cell, value, neighbours):
    return value


def test_values_that_are_not_numbers_are_reported_as_text():
    found = run(keep, {(1, 0): Land.ROCK}, width=2, height=1, background=Land.SEA)
    assert found["final_cells"].tolist() == [["Land.SEA", "Land.ROCK"]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"width": 0}, "width cannot be 0"),
        ({"width": 10**6, "height": 10**6}, "limit of 25,000,000 cells"),
        ({"neighbourhood": "neumann"}, "'moore', 'von_neumann'"),
        ({"neighbourhood": [1, 0]}, "pair of whole numbers"),
        ({"delay": -1}, "delay.* cannot be -1"),
        ({"delay": lambda cell, value: -1}, r"delay of cell \(0, 0\) is -1"),
        ({"first": {(2, 0): 1}}, r"\(2, 0\) is outside the grid"),
        ({"first": {(-1, 0): 1}}, "outside the grid"),
        ({"local": lambda *_: None}, "the rule returned None"),
        ({"local": lambda *_: [1]}, "change in place"),
        ({"local": lambda *_: float("nan")}, "the rule returned nan"),
    ],
)
def test_mistakes(changes, message):
    with pytest.raises(ConventionsError, match=message):
        run(**{"local": lambda *_: 1, "width": 2, "height": 2} | changes)


def test_a_rule_cannot_set_cells():
    class Pushy(Automaton):
        def rule(self, cell, value, neighbours):
            self.cells[0, 0] = 1

    with pytest.raises(ConventionsError, match="The rule set a cell"):
        simulate(Pushy(options={"width": 2, "height": 2}, local=None))


def test_bad_parameters_are_refused_when_the_model_is_made():
    with pytest.raises(ModelError, match=r"alive=.*\(5, 0\) is outside"):
        Life(width=5, height=5, alive=[(5, 0)])
    with pytest.raises(ModelError, match=r"burning=.*pair of whole numbers"):
        FireSpread(burning=(1, 1))
    with pytest.raises(ModelError, match="height=2 rows of width=3"):
        FireSpread(width=3, height=2, delay=np.ones((3, 2)))
    with pytest.raises(ModelError, match="0 or more"):
        FireSpread(width=2, height=1, delay=[[1, -1]])
    with pytest.raises(ModelError, match="height=2 rows of width=2"):
        FireSpread(width=2, height=2, delay=[[1, 2], [3]])


def drawn(values, **options):
    ax = plot_grid(values, ax=Figure().subplots(), **options)
    ax.figure.draw_without_rendering()
    (image,) = ax.images
    return ax, image.to_rgba(image.get_array())


def test_the_legend_has_each_values_colour_and_text():
    values = [["$\\oops{$", "_tree", "_tree"], ["_tree", "_tree", "ash"]]
    ax, pixels = drawn(values, label="$\\oops{$")
    legend = ax.get_legend()
    key = {
        text.get_text(): patch.get_facecolor()
        for text, patch in zip(legend.get_texts(), legend.get_patches(), strict=True)
    }
    assert len(set(key.values())) == 3
    assert np.allclose(pixels, [[key[value] for value in row] for row in values])


def test_chosen_colours():
    colours = {Land.SEA: "blue", Land.ROCK: "grey"}
    _, pixels = drawn([["Land.ROCK", "Land.SEA"]], colours=colours)
    assert np.allclose(pixels, [[to_rgba("grey"), to_rgba("blue")]])
    with pytest.raises(ModelError, match="value 2, but colours has none"):
        drawn([[1, 2]], colours={1: "red"})


def test_numbers_get_a_scale_that_leaves_out_infinity():
    ax, _ = drawn([[0.5, 4.0, INFINITY]])
    assert ax.images[0].colorbar is not None
    assert ax.images[0].get_clim() == (0.5, 4)


def test_a_whole_result_is_not_a_grid():
    with pytest.raises(ModelError, match="final_cells"):
        plot_grid(simulate(Life(), until=1))
