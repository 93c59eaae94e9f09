"""The manual's code runs, and prints what the manual shows. UPDATE_DOCS=1 rewrites the output.

That covers the ``python`` and ``console`` blocks. The ``sh`` blocks are not run.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if any(fence in page.read_text(encoding="utf-8") for fence in ("```python", "```console"))
]


def run_page(page, folder, *options):
    return subprocess.run(
        [sys.executable, ROOT / "tests" / "page_runner.py", page, *options],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "Agg", "PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_page_shows_what_its_code_prints(page, tmp_path):
    done = run_page(page, tmp_path, *(["--update"] if os.environ.get("UPDATE_DOCS") else []))
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "text",
    [
        "```python\nprint(1 + 1)\n```\n\n```text\n3\n```\n",
        "```python\nprint('not shown')\n```\n",
        "```console\n$ python -c 'print(2)'\n3\n```\n",
        "```console\n$ python -c 'raise SystemExit(1)'\n```\n",
    ],
)
def test_a_wrong_page_is_caught(text, tmp_path):
    (tmp_path / "page.md").write_text(text)
    done = run_page(tmp_path / "page.md", tmp_path)
    assert done.returncode == 1
    assert "but the code printed" in done.stdout


def test_the_architecture_page_names_every_folder_and_only_files_that_exist():
    page = (ROOT / "docs" / "background" / "architecture.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`([\w/]+(?:/|\.pyx?))`", page)) - {"tests/"}
    paths = [path for top in ("conventions", "library") for path in (ROOT / top).rglob("*")]
    present = [f"/{path.relative_to(ROOT).as_posix()}{'/' * path.is_dir()}" for path in paths]
    present += ["/library/", *[f"/{name}" for name in named if (ROOT / name).exists()]]
    assert [name for name in named if not any(at.endswith(f"/{name}") for at in present)] == []
    folders = [path.parent.name for path in paths if path.name == "__init__.py"]
    assert [name for name in folders if f"{name}/" not in page] == []
