"""What is public is kept for good. A signature may gain optional arguments, and nothing else.

public_interface.txt lists all that is public. UPDATE_INTERFACE=1 adds what is new to it, and never
takes a line out. release/interface.txt is that list as it was last released, so a line that is
deleted by hand is still missed.
"""

import os
import re
from pathlib import Path

import pytest

import conventions
import library
from tests.release.interface import broken, command_lines, present_lines, with_additions

LISTED = Path(__file__).with_name("public_interface.txt")
RELEASED = Path(__file__).parent / "release" / "interface.txt"
DOCS = Path(__file__).parents[1] / "docs"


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
