"""The examples in the manual and in the docstrings."""

import doctest
import inspect
import re
import shlex
import shutil
import tomllib
from collections.abc import Mapping

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.cli.parser import _COMMANDS
from tests.support.optional import needs_installation
from tests.support.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def pages_with(marker):
    marks = {"python.md": needs_installation()} if "pycon" in marker else {}
    pages = [page for page in PAGES if marker in page.read_text()]
    return [pytest.param(page, id=page.name, marks=marks.get(page.name, ())) for page in pages]


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gpugraph._runtime.tiers.process_tier", "vectorised")  # as in a reader's fresh process


@pytest.fixture
def prepared(page, request, monkeypatch):
    """The download is put in place, and the tutorial gets a GPU."""
    if page.name == "tutorial.md" or (page.name == "README.md" and "cli" in request.fixturenames):
        shutil.copy(
            request.getfixturevalue("public_graph")("snap/wiki-Vote.txt.gz"), request.getfixturevalue("own_cache")
        )
    if page.name == "tutorial.md":
        request.getfixturevalue("gpu")
        monkeypatch.setattr("gpugraph.compare.calibration.card_share", lambda: 1e-4)  # a real GPU is timed


@pytest.mark.filterwarnings("ignore:the published pruning rule")
@pytest.mark.parametrize("page", pages_with("```pycon"))
def test_python_examples(page, prepared):
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", pages_with("```console"))
def test_command_examples(page, prepared, cli):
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


def public_functions():
    found = {name: getattr(gg, name) for name in gg.__all__}
    found |= {f"csgraph.{name}": getattr(gg.csgraph, name) for name in gg.csgraph.__all__}
    for name, owner in list(found.items()):
        if inspect.isclass(owner) and not issubclass(owner, Exception):
            members = {each: getattr(owner, each) for each in dir(owner) if not each.startswith("_")}
            found |= {f"{name}.{each}": it for each, it in members.items() if it is not getattr(Mapping, each, None)}
    return {name: value for name, value in found.items() if inspect.isroutine(value) and callable(value)}


@pytest.mark.parametrize("name", public_functions())
def test_docstrings_are_whole_and_their_examples_run(name, request):
    function = public_functions()[name]
    text = inspect.getdoc(function)
    sections = dict(re.findall(r"(?m)^(\w+)\n-+\n((?:(?!\w+\n-+\n).*\n?)*)", text))
    assert {"Returns", "Examples"} | ({"Raises"} if inspect.isfunction(function) and "." not in name else set()) <= set(
        sections
    )
    described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^\S.*", sections.get("Parameters", ""))))
    assert sorted(described) == sorted(set(inspect.signature(function).parameters) - {"self"})

    if name == "Graph.to_device":
        request.getfixturevalue("gpu")
    examples = doctest.DocTestParser().get_doctest(text, {"gg": gg, "np": np}, name, None, 0)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted and not outcome.failed


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"(?m)^::: gpugraph\.(\S+)", (ROOT / "docs" / "reference.md").read_text())
    assert {*gg.__all__, *(f"csgraph.{name}" for name in gg.csgraph.__all__)} <= {
        name if name.startswith("csgraph") else name.rpartition(".")[2] for name in listed
    }


def test_every_extra_is_in_the_manual():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    assert not [name for name in extras if f"`{name}`" not in (ROOT / "docs" / "install.md").read_text()]


def test_the_table_of_jobs_agrees_with_the_commands(cli):
    rows = re.findall(
        r"(?m)^\|[^|]+\| `(\w+)` \|[^|]+\|([^|]+)\| (\w+) \| (\w+) \|", (ROOT / "docs" / "jobs.md").read_text()
    )
    assert set(_COMMANDS) - {row[0] for row in rows} == {"info", "convert", "generate", "compare", "doctor", "cache"}
    for command, gpu, streams, dask in rows:
        options = " ".join(cli(command, "--help")[1].split())
        offered = [words in options for words in ("gpu fails if there is none", "--max-memory", "--scheduler")]
        assert offered == [gpu != " no ", streams == "yes", dask == "yes"], command
