"""Translates operators, conditions and calls."""

import ast
from collections.abc import Callable
from operator import lshift, sub
from typing import Any

from conventions.native.translator.places import Places, row
from conventions.native.translator.scopes import Refusal

_TESTS = {
    ast.Lt: "Py_LT",
    ast.LtE: "Py_LE",
    ast.Eq: "Py_EQ",
    ast.NotEq: "Py_NE",
    ast.Gt: "Py_GT",
    ast.GtE: "Py_GE",
}
# As in 2**64 - 1, which would otherwise make new objects each time.
_WORKED_OUT_ONCE: dict[type, Callable[[int, int], int]] = {
    ast.Pow: pow,
    ast.LShift: lshift,
    ast.Sub: sub,
}
_SINGLETONS = {None: "NONE", True: "(Value)Py_True", False: "(Value)Py_False"}
_UNTRANSLATED = {
    "Await": "await",
    "ClassDef": "a class statement",
    "Import": "an import statement",
    "ImportFrom": "an import statement",
    "TryStar": "except*",
}
_MANY: Any = object()


def unknown(node: ast.AST) -> Refusal:
    kind = type(node).__name__
    return Refusal(f"uses {_UNTRANSLATED.get(kind, f'syntax of the kind {kind}')}")


def literal(node: ast.expr) -> Any:
    """The one value that the expression can have, or else ``_MANY``."""
    if isinstance(node, ast.Constant):
        return node.value
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        if type(number := literal(node.operand)) in (int, float):
            return -number
    if isinstance(node, ast.BinOp) and type(node.op) in _WORKED_OUT_ONCE:
        left, right = literal(node.left), literal(node.right)
        if type(left) is int and type(right) is int and abs(left) <= 2**128 and 0 <= right <= 128:
            return _WORKED_OUT_ONCE[type(node.op)](left, right)
    if isinstance(node, ast.Tuple):
        items = tuple(map(literal, node.elts))
        return _MANY if any(item is _MANY for item in items) else items
    return _MANY


class Expressions(Places):
    def look(self, node: ast.expr) -> str:
        value = literal(node)
        if value is None or isinstance(value, bool):
            return _SINGLETONS[value]
        if type(value) is str:
            return self.text_constant(value)
        if value is not _MANY:
            # Python has just one object for each of these ints, so they may be copied bare.
            is_small = type(value) is int and -5 <= value <= 256
            return f"BARE_INT({value})" if is_small else self.constant(value)
        match node:
            case ast.Name():
                return self.read(node.id, node)
            case ast.Attribute() | ast.Subscript():
                parts = self.parts_of(node)
                return self.result(self.reading(node, parts), node, *parts)
            case ast.NamedExpr():
                kept = self.take(node.value)
                self.assign(node.target, self.copy(kept))
                return kept
            case ast.BinOp():
                _refuse_early_formatting(node)
                return self.operate(node, self.look(node.left), self.look(node.right))
            case ast.UnaryOp(op=ast.Not()):
                operand = self.look(node.operand)
                self.status(f"truth_of({operand})", node, operand)
                return self.hold("from_truth(!status)")
            case ast.UnaryOp():
                # +x is x itself.
                look = self.as_object if isinstance(node.op, ast.UAdd) else self.look
                operand = look(node.operand)
                call = f"runtime.unary({type(node.op).__name__}, {operand})"
                return self.result(call, node, operand)
            case ast.BoolOp():
                return self._first_decisive(node)
            case ast.IfExp():
                return self._choice(node)
            case ast.Compare():
                return self._comparison(node)
            case ast.Call():
                return self._call(node)
        return self.look_further(node)

    def look_further(self, node: ast.expr) -> str:
        raise unknown(node)

    def sequence(self, items: list[ast.expr], where: ast.AST, kind: str) -> str:
        """A new list or tuple."""
        stars = [index for index, item in enumerate(items) if isinstance(item, ast.Starred)]
        first = stars[0] if stars else len(items)
        made = self.packed(
            [self.take(item) for item in items[:first]], where, "list" if stars else kind
        )
        for item in items[first:]:
            if isinstance(item, ast.Starred):
                self.drop(self.by_python("extend", where, self.copy(made), self.look(item.value)))
            else:
                value = self.as_object(item)
                self.status(f"PyList_Append(OBJECT({made}), OBJECT({value}))", where, value)
        if stars and kind == "tuple":
            return self.result(f"(Value)PyList_AsTuple(OBJECT({made}))", where, made)
        return made

    def packed(self, values: list[str], where: ast.AST, kind: str = "tuple") -> str:
        self.hand_on(*values)
        return self.result(f"runtime.make_{kind}({row(values)}, {len(values)})", where)

    def mapping(self, pairs: list[tuple[str, str]], where: ast.AST) -> str:
        made = self.result("(Value)PyDict_New()", where)
        for key, value in pairs:
            call = f"PyDict_SetItem(OBJECT({made}), OBJECT({key}), OBJECT({value}))"
            self.status(call, where, key, value)
        return made

    def operate(self, node: ast.BinOp | ast.AugAssign, left: str, right: str) -> str:
        operands = f"{left}, {right}, {int(isinstance(node, ast.AugAssign))}"
        operator = type(node.op).__name__
        call = {"Add": "sum_of(", "Sub": "difference_of("}.get(
            operator, f"runtime.binary({operator}, "
        )
        return self.result(f"{call}{operands})", node, left, right)

    # Conditions

    def jump_if(self, node: ast.expr, truth: bool, label: str) -> None:
        """Jump if the expression's truth is ``truth``, and otherwise go on."""
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            self.jump_if(node.operand, not truth, label)
        elif isinstance(node, ast.BoolOp):
            decisive, past = isinstance(node.op, ast.Or), self.new_label()
            with self.perhaps():
                for operand in node.values[:-1]:
                    self.jump_if(operand, decisive, label if decisive == truth else past)
                self.jump_if(node.values[-1], truth, label)
            self.place(past)
        else:
            if isinstance(node, ast.Compare) and len(node.ops) == 1:
                left, right = self._operands(node)
                self.status(self._test(node.ops[0], left, right), node, left, right)
            else:
                value = self.look(node)
                self.status(f"truth_of({value})", node, value)
            self.emit(f"if ({'' if truth else '!'}status) goto {label};")

    def _operands(self, node: ast.Compare) -> tuple[str, str]:
        operator, other = node.ops[0], node.comparators[0]
        _refuse_identity_of_literals(node)
        if isinstance(operator, ast.Is | ast.IsNot) and not _is_singleton(other):
            return self.as_object(node.left), self.as_object(other)
        left = self.look(node.left)
        if isinstance(operator, ast.In | ast.NotIn) and isinstance(other, ast.Set):
            if (members := literal(ast.Tuple(other.elts, ast.Load()))) is not _MANY:
                return left, self.constant(frozenset(members))
        return left, self.look(other)

    def _test(self, operator: ast.cmpop, left: str, right: str) -> str:
        if isinstance(operator, ast.Is | ast.IsNot):
            return f"{left} {'==' if isinstance(operator, ast.Is) else '!='} {right}"
        if isinstance(operator, ast.In | ast.NotIn):
            return f"runtime.contains({right}, {left}, {int(isinstance(operator, ast.In))})"
        return f"runtime.is_{_TESTS[type(operator)]}({left}, {right})"

    def _outcome(self, node: ast.Compare, index: int, left: str, right: str, *used: str) -> str:
        operator = node.ops[index]
        if test := _TESTS.get(type(operator)):
            return self.result(f"runtime.compare({test}, {left}, {right})", node, *used)
        self.status(self._test(operator, left, right), node, *used)
        return self.hold("from_truth(status)")

    def _comparison(self, node: ast.Compare) -> str:
        if len(node.ops) == 1:
            left, right = self._operands(node)
            return self._outcome(node, 0, left, right, left, right)
        _refuse_identity_of_literals(node)
        look = self.look if all(type(test) in _TESTS for test in node.ops) else self.as_object
        answer, end = self.hold("0"), self.new_label()
        left = look(node.left)
        with self.perhaps():
            for index, operand in enumerate(node.comparators):
                right = look(operand)
                self._replace(answer, self._outcome(node, index, left, right, left))
                if index < len(node.ops) - 1:
                    self.status(f"truth_of({answer})", node)
                    dropped = f"drop({right});" if right in self.live else ""
                    self.emit(f"if (!status) {{ {dropped} goto {end}; }}")
                left = right
        self.drop(left)
        self.place(end)
        return answer

    def _replace(self, answer: str, value: str) -> None:
        self.emit(f"ASSIGN({answer}, {value});")
        self.hand_on(value)

    def _first_decisive(self, node: ast.BoolOp) -> str:
        answer, end = self.take(node.values[0]), self.new_label()
        with self.perhaps():
            for operand in node.values[1:]:
                self.status(f"truth_of({answer})", node)
                self.emit(f"if ({'' if isinstance(node.op, ast.Or) else '!'}status) goto {end};")
                self.emit(f"ASSIGN({answer}, 0);")
                self._replace(answer, self.take(operand))
        self.place(end)
        return answer

    def _choice(self, node: ast.IfExp) -> str:
        answer, otherwise, end = self.hold("0"), self.new_label(), self.new_label()
        self.jump_if(node.test, False, otherwise)
        with self.perhaps():
            self._replace(answer, self.take(node.body))
        self.emit(f"goto {end};")
        self.place(otherwise)
        with self.perhaps():
            self._replace(answer, self.take(node.orelse))
        self.place(end)
        return answer

    # Calls

    def _call(self, node: ast.Call) -> str:
        if self._is_plain_super(node):
            given = self._super_arguments(node)
            return self.result(f"runtime.call_super({', '.join(given)})", node, *given)
        names = tuple(keyword.arg for keyword in node.keywords)
        if None in names or any(isinstance(given, ast.Starred) for given in node.args):
            return self._call_unpacking(node)
        callee, first = self._callee(node.func)
        values = [self.take(given) for given in (*node.args, *[k.value for k in node.keywords])]
        self.hand_on(callee, first, *values)
        arguments = f"{callee}, {row([first, *values])}, {len(node.args)}"
        if names:
            return self.result(f"runtime.call({arguments}, {self.tables.constant(names)})", node)
        return self.result(f"call_at({arguments}, {self.tables.site('CallSite')})", node)

    def _callee(self, node: ast.expr) -> tuple[str, str]:
        if not isinstance(node, ast.Attribute):
            return self.take(node), "0"
        name_and_site = f"{self.tables.constant(node.attr)}, {self.tables.site('MethodSite')}"
        if isinstance(node.value, ast.Call) and self._is_plain_super(node.value):
            given = self._super_arguments(node.value)
            call = f"runtime.get_super_method({', '.join(given)}, {name_and_site})"
            return self.pair(call, node, *given)
        owner = self.take(node.value)
        self.hand_on(owner)
        return self.pair(f"method_of({owner}, &{name_and_site})", node)

    def _is_plain_super(self, node: ast.Call) -> bool:
        return getattr(node.func, "id", "") == "super" and not node.args and not node.keywords

    def _super_arguments(self, node: ast.Call) -> list[str]:
        first = self.scope.parameters[: self.code.co_argcount][:1]
        if "__class__" not in self.scope.free or not first or first[0] in self.scope.deleted:
            raise Refusal("calls super() outside a method")
        names = [
            ast.copy_location(ast.Name(name, ast.Load()), node) for name in ("__class__", *first)
        ]
        return [self.as_object(part) for part in (node.func, *names)]

    def _call_unpacking(self, node: ast.Call) -> str:
        if any(keyword.arg is None for keyword in node.keywords[:-1]):
            raise Refusal("has a call in which ** is not the last argument")
        callee = self.as_object(node.func)
        if len(node.args) == 1 and isinstance(node.args[0], ast.Starred):
            positional = self.as_object(node.args[0].value)
        else:
            positional = self.sequence(node.args, node, "tuple")
        pairs = [(self.constant(k.arg), self.as_object(k.value)) for k in node.keywords if k.arg]
        named = self.mapping(pairs, node) if pairs else "0"
        more = self.as_object(node.keywords[-1].value) if len(pairs) < len(node.keywords) else "0"
        given = (callee, positional, named, more)
        return self.result(f"runtime.call_unpacking({', '.join(given)})", node, *given)


def _is_singleton(node: ast.expr) -> bool:
    return isinstance(node, ast.Constant) and (node.value is None or isinstance(node.value, bool))


def _refuse_identity_of_literals(node: ast.Compare) -> None:
    """Python makes one object of a file's equal literals, but native code has its own."""
    if any(isinstance(operator, ast.Is | ast.IsNot) for operator in node.ops):
        for operand in (node.left, *node.comparators):
            if literal(operand) is not _MANY and not _is_singleton(operand):
                raise Refusal("compares with a literal by 'is', where == is meant")


def _refuse_early_formatting(node: ast.BinOp) -> None:
    """Python may format the first of ``"%s %s" % (line, line.pop())`` before it has the second."""
    if isinstance(node.op, ast.Mod) and isinstance(literal(node.left), str):
        for later in getattr(node.right, "elts", [])[1:]:
            if any(
                isinstance(part, ast.Call | ast.Yield | ast.YieldFrom) for part in ast.walk(later)
            ):
                raise Refusal("formats the results of calls with %, where an f-string would do")
