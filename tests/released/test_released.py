"""Programs and files made for a release keep working. Each folder here is what `surface.py` recorded of one."""

import gzip
import json
import os
import pickle
import re
import shlex
import shutil
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import gpugraph as gg
from gpugraph.cli.parser import build_parser
from tests.released import replay, surface
from tests.support.graphs import rows_of
from tests.support.optional import needs

pytestmark = pytest.mark.filterwarnings("ignore::gpugraph.errors.GraphWarning")


@pytest.fixture(params=[path.parent for path in Path(__file__).parent.glob("*/surface.json")], ids=lambda x: x.name)
def release(request):
    return request.param


@pytest.fixture
def pinned(release):
    """Wording is not public, and the releases' reprs said "1 components"."""
    return json.loads(re.sub(r"( 1 (?:component|edge))s\b", r"\1", (release / "surface.json").read_text()))


def lost(old, new, path=""):
    """What `old` has and `new` lacks, or has with another value."""
    if isinstance(old, dict) and isinstance(new, dict):
        missing = [f"{path}/{key}" for key in old if key not in new]
        return missing + [each for key in old if key in new for each in lost(old[key], new[key], f"{path}/{key}")]
    return [] if old == new or old == {} else [f"{path}: {old!r} is now {new!r}"]


def as_json(value):
    return json.loads(json.dumps(value))


# Each stands for an argument that is not stated. CHANGELOG.md says what that now means.
NEW_DEFAULTS = {
    ("Points", "min_samples"): "None",
    ("read_points", "min_samples"): "None",
    ("to_scipy", "symmetric"): "None",
    ("as_graph", "weight"): "<as the object has it>",
}


def _as_keywords(now, pinned, name):
    """Its keywords may now be given by position too, after the two that always could."""
    for key in (key for key in pinned if key.endswith(name)):
        order = [parameter[0] for parameter in pinned[key]]
        rest = [[each[0], "KEYWORD_ONLY", each[2]] for each in now[key][2:]]
        now[key][2:] = sorted(rest, key=lambda each: order.index(each[0]) if each[0] in order else len(order))


@needs("duckdb")
def test_nothing_of_the_surface_is_lost(tier, pinned, tmp_path, own_cache):
    now = as_json(surface.describe(tmp_path))
    _as_keywords(now["signatures"], pinned["signatures"], "HDBSCAN")
    for name, parameters in pinned["signatures"].items():
        for parameter in parameters:
            parameter[2] = NEW_DEFAULTS.get((name.rpartition(".")[2], parameter[0]), parameter[2])
        names = [parameter[0] for parameter in parameters]
        added = [parameter for parameter in now["signatures"].get(name, []) if parameter[0] not in names]
        assert all(kind == "KEYWORD_ONLY" and default is not None for _, kind, default in added), name
        now["signatures"][name] = [each for each in now["signatures"].get(name, []) if each not in added]
    assert lost({part: pinned[part] for part in now}, now) == []


# The first two broke the promise, but programs now rely on them. The third corrected what was said of the file.
# CHANGELOG.md describes them all.
CHANGED_BY_E6ABA87 = {
    "sssp towns.csv --source Ash --source Ivy -o out.csv": {"/written/out.csv"},
    "sssp towns.csv --source Ash --target Fir --target Yew": {"/json/target", "/json/distance", "/json/path"},
    "components towns.csv --max-memory 1G -o out.parquet": {"/json/weight_column", "/json/weighted"},
}


def test_each_command_does_what_it_did(tier, release):
    recorded = json.loads((release / "commands.json").read_text())
    assert len(recorded) >= 20
    for command, outcome in recorded.items():
        changes = lost(outcome, as_json(replay.outcome_of(command)))
        allowed = CHANGED_BY_E6ABA87.get(command, set()) if release.name in ("515395f", "d847333") else set()
        assert {change.partition(": ")[0] for change in changes} == allowed, (command, changes)


def test_the_comparison_sees_a_loss():
    assert lost({"a": {"b": 1, "c": {}}, "d": [1]}, {"a": {"b": 2, "e": 0}, "d": [1]}) == ["/a/c", "/a/b: 1 is now 2"]


def test_entry_points_load(pinned):
    for group, points in pinned["entry points"].items():
        assert all(callable(EntryPoint(name, target, group).load()) for name, target in points.items())


@pytest.mark.parametrize(
    "line",
    [
        *(f"{command} --device {name}" for command in ("mst g", "compare g") for name in ("auto", "gpu", "cpu")),
        *(f"doctor --device {name}" for name in ("auto", "gpu")),
        *(f"{command} {rule}" for command in ("mst g --prune", "prune g --rule") for rule in ("exact", "paper")),
        *(f"generate {kind}" for kind in ("youtube", "livejournal", "grid", "lattice")),
    ],
)
def test_released_choices_are_accepted(line):
    assert line.split()[-1] in vars(build_parser().parse_args(shlex.split(line))).values()


def test_results_have_the_same_attributes_and_values(pinned):
    def without_algorithms(values):  # which one `auto` takes is no promise
        return json.loads(re.sub(r", by [\w-]+ on the", " on the", json.dumps(values)))

    assert lost(*map(without_algorithms, (pinned["values"], surface.values_of(surface.samples())))) == []


def test_pickles_open_whole(release, pinned):
    stored = pickle.loads((release / "samples.pickle").read_bytes())
    assert lost(pinned["values"], as_json(surface.values_of(stored))) == []
    assert gg.minimum_spanning_tree(stored["forest"].graph).total_weight == stored["forest"].total_weight
    assert stored["paths"].path_to(3) == [1, 2, 3]


def test_pickled_results_pass_their_checks(release):
    stored, graphs = pickle.loads((release / "samples.pickle").read_bytes()), surface.samples()
    sources = {
        "streamed forest": [([0, 1], [1, 2], [5, 4]), ([0], [2], [1])],
        "streamed components": [([0, 1], [1, 2], [5, 4]), ([7], [8], [1])],
        "pruned": graphs["numbered"],
    }
    for name, result in stored.items():
        if hasattr(result, "verify") and not isinstance(result, gg.Separator):
            assert result.verify(*([sources[name]] if name in sources else [])), name
        if hasattr(result, "edge_ids"):
            assert result.input_edge_ids.tolist() == result.edge_ids.tolist(), name
        if name == "streamed components":
            assert result.graph.input_edge_ids is None
    forest, parts = stored["streamed forest"], sources["streamed forest"]
    assert forest.components.verify(parts) and forest.clusters(2).verify(parts)
    assert stored["used forest"].components.verify(graphs["numbered"])
    with pytest.raises(gg.VerificationError):
        forest.verify([parts[0], ([0], [2], [2])])


def test_files_open_whole(release, pinned):
    found = {name: surface.values_of(gg.read(release / name)) for name in pinned["read back"]}
    assert lost(pinned["read back"], as_json(found)) == []


def content_of(path):
    if path.suffix == ".parquet":
        return pq.read_table(path).to_pydict(), pq.read_metadata(path).metadata.get(b"gpugraph")
    if path.suffix == ".arrow":
        table = pa.ipc.open_file(path).read_all()
        return table.to_pydict(), table.schema, table.schema.metadata
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def test_the_same_files_are_written(tier, release, tmp_path):
    samples = surface.samples()
    stored = [path for path in release.iterdir() if path.name.endswith(surface.SUFFIXES)]
    assert len(stored) >= 18
    for path in stored:
        gg.write(samples[path.name.partition(".")[0]], tmp_path / path.name)
        assert content_of(tmp_path / path.name) == content_of(path), path.name


@pytest.mark.parametrize("stored", sorted(Path(__file__).parent.glob("*/cache")), ids=lambda path: path.parent.name)
def test_a_cache_folder_needs_no_download_and_its_parsed_form_is_renewed(stored, own_cache, cli_json, monkeypatch):
    """Other code parsed it, and that may have had a fault which has since been corrected."""
    shutil.copytree(stored, own_cache, dirs_exist_ok=True)
    os.utime(own_cache / "wiki-Vote.txt.gz", (0, 0))
    monkeypatch.setitem(sys.modules, "requests", None)
    edges, parsed = [(30, 7, 1), (7, 12, 1), (12, 99, 1)], own_cache / "wiki-Vote.arrow"
    assert rows_of(gg.read(parsed)) == edges
    graph = gg.read("snap:wiki-Vote")
    assert (rows_of(graph), graph.directed) == (edges, True)
    renewed = parsed.stat().st_ino
    assert parsed.read_bytes() != (stored / "wiki-Vote.arrow").read_bytes()
    assert (cli_json("info", "snap:wiki-Vote")["edges"], parsed.stat().st_ino) == (3, renewed)
