"""Reads records again from the text that they print as, which is how a store holds them."""

import ast

from conventions.data.records.reading import read_records
from conventions.data.records.records import Records


def records_printed_as(text: str) -> Records | None:
    """None unless the text is a call of read_records with plain values. It is not run as code."""
    try:
        match ast.parse(text, mode="eval").body:
            case ast.Call(ast.Name("read_records"), [ast.Constant(str(path))], keywords):
                options = {str(each.arg): ast.literal_eval(each.value) for each in keywords}
            case _:
                return None
    except (SyntaxError, ValueError):
        return None
    return read_records(path, **options)
