"""Tells whether a source of random numbers was drawn from, without disturbing it."""

import ctypes
import gc
import random
from collections.abc import Iterable
from operator import length_hint
from typing import Any

import numpy as np

from conventions.streams import _Draws

_TWISTER_BYTES = 4 * 625  # 624 words and a position.


class GlobalGenerators:
    """The generators that a whole process shares."""

    def __init__(self) -> None:
        self._numpy: tuple[Any, ...] = (None, True)

    def positions(self) -> dict[str, Any]:
        """Where they stand, by module."""
        return {"random": random.getstate(), "numpy.random": self._numpy_position()}

    def _numpy_position(self) -> tuple[Any, ...]:
        # Speed trick: get_state costs more than all other checks together, so it is called only
        # if the generator's bytes have changed, or a normal draw could leave them as they are.
        bits: Any = np.random.get_bit_generator()  # type: ignore[attr-defined, unused-ignore]
        raw = None
        if type(bits) is np.random.MT19937:
            raw = ctypes.string_at(bits.ctypes.state_address, _TWISTER_BYTES)
        last_raw, had_spare_normal = self._numpy[:2]
        if raw is None or raw != last_raw or had_spare_normal:
            state: Any = np.random.get_state(legacy=False)
            self._numpy = raw, state["has_gauss"], _comparable(state["state"])
        return self._numpy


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
