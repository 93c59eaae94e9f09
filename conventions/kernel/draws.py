"""Tells whether a source of random numbers was drawn from, without disturbing it."""

import gc
import random
from collections.abc import Iterable
from operator import length_hint
from typing import Any

import numpy as np

from conventions.streams import _Draws


def global_positions() -> dict[str, Any]:
    """Where the generators that a whole process shares stand, by module."""
    state: Any = np.random.get_state(legacy=False)
    return {
        "random": random.getstate(),
        "numpy.random": (state["has_gauss"], _comparable(state["state"])),
    }


def positions(node: Any, held: Iterable[Any]) -> list[Any]:
    """Where a component's own streams stand, and the generators and samplers among ``held``."""
    streams = node.streams()
    own = [streams._rng, *[draw for _, draw in streams._samplers.values()]]
    return [position for source in (*own, *held) if (position := _position(source)) is not None]


def _position(source: Any) -> Any:
    source = getattr(source, "__self__", source) if callable(source) else source
    if isinstance(source, np.random.Generator):
        state = source.bit_generator.state
        return state.get("has_uint32"), _comparable(state["state"])
    if type(source) is random.Random:
        return source.getstate()
    if isinstance(source, _Draws):
        # A sampler keeps no count, for speed. What is left of its present block stands for one.
        return [(part, length_hint(part)) for part in gc.get_referents(source)]
    return None


def _comparable(state: dict[str, Any]) -> list[Any]:
    return [part.tobytes() if isinstance(part, np.ndarray) else part for part in state.values()]
