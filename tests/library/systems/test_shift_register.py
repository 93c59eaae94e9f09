"""The shift register against its recurrence, and the theory of maximal sequences."""

import random

import pytest

from conventions import ModelError, simulate
from library import ShiftRegister


def bits_sent(register, **settings):
    return [bit for _, _, bit in simulate(register, keep_outputs=True, **settings).outputs]


@pytest.mark.parametrize("seed", range(20))
def test_it_follows_its_recurrence(seed):
    chance = random.Random(seed)
    bits = chance.choices([0, 1], k=chance.randint(2, 9))
    taps = chance.sample(range(2, len(bits) + 1), chance.randint(1, len(bits) - 1))
    register, expected = ShiftRegister(bits=bits, taps=taps, period=0.1), []
    for _ in range(40):
        expected.append(bits[-1])
        bits = [sum(bits[tap - 1] for tap in taps) % 2, *bits[:-1]]
    assert bits_sent(register, until=4.05) == expected
    assert simulate(register, until=4, resolution=0.1).statistics["final_bits"] == bits


@pytest.mark.parametrize(("length", "taps"), [(4, [3, 4]), (5, [3, 5]), (8, [4, 5, 6, 8])])
def test_a_primitive_polynomial_goes_through_every_pattern_but_zero(length, taps):
    register, period = ShiftRegister(bits=[1] * length, taps=taps), 2**length - 1
    sent = bits_sent(register, until=period + length - 1)
    assert len({tuple(sent[start : start + length]) for start in range(period)}) == period
    share = simulate(register, until=7 + period, warmup=7).statistics["share_of_ones"]
    assert share == pytest.approx(2 ** (length - 1) / period)


@pytest.mark.parametrize(
    ("name", "values"),
    [("bits", [[1], [1, 2, 0, 0], "1000"]), ("taps", [[], [1, 4], [5], [4, 4], 4, [2.5]])],
)
def test_bad_parameters_are_refused_by_name(name, values):
    for value in values:
        with pytest.raises(ModelError, match=f"^ShiftRegister cannot take {name}="):
            ShiftRegister(**{name: value})
