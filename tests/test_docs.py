"""The examples in the manual and in the docstrings."""

import doctest
import importlib
import re
import shlex

import pytest

import gpugraph as gg
from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def pages_with(marker):
    return [pytest.param(page, id=page.name) for page in PAGES if marker in page.read_text()]


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore:the published pruning rule")
@pytest.mark.parametrize("page", pages_with("```pycon"))
def test_python_examples(page):
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", pages_with("```console"))
def test_command_examples(page, cli):
    for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.S):
        for example in block.split("$ gpugraph ")[1:]:
            command, *expected = example.splitlines()
            code, out, err = cli(*shlex.split(command))
            assert code == 0, err
            assert [line for line in out.splitlines() if line in expected] == expected


@pytest.mark.parametrize("page", pages_with(".md"))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or re.search(f"(?im)^#+ {anchor.replace('-', '.')}$", target.read_text()), anchor


def test_docstring_examples():
    modules = {getattr(gg, name).__module__ for name in gg.__all__}
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in sorted(modules)]
    assert sum(outcome.attempted for outcome in outcomes) > 10
    assert not any(outcome.failed for outcome in outcomes)
