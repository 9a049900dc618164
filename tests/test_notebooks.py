"""The notebooks run, on public names alone, and are stored with their plots."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import bayesproj as bp

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))
pytestmark = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def outputs(notebook):
    """What PyMC says when the user imports it is not ours to hide."""
    found = ((cell, output) for cell in notebook.cells for output in cell.get("outputs", []))
    return [o for cell, o in found if o.get("name") != "stderr" or "import pymc" not in cell.source]


def assert_plots_and_no_noise(notebook):
    assert any("image/png" in output.get("data", {}) for output in outputs(notebook))
    assert not [
        o for o in outputs(notebook) if o.output_type == "error" or o.get("name") == "stderr"
    ]


def test_it_is_stored_as_run_and_uses_public_names(path):
    notebook = nbformat.read(path, 4)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert set(re.findall(r"\bbp\.(\w+)", code)) <= set(bp.__all__)
    assert not re.search(r"\._|from bayesproj|import bayesproj\.", code)
    assert_plots_and_no_noise(notebook)


@pytest.mark.slow
@pytest.mark.both_versions
def test_it_runs(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    assert_plots_and_no_noise(notebook)
