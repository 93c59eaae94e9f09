"""Reads a distribution from the text that it prints as, without running any of it as code."""

import ast
import math
from collections.abc import Mapping
from typing import Any

import attrs

from conventions.errors import ModelError, brief, did_you_mean


def parse_distribution(text: str, kinds: Mapping[str, type]) -> Any:
    """What ``text`` describes. ``kinds`` are the classes that it may name."""
    try:
        call = ast.parse(text.strip(), mode="eval").body
        if isinstance(call, ast.Call):
            return _from_call(call, kinds)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    raise ModelError(
        f"{brief(text)} is not a distribution. Write one such as Exponential(mean=2), "
        "with plain values between the brackets."
    )


def _from_call(call: ast.Call, kinds: Mapping[str, type]) -> Any:
    def value_of(node: ast.expr) -> Any:
        if isinstance(node, ast.Name) and node.id == "inf":
            return math.inf
        return _from_call(node, kinds) if isinstance(node, ast.Call) else ast.literal_eval(node)

    name = ast.unparse(call.func)
    kind = next((kinds[known] for known in kinds if known.lower() == name.lower()), None)
    if kind is None:
        raise ModelError(f"There is no distribution {brief(name)}. {did_you_mean(name, kinds)}")
    arguments = [value_of(argument) for argument in call.args]
    keywords = {str(keyword.arg): value_of(keyword.value) for keyword in call.keywords}
    try:
        return kind(*arguments, **keywords)
    except TypeError:
        fields = attrs.fields(kind) if attrs.has(kind) else ()
        form = ", ".join(f"{field.name}=..." for field in fields)
        raise ModelError(f"Write {kind.__name__}({form}), not {ast.unparse(call)}.") from None
