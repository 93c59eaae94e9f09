"""Random streams, and samplers that draw from them in blocks.

Published results depend on every byte that goes into ``make_stream``. It must never change.
"""

import hashlib
from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from conventions.basics.dates import holds_dates, plain_scalar
from conventions.basics.draws import sampler_of
from conventions.distributions import FLOAT_DRAWS, Distribution
from conventions.errors import ModelError, brief

if TYPE_CHECKING:
    from numpy.random import Generator

# Blocks start small because most streams of a large model are drawn from only a few times.
FIRST_BLOCK = 16
LARGEST_BLOCK = 256


def make_stream(seed: int, replication: int, path: str, name: str | None) -> "Generator":
    """The stream of one component. ``name`` is a sampler's name, or None for ``self.rng``."""
    # The path's length comes before it, so that no two different requests give the same text.
    text = f"{seed}:{replication}:{len(path)}:{path}" + ("" if name is None else f":{name}")
    digest = hashlib.sha256(text.encode("utf-8", "surrogatepass")).digest()
    words = np.frombuffer(digest, dtype="<u4").astype(np.uint32)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(words)))


class Streams:
    """The random streams of one component in one run, each made on first use."""

    __slots__ = ("_origin", "_rng", "_samplers")

    def __init__(self, seed: int, replication: int, path: str) -> None:
        self._origin = (seed, replication, path)
        self._rng: Generator | None = None
        self._samplers: dict[str, tuple[Distribution, Callable[[], Any]]] = {}

    def rng(self) -> "Generator":
        if self._rng is None:
            self._rng = make_stream(*self._origin, None)
        return self._rng

    def sampler(self, given: Any, name: str) -> Callable[[], Any]:
        if not isinstance(name, str):
            raise ModelError(f"A sampler's name is text, such as 'service', but got {brief(name)}.")
        if type(given) in (int, float):
            return repeat(given).__next__
        if (
            not isinstance(given, Distribution)
            and isinstance(given, Real)
            and not holds_dates(given)
        ):
            return repeat(plain_scalar(given)).__next__
        distribution = Distribution.of(given)
        if name not in self._samplers:
            as_arrays = type(distribution) in FLOAT_DRAWS
            blocks = _blocks(distribution, self._origin, name, as_arrays)
            self._samplers[name] = (distribution, sampler_of(blocks, as_arrays))
        first, draw = self._samplers[name]
        if first is not distribution and first != distribution:
            raise ModelError(
                f"The sampler name '{name}' is already used for {brief(first)}. Give each "
                "distribution its own name, or draw from self.rng if it changes during the run."
            )
        return draw


def _blocks(
    distribution: Distribution, origin: tuple[int, int, str], name: str, as_arrays: bool
) -> Iterator[Any]:
    rng = make_stream(*origin, name)
    draw = (
        partial(FLOAT_DRAWS[type(distribution)], distribution) if as_arrays else distribution.draw
    )
    size = FIRST_BLOCK
    while True:
        yield draw(rng, size)
        size = min(4 * size, LARGEST_BLOCK)
