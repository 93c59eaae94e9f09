"""Runs the library's tests with native hooks or with Python's, and makes sure which it was.

In ``make test`` the library's classes are native, and the tests' own are Python.
``make test-hooks`` runs them with HOOKS=python, where both are Python, and with HOOKS=native.
"""

import os
from functools import cache
from pathlib import Path

import pytest

from conventions.native import choice, linking, user_code
from conventions.native.choice import TRANSITIONS, NativeChoice, refusal_of
from conventions.native.digests import digest_of
from tests.native.both_ways import functions_in

HOOKS = os.environ.get("HOOKS")
assert HOOKS in (None, "python", "native")


@cache
def compile_file(path):
    codes = functions_in(compile(path.read_text(), path, "exec"))
    codes = [code for code in codes if not code.co_name.startswith("test_")]
    user_code.compile_into_cache(codes)
    user_code.link(map(digest_of, codes))
    assert sum(map(linking.is_linked, codes)) >= len(codes) / 2


@pytest.fixture(autouse=True)
def hooks_as_asked(request, monkeypatch):
    wrong = []

    class CheckedChoice(NativeChoice):
        def __init__(self, wanted, model, is_watched):
            wanted = False if HOOKS == "python" else wanted
            self.may_be_native = wanted is not False and not is_watched
            super().__init__(wanted, model, is_watched)

        def hooks_for(self, layout, written, *more):
            hooks = super().hooks_for(layout, written, *more)
            kind = layout.model_class
            is_native = hooks is not None and self.reasons[kind.__name__] is None
            is_checked = kind.__module__.startswith("library.") and written.keys() & TRANSITIONS
            if is_checked and is_native != (self.may_be_native and not refusal_of(None, False)):
                wrong.append(kind)
            return hooks

    if HOOKS == "native":
        assert not linking.unavailable()
        here = Path(__file__).parent
        for path in (here / "support.py", here / "views/processes/stories.py", request.path):
            compile_file(path)
    monkeypatch.setattr(choice, "NativeChoice", CheckedChoice)
    yield
    assert not wrong, "These did not run in the way that was asked for."
