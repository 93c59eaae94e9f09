"""The name by which a function's native twin is found."""

import hashlib
import marshal
from types import CodeType
from typing import Any

# The higher flags record `from __future__` imports, whose effects show in the bytecode.
_FLAGS_THAT_MATTER = 0xFFFF


def digest_of(code: CodeType) -> str:
    """A hash of all that a function does, but not of where it stands. It needs no source."""
    parts = (
        code.co_qualname,
        code.co_argcount,
        code.co_posonlyargcount,
        code.co_kwonlyargcount,
        code.co_flags & _FLAGS_THAT_MATTER,
        code.co_code,
        code.co_exceptiontable,
        code.co_linetable,
        code.co_names,
        code.co_varnames,
        code.co_cellvars,
        code.co_freevars,
        [_plain(constant, code.co_firstlineno) for constant in code.co_consts],
    )
    # Later versions of the format also record which objects happen to be shared.
    return hashlib.sha256(marshal.dumps(parts, 2)).hexdigest()[:32]


def _plain(constant: Any, first_line: int) -> Any:
    if isinstance(constant, CodeType):
        return [digest_of(constant), constant.co_firstlineno - first_line]
    if isinstance(constant, frozenset):
        return sorted(marshal.dumps(member, 2) for member in constant)
    return constant
