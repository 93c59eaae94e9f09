"""Puts translated functions together as the C source of an extension module."""

import inspect
import marshal
from collections.abc import Iterable
from dataclasses import dataclass
from types import CodeType

from conventions.native.digests import digest_of
from conventions.native.toolchain import MODULE_NAME, VERSION
from conventions.native.translator.functions import Function
from conventions.native.translator.scopes import Refusal
from conventions.native.translator.sources import Sources
from conventions.native.translator.writer import Tables

_MODULE = """\
#include "native.h"

static PyObject *constants[{constant_count} + 1];
{sites}

{functions}
static const Twin twins[] = {{{twins} {{0}}}};
static const unsigned char marshalled[] = {{{marshalled}}};
static Contents contents = {{
    "{version}", twins, &runtime, constants, marshalled, sizeof(marshalled)
}};
static PyModuleDef definition = {{PyModuleDef_HEAD_INIT, "{name}"}};
PyMODINIT_FUNC PyInit_{name}(void) {{ return module_of(&definition, &contents); }}
"""
_ASYNCHRONOUS = inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR


@dataclass
class Translation:
    source: str
    digests: list[str]
    """The functions that the source has twins of."""
    refused: dict[str, str]
    """Why each of the others was left out, as words that follow its name."""


def translate(codes: Iterable[CodeType], name: str = MODULE_NAME) -> Translation:
    """The source of a module called ``name``. Nested functions are not taken unless listed."""
    sources, tables = Sources(), Tables()
    functions: dict[str, str] = {}
    refused = {}
    for digest, code in {digest_of(code): code for code in codes}.items():
        try:
            if code.co_flags & _ASYNCHRONOUS:
                raise Refusal("is defined with async")
            if (found := sources.definition_of(code)) is None:
                raise Refusal("has no source that can be read, or its file has changed since")
            functions[digest] = Function(tables, _c_name(code, digest), *found).text()
            functions[digest] += f"#define twin_{digest} {_c_name(code, digest)}\n"
        except Refusal as refusal:
            refused[digest] = str(refusal)
        except RecursionError:
            refused[digest] = "is nested too deeply"
    source = _MODULE.format(
        name=name,
        version=VERSION,
        constant_count=len(tables.constants),
        sites="\n".join(tables.sites),
        functions="\n".join(functions.values()),
        twins="".join(f'\n    {{"{digest}", twin_{digest}}},' for digest in functions),
        marshalled=",".join(map(str, marshal.dumps(tuple(tables.constants)))),
    )
    return Translation(source, list(functions), refused)


def _c_name(code: CodeType, digest: str) -> str:
    """What a profiler shows."""
    letters = [sign if sign.isascii() and sign.isalnum() else "_" for sign in code.co_qualname]
    return f"py_{''.join(letters)}_{digest}"
