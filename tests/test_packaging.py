"""The package installs from an sdist, a wheel or a git URL, and works outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from conventions.basics.backend import loop_in_use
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


def install_and_run(tmp_path, requirement, **environment):
    """Install with only the dependencies borrowed. Check a study, and return the version line."""
    target = tmp_path / "installed"
    pip = (sys.executable, "-m", "pip", "install", "--no-deps", "--no-index")
    pip += ("--no-build-isolation", "--disable-pip-version-check")
    run(*pip, "--no-cache-dir", "--target", target, requirement, cwd=tmp_path, **environment)
    assert all((target / package / "py.typed").exists() for package in ("conventions", "library"))

    def conventions(*arguments):
        # -S keeps the checkout's own editable install out of reach.
        path = os.pathsep.join([str(target), sysconfig.get_path("purelib")])
        command = (sys.executable, "-S", "-m", "conventions", *arguments)
        return run(*command, cwd=tmp_path, PYTHONPATH=path)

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


@pytest.mark.skipif(loop_in_use() == "interpreted", reason="needs a C compiler")
def test_a_wheel_built_from_the_sdist_is_compiled(tmp_path):
    source = clean_copy(tmp_path)
    build = (sys.executable, "-m", "build", "--no-isolation")
    run(*build, cwd=source, **quick_compiler(tmp_path))
    (wheel,) = (source / "dist").glob("*.whl")
    assert "(compiled loop)" in install_and_run(tmp_path, wheel)


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("git"), reason="needs CC and git")
def test_a_git_url_installs_with_no_compiler(tmp_path):
    source = clean_copy(tmp_path)
    git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org")
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        run(*git, *arguments, cwd=source)
    version = install_and_run(tmp_path, f"git+{source.as_uri()}", CC="no-such-compiler")
    assert "(interpreted loop)" in version
