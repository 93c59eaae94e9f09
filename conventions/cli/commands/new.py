"""``conventions new``."""

from pathlib import Path
from typing import Annotated

import typer

from conventions.cli.output import say
from conventions.errors import ModelError

FILES = ("model.py", "study.toml", "test_model.py")


def new(name: Annotated[Path, typer.Argument(help="The folder to write the study in.")]) -> None:
    """Write a small working study to start from: a model, a study file and a test."""
    from importlib.resources import files

    if taken := [file for file in FILES if (name / file).exists() or (name / file).is_symlink()]:
        raise ModelError(
            f"{name} already holds {', '.join(taken)}, so nothing was written. "
            "Choose another folder."
        )
    try:
        name.mkdir(parents=True, exist_ok=True)
        for file in FILES:
            template = files("conventions.cli") / "templates" / f"{file}.txt"
            with (name / file).open("x", encoding="utf-8") as written:
                written.write(template.read_text(encoding="utf-8"))
    except OSError as error:
        raise ModelError(
            f"Cannot write in {name}: {error.strerror}. Choose another folder."
        ) from None
    folder = f'"{name}"' if " " in str(name) else name
    say(f"Wrote {', '.join(FILES)} in {name}. Next:")
    say(f"  cd {folder}\n  conventions run study.toml --out results")
