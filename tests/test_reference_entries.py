"""The reference's entries match the declarations and docstrings. UPDATE_DOCS=1 rewrites them."""

import os
from pathlib import Path

import pytest

import library
from conventions import Model
from docs.reference_entries import ENTRY, entry, refreshed

REFERENCE = Path(__file__).parents[1] / "docs" / "reference"
PAGES = [
    page for page in sorted(REFERENCE.glob("*.md")) if "<!-- entry:" in page.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_entries_are_up_to_date(page):
    fresh = refreshed(page.read_text("utf-8"))
    if os.environ.get("UPDATE_DOCS"):
        page.write_text(fresh, "utf-8")
    assert page.read_text("utf-8") == fresh, "Run this test with UPDATE_DOCS=1."


def test_every_model_and_block_of_the_library_has_an_entry():
    public = {name: getattr(library, name) for name in library.__all__}
    models = [n for n, one in public.items() if isinstance(one, type) and issubclass(one, Model)]
    blocks = [f"gpss.{name}" for name in library.gpss.__all__]
    entered = {marks[1] for page in PAGES for marks in ENTRY.finditer(page.read_text("utf-8"))}
    assert not {f"library.{name}" for name in models + blocks} - entered


def test_a_stale_entry_is_replaced_and_the_text_around_it_is_kept():
    page = "Before\n<!-- entry: library.LoadBalancer -->\nstale\n<!-- end of entry -->\nAfter\n"
    fresh = refreshed(page)
    assert "stale" not in fresh
    assert "| `rate` | `10` | 1/s |" in fresh
    assert fresh.startswith("Before\n") and fresh.endswith("\nAfter\n")


def test_an_entry_with_no_end_is_refused_before_it_swallows_the_next():
    page = "<!-- entry: library.Sum -->\nText\n<!-- entry: library.Gain -->\n<!-- end of entry -->"
    with pytest.raises(ValueError, match="end of entry"):
        refreshed(page)


def test_only_rows_that_another_entry_shows_are_left_out():
    staffed = entry("library.StaffedStation", beyond="Station")
    assert "| `servers` | required |" in staffed
    assert "| `service` |" not in staffed
    with pytest.raises(ValueError, match="does not have all"):
        entry("library.Delay", beyond="Station")


def test_signatures_show_defaults_and_methods():
    assert "`Ramp(value, slope=0.0)`" in entry("library.Ramp")
    assert "attributes={}" in entry("library.Job")
    resource = entry("library.Resource", members="all", signature="")
    assert "`Resource.seize(*, priority=0, timeout=inf, units=1, preempt=False)`" in resource
    assert "`Resource.in_use`" in resource
