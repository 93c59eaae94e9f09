"""Stores that others are reading, that cannot be written, or that lie in awkward places."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from conventions import ConventionsError, Experiment, ModelError, load_results, verify
from conventions.experiments.store.database import address_of
from tests.experiments.models import Draw, eventually, run_python, start_python

posix_only = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX files and users.")
MODEL = """
from conventions import *
class Shop(Atomic):
    tills: int = state_variable(1, statistic=True)
"""


def keep(folder, replications, progress=None):
    return Experiment(Draw(), replications=replications).run(0, folder, progress=progress)


def half_read(folder):
    reader = sqlite3.connect(folder / "results.sqlite")
    cursor = reader.execute("SELECT * FROM study")
    cursor.fetchone()
    return reader, cursor


def runs_in_the_one_file(folder):
    assert [path.name for path in folder.glob("*sqlite*")] == ["results.sqlite"]
    with closing(sqlite3.connect(folder / "results.sqlite")) as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == ("delete",)
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        return database.execute("SELECT count(*) FROM runs").fetchone()[0]


@posix_only
def test_a_reader_who_comes_during_a_batch_and_never_leaves_costs_no_run(tmp_path):
    readers = []

    def progress(done, total):
        if done == 5:
            readers.extend(half_read(tmp_path))
        if done == 20:
            eventually(lambda: len(load_results(tmp_path).rows) == 20)

    assert keep(tmp_path, 30, progress).rows == load_results(tmp_path).rows
    assert runs_in_the_one_file(tmp_path) == 30
    assert readers[1].fetchall()
    readers[0].close()


def test_a_reader_who_came_before_a_batch_sees_its_runs_afterwards(tmp_path):
    keep(tmp_path, 3)
    reader, cursor = half_read(tmp_path)
    with closing(reader):
        keep(tmp_path, 9, lambda done, total: done == 8 and cursor.fetchall())
        assert reader.execute("SELECT count(*) FROM runs").fetchone() == (9,)
    assert runs_in_the_one_file(tmp_path) == 9


def test_a_batch_that_is_killed_while_a_reader_keeps_it_out_loses_nothing(tmp_path):
    keep(tmp_path / "kept", 3)
    script = """
        import time
        from tests.experiments.store.test_store_access import keep
        keep("kept", 9, lambda done, total: done == 7 and time.sleep(600))
        """
    reader, _cursor = half_read(tmp_path / "kept")
    with closing(reader), start_python(tmp_path, script) as process:
        try:
            eventually(lambda: len(load_results(tmp_path / "kept").rows) == 7)
        finally:
            process.kill()
    started_from = []
    keep(tmp_path / "kept", 9, lambda done, total: started_from.append(done))
    assert (started_from[0], runs_in_the_one_file(tmp_path / "kept")) == (7, 9)


def test_another_programs_unfinished_change_is_not_overwritten(tmp_path):
    keep(tmp_path, 3)
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as other:
        other.execute("DELETE FROM runs")
        with pytest.warns(UserWarning, match="every run is in results.continued.sqlite"):
            keep(tmp_path, 5)
    assert len(load_results(tmp_path).rows) == 5
    keep(tmp_path, 5)
    assert runs_in_the_one_file(tmp_path) == 5


@posix_only
def test_a_read_only_store_opens_and_says_why_it_cannot_grow():
    script = """
        import os, pathlib
        from conventions import ConventionsError, load_results
        from tests.experiments.store.test_store_access import keep
        for folder in ("whole", "file", "hidden"):
            keep(folder, 2)
        for path in [*pathlib.Path().rglob("*"), pathlib.Path()]:
            path.chmod(0o777)
        for path in [*pathlib.Path("whole").iterdir(), "whole", "file/results.sqlite"]:
            os.chmod(path, 0o555)
        os.chmod("hidden/results.sqlite", 0)
        if os.geteuid() == 0:  # Permissions do not bind the administrator.
            os.seteuid(65534)
        print(len(load_results("whole").rows))
        for folder in ("whole", "file", "hidden"):
            try:
                load_results(folder) if folder == "hidden" else keep(folder, 3)
            except ConventionsError as error:
                print(error)
        """
    with tempfile.TemporaryDirectory() as folder:
        count, *errors = run_python(folder, script).splitlines()
    assert (count, len(errors)) == ("2", 3)
    assert all(
        "read-only, or you lack permission" in line and "disk" not in line for line in errors
    )


def test_a_store_without_its_model_says_how_to_name_it(project):
    Path("shop.py").write_text(MODEL)
    run_python(project, "from shop import *\nExperiment(Shop()).run(0, 'kept')")
    shutil.move("shop.py", "moved.py")
    with pytest.raises(ModelError, match=r"no file shop\.py.*--model FILE\.py:Shop"):
        verify("kept")


@posix_only
def test_an_accented_model_file_is_found_in_an_ascii_locale(project):
    Path("café.py").write_text(MODEL + "Experiment(Shop()).run(0, 'kept')", encoding="utf-8")
    run_python(project, Path("café.py").read_text(encoding="utf-8"), name="café.py")
    script = """
        import sys
        from conventions import verify
        print(sys.getfilesystemencoding(), verify("kept", workers=0).ok)
        """
    printed = run_python(project, script, LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    assert printed.split() == ["ascii", "True"]


def test_sqlite_takes_the_address_of_a_file_on_a_windows_share():
    assert address_of(PureWindowsPath(r"C:\a b\r.sqlite")) == "file:///C:/a%20b/r.sqlite"
    address = address_of(PureWindowsPath(r"\\server\share\r.sqlite"))
    assert address == "file:////server/share/r.sqlite"
    sqlite3.connect(f"{address}?mode=memory", uri=True).close()


def test_damaged_notes_are_found_on_opening(tmp_path):
    [run] = keep(tmp_path, 1).rows
    with closing(sqlite3.connect(tmp_path / "results.sqlite")) as database, database:
        insert = "INSERT INTO run_parts SELECT identity, replication, ?, '[[1]]' FROM runs"
        database.execute(insert, ["from a later release"])
        database.commit()
        assert load_results(tmp_path).rows == [run]
        database.execute(insert, ["notes"])
    with pytest.raises(ConventionsError, match="damaged"):
        load_results(tmp_path)
