"""Finds the syntax tree of a function, and makes sure that it is the function's own."""

import ast
import dis
import linecache
import warnings
from collections.abc import Iterator
from types import CodeType

from conventions.native.digests import digest_of

Definition = ast.FunctionDef | ast.Lambda
Span = tuple[int | None, ...]


def span_of(node: ast.stmt | ast.expr) -> Span:
    return (node.lineno, node.end_lineno, node.col_offset, node.end_col_offset)


def nested_code(code: CodeType) -> dict[Span, int]:
    """The code that is defined directly inside, as indices of constants by place in the source."""
    if not any(isinstance(constant, CodeType) for constant in code.co_consts):
        return {}
    return {
        tuple(instruction.positions or ()): instruction.arg or 0
        for instruction in dis.get_instructions(code)
        if isinstance(instruction.argval, CodeType)
    }


def definitions_in(source: str) -> dict[str, tuple[Definition, CodeType]]:
    """Each function of a file, by the digest of what it compiles to."""
    with warnings.catch_warnings():
        # Python gave them when it first read the file.
        warnings.simplefilter("ignore")
        tree = ast.parse(source)
        whole = compile(tree, "<source>", "exec", dont_inherit=True)
        units = [*_statement_by_statement(tree), whole]
    by_span = {span_of(node): node for node in ast.walk(tree) if isinstance(node, Definition)}
    found = {}
    while units:
        outer = units.pop()
        for span, index in nested_code(outer).items():
            units.append(code := outer.co_consts[index])
            node = by_span.get(span)
            if node is not None and code.co_name == getattr(node, "name", "<lambda>"):
                found[digest_of(code)] = (node, code)
    return found


def _statement_by_statement(tree: ast.Module) -> Iterator[CodeType]:
    """As a notebook compiles a cell. Without the imports above it, a call compiles differently."""
    for statement in tree.body:
        yield compile(ast.Module([statement], []), "<source>", "exec", dont_inherit=True)


class Sources:
    """Reads each file once."""

    def __init__(self) -> None:
        self._files: dict[str, dict[str, tuple[Definition, CodeType]]] = {}

    def definition_of(self, code: CodeType) -> tuple[Definition, CodeType] | None:
        """The tree, and the code that it compiles to, which may begin on another line."""
        name = code.co_filename
        if name not in self._files:
            linecache.checkcache(name)
            try:
                self._files[name] = definitions_in("".join(linecache.getlines(name)))
            except (SyntaxError, ValueError, RecursionError):
                self._files[name] = {}
        return self._files[name].get(digest_of(code))
