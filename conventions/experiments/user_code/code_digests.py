"""A hash of one function's source, and the names that its code looks up."""

import ast
import dis
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby, islice, takewhile
from types import CodeType
from typing import Any, NamedTuple, cast

from conventions.data.to_text import as_code
from conventions.experiments.user_code.digests import digest_of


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


def source_of(code: CodeType) -> ast.AST | None:
    """A function's source, less its docstring.

    None if there is no source, or the file was edited after it was imported. Then only the
    bytecode says what will run.
    """
    linecache.checkcache(code.co_filename)
    return _sources_in("".join(linecache.getlines(code.co_filename))).get(code)


@lru_cache(maxsize=4096)
def source_digest(source: ast.AST) -> str:
    """A hash that comments, layout and the version of Python do not change."""
    return digest_of(ascii(_outline(source)))


def bytecode_digest(code: CodeType) -> str:
    return digest_of(repr([_bytecode(part) for part in _nested(code)]))


def _outline(node: Any) -> Any:
    if isinstance(node, list):
        return list(map(_outline, node))
    if isinstance(node, ast.JoinedStr):
        # Each Python splits the plain text of an f-string in its own way.
        runs = groupby(node.values, key=lambda part: isinstance(part, ast.Constant))
        parts = [
            "".join(cast(Any, part).value for part in run) if is_text else _outline(list(run))
            for is_text, run in runs
        ]
        return "JoinedStr", list(filter(None, parts))
    if not isinstance(node, ast.AST):
        return node
    # A newer Python has more fields, which are empty for code that the older one can run.
    fields = [
        (name, _outline(value))
        for name, value in ast.iter_fields(node)
        if value is not None and value != [] and name != "kind"
    ]
    return type(node).__name__, fields


def _bytecode(code: CodeType) -> tuple[Any, ...]:
    constants = [as_code(value) for value in code.co_consts if not isinstance(value, CodeType)]
    return code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, constants


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


@lru_cache(maxsize=256)
def _sources_in(text: str) -> dict[CodeType, ast.AST]:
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
        code: nodes[0]
        for code in _nested(compiled)
        if len(nodes := functions.get((code.co_name, code.co_firstlineno), [])) == 1
    }
