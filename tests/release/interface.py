"""The public interface as lines of text, and whether one line keeps the promise of another."""

import ast
import inspect
import re

import typer

import conventions
import library
from conventions.cli.app import build_app

BASE_CLASSES = (".Atomic", ".Coupled", ".DynamicCoupled", "Model", ".StateMachine")
NOT_MADE_BY_USERS = (
    ".Description",
    ".Distribution",
    ".Event",
    ".Failure",
    ".Model",
    ".Process",
    ".Resource",
    ".Result",
    ".Results",
    ".Signal",
    ".Stock",
    ".Store",
)
# These have no signatures to read when compiled, so a test below calls them.
COMPILED = (".Count", ".Level", ".Port", ".Tally")


def signature(function):
    try:
        found = inspect.signature(function)
    except ValueError:
        return "(...)"
    kept = [
        argument.replace(annotation=argument.empty)
        for argument in found.parameters.values()
        if argument.name not in ("self", "init") and not argument.name.startswith("_")
    ]
    return re.sub(r" at 0x\w+", "", str(inspect.Signature(kept)))


def public(names):
    return [name for name in names if not name.startswith("_")]


def lines_of(name, value):
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from lines_of(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value):
        yield from lines_of_class(name, value)
    else:
        yield name + (signature(value) if inspect.isfunction(value) else "")


def lines_of_class(name, kind):
    members = public(dir(kind))
    if issubclass(kind, conventions.Atomic | conventions.Coupled):
        yield name + signature(kind)
        for role in ("inputs", "outputs", "statistics", "components"):
            for entry in public(entry.name for entry in getattr(conventions.describe(kind), role)):
                yield f"{name} {role[:-1]} {entry}"
        if not name.endswith(BASE_CLASSES):
            return  # The methods of a ready-made model are its workings.
        inherited = dir(conventions.Model if name.startswith("conv") else conventions.Atomic)
        members = [member for member in members if member not in [*inherited, *kind._declared_]]
    elif name.endswith(NOT_MADE_BY_USERS + COMPILED):
        yield name
    else:
        yield name + signature(kind)
    if issubclass(kind, BaseException) or name.endswith(("Input", "Output", ".Request")):
        return
    for member in members:
        value = getattr(kind, member)
        has_signature = inspect.isfunction(value) and not name.endswith(COMPILED)
        yield f"{name}.{member}" + (signature(value) if has_signature else "")


def command_lines():
    """A line for each spelling of each flag, and one for what a command cannot do without."""
    root = typer.main.get_command(build_app())
    for name, command in {"": root, **root.commands}.items():
        start = f"$ conventions {name}".strip()
        places, required_flags = [], []
        for option in command.params:
            if option.param_type_name == "argument":
                places.append(option.name + ("" if option.required else "=None"))
            elif option.required:
                required_flags.append(option.opts[0].strip("-").replace("-", "_"))
        needs = [*places, "*", *required_flags] if required_flags else places
        yield f"{start}({', '.join(needs)})"
        for option in command.params:
            for spelling in [*option.opts, *option.secondary_opts]:
                yield f"{start} {spelling}"


def present_lines():
    return [*lines_of("conventions", conventions), *lines_of("library", library), *command_lines()]


def name_in(line):
    return line.partition("(")[0]


def broken(promised, present):
    """The promised lines that no present line keeps."""
    by_name = {name_in(line): line for line in present}
    return [line for line in promised if not keeps(by_name.get(name_in(line), ""), line)]


def keeps(present, promised):
    """Whether every call that the promised line allows means the same under the present one."""
    if present == promised:
        return True
    if not all("(" in line and not line.endswith("(...)") for line in (present, promised)):
        return False
    old, new = arguments_in(promised), arguments_in(present)
    old_places, new_places = (
        [argument.arg for argument in found.posonlyargs + found.args] for found in (old, new)
    )
    old_defaults, new_defaults = defaults_of(old), defaults_of(new)
    added = new_defaults.keys() - old_defaults.keys()
    # These two only pass names on, and refuse unknown ones. Any other may be given any name.
    takes_any_name = old.kwarg and old.kwarg.arg not in ("options", "settings")
    return (
        new_places[: len(old_places)] == old_places
        and len(new.posonlyargs) <= len(old.posonlyargs)
        and old_defaults.keys() <= new_defaults.keys()
        and all(text in (None, new_defaults[name]) for name, text in old_defaults.items())
        and all(new_defaults[name] is not None for name in added)
        and (not old.vararg or (new.vararg is not None and new_places == old_places))
        and (not old.kwarg or new.kwarg is not None)
        and not (takes_any_name and added)
    )


def arguments_in(line):
    return ast.parse(f"def function{line.removeprefix(name_in(line))}: pass").body[0].args


def defaults_of(arguments):
    """Each named argument's default as text, or None if it is required."""
    places = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(places) - len(arguments.defaults)) + arguments.defaults
    pairs = zip(places + arguments.kwonlyargs, defaults + arguments.kw_defaults, strict=True)
    return {argument.arg: default and ast.unparse(default) for argument, default in pairs}


def with_additions(listed, present):
    """Every listed line, and each new one after the line that it follows at present."""
    lines, place = list(listed), 0
    for line in present:
        if line not in lines:
            namesakes = [i for i, other in enumerate(lines) if name_in(other) == name_in(line)]
            lines.insert(namesakes[-1] + 1 if namesakes else place, line)
        place = lines.index(line) + 1
    return lines
