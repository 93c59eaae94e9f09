"""What is public is kept for good. A signature may gain optional arguments, and nothing else.

public_interface.txt lists all that is public. UPDATE_INTERFACE=1 adds what is new to it, and never
takes a line out. release/interface.txt is that list as it was last released, so a line that is
deleted by hand is still missed.
"""

import inspect
import os
import re
import typing
from pathlib import Path
from types import SimpleNamespace

import pytest

import conventions
import library
from tests.release import interface
from tests.release.interface import broken, command_lines, name_in, with_additions

LISTED = Path(__file__).with_name("public_interface.txt")
RELEASED = Path(__file__).parent / "release" / "interface.txt"
DOCS = Path(__file__).parents[1] / "docs"
# Users are handed these and never make them, so only their names and these members are promised.
RETURNED = {
    "BatchWarning": "",
    "CheckReport": "findings passed",
    "DescriptionEntry": "count doc has_value name type unit value",
    "Diagram": "dot mermaid",
    "Difference": "now replication scenario statistic stored",
    "Finding": "details status summary",
    "Optimum": "high low mean n notes parameters search_mean trials",
    "ProbeResult": "next_due outputs over_time state statistics time",
    "Readings": "",
    "Study": "description fixed max_replications model names parameters precision replications "
    "scenarios settings swept timeout versions",
    "Table": "",
    "TraceEvent": "changes elapsed kind next_due outputs path port time value",
    "Verification": "changes checked differences ok total",
}


def present_lines():
    lines = []
    for line in interface.present_lines():
        package, name, member = [*name_in(line).split("."), "", ""][:3]
        if package != "conventions" or name not in RETURNED or member in RETURNED[name].split():
            lines.append(line)
        elif not member:
            lines.append(name_in(line))
    return lines


def read(path):
    return path.read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("promised", [RELEASED, LISTED], ids=["released", "listed"])
def test_nothing_public_has_gone_or_changed(promised):
    assert not broken(read(promised), present_lines())


def test_all_that_is_public_is_listed():
    present = present_lines()
    if os.environ.get("UPDATE_INTERFACE"):
        LISTED.write_text("\n".join(with_additions(read(LISTED), present)) + "\n", encoding="utf-8")
    unlisted = set(present) - set(read(LISTED))
    assert not unlisted, "If it is meant to stay for good, run this with UPDATE_INTERFACE=1."


def test_an_update_only_adds():
    listed = ["gone", "f(a)", "g(a)", "last"]
    present = ["first", "f(a, *, b=1)", "g(b)", "new", "last"]
    updated = with_additions(listed, present)
    assert updated == ["first", "gone", "f(a)", "f(a, *, b=1)", "g(a)", "g(b)", "new", "last"]
    assert broken(updated, present) == ["gone", "g(a)"]


@pytest.mark.parametrize(
    ("released", "present"),
    [
        ("f(a, b=1)", "f(a, b=1, *, c=None)"),
        ("f(a, b=1)", "f(a, b=1, c=2)"),
        ("f(a)", "f(a=1)"),
        ("f(*, a, b=(1, 2))", "f(*, c=0, a, b=(1, 2))"),
        ("f(a, *rest)", "f(a, *rest, b=1)"),
        ("f(a, **settings)", "f(a, *, b=1, **settings)"),
    ],
)
def test_a_signature_may_gain_optional_arguments(released, present):
    assert not broken([released], [present])


@pytest.mark.parametrize(
    ("released", "present"),
    [
        ("f(a)", "f"),
        ("f(a)", "f(...)"),
        ("f(a)", "f(b)"),
        ("f(a)", "f(a, /)"),
        ("f(a)", "f(a, *, b)"),
        ("f(a, b)", "f(b, a)"),
        ("f(a, b=1)", "f(a)"),
        ("f(a, b=1)", "f(a, b)"),
        ("f(a, b=1)", "f(a, b=1.0)"),
        ("f(a, b=1)", "f(a, *, b=1)"),
        ("f(a, b=1)", "f(a, c=2, b=1)"),
        ("f(*, a=1)", "f(**options)"),
        ("f(a, *rest)", "f(a)"),
        ("f(a, *rest)", "f(a, b=1, *rest)"),
        ("f(a, **settings)", "f(a)"),
        ("f(**values)", "f(*, b=1, **values)"),
        ("Model input job", "Model output job"),
        ("$ conventions run --out", "$ conventions run --output"),
        ("$ conventions run(model)", "$ conventions run(model, *, out)"),
    ],
)
def test_any_other_change_breaks_the_promise(released, present):
    assert broken([released], [present]) == [released]


def test_the_accumulators_keep_their_arguments():
    tally = conventions.Tally(quantiles=[0.5], bins=[0, 1])
    tally.add(0.5)
    count = conventions.Count()
    count.add(amount=2)
    level = conventions.Level(initial=3, max_values=5)
    assert (tally.quantile(share=0.5), count.total, level.value) == (0.5, 2, 3)


def test_the_reference_has_every_public_name_and_flag():
    reference = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("reference/*.md"))
    entries = re.findall(r"^(?:\.\. [\w:]+:: |<!-- entry: \w+\.)(\w+)", reference, re.M)
    # A constant or a type alias has no docstring, so its entry is written by hand.
    entries += re.findall(r"^\*\*`(\w+)`\*\*", reference, re.M)
    assert not {*conventions.__all__, *library.__all__} - set(entries)
    flags = {word for line in command_lines() for word in line.split() if word.startswith("--")}
    assert not flags - set(re.findall(r"--[\w-]+", reference))


def classes_in(annotation):
    if isinstance(annotation, type):
        yield annotation
    for part in filter(None, [typing.get_origin(annotation), *typing.get_args(annotation)]):
        yield from classes_in(part)


def handed_out(name, value):
    """What a function returns, or what a class's public methods and attributes give."""
    if inspect.isfunction(value):
        yield name, value.__annotations__.get("return"), value.__globals__
    elif isinstance(value, property):
        yield from handed_out(name, value.fget)
    elif inspect.isclass(value):
        names = vars(inspect.getmodule(value))
        for member, annotation in inspect.get_annotations(value).items():
            if not member.startswith("_"):
                yield f"{name}.{member}", annotation, names
        for member, held in inspect.getmembers(value):
            if not member.startswith("_") and not inspect.isclass(held):
                yield from handed_out(f"{name}.{member}", held)


def test_every_class_of_ours_that_a_public_name_returns_is_public():
    public = {name: getattr(conventions, name) for name in conventions.__all__}
    # These are other packages' classes, which are imported only for type checkers.
    foreign = dict.fromkeys(["Axes", "Figure", "Generator"], object)
    returned = {
        kind: place
        for name, value in public.items()
        for place, annotation, names in handed_out(name, value)
        for kind in classes_in(
            typing.get_type_hints(
                SimpleNamespace(__annotations__={"it": annotation}), foreign | names
            )["it"]
        )
        if kind.__module__.startswith("conventions.")
    }
    assert {conventions.Optimum, conventions.Finding, conventions.Study} <= returned.keys()
    assert not {place: kind for kind, place in returned.items() if kind not in public.values()}
