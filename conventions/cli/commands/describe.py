"""``conventions describe``."""

from typing import Any

from conventions import description
from conventions.cli import options
from conventions.cli.output import print_json, print_table, say


def describe(model: options.ModelName, as_json: options.Json = False) -> None:
    """List a model's parameters, statistics, ports and parts. Nothing is run."""
    from conventions.cli.study_arguments import request_for
    from conventions.data.wording import flowing
    from conventions.experiments.studies.study import LISTS

    found = description.describe(request_for(model).model_class)
    lists = {
        name: [_fields(entry) for entry in getattr(found, name) if not entry.name.startswith("_")]
        for name in LISTS
        if name != "requests" or found.is_dynamic
    }
    traits = {"dynamic": found.is_dynamic, "parallel": found.is_parallel}
    words = [word for word, holds in traits.items() if holds]
    if as_json:
        flags = {f"is_{word}": True for word in words}
        print_json({"name": found.name, "kind": found.kind, **flags, "doc": found.doc, **lists})
        return
    say(f"{found.name} ({' '.join([*words, found.kind])} model)", style="bold")
    if found.doc:
        say(flowing(found.doc), wrap=True)
    for name, entries in lists.items():
        if entries:
            say()
            _print_list(name.removesuffix("s").replace("_", " "), entries)


def _fields(entry: description.DescriptionEntry) -> dict[str, Any]:
    from conventions.data.wording import type_text

    fields = {"name": entry.name, "type": type_text(entry.type), "unit": entry.unit}
    fields["doc"] = entry.doc
    optional: dict[str, Any] = {"value": entry.value} if entry.has_value else {}
    if entry.count is not None:
        optional["count"] = entry.count
    return fields | optional


def _print_list(kind: str, entries: list[dict[str, Any]]) -> None:
    from conventions.data.wording import value_text

    def row(entry: dict[str, Any]) -> list[str]:
        name = entry["name"] + (f"[{entry['count']}]" if "count" in entry else "")
        absent = "(required)" if kind == "parameter" else ""
        value = value_text(entry["value"]) if "value" in entry else absent
        return [name, entry["type"], value, entry["unit"], " ".join(entry["doc"].split())]

    headings = [kind, "type", "default" if kind == "parameter" else "initial", "unit", "meaning"]
    rows = list(map(row, entries))
    used = [column for column in range(len(headings)) if any(cells[column] for cells in rows)]
    heading, *body = [[cells[column] for column in used] for cells in (headings, *rows)]
    print_table(heading, body)
