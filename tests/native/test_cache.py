"""The cache gives back only what is whole and the user's own, and stays within its size."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from conventions.native import cache, cache_writing

ONE, TWO, THREE = (letter * 32 for letter in "abc")
posix_only = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX permissions.")


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("CONVENTIONS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "spare", None)
    return tmp_path / "cache"


@pytest.fixture
def add(tmp_path):
    def add(content, *digests):
        (tmp_path / "made").write_bytes(content)
        return cache_writing.add_module(tmp_path / "made", digests)

    return add


def test_a_module_is_found_by_each_of_its_functions(add, root):
    assert cache.find(ONE) is None and not root.exists()
    module = add(b"code", ONE, TWO)
    assert [cache.find(digest) for digest in (ONE, TWO, THREE)] == [module, module, None]
    assert module.read_bytes() == b"code"
    assert len(list(module.parent.iterdir())) == 3


@pytest.mark.skipif(sys.platform != "linux", reason="The usual place differs.")
def test_the_usual_place(monkeypatch):
    monkeypatch.delenv("CONVENTIONS_CACHE")
    monkeypatch.setenv("HOME", "/home/ann")
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    assert cache.root() == "/home/ann/.cache/devs-conventions"
    monkeypatch.setenv("XDG_CACHE_HOME", "/scratch")
    assert cache.root() == "/scratch/devs-conventions"


@pytest.mark.parametrize("pattern", ["*.module", "*.compiled"])
@pytest.mark.parametrize(
    "damage", [lambda old: b"", lambda old: old[:-1], lambda old: old[:-1] + b"\xff"]
)
def test_a_damaged_file_counts_as_absent_until_it_is_written_again(add, pattern, damage):
    module = add(b"code", ONE)
    [file] = module.parent.glob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert cache.find(ONE) is None
    assert add(b"code", ONE) == cache.find(ONE) == module


def test_an_entry_under_another_name_counts_as_absent(add):
    folder = add(b"code", ONE).parent
    (folder / f"{ONE}.compiled").rename(folder / f"{TWO}.compiled")
    assert cache.find(TWO) is None


@posix_only
@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("mode", [0o770, 0o707])
def test_a_folder_that_others_may_write_to_is_neither_read_nor_written(add, root, level, mode):
    add(b"code", ONE).parents[level].chmod(mode)
    assert cache.find(ONE) is None
    assert not add(b"more", TWO).is_relative_to(root)


def test_a_temporary_folder_stands_in_for_a_cache_that_cannot_be_made(add, root):
    root.write_text("a file")
    module = add(b"code", ONE)
    cache_writing.add_entries({f"{TWO}.refused": "is odd"})
    assert (cache.find(ONE), cache.entry(f"{TWO}.refused")) == (module, "is odd")
    assert root.read_text() == "a file"


def test_the_least_recently_used_go_first_and_other_files_stay(add, root, monkeypatch):
    monkeypatch.setattr(cache_writing, "MOST_BYTES", 250_000)
    folder = add(b"1" * 100_000, ONE).parent
    add(b"2" * 100_000, TWO)
    earlier_build = root / "native-earlier" / f"{ONE}.module"
    earlier_build.parent.mkdir()
    others = [root / "notes.txt", folder / "notes.txt"]
    for file in (earlier_build, *others):
        file.write_bytes(b"0" * 10_000)
    for file in root.rglob("*"):
        os.utime(file, (0, 0 if file == earlier_build else 1))
    cache.find(ONE)
    add(b"3" * 100_000, THREE)
    assert list(cache.modules_of([ONE, TWO, THREE])) == [ONE, THREE]
    assert not earlier_build.parent.exists() and all(file.exists() for file in others)


def test_a_killed_process_frees_its_turn_and_its_leftovers_are_cleared(add):
    script = """
import os
from conventions.native import cache_writing
with cache_writing.turn_to_compile(), cache_writing.workspace() as folder:
    (folder / "module.c").write_text("half")
    print(folder, flush=True)
    os._exit(1)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    leftover = Path(done.stdout.strip())
    with cache_writing.turn_to_compile():
        add(b"code", ONE)
    assert (leftover / "module.c").exists()  # It could still be in use.
    os.utime(leftover, (0, 0))
    add(b"code", ONE)
    assert not leftover.exists()


def test_writers_at_once_never_show_a_reader_half_a_file(tmp_path):
    content = b"code" * 50_000
    (tmp_path / "made").write_bytes(content)
    module = cache_writing.add_module(tmp_path / "made", [ONE])
    seen = []

    def write_and_read():
        for _ in range(20):
            seen.append(cache_writing.add_module(tmp_path / "made", [ONE]))
            seen.append(cache.find(ONE))

    threads = [threading.Thread(target=write_and_read) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert seen == [module] * 160
