"""Lets a class gain fields, and still open what an earlier release pickled."""

from typing import Any

import attrs


class OpensOldPickles:
    """For an attrs class: a field that an earlier release's pickle lacks gets its default."""

    __slots__ = ()

    def __getstate__(self: Any) -> dict[str, Any]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        type(self).__init__(self, **{name.lstrip("_"): value for name, value in state.items()})
