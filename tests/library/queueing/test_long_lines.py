"""The work for each job does not grow with the length of its line."""

import random
import sys
from bisect import insort
from collections import deque

import pytest

from benchmarks.long_lines import BLOCKS, workload
from conventions import Simulation, simulate
from library.queueing import long_line
from library.queueing.long_line import LongLine, line_up, take_out
from library.queueing.stations import agenda


def steps_for_each_job(name, waiting, jobs=200):
    """Lines of Python that are run, and calls that are made, once the line has its length."""
    steps = 0

    def count(frame, event, argument):
        nonlocal steps
        steps += 1
        return count

    with Simulation(workload(name, waiting), native=False) as simulation:
        simulation.run(0.75)
        before = sys.gettrace()
        sys.settrace(count)
        try:
            simulation.run(0.75 + jobs)
        finally:
            sys.settrace(before)
    return steps / jobs


@pytest.mark.parametrize("name", BLOCKS)
def test_a_line_ten_times_as_long_takes_about_as_many_steps(name):
    assert steps_for_each_job(name, 10_000) < 1.5 * steps_for_each_job(name, 1000)


@pytest.mark.parametrize("seed", range(5))
def test_a_line_keeps_the_order_of_a_sorted_list_and_its_pieces_stay_short(seed, monkeypatch):
    monkeypatch.setattr(long_line, "SHORT", 4)
    rng, line, plain, kinds = random.Random(seed), deque(), [], set()

    def rank(entry):
        return entry[0]

    for step in range(3000):
        if not plain or rng.random() < (0.7 if step % 600 < 250 else 0.3):
            entry = (rng.randrange(12), step)
            line = line_up(line, entry, rank)
            insort(plain, entry, key=rank)
        elif (way := rng.randrange(4)) == 0:
            assert line.popleft() == plain.pop(0)
        elif way == 1:
            assert line.pop() == plain.pop()
        elif way == 2:
            place = rng.randrange(len(plain))
            assert line[place] == plain[place]
            del line[place], plain[place]
        else:
            wanted = rng.randrange(12)
            first = next((entry for entry in plain if entry[0] == wanted), None)
            assert take_out(line, wanted, rank) == first
            plain = [entry for entry in plain if entry is not first]
        assert list(line) == plain and len(line) == len(plain)
        kinds.add(type(line))
        assert max(map(len, getattr(line, "_pieces", [line]))) <= 8
    assert kinds == {deque, LongLine}


@pytest.mark.parametrize("name", BLOCKS)
def test_cutting_a_line_into_pieces_changes_no_number(name, monkeypatch):
    whole = simulate(workload(name, 100), 400)
    monkeypatch.setattr(long_line, "SHORT", 3)
    monkeypatch.setattr(agenda, "SHORT", 3)
    assert repr(simulate(workload(name, 100), 400).components) == repr(whole.components)
