"""Reads and assigns variables, attributes and items."""

import ast
import dis
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from types import CodeType

from conventions.native.translator.scopes import Refusal, Scope
from conventions.native.translator.sources import Span, span_of
from conventions.native.translator.writer import Tables, Writer


class Places(Writer):
    """A value is named by a C expression. Only a live temporary owns what it names."""

    def __init__(self, tables: Tables, scope: Scope, code: CodeType, variable_form: str) -> None:
        super().__init__(tables, code.co_firstlineno)
        self.scope = scope
        self.code = code
        is_generator = code.co_flags & inspect.CO_GENERATOR
        self.running_code = "generator->code" if is_generator else "PyFunction_GET_CODE(function)"
        self._variable_form = variable_form
        self.variables: list[str] = []
        self.named = {name: self.new_variable() for name in scope.variables}
        # The variables that Python keeps in another frame than that of the present place.
        self.enclosing: set[str] = set()
        self.cells = {self.named[name] for name in scope.cells}
        # The variables that are sure to have a value at the present place.
        self.sure = {self.named[name] for name in scope.parameters if name not in scope.deleted}

    def new_variable(self) -> str:
        self.variables.append(self._variable_form.format(len(self.variables)))
        return self.variables[-1]

    @contextmanager
    def perhaps(self) -> Iterator[None]:
        """Around code that may not run, or not to its end."""
        sure = set(self.sure)
        yield
        self.sure = sure

    def look(self, node: ast.expr) -> str:
        """The value of an expression, to be read and then dropped."""
        raise NotImplementedError

    def take(self, node: ast.expr) -> str:
        """The value of an expression, in a temporary, to be handed on."""
        return self.owned(self.look(node))

    def owned(self, value: str) -> str:
        return value if value in self.live else self.copy(value)

    def copy(self, value: str) -> str:
        if value in self.live or value in self.variables:
            return self.hold(f"SHARE({value})")
        return self.hold(value if value.startswith("BARE_INT") else f"own(OBJECT({value}))")

    def as_object(self, node: ast.expr) -> str:
        """As ``look``, for a function that does not know of bare numbers."""
        value = self.look(node)
        if value.startswith("BARE_INT"):
            value = self.hold(value)
        if value in self.live or value in self.variables:
            self.emit(f"{value} = boxed({value});")
        return value

    def constant(self, value: object) -> str:
        return f"(Value){self.tables.constant(value)}"

    def text_constant(self, text: str) -> str:
        """Python's own object, so that ``is`` finds it the same as equal literals in its file."""
        texts = [held if type(held) is str else None for held in self.code.co_consts]
        # Python has just one object for each literal that looks like a name.
        if (text.isascii() and text.isidentifier()) or text not in texts:
            return self.constant(text)
        return f"CONSTANT_OF({self.running_code}, {texts.index(text)})"

    def by_python(self, step: str, where: ast.AST, *values: str) -> str:
        """The result of a function of python_steps.py."""
        return self.result(_step(step, values), where, *values)

    def raise_by_python(self, step: str, where: ast.AST, *values: str, when: str = "1") -> None:
        self.emit(f"if (rarely({when})) {{ {_step(step, values)}; {self.failure(where)} }}")

    def blamed(self, instruction: str, part: ast.expr, whole: ast.AST) -> ast.AST:
        """Which of the two Python points at if the instruction fails. Its versions differ."""
        return part if (instruction, span_of(part)) in self._instructions else whole

    @cached_property
    def _instructions(self) -> set[tuple[str, Span]]:
        return {(one.opname, tuple(one.positions or ())) for one in dis.get_instructions(self.code)}

    # Variables

    def cell_of(self, name: str) -> str | None:
        if name in self.named:
            return self.named[name] if self.named[name] in self.cells else None
        if name in self.scope.free:
            return f"CLOSURE(function, {self.scope.free.index(name)})"
        return None

    def read(self, name: str, where: ast.AST) -> str:
        is_local = name in self.named and self.named[name] not in self.enclosing
        step = "refuse_unbound" if is_local else "refuse_unbound_free"
        if cell := self.cell_of(name):
            self.raise_by_python(step, where, self.constant(name), when=f"!PyCell_GET({cell})")
            return self.hold(f"own(PyCell_GET({cell}))")
        if name not in self.named:
            site = self.tables.site("GlobalSite")
            return self.result(f"global_of(function, &{self.tables.constant(name)}, {site})", where)
        variable = self.named[name]
        if variable not in self.sure:
            self.raise_by_python(step, where, self.constant(name), when=f"!{variable}")
        return self.copy(variable) if name in self.scope.unsteady else variable

    def write(self, name: str, value: str, where: ast.AST) -> None:
        """Hand a value on to a variable. 0 leaves it with none."""
        if cell := self.cell_of(name):
            self.emit(f"replace_content({cell}, {value});")
        elif name in self.named:
            self.emit(f"ASSIGN({self.named[name]}, {value});")
            if name not in self.scope.deleted:
                self.sure.add(self.named[name])
        elif value == "0":
            raise Refusal("deletes a global")
        else:
            self.emit(f"{value} = boxed({value});")
            key = self.tables.constant(name)
            self.status(f"PyDict_SetItem(GLOBALS(function), {key}, OBJECT({value}))", where, value)
        self.hand_on(value)

    # Attributes and items

    def parts_of(self, node: ast.Attribute | ast.Subscript) -> list[str]:
        """The owner, and the key if there is one."""
        if isinstance(node, ast.Attribute):
            return [self.look(node.value)]
        is_read = isinstance(node.ctx, ast.Load)
        return [self.look(node.value), (self.look if is_read else self.as_object)(node.slice)]

    def reading(self, node: ast.Attribute | ast.Subscript, parts: list[str]) -> str:
        if isinstance(node, ast.Subscript):
            return f"runtime.get_item({', '.join(parts)})"
        if node.attr == "now":
            return (
                f"now_of({parts[0]}, &{self.tables.constant('now')}, {self.tables.site('NowSite')})"
            )
        return f"attribute_of({parts[0]}, {self._name_and_site(node)})"

    def put(self, node: ast.Attribute | ast.Subscript, parts: list[str], value: str) -> None:
        """Hand a value on to an attribute or an item. 0 deletes it."""
        self.hand_on(value)
        if isinstance(node, ast.Subscript):
            call = f"runtime.set_item({', '.join(parts)}, {value})"
        else:
            call = f"put_attribute({parts[0]}, {self._name_and_site(node)}, {value})"
        self.status(call, node, *parts)

    def _name_and_site(self, node: ast.Attribute) -> str:
        return f"&{self.tables.constant(node.attr)}, {self.tables.site('SlotSite')}"

    def assign(self, target: ast.expr, value: str) -> None:
        """Hand a live value on to the target of an assignment."""
        if isinstance(target, ast.Name):
            self.write(target.id, value, target)
        elif isinstance(target, ast.Attribute | ast.Subscript):
            self.put(target, self.parts_of(target), value)
        elif isinstance(target, ast.Starred):
            self.assign(target.value, value)
        else:
            assert isinstance(target, ast.Tuple | ast.List)
            stars = [isinstance(part, ast.Starred) for part in target.elts]
            starred = stars.index(True) if any(stars) else -1
            self.emit(f"{{ Value items[{len(stars) + 1}];")
            self.status(f"runtime.unpack({value}, items, {len(stars)}, {starred})", target, value)
            items = [self.hold(f"items[{index}]") for index in range(len(stars))]
            self.emit("}")
            for part, item in zip(target.elts, items, strict=True):
                self.assign(part, item)


def row(values: list[str] | tuple[str, ...]) -> str:
    """The values as a C array."""
    return f"(Value[]){{{', '.join(values) or '0'}}}"


def _step(name: str, values: tuple[str, ...]) -> str:
    return f'runtime.python_step("{name}", {row(values)}, {len(values)})'
