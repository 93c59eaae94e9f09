"""What each name in a function refers to, and what cannot be translated at all."""

import ast
from collections.abc import Iterable, Iterator
from types import CodeType

from conventions.native.translator.sources import Definition

Comprehension = ast.ListComp | ast.SetComp | ast.DictComp
Nested = ast.FunctionDef | ast.Lambda | ast.GeneratorExp

MOST_PARAMETERS = 32
# These look at the frame of their caller, and native code has none.
_READ_THE_FRAME = {"_getframe", "breakpoint", "currentframe", "set_trace", "warn"}
_BUILT_INS_THAT_READ_IT = {"eval", "exec", "globals", "locals"}
_READ_IT_WITHOUT_ARGUMENTS = {"dir", "vars"}
# A log record names the line that made it.
_LOGGING = {"critical", "debug", "error", "exception", "info", "warning"}
# As in pandas: table.query("size > @limit").
_READ_IT_FOR_AN_AT_SIGN = {"eval", "query"}


class Refusal(Exception):
    """Why a function stays Python, as words that follow its name."""


def own_nodes(roots: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """The nodes that the function itself runs, which leaves out the bodies of nested ones."""
    pending = list(roots)
    while pending:
        yield (node := pending.pop())
        if isinstance(node, ast.GeneratorExp):
            pending.append(node.generators[0].iter)
        elif isinstance(node, ast.FunctionDef):
            pending += [node.args, *node.decorator_list, *filter(None, [node.returns])]
        elif isinstance(node, ast.Lambda):
            pending.append(node.args)
        else:
            pending.extend(ast.iter_child_nodes(node))


def names_in(target: ast.expr) -> list[ast.Name]:
    """The variables that an assignment to ``target`` sets."""
    names = [node for node in ast.walk(target) if isinstance(node, ast.Name)]
    return [name for name in names if isinstance(name.ctx, ast.Store)]


class Scope:
    """The variables of one function. Those of its comprehensions are not among them."""

    def __init__(self, definition: Definition, code: CodeType) -> None:
        is_lambda = isinstance(definition, ast.Lambda)
        nodes = list(own_nodes([definition.body] if is_lambda else definition.body))  # type: ignore[arg-type, list-item]
        arguments = definition.args
        count = code.co_argcount + code.co_kwonlyargcount
        self.parameters = code.co_varnames[: count + bool(arguments.vararg) + bool(arguments.kwarg)]
        if count > MOST_PARAMETERS:
            raise Refusal(f"has more than {MOST_PARAMETERS} parameters")
        _refuse_what_needs_python(nodes)
        self.free = code.co_freevars
        self.cells = set(code.co_cellvars) & _used_by_nested(nodes)
        # Those that an expression may set, so that their values cannot be borrowed.
        self.unsteady = {node.target.id for node in nodes if isinstance(node, ast.NamedExpr)}
        self.deleted = {
            node.id if isinstance(node, ast.Name) else node.name
            for node in nodes
            if isinstance(node, ast.ExceptHandler)
            or (isinstance(node, ast.Name) and isinstance(node.ctx, ast.Del))
        }
        # In Python's order, in which their values are also let go.
        assigned = _assigned(nodes)
        names = [*self.parameters, *code.co_varnames, *code.co_cellvars, *sorted(assigned)]
        self.variables = [n for n in dict.fromkeys(names) if n in assigned or n in self.parameters]
        self.cells &= set(self.variables)


def _assigned(nodes: list[ast.AST]) -> set[str]:
    assigned, elsewhere, of_comprehensions = set(), set(), set()
    for node in nodes:
        if isinstance(node, ast.comprehension):
            of_comprehensions.update(names_in(node.target))
        elif isinstance(node, ast.Global | ast.Nonlocal):
            elsewhere.update(node.names)
        elif isinstance(node, ast.Name):
            if not isinstance(node.ctx, ast.Load) and node not in of_comprehensions:
                assigned.add(node.id)
        elif isinstance(node, ast.FunctionDef | ast.ExceptHandler | ast.MatchAs) and node.name:
            assigned.add(node.name)
    return assigned - elsewhere


def _used_by_nested(nodes: list[ast.AST]) -> set[str]:
    used = set()
    for inner in (inner for node in nodes if isinstance(node, Nested) for inner in ast.walk(node)):
        if isinstance(inner, ast.Name):
            used.add(inner.id)
        elif isinstance(inner, ast.Nonlocal):
            used.update(inner.names)
    return used


def _refuse_what_needs_python(nodes: list[ast.AST]) -> None:
    calls = {node.func: node for node in nodes if isinstance(node, ast.Call)}
    has_at_sign = any(isinstance(node, ast.Constant) and "@" in repr(node.value) for node in nodes)
    for node in nodes:
        if isinstance(node, Comprehension):
            for inner in ast.walk(node):
                if isinstance(inner, Nested) or getattr(inner, "id", "") == "super":
                    raise Refusal("has a lambda, a generator or super() inside a comprehension")
        if isinstance(node, ast.GeneratorExp):
            if any(isinstance(inner, ast.NamedExpr) for inner in ast.walk(node)):
                raise Refusal("uses := inside a generator expression")
        name = getattr(node, "id", None) or getattr(node, "attr", None) or getattr(node, "name", "")
        if isinstance(name, str) and name.startswith("__") and not name.endswith("__"):
            raise Refusal(f"uses the private name {name}, which Python renames")
        call = calls.get(node) if isinstance(node, ast.Name) else None
        if (
            name in _READ_THE_FRAME
            or (has_at_sign and name in _READ_IT_FOR_AN_AT_SIGN)
            or (call and name in _BUILT_INS_THAT_READ_IT)
            or (call and name in _READ_IT_WITHOUT_ARGUMENTS and not call.args)
            or (isinstance(node, ast.Name) and name == "super" and not call)
        ):
            raise Refusal(f"uses {name}, which looks at the Python code that calls it")
        if node in calls and name in _LOGGING and "log" in ast.unparse(node).lower():
            raise Refusal(f"uses {ast.unparse(node)}, which looks at the Python code that calls it")
