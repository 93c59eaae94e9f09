"""Tells whether a global random generator was drawn from, without disturbing it."""

import ctypes
import random
from typing import Any

import numpy as np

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


def _comparable(state: dict[str, Any]) -> list[Any]:
    return [part.tobytes() if isinstance(part, np.ndarray) else part for part in state.values()]
