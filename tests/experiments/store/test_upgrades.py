"""Stores under another build of this package, or of what it needs."""

import ast
import os
import shutil
import sqlite3
import textwrap
from contextlib import closing
from pathlib import Path

import attr
import attrs
import numpy as np
import pytest
import scipy.stats

from conventions import Experiment, ModelError, grid, load_results, verify
from conventions.experiments.user_code import digests
from conventions.experiments.user_code.code_digests import source_digest
from tests.experiments.models import ROOT, Draw, Report, run_python, start_python

FIRST_RELEASE = ROOT / "tests" / "release" / "stores" / "0.1.0"
STORES = "[study for study in studies.STUDIES if study is not studies.corrected]"


def another_build(folder, *edits):
    """A copy of both packages with each ``(old, new)`` replaced throughout."""
    ignored = shutil.ignore_patterns("*.so", "__pycache__")
    for package in ("conventions", "library"):
        shutil.copytree(ROOT / package, folder / "build" / package, ignore=ignored)
    for old, new in edits:
        files = [
            file for file in (folder / "build").rglob("*.py") if old in file.read_text("utf-8")
        ]
        assert files, old
        for file in files:
            file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
    return str(folder / "build")


def test_stores_resume_after_edits_to_our_code_that_change_no_number(tmp_path):
    shutil.copytree(FIRST_RELEASE, tmp_path, dirs_exist_ok=True)
    run_python(
        tmp_path,
        f"import studies\nfor study in {STORES}: study().run(0, study.__name__ + ' today')",
    )
    new_parameter = "    colour: str = parameter(default='red')\n"
    build = another_build(
        tmp_path,
        ("StateVariable", "Variable"),
        ("outermost", "is_outermost"),
        ("\n    servers: int = parameter(", f"\n{new_parameter}    servers: int = parameter("),
        ("\n    balance: float = parameter(", f"\n{new_parameter}    balance: float = parameter("),
        ("converter=_as_arrivals", "converter=lambda given: list(_as_arrivals(given))"),
    )
    script = f"""
        import studies
        from conventions import describe
        assert "colour" in str(describe(studies.Station))
        assert "colour" in repr(studies.LoadBalancer())
        for study in {STORES}:
            for folder in (study.__name__, study.__name__ + " today"):
                done = []
                results = study(1).run(0, folder, progress=lambda count, _: done.append(count))
                assert done[0] > 0 and len(results.study.earlier_versions) == 1, folder
                assert str(results) == str(study(1).run(0)), folder
        """
    run_python(tmp_path, script, PYTHONPATH=build)


def test_an_edit_to_the_framework_that_changes_numbers_is_caught_and_named(tmp_path):
    study = "from conventions import *\nfrom library import LoadBalancer\n"
    study += "study = Experiment(LoadBalancer(), replications={}, until=5)\n"
    run_python(tmp_path, study.format(2) + "study.run(0, 'kept')")
    build = another_build(tmp_path, ('f"{seed}:{replication}:', 'f"{seed}/{replication}:'))
    script = study.format(3) + "print(verify('kept', workers=0))\nstudy.run(0, 'kept')"
    printed, errors = start_python(tmp_path, script, PYTHONPATH=build).communicate(timeout=120)
    assert "2 differed" in printed
    assert "conventions source was" in printed
    assert "library source" not in printed
    assert "no longer come out the same" in errors
    assert len(load_results(tmp_path / "kept").rows) == 2


def test_a_worker_started_after_an_edit_does_not_join_the_program_from_before_it(tmp_path):
    script = """
        from conventions import Experiment
        import library
        study = Experiment(library.LoadBalancer(), until=1)
        with open(library.__file__, "a") as file:
            file.write("EDITED = True")
        study.run(workers=1)
        """
    process = start_python(tmp_path, script, PYTHONPATH=another_build(tmp_path))
    assert "upgraded or edited since the program started" in process.communicate(timeout=120)[1]


@attrs.frozen
class Wage:
    hourly: int


def test_the_names_in_attrs_and_the_way_numpy_prints_are_no_change(tmp_path, monkeypatch):
    def run(replications, hourly=5):
        values = [Wage(hourly), scipy.stats.Normal(mu=2, sigma=1)]
        return Experiment(Report(), grid(other=values), replications).run(0, tmp_path)

    run(1)
    with np.printoptions(legacy="1.25"):
        assert run(2).study.earlier_versions == []
    renamed = Wage.__setattr__.__code__.replace(co_qualname="_refuse")
    monkeypatch.setattr(Wage.__setattr__, "__code__", renamed)
    with pytest.raises(ModelError, match="other"):
        run(3)
    upgraded = digests.version_of
    monkeypatch.setattr(digests, "version_of", lambda name: upgraded(name) + "+" * (name == "attr"))
    with pytest.raises(ModelError, match="other"):
        run(3, hourly=6)
    assert len(run(3).study.earlier_versions) == 1
    assert attr.__version__ == upgraded("attr")


def test_a_store_of_the_first_release_resumes_under_another_attrs_and_print_style(tmp_path):
    shutil.copytree(FIRST_RELEASE, tmp_path, dirs_exist_ok=True)
    script = """
        import attr._make, numpy, studies
        numpy.set_printoptions(legacy="1.25")
        for function in (studies.Job.__ne__, attr._make._frozen_setattrs):
            function.__code__ = function.__code__.replace(co_qualname="_new." + function.__name__)
        print(len(studies.blocks(1).run(0, "blocks").rows))
        print(len(studies.objects(1).run(0, "objects").rows))
        """
    assert run_python(tmp_path, script).split() == ["12", "12"]


def test_the_hash_of_code_is_the_same_in_every_python():
    """The right value is what Python 3.11, 3.12 and 3.13 each gave."""
    source = """
        def label(job, *rest, width: int = 3):
            print(u"a" f"{job.kind + 'é'!r:>{width}} {job = } {job:}", [n for n in rest], None)
            return lambda: (f"", f'{rest["a"]:{width}}x' "y")
        """
    assert (
        source_digest(ast.parse(textwrap.dedent(source)).body[0])
        == "a40b9fc4d4514594343295f238072c37"
    )


def test_verify_names_the_rounding_of_sum_across_python_3_12(tmp_path):
    Experiment(Draw()).run(0, tmp_path)
    other = "3.11.0" if sum([0.1] * 10) == 1 else "3.12.0"
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as database, database:
        database.execute(
            "UPDATE study SET value = json_set(value, '$.Python', ?) WHERE name = 'versions'",
            [other],
        )
        database.commit()
        assert "sum()" not in str(verify(tmp_path, workers=0))
        database.execute("""UPDATE runs SET statistics = '{"value":0.5}'""")
    assert "sum() rounds" in str(verify(tmp_path, workers=0))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="It needs fork.")
def test_a_migration_that_is_killed_at_any_statement_loses_nothing(tmp_path):
    shutil.copytree(FIRST_RELEASE, tmp_path, dirs_exist_ok=True)
    script = """
        import itertools, os, sqlite3
        from conventions import load_results
        import studies

        def dying_connect(*arguments, connect=sqlite3.connect, **options):
            database = connect(*arguments, **options)
            database.execute("PRAGMA cache_size = 1")  # So that half-done work reaches the file.
            def die(statement):
                if statement.startswith(("CREATE", "UPDATE", "DELETE")) and next(seen) == fatal:
                    os._exit(9)
            database.set_trace_callback(die)
            return database

        before, deaths = str(load_results("objects")), 0
        for fatal in itertools.count(0, 2):
            seen = itertools.count()
            if os.fork() == 0:
                sqlite3.connect = dying_connect
                studies.objects().run(0, "objects")
                os._exit(0)
            died = os.wait()[1]
            assert str(load_results("objects")) == before
            [format] = sqlite3.connect("objects/results.sqlite").execute("PRAGMA user_version")
            assert format == ((1,) if died else (2,))
            if not died:
                break
            deaths += 1
        print(deaths)
        """
    assert int(run_python(tmp_path, script)) >= 8
    assert sorted(path.name for path in Path(tmp_path, "objects").glob("results*")) == [
        "results.sqlite"
    ]
