"""The cases of corners.py, and proof that comparing them means something."""

import sys
from pathlib import Path

import pytest

from tests.native import both_ways, corners
from tests.native.both_ways import difference, needs_native

pytestmark = needs_native

TELLTALES = """\
import traceback

def is_native():
    return traceback.extract_stack(limit=1)[0].name != "is_native"

def signed_zero():
    return -0.0 if is_native() else 0.0
"""


@pytest.fixture(scope="module")
def telltales(tmp_path_factory):
    path = tmp_path_factory.mktemp("corners") / "telltales.py"
    path.write_text(TELLTALES)
    assert not both_ways.link(path, Path(corners.__file__), both_ways.CALLEES)
    return both_ways.names_in(path)


@pytest.mark.parametrize("name", [name for name in vars(corners) if name.startswith("case_")])
def test_a_corner_is_as_in_python(name, telltales):
    case = getattr(corners, name)
    with both_ways.undisturbed():
        found = difference(case) or both_ways.leak(
            lambda: both_ways.observed(both_ways.as_native, case, tuple), vars(corners).values()
        )
    assert not found, found


def test_a_difference_and_a_leak_are_seen(telltales):
    assert "native: returned -0.0" in difference(telltales["signed_zero"])
    hoard = []
    with both_ways.undisturbed():
        assert "memory" in both_ways.leak(lambda: hoard.append(object()))
        assert "sys" in both_ways.leak(lambda: hoard.append(sys), [sys])
