from collections.abc import Callable
from types import CodeType, ModuleType
from typing import Any

VERSION: str

class Hooks:
    def __init__(
        self,
        kind: type,
        time_advance: Any,
        external_transition: Any,
        internal_transition: Any,
        advance_name: str | None,
    ) -> None: ...

def begin(find_twin: Callable[[CodeType], int]) -> None: ...
def call(function: Callable[..., Any], *arguments: Any) -> Any: ...
def entries_of(module: ModuleType) -> dict[str, int]: ...
def has_twin(code: CodeType) -> bool: ...
def forget() -> None: ...
