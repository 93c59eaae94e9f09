"""The same seed gives the numbers that it gave when they were released, with the same types.

The models are in cases/, and use only public names. Each is run in four settings: plain, with a
warm-up, with a resolution, and with both. recorded/ has a line for each figure and a column for
each setting. There, "=" repeats the cell to its left, "-" is no figure, and "list#..." is the
digest of a long value. A model may gain statistics, but may not drop, change or reorder one. The
figures were recorded on x86-64 Linux; another kind of machine or another NumPy may give other bits.

Every case is run with Python hooks, and again with all its hooks compiled.

To add a case, put it in cases/ and run record_figures.py. Never edit a recorded case or figure.

To correct a figure that was wrong, first test the right value against theory or a calculation by
hand, in the model's own tests. This test then fails, and prints a line for each figure that moved.
Make sure that the fault explains each one, copy the lines into corrections.tsv, and give each its
reason. The columns are separated by tabs, and a corrected value of "-" means that the figure goes.
"""

import pytest

import library
from conventions import Atomic, Coupled, Distribution
from conventions.native import linking, user_code
from tests.release import figures
from tests.release.cases import SUBJECTS, randomness
from tests.release.figures import SETTINGS, Case, read_corrections, read_recorded

RECORDED = {name: case for subject in SUBJECTS for name, case in read_recorded(subject).items()}
CASES = {name: case for cases in SUBJECTS.values() for name, case in cases.items()}
CORRECTIONS = read_corrections()


@pytest.fixture(scope="module", params=[False, True], ids=["python", "native"])
def native(request):
    if request.param:
        if reason := linking.unavailable():
            pytest.skip(reason)
        # All at once, since each start of the compiler takes time.
        user_code.compile_user_code(*[case.model for case in CASES.values()])
    return request.param


@pytest.mark.parametrize("name", RECORDED)
def test_the_figures_are_the_released_ones(name, native):
    moved = []
    for setting, recorded in RECORDED[name].items():
        expected = recorded | {
            key[2]: text for key, (text, _) in CORRECTIONS.items() if key[:2] == (name, setting)
        }
        present = CASES[name].figures(setting, native)
        moved += [
            f"{name}\t{setting}\t{figure}\t{present.get(figure, '-')}\tREASON (was {text})"
            for figure, text in expected.items()
            if present.get(figure, "-") != text
        ]
        order = [figure for figure in present if figure in recorded]
        assert order == [figure for figure in recorded if figure in present]
    if moved:
        pytest.fail("\n".join(["Released figures have changed:", *moved]), pytrace=False)


def test_every_case_is_recorded_once():
    assert sorted(name for cases in SUBJECTS.values() for name in cases) == sorted(RECORDED)


def test_every_correction_changes_a_figure_and_says_why():
    for (name, setting, figure), (text, reason) in CORRECTIONS.items():
        assert RECORDED[name][setting].get(figure, "-") != text
        assert reason.strip() and not reason.startswith("REASON")


def test_every_library_model_and_distribution_has_a_case():
    def kinds_in(model):
        yield from type(model).__mro__
        for part in getattr(model, "PARTS", ()):
            yield from kinds_in(part)

    used = {kind for case in CASES.values() for kind in kinds_in(case.model)}
    used |= {type(distribution) for distribution in randomness.DISTRIBUTIONS.values()}
    public = [getattr(library, name) for name in library.__all__]
    kinds = [kind for kind in public if isinstance(kind, type)]
    assert not {kind for kind in kinds if issubclass(kind, Atomic | Coupled | Distribution)} - used


def test_recording_adds_cases_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "RECORDED", tmp_path)
    red, blue = Case(library.Colours(colour="red")), Case(library.Colours(colour="blue"))
    assert figures.record_new("lamps", {"first": red}) == ["first"]
    assert figures.record_new("lamps", {"first": blue, "second": blue}) == ["second"]
    assert read_recorded("lamps") == {
        "first": {setting: red.figures(setting) for setting in SETTINGS},
        "second": {setting: blue.figures(setting) for setting in SETTINGS},
    }
