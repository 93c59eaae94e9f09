"""What is public is kept for good. UPDATE_INTERFACE=1 rewrites the list after an addition."""

import inspect
import os
import re
from pathlib import Path

import typer

import conventions
import library
from conventions.cli.app import build_app

LISTED = Path(__file__).with_name("public_interface.txt")
DOCS = Path(__file__).parents[1] / "docs"
BASE_CLASSES = (".Atomic", ".Coupled", "Model", ".StateMachine")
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
    if issubclass(kind, BaseException) or name.endswith(("Input", "Output")):
        return
    for member in members:
        value = getattr(kind, member)
        has_signature = inspect.isfunction(value) and not name.endswith(COMPILED)
        yield f"{name}.{member}" + (signature(value) if has_signature else "")


def command_lines():
    root = typer.main.get_command(build_app())
    for name, command in {"": root, **root.commands}.items():
        for option in command.params:
            yield " ".join(["$ conventions", name, *option.opts]).replace("  ", " ")


def test_the_public_interface_is_the_listed_one():
    present = [
        *lines_of("conventions", conventions),
        *lines_of("library", library),
        *command_lines(),
    ]
    if os.environ.get("UPDATE_INTERFACE"):
        LISTED.write_text("\n".join(present) + "\n", encoding="utf-8")
    listed = LISTED.read_text(encoding="utf-8").splitlines()
    assert not set(listed) - set(present), "A released name or signature has gone."
    assert not set(present) - set(listed), "Add it to the list, if it is meant to stay for good."


def test_the_accumulators_keep_their_arguments():
    tally = conventions.Tally(quantiles=[0.5], bins=[0, 1])
    tally.add(0.5)
    count = conventions.Count()
    count.add(amount=2)
    level = conventions.Level(initial=3, max_values=5)
    assert (tally.quantile(share=0.5), count.total, level.value) == (0.5, 2, 3)


def test_the_reference_has_every_public_name_and_flag():
    reference = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("reference/*.md"))
    entries = re.findall(r"(?:^\.\. [\w:]+::|^```\{model\}) (?:library\.)?(\w+)", reference, re.M)
    entries += re.findall(r"`(\w+)\(\w+, [^`]*=[^`]*\)`", reference)
    assert not {*conventions.__all__, *library.__all__} - set(entries)
    flags = {word for line in command_lines() for word in line.split() if word.startswith("--")}
    assert not flags - set(re.findall(r"--[\w-]+", reference))
