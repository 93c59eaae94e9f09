"""A store's report keeps up with its CSV files, and no page of the user's is overwritten."""

from pathlib import Path

import pytest

from conventions import ConventionsError, Experiment
from tests.cli.running import conventions
from tests.experiments.models import Report

# Its statistic is text, so the report has no picture to draw.
MODEL = ("tests.experiments.models:Report", "--set", "make=text", "--workers", 0)
PAGE = Path("out/report.html")


def from_python(replications, **options):
    Experiment(Report(make="text"), replications=replications).run(0, "out", **options)


def from_the_command_line(replications):
    assert conventions("run", *MODEL, "--replications", replications, "--out", "out").status == 0


def pages():
    return {path.name: path.read_text(encoding="utf-8") for path in Path("out").glob("*.html")}


def stored_rows():
    return len(Path("out/runs.csv").read_text().splitlines()) - 1


@pytest.mark.parametrize("extend", [from_python, from_the_command_line])
def test_a_report_is_renewed_with_the_tables(project, extend):
    from_the_command_line(2)
    extend(3)
    assert list(pages()) == ["report.html"]
    assert "3 replications" in pages()["report.html"] and stored_rows() == 3


@pytest.mark.parametrize("extend", [from_python, from_the_command_line])
def test_each_edited_report_is_kept(project, caplog, extend):
    from_the_command_line(2)
    edited = {}
    for number in (1, 2):
        page = pages()["report.html"].replace("</h1>", f", draft {number}</h1>")
        PAGE.write_text(page, encoding="utf-8")
        edited[f"report.earlier-{number}.html"] = page
        extend(2 + number)
    assert edited.items() < pages().items()
    assert "4 replications" in pages()["report.html"]
    assert "kept as report.earlier-2.html" in caplog.text


@pytest.mark.parametrize("command", [("run", *MODEL, "--replications", 3, "--out"), ("report",)])
def test_another_page_stays_until_a_command_needs_its_name(project, command):
    from_python(2)
    assert not pages()
    PAGE.write_text("My findings")
    from_python(3)
    assert pages() == {"report.html": "My findings"}
    assert conventions(*command, "out").status == 0
    assert pages()["report.earlier-1.html"] == "My findings"
    assert "3 replications" in pages()["report.html"]


def test_an_interrupted_batch_leaves_the_tables_and_the_report_alike(project):
    def stop(done, total):
        if done == 3:
            raise KeyboardInterrupt

    from_the_command_line(2)
    with pytest.raises(KeyboardInterrupt):
        from_python(5, progress=stop)
    assert "2 replications" in pages()["report.html"] and stored_rows() == 2


def test_a_report_that_cannot_be_renewed_is_not_left_stale(project):
    from_the_command_line(2)
    Path("out/report.html.part").symlink_to("absent/folder")
    with pytest.raises(ConventionsError, match="Cannot write .*report.html.* runs are safe"):
        from_python(3)
    assert not pages() and stored_rows() == 3
