"""Hands out a sampler's values one by one: the interpreted form. draws.pyx is the compiled form."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any


class Draws(chain[Any]):
    """Speed trick: the ``__next__`` of a chain of lists hands out a draw with no Python frame."""

    __slots__ = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Draws":
        # A sampler handed to a component, or held in traced state, stays the one stream.
        return self


def sampler_of(blocks: Iterator[Any], are_arrays: bool) -> Callable[[], Any]:
    """What gives the next value of ``blocks``, which are lists, or else arrays of floats."""
    lists = (block.tolist() for block in blocks) if are_arrays else blocks
    return Draws.from_iterable(lists).__next__
