"""Fields that are no part of an object's value, such as the mark that says which job a Job is."""

import attrs


def bookkeeping_fields(kind: type) -> list[str]:
    """The names of a class's fields that hashes and traces leave out."""
    fields = attrs.fields(kind) if attrs.has(kind) else ()
    return [field.name for field in fields if field.metadata.get("conventions.bookkeeping")]
