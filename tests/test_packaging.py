"""The package installs from an sdist, a wheel or a git URL, and works outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pandas
import pytest

from conventions.basics.backend import loop_in_use
from conventions.native import toolchain
from tests.cli import running

ROOT = Path(__file__).parents[1]


def run(*command, cwd, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        command, cwd=cwd, env=inherited | environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def clean_copy(tmp_path):
    source = tmp_path / "source"
    anywhere = shutil.ignore_patterns(".*", "*.so", "*.egg-info", "__pyc*")

    def made(folder, names):
        # The package has a folder called results too.
        at_the_top = {"build", "dist", "results"} if Path(folder) == ROOT else set()
        return anywhere(folder, names) | at_the_top

    shutil.copytree(ROOT, source, ignore=made)
    return source


def quick_compiler(tmp_path):
    """The environment for a build with no optimization, which would take most of its time."""
    if sys.platform == "win32":
        return {}
    # CFLAGS would come before the -O3 of setup.py, and the last one counts.
    script = tmp_path / "cc"
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC")
    script.write_text(f'#!/bin/sh\nexec {compiler} "$@" -O0\n')
    script.chmod(0o755)
    return {"CC": str(script)}


def run_installed(tmp_path, *arguments, cwd):
    # -S keeps the checkout's own editable install out of reach.
    path = os.pathsep.join([str(tmp_path / "installed"), sysconfig.get_path("purelib")])
    return run(sys.executable, "-S", *arguments, cwd=cwd, PYTHONPATH=path, PYTHONUTF8="1")


def install_and_run(tmp_path, requirement, **environment):
    """Install with only the dependencies borrowed. Check a study, and return the version line."""
    target = tmp_path / "installed"
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--no-index")
    pip += ("--no-build-isolation", "--disable-pip-version-check")
    run(*pip, "--no-cache-dir", "--target", target, requirement, cwd=tmp_path, **environment)
    assert all((target / package / "py.typed").exists() for package in ("conventions", "library"))

    def conventions(*arguments):
        return run_installed(tmp_path, "-m", "conventions", *arguments, cwd=tmp_path)

    conventions("new", "office")
    assert (tmp_path / "office" / "model.py").exists()
    shutil.copy(ROOT / "examples" / "load_balancer.toml", tmp_path)
    study = ("run", "load_balancer.toml", "--replications", "2", "--json")
    rows = json.loads(conventions(*study, "--out", "results"))["runs"]
    assert (tmp_path / "results" / "report.html").exists()
    from_checkout = running.conventions("run", tmp_path / study[1], *study[2:], "--workers", 0)
    assert rows == from_checkout.json()["runs"]
    assert len(rows) == 10
    return conventions("--version")


def follow_tutorial(tmp_path, page):
    """It fails unless the page's code prints what the page shows."""
    folder = tmp_path / "tutorial"
    folder.mkdir(exist_ok=True)
    shutil.copy(ROOT / "tests" / "page_runner.py", folder)
    (folder / "page.md").write_text(page, encoding="utf-8")
    run_installed(tmp_path, "page_runner.py", "page.md", cwd=folder)
    (folder / "rotas.png").unlink()
    return folder


def check_rota_tutorial(tmp_path):
    """It gives the manual's answer from its own file, and from that file saved in other ways."""
    page = (ROOT / "docs" / "tutorial" / "from-records-to-a-rota.md").read_text(encoding="utf-8")
    folder = follow_tutorial(tmp_path, page)
    visits = pandas.read_csv(folder / "visits.csv", parse_dates=["Arrived", "Seen", "Left"])
    (folder / "visits.csv").unlink()
    german = {"sep": ";", "date_format": "%d.%m.%Y %H:%M", "lineterminator": "\r\n"}
    visits.to_csv(folder / "Besuche.csv", index=False, encoding="utf-8-sig", **german)
    visits.to_excel(folder / "visits.xlsx", index=False)
    from_reading_on = page[page.index("## 1. ") :]
    for name in ("Besuche.csv", "visits.xlsx"):
        follow_tutorial(tmp_path, from_reading_on.replace("visits.csv", name))


# One test, since each process that had a part of it would have to build the wheel.
@pytest.mark.skipif(loop_in_use() == "interpreted", reason="needs a C compiler")
def test_a_wheel_built_from_the_sdist_is_compiled_and_runs_the_rota_tutorial(tmp_path):
    source = clean_copy(tmp_path)
    build = (sys.executable, "-m", "build", "--no-isolation")
    run(*build, cwd=source, **quick_compiler(tmp_path))
    (wheel,) = (source / "dist").glob("*.whl")
    version = install_and_run(tmp_path, wheel, CC="no-such-compiler")
    assert "(compiled loop)" in version
    assert ("native library" in version) == (toolchain.unsupported() is None)
    check_rota_tutorial(tmp_path)


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("git"), reason="needs CC and git")
def test_a_git_url_installs_with_no_compiler(tmp_path):
    source = clean_copy(tmp_path)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org")
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *arguments, cwd=source)
    version = install_and_run(tmp_path, f"git+{source.as_uri()}", CC="no-such-compiler")
    assert "(interpreted loop)" in version
