"""Runs the code on one Markdown page in the current folder, and compares what it prints.

- A ``python`` block runs in the page's namespace. A ``text`` block right after it is its output.
  A block that prints or raises must show it; an error reads ``ModelError: message``.
- A block whose first line is a comment with a file's name (``# bakery.py``, ``# study.toml``), or
  that comes right after ``<!-- file: cases.csv -->``, is saved under that name, not run.
- In a ``console`` block, each ``$ conventions ...``, ``$ python ...`` or ``$ cd ...`` runs. Lines
  below it are its output. A command with none shown must succeed.
- In output, ``...`` stands for any text. Other blocks, such as ``sh``, are not run.

With ``--update``, output that differs is written into the page.
"""

import contextlib
import doctest
import io
import linecache
import os
import re
import shlex
import subprocess
import sys
import types
from pathlib import Path

from conventions import ConventionsError

BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?^```(\S*)[^\n]*\n(.*?)^```$", re.M | re.S)
FILE_COMMENT = re.compile(r"# ([\w/]+\.(?:py|toml))\n")
PROGRAMS = {"conventions": [sys.executable, "-m", "conventions"], "python": [sys.executable]}


def matches(shown, printed):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(shown, printed, flags)


def run_python(code, name, namespace):
    # As a notebook does for a cell, so that tracebacks and inspect find the source.
    linecache.cache[name] = (len(code), None, code.splitlines(keepends=True), name)
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed):
        try:
            exec(compile(code, name, "exec"), namespace)
        except ConventionsError as error:
            print(f"{type(error).__name__}: {error}")
    return printed.getvalue()


def run_command(line):
    program, *arguments = shlex.split(line.replace("\\\n", " "))
    if program == "cd":
        os.chdir(arguments[0])
        return 0, ""
    done = subprocess.run(
        [*PROGRAMS[program], *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | {"COLUMNS": "100", "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"},
        timeout=300,
    )
    printed = done.stdout.replace(os.getcwd() + os.sep, "")
    return done.returncode, "".join(f"{line.rstrip()}\n" for line in printed.splitlines())


def differences(page):
    """Yield (start, end, printed) for each stretch of the page that should read otherwise."""
    main = types.ModuleType("__main__")
    main.runner = sys.modules["__main__"]  # Keeps this module alive.
    sys.modules["__main__"] = main
    sys.path.insert(0, os.getcwd())
    blocks = list(BLOCK.finditer(page))
    for number, block in enumerate(blocks):
        file_name, language, body = block.groups()
        if file_name or (comment := FILE_COMMENT.match(body)):
            path = Path(file_name or comment[1])
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(body, encoding="utf-8")
        elif language == "python":
            printed = run_python(body, f"<block {number}>", vars(main))
            after = blocks[number + 1] if number + 1 < len(blocks) else None
            if after and after[2] == "text" and not page[block.end() : after.start()].strip():
                if not matches(after[3], printed):
                    yield *after.span(3), printed
            elif printed:
                yield block.end(), block.end(), f"\n\n```text\n{printed}```"
        elif language == "console":
            for command in re.finditer(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", body, re.M):
                status, printed = run_command(command[1])
                if not matches(command[2], printed) if command[2].strip() else status:
                    start, end = command.span(2)
                    yield block.start(3) + start, block.start(3) + end, printed


if __name__ == "__main__":
    path = Path(sys.argv[1])
    page = path.read_text(encoding="utf-8")
    found = list(differences(page))
    for start, end, printed in reversed(found):
        line = page.count("\n", 0, start) + 1
        print(f"{path}:{line} shows:\n{page[start:end]}\nbut the code printed:\n{printed}")
        page = page[:start] + printed + page[end:]
    if "--update" in sys.argv:
        path.write_text(page, encoding="utf-8")
    elif found:
        sys.exit(1)
