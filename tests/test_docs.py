"""The samples in the manual run."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

from bayesproj.sources.options import read_options

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def samples(language):
    return [
        pytest.param(code, id=page.name)
        for page in PAGES
        for code in re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)
        if "make " not in code
    ]


@pytest.mark.parametrize("code", samples("python"))
def test_python_samples(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code, names)
    assert {"history", "forecast"} & names.keys()


@pytest.mark.parametrize("code", samples("sh"))
def test_commands(code, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in code.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        status, _, errors = run(*arguments, *(["--draws", 50] * (arguments[0] == "forecast")))
        assert (program, status) == ("bayesproj", 0), errors


@pytest.mark.parametrize("code", samples("toml"))
def test_the_sample_of_dataset_toml(code):
    assert read_options(None, tomllib.loads(code)).name == "Köln"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
