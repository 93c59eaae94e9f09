"""A hash of one function's source, and the names that its code looks up."""

import ast
import dis
import hashlib
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice, takewhile
from types import CodeType
from typing import Any, NamedTuple

from conventions.experiments.values import as_code


class Uses(NamedTuple):
    imports: list[tuple[int, Any, str]]
    """The level, the names asked for and the module of each import statement."""
    names: set[str]
    """Everything that could be an attribute of a module."""
    dotted: list[list[str]]
    """Each use of a global with the attributes that follow it, such as ``np.random.normal``."""

    @property
    def globals(self) -> set[str]:
        return {words[0] for words in self.dotted}


def digest_of(content: str | bytes) -> str:
    data = content.encode("utf-8", "surrogatepass") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:32]


@lru_cache(maxsize=4096)
def uses_of(code: CodeType) -> Uses:
    uses = Uses([], set(), [])
    for part in _nested(code):
        steps = [step for step in dis.get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for number, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                after = takewhile(_reads_attribute, islice(steps, number + 1, None))
                uses.dotted.append([step.argval, *(each.argval for each in after)])
            elif step.opname == "IMPORT_NAME":
                level, wanted = steps[number - 2].argval, steps[number - 1].argval
                uses.imports.append((level, wanted, step.argval))
        uses.names.update(word for name in part.co_names for word in name.split("."))
    return uses


def _reads_attribute(step: dis.Instruction) -> bool:
    return step.opname in ("LOAD_ATTR", "LOAD_METHOD")


def code_digest(code: CodeType) -> str:
    """A hash of the source, less comments, docstrings and layout.

    Where there is no source, or the file was edited after it was imported, only the bytecode says
    what will run, so that is hashed.
    """
    linecache.checkcache(code.co_filename)
    source = _sources_in("".join(linecache.getlines(code.co_filename))).get(code)
    return digest_of(source or repr([_bytecode(part) for part in _nested(code)]))


def _bytecode(code: CodeType) -> tuple[Any, ...]:
    constants = [as_code(value) for value in code.co_consts if not isinstance(value, CodeType)]
    return code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, constants


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@lru_cache(maxsize=256)
def _sources_in(text: str) -> dict[CodeType, str]:
    """The source of each function in a file, by the code that it compiles to."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            compiled = compile(tree, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return {}
    functions: dict[tuple[str, int], list[ast.AST]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Lambda):
            functions.setdefault(("<lambda>", node.lineno), []).append(node)
        elif isinstance(node, ast.FunctionDef):
            first_line = node.decorator_list[0].lineno if node.decorator_list else node.lineno
            functions[node.name, first_line] = [node]
            if ast.get_docstring(node) is not None:
                del node.body[0]
    # Lambdas that share a line cannot be told apart, and are left to their bytecode.
    return {
        code: ast.unparse(nodes[0])
        for code in _nested(compiled)
        if len(nodes := functions.get((code.co_name, code.co_firstlineno), [])) == 1
    }
