"""Runs the command line in this process, or in one of its own."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from conventions.cli import main

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "conventions"]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


def conventions(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as ending:
            return Outcome(ending.code or 0, out.getvalue(), err.getvalue())


def environment(**more):
    return os.environ | {"PYTHONPATH": str(ROOT)} | more


def in_new_process(*arguments, **variables):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=environment(**variables),
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
    return Outcome(done.returncode, done.stdout, done.stderr)
