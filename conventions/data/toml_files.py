"""Reads a TOML file as people save it, and says how to mend one that is not valid."""

import re
import tomllib
from pathlib import Path
from typing import Any

from conventions.data.from_text.numbers import has_point_or_thousands
from conventions.data.from_text.values import PointOrThousands, Quoted
from conventions.data.tables import text_files
from conventions.errors import ModelError, brief


def read_toml(path: Path) -> dict[str, Any]:
    text, assumed = text_files.text_of(text_files.file_bytes(path), path)
    # Copying from a web page or a word processor indents with spaces that TOML does not know.
    text = re.sub(r"(?m)^\xa0[\xa0 ]*|\xa0+(?= *=)|(?<==)\xa0+|\xa0+$", " ", text)
    try:
        document: dict[str, Any] = _marked(tomllib.loads(text, parse_float=_float), path, assumed)
    except tomllib.TOMLDecodeError as error:
        advice = _advice(text, error)
        if assumed and not advice.isascii():
            advice += "\nThe file is not in UTF-8, so that line may be misread. Save it as UTF-8."
        raise ModelError(f"{path} is not valid TOML: {error}{advice}") from None
    except (RecursionError, ValueError):
        raise ModelError(f"{path} has lists nested too deeply, or a number too long.") from None
    return document


def _float(written: str) -> float:
    return PointOrThousands(written) if has_point_or_thousands(written) else float(written)


def _advice(text: str, error: Exception) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = (text.split("\n")[int(found[1]) - 1] if found else text.rstrip().split("\n")[-1]).strip()
    causes = [
        ("[“”‘’„]", 'Use straight quotation marks: "like this".'),
        (r'"[^"]*\\', "Write paths with forward slashes."),
        (r"= *\[? *(\d\d?:|0\d\.)\d\d", 'Write a time of day in quotation marks: "08:30".'),
        (r"[=\[,] *\d{1,3}(,0\d\d|\.\d{3}\.)", "Write numbers with no grouping: 1000000."),
        (r"= *-?\d+,\d+$", "Write a decimal point, or square brackets around a list."),
        (r"[=\[,] *-?\.\d", "Put a 0 before the decimal point."),
        (r"= *\[? *(True|False)\b", "Write true and false in lower case."),
        (
            r"= *\[? *([A-Za-z]|[\d.]+ *[%/]|[\d.]+\.\.)",
            'Put text in quotation marks: "like this".',
        ),
        (r"^\w+ *:", "Write key = value."),
    ]
    advice = next((advice for pattern, advice in causes if re.search(pattern, line)), "")
    return f"\n    {line[:200]}\n{advice}".rstrip()


def _marked(value: Any, path: Path, code_page_assumed: bool) -> Any:
    """``value`` with each string marked as having been in quotes."""
    if isinstance(value, dict):
        return {key: _marked(item, path, code_page_assumed) for key, item in value.items()}
    if isinstance(value, list):
        return [_marked(item, path, code_page_assumed) for item in value]
    if not isinstance(value, str):
        return value
    if code_page_assumed and text_files.depends_on_code_page(value):
        raise ModelError(f"{path}: {brief(value)} may be misread. Save the file as UTF-8.")
    return Quoted(value)
