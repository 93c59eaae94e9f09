"""The example notebook runs in a real kernel, with workers, and agrees with theory."""

import re
from pathlib import Path

import nbclient
import nbformat


def test_the_example_notebook(monkeypatch, tmp_path):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(Path(__file__).parents[1] / "examples" / "spare_pumps.ipynb", 4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=200)
    shown = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("<table" in output.get("data", {}).get("text/html", "") for output in shown)
    assert any("image/png" in output.get("data", {}) for output in shown)
    printed = "".join(output.get("text", "") for output in shown)
    rows = re.findall(r"([\d.]+) to ([\d.]+), exactly ([\d.]+)", printed)
    assert len(rows) == 4
    for low, high, exact in (map(float, row) for row in rows):
        assert abs((low + high) / 2 - exact) < high - low
