"""The ``{model} library.Station`` directive: a reference entry drawn from the declarations."""

import pkgutil

from docutils import nodes
from docutils.statemachine import StringList
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from conventions import describe
from conventions.description import Entry

LISTS = ("inputs", "outputs", "parameters", "statistics", "components")


def _line(entry: Entry) -> str:
    shown = entry.name if entry.count is None else f"{entry.name}[{entry.count}]"
    if entry.has_value:
        shown += f"={getattr(entry.value, '__name__', None) or repr(entry.value)}"
    unit = f" ({entry.unit})" if entry.unit else ""
    return f"- ``{shown}``{unit}" + (f": {entry.doc}" if entry.doc else "")


class ModelDirective(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        description = describe(pkgutil.resolve_name(self.arguments[0]))
        body = [*description.doc.splitlines(), ""]
        for name in LISTS:
            if entries := getattr(description, name):
                body += [f":{name.capitalize()}:", *(f"   {_line(entry)}" for entry in entries)]
        text = [f".. py:class:: {self.arguments[0]}", "", *(f"   {line}" for line in body)]
        container = nodes.container()
        self.state.nested_parse(StringList(["```{eval-rst}", *text, "```"]), 0, container)
        return list(container.children)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("model", ModelDirective)
    return {"parallel_read_safe": True}
