"""Writes the reference's entries as plain Markdown, so that they can be read with nothing built.

A page marks the place of an entry, and tests/test_reference_entries.py keeps what is between the
marks up to date:

    <!-- entry: library.Station -->
    <!-- end of entry -->

A ready-made model's entry comes from its declarations, and any other from its signature and
docstring. These options may follow the name:

- ``beyond=Station`` leaves out the rows that this model shares with that one on the same page.
- ``members=seize,release`` adds these methods and properties. ``members=all`` adds each public one
  that the class itself defines with a docstring.
- ``signature="(initial=0)"`` is shown in place of the real one, and ``signature=""`` shows none.
  A compiled class or an exception needs one of the two, since Python cannot read its signature.
"""

import inspect
import pkgutil
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs

from conventions import Atomic, Coupled, Description, describe

ENTRY = re.compile(r"^<!-- entry: (\S+)([^\n]*) -->\n(.*?)^<!-- end of entry -->$", re.M | re.S)
ARGUMENT = re.compile(r"^:param (\w+): (.*(?:\n +.*)*)\n?", re.M)


def refreshed(page: str) -> str:
    """The page with every entry written afresh."""
    if page.count("<!-- entry:") != len(ENTRY.findall(page)):
        raise ValueError("Each <!-- entry: NAME --> needs a line <!-- end of entry --> after it.")

    def written(marks: re.Match[str]) -> str:
        options = dict(option.split("=", 1) for option in shlex.split(marks[2]))
        body = entry(marks[1], **options)
        return f"<!-- entry: {marks[1]}{marks[2]} -->\n\n{body}\n\n<!-- end of entry -->"

    return ENTRY.sub(written, page)


def entry(path: str, *, beyond: str = "", members: str = "", signature: str | None = None) -> str:
    package, _, name = path.partition(".")
    subject = pkgutil.resolve_name(f"{package}:{name}")
    if _is_model(subject):
        other = describe(pkgutil.resolve_name(f"{package}:{beyond}")) if beyond else None
        paragraphs = [*_model(describe(subject), other)]
    else:
        paragraphs = [*_documented(name, subject, signature)]
    for member in _members(subject, members):
        paragraphs += _documented(f"{name}.{member}", getattr(subject, member), is_member=True)
    return "\n\n".join(filter(None, paragraphs))


def _is_model(subject: Any) -> bool:
    is_class = isinstance(subject, type)
    return is_class and issubclass(subject, Atomic | Coupled) and subject not in (Atomic, Coupled)


def _model(model: Description, other: Description | None) -> Iterator[str]:
    yield _markdown(model.doc)
    shared = _rows(other) if other else {}
    if other:
        yield (
            f"It has the ports, parameters and statistics of [{other.name}](#{other.name.lower()})."
            " The tables show only what is new or different."
        )
    for headings, rows in _rows(model).items():
        yield _table(headings, [row for row in rows if row not in shared.get(headings, ())])
        if other and {row[0] for row in shared[headings]} - {row[0] for row in rows}:
            raise ValueError(f"{model.name} does not have all that {other.name} has.")


def _rows(model: Description) -> dict[tuple[str, ...], list[tuple[str, ...]]]:
    return {
        ("Port", "Direction", "Meaning"): [
            *(_port(port, "input") for port in model.inputs),
            *(_port(port, "output") for port in model.outputs),
        ],
        ("Parameter", "Default", "Unit", "Meaning"): [_parameter(one) for one in model.parameters],
        ("Statistic", "Unit", "Meaning"): [
            (f"`{one.name}`", one.unit, one.doc) for one in model.statistics
        ],
        ("Component", "Meaning"): [(f"`{one.name}`", one.doc) for one in model.components],
    }


def _parameter(parameter: Any) -> tuple[str, ...]:
    default = f"`{_shown(parameter.value)}`" if parameter.has_value else "required"
    return f"`{parameter.name}`", default, parameter.unit, parameter.doc


def _port(port: Any, direction: str) -> tuple[str, ...]:
    if port.count is None:
        return f"`{port.name}`", direction, port.doc
    return f"`{port.name}[i]`", f"{direction}s, as many as `{port.count}`", port.doc


def _members(subject: type, wanted: str) -> list[str]:
    if wanted != "all":
        return wanted.split(",") if wanted else []
    # A compiled class lists its methods before its properties, so do that for every class.
    members = sorted(vars(subject).items(), key=lambda item: inspect.isdatadescriptor(item[1]))
    return [
        name
        for name, member in members
        if not name.startswith("_")
        and (inspect.isroutine(member) or inspect.isdatadescriptor(member))
        and member.__doc__
    ]


def _documented(
    name: str, subject: Any, signature: str | None = None, *, is_member: bool = False
) -> Iterator[str]:
    if signature is None:
        signature = _signature(subject, is_member) if callable(subject) else ""
    doc = inspect.getdoc(subject) or ""
    yield f"**`{name}{signature}`**"
    yield _markdown(ARGUMENT.sub("", doc))
    arguments = [(f"`{argument}`", meaning) for argument, meaning in ARGUMENT.findall(doc)]
    yield _table(("Argument", "Meaning"), arguments)


class _Verbatim(str):
    """Text that a signature shows with no quotes."""

    __repr__ = str.__str__


def _signature(subject: Any, is_member: bool) -> str:
    arguments = [
        argument.replace(annotation=argument.empty, default=_default(subject, argument))
        for argument in inspect.signature(subject).parameters.values()
        if not (is_member and argument.name == "self") and not argument.name.startswith("_")
    ]
    # Compiling a method loses its "/", and the entry must be the same either way.
    return str(inspect.Signature(arguments)).replace(", /", "")


def _default(subject: Any, argument: inspect.Parameter) -> Any:
    default = argument.default
    if default is attrs.NOTHING and isinstance(subject, type):  # A factory makes the default.
        made = next(one.default for one in attrs.fields(subject) if one.alias == argument.name)
        default = ... if made.takes_self else made.factory()
    return default if default is argument.empty else _Verbatim(_shown(default))


def _shown(value: Any) -> str:
    text = getattr(value, "__name__", None) or repr(value)
    is_placeholder = value is ... or value is attrs.NOTHING or text.startswith("<")
    return "..." if is_placeholder else text


def _markdown(text: str) -> str:
    """Turn a docstring's reStructuredText into Markdown."""
    text = re.sub(r":\w+:`(?:~[\w.]*\.)?([^`]+)`", r"`\1`", text).replace("``", "`")
    text = re.sub(r"::$", ":", text, flags=re.M)
    # Outside code, a browser would take <name> for a tag and hide it.
    return re.sub(r"(`[^`]*`|^    .*)|<", lambda code: code[1] or "&lt;", text, flags=re.M).strip()


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table without its empty columns."""
    kept = [column for column in range(len(headings)) if any(row[column] for row in rows)]

    def line(cells: Iterable[str]) -> str:
        flat = (_markdown(" ".join(cell.split())).replace("|", r"\|") for cell in cells)
        return f"| {' | '.join(flat)} |"

    top, *body = (line(row[column] for column in kept) for row in (headings, *rows))
    return "\n".join([top, "|---" * len(kept) + "|", *body]) if rows else ""
