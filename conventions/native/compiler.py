"""Turns C text into an extension module, with the compiler that setuptools picks."""

import os
import shlex
import signal
import subprocess
import sys
import sysconfig
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from conventions.errors import ConventionsError, ModelError
from conventions.native.toolchain import FLAGS, HEADERS, MODULE_NAME

_LONGEST_SECONDS = 300
# They could change how numbers are rounded, or tie a module in a shared cache to one processor.
_IGNORED_VARIABLES = ("CFLAGS", "CPPFLAGS", "LDFLAGS")
_BUILD = """
import sys
from setuptools import Distribution, Extension

name, headers, *flags = sys.argv[1:]
extension = Extension(name, ["module.c"], include_dirs=[headers], extra_compile_args=flags)
build = Distribution({"ext_modules": [extension]}).get_command_obj("build_ext")
build.build_lib = build.build_temp = "."
build.ensure_finalized()
build.run()
"""


class CompilingFailed(ConventionsError):
    """There is a compiler, but it made no module."""


def require_compiler() -> None:
    """Raise a ModelError unless a C compiler runs and finds Python's headers."""
    compiler = os.environ.get("CC") or sysconfig.get_config_var("CC")
    if not compiler:  # As on Windows, where only setuptools can find one.
        return
    headers = [f"-I{sysconfig.get_path(name)}" for name in ("include", "platinclude")]
    try:
        _run([*shlex.split(compiler), *headers, "-include", "Python.h", "-E", "-xc", os.devnull])
    except (CompilingFailed, ValueError) as error:
        raise ModelError(
            f"Compiling a model needs a C compiler and Python's header files, but '{compiler}' "
            f"does not work here: {error}\n"
            "On Debian or Ubuntu install build-essential and python3-dev, on Fedora gcc and "
            "python3-devel, and on macOS run xcode-select --install. Or leave out native=True or "
            "--native: the results are the same."
        ) from None


def compiled(source: str, folder: Path) -> Path:
    """The module. It and all else that is written are in ``folder``, which must be empty."""
    (folder / "module.c").write_text(source, encoding="utf-8")
    _run([sys.executable, "-P", "-c", _BUILD, MODULE_NAME, str(HEADERS), *FLAGS], folder)
    return folder / (MODULE_NAME.replace(".", "/") + EXTENSION_SUFFIXES[0])


def _run(command: list[str], folder: Path | None = None) -> None:
    environment = {name: os.environ[name] for name in os.environ if name not in _IGNORED_VARIABLES}
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment | ({"TMPDIR": str(folder)} if folder else {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            errors="replace",
            # So that it can be ended together with the programs that it starts.
            start_new_session=True,
        )
    except OSError as error:
        raise CompilingFailed(f"{error.strerror}.") from None
    with process:
        try:
            lines = process.communicate(timeout=_LONGEST_SECONDS)[1].splitlines()
        except subprocess.TimeoutExpired:
            raise CompilingFailed(f"It took more than {_LONGEST_SECONDS} s.") from None
        finally:
            if process.returncode is None:
                _end(process)
    if process.returncode:
        errors = [line for line in lines if "error:" in line] or lines[-1:]
        raise CompilingFailed(errors[0] if errors else f"Its exit status was {process.returncode}.")


def _end(process: "subprocess.Popen[str]") -> None:
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
