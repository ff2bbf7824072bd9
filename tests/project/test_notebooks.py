"""The manual's notebooks run from top to bottom, in a kernel of their own."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[2] / "docs" / "notebooks"


def read(name):
    return nbformat.read(NOTEBOOKS / name, as_version=4)


def outputs_of(name, folder, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")  # so that figures are shown, as for a user
    monkeypatch.setenv("IPYTHONDIR", str(folder))
    notebook = NotebookClient(read(name), resources={"metadata": {"path": folder}}).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def shown(outputs, kind):
    return [output.data[kind] for output in outputs if kind in output.get("data", ())]


@pytest.mark.parametrize("name", sorted(path.name for path in NOTEBOOKS.glob("*.ipynb")))
def test_no_output_is_committed(name):
    assert not any(cell.get("outputs") for cell in read(name).cells)


@pytest.mark.thorough
def test_the_first_run_ends_in_a_figure_and_has_no_warning(tmp_path, monkeypatch):
    outputs = outputs_of("first-run.ipynb", tmp_path, monkeypatch)
    assert [output.text for output in outputs if output.output_type == "stream"] == []
    assert len(shown(outputs, "image/png")) == 2
    assert all("±" in table for table in shown(outputs, "text/html"))
    assert (tmp_path / "fourier.pdf").exists()


@pytest.mark.thorough
def test_the_large_run_is_checked_run_and_extended(tmp_path, monkeypatch):
    outputs = outputs_of("gpu.ipynb", tmp_path, monkeypatch)
    printed = "".join(output.get("text", "") for output in outputs)
    assert all(words in printed for words in ("Verdict: passed", "Expected memory", "Going on to"))
    assert len(shown(outputs, "image/png")) == 1
