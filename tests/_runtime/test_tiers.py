"""Which jobs need the compiler. Each runs in a fresh process, as a user's would."""

import gzip
import io
import json

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._core.text_labels import TextLabels
from gpugraph._edges.numbering import TextTable
from gpugraph._runtime import tiers
from tests.support.cli import run_python
from tests.support.graphs import rows_of

COMMANDS = """
import json, shlex, sys
from gpugraph._runtime import tiers
from gpugraph.cli import main
tiers.process_tier = json.loads(sys.argv[1])
for line in sys.argv[2:]:
    tiers._allowance = 10**9
    print(main([*shlex.split(line), "--json"]))
print("numba" in sys.modules)
"""


def test_small_commands_import_no_numba_and_give_the_same_results(tmp_path):
    rng = np.random.default_rng(0)
    u, v = rng.integers(0, 900, (2, 2000)) * 7
    rows = list(zip(u.tolist(), v.tolist(), rng.random(2000).tolist(), strict=True))
    files = {
        "snap.txt": "# Directed graph\n" + "".join(f"{a}\t{b}\r\n" for a, b, _ in rows),
        "names.csv": "from,to,cost\n" + "".join(f"n {a},n {b},{w}\n" for a, b, w in rows),
        "quoted.csv": "from,to,cost\n" + "".join(f'"é,{a}","é,{b}",{a + b}\n' for a, b, _ in rows),
        "roads.gr": "p sp 7000 2000\n" + "".join(f"a {a + 1} {b + 1} {a}\n" for a, b, _ in rows),
        "doubtful.txt": "# Nodes: 3 Edges: 9\n1 2 5\n2 3 4\n",
        "bad.txt": "1 2 5\n" * 600 + "2 3 five\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode())
    (tmp_path / "snap.txt.gz").write_bytes(gzip.compress(files["snap.txt"].encode()))
    lines = [f"mst {name} --verify --per-component -o {name}.out.csv" for name in (*files, "snap.txt.gz")]
    lines += [f"mst {name} --random-weights 1 --maximum --verify -o {name}.parquet" for name in list(files)[:3]]
    lines += ["convert names.csv names.arrow", "mst names.arrow --random-weights 2", "components snap.txt.parquet"]
    lines += ["components snap.txt --verify --largest -o largest.out.csv", "cluster names.csv --clusters 40 --verify"]
    lines += [f"sssp snap.txt --source {u[0]} --target {v[0]} --random-weights 1 --verify -o paths.out.csv"]

    def run(tier):
        done = run_python("-c", COMMANDS, json.dumps(tier), *lines, cwd=tmp_path)
        *printed, has_numba = done.stdout.splitlines()
        records = [json.loads(line) for line in printed]
        for record in (each for each in records if isinstance(each, dict)):
            for key in ("seconds", "algorithm", "stats"):
                record.pop(key, None)
        said = [line for line in done.stderr.splitlines() if "compiling" not in line]
        return has_numba, records, said, {path.name: path.read_bytes() for path in tmp_path.glob("*.out.csv")}

    natural, compiled = run(None), run("compiled")
    assert (natural[0], compiled[0]) == ("False", "True") and natural[1:] == compiled[1:]
    assert [each for each in natural[1] if isinstance(each, int)] == [0] * 4 + [2, 2] + [0] * (len(lines) - 6)


def test_small_calls_from_python_import_no_numba():
    program = """
import sys, numpy as np, pandas as pd, gpugraph as gg
frame = pd.DataFrame({"source": list("abca"), "target": list("bcdd"), "weight": [1.5, 2, 3, 9]})
forest = gg.minimum_spanning_tree(frame)
print(forest.total_weight, forest.linkage()[-1, 2], forest.bottleneck("a", "c"), forest.path("a", "c"))
print(forest.clusters(2).verify(), gg.shortest_paths(frame, "a").edges_to("d"), gg.distance_matrix(frame, "a", "d"))
ends = np.arange(60_000) * 10**9
print(gg.minimum_spanning_tree((ends, ends + 1, np.full(len(ends), 0.5))).total_weight, "numba" in sys.modules)
gg.minimum_spanning_tree(frame, algorithm="boruvka")
print("numba" in sys.modules, gg.minimum_spanning_tree(frame).stats["algorithm"])
"""
    done = run_python("-c", program)
    assert done.stdout.splitlines() == [
        "6.5 3.0 2.0 ['a', 'b', 'c']",
        "['independent union-find', 'dfs'] [0 1 2] [[6.5]]",
        "30000.0 False",
        "True filter-kruskal",
    ], done.stderr


def test_many_small_calls_load_the_compiled_code_in_the_end():
    program = """
import sys, gpugraph as gg
graph, calls = gg.Graph.from_edges([0, 1], [1, 2], [4, 5]), 0
while "numba" not in sys.modules and calls < 10**5:
    assert gg.minimum_spanning_tree(graph, "cpu").total_weight == 9
    calls += 1
print(calls)
"""
    assert 1000 < int(run_python("-c", program).stdout) < 10**4


@pytest.mark.parametrize("label", ["{}", "v{}"])
def test_an_input_that_outgrows_the_numpy_tier_goes_on_compiled(monkeypatch, saved, label):
    text = "".join(f"{label} {label} {x}\n".format(x % 97, x * x % 89) for x in range(3000)).encode()
    expected, answers = gg.read(saved(text), random_weights=1), []

    def until_large(step, size, piece=None):
        answers.append(size <= 1000)
        return answers[-1]

    for module in ("io.text.rows", "_edges.numbering", "_edges.weights"):
        monkeypatch.setattr(f"gpugraph.{module}.runs_vectorised", until_large)
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", 2000)
    assert rows_of(gg.read(io.BytesIO(text), random_weights=1)) == rows_of(expected)
    assert answers[0] and not all(answers)


@pytest.mark.parametrize("is_on_disk", [False, True])
def test_text_labels_go_to_compiled_code_sooner_if_that_needs_no_compiling(tmp_path, is_on_disk):
    text = "".join(f"v{x} v{x * x % 9973}\n" for x in range(9000))
    (tmp_path / "text.txt").write_text(text)
    (tmp_path / "integers.txt").write_text(text.replace("v", ""))
    with tiers.forced("compiled"):
        gg.read(io.StringIO("source target\na b\n"))
    program = """
import sys, gpugraph as gg
from gpugraph._runtime import tiers
tiers.MAX_SIZE = 20_000
print([gg.read(name).num_edges and "numba" in sys.modules for name in ("integers.txt", "text.txt")])
"""
    env = {} if is_on_disk else {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert run_python("-c", program, cwd=tmp_path, env=env).stdout == f"[False, {is_on_disk}]\n"


def test_a_small_file_in_many_blocks_does_not_use_up_the_allowance(saved):
    program = """
import sys, gpugraph as gg, gpugraph.io.read
gpugraph.io.read.BLOCK_BYTES = 2**12
print(gg.read(sys.argv[1]).num_edges, "numba" in sys.modules)
"""
    path = saved(" / ".join(f"v{x} w{x}" for x in range(100_000)))
    assert run_python("-c", program, path).stdout == "100000 False\n"


@pytest.mark.parametrize("few", [0, 10**6], ids=["Arrow", "dictionary"])
@pytest.mark.parametrize("piled_pieces", [0, 2, 9])
def test_text_is_ranked_alike_however_much_was_piled_up(monkeypatch, few, piled_pieces):
    rng, answers = np.random.default_rng(0), iter([True] * piled_pieces + [False])
    words = ["".join(rng.choice([*"abZ é\0\U0001f600\uffee\ud800"], rng.integers(4)).tolist()) for _ in range(900)]
    pieces = [words[:300], [], words[300:600], words[600:]]
    monkeypatch.setattr("gpugraph.vectorised.labels.FEW_TEXTS", few)
    monkeypatch.setattr("gpugraph._edges.numbering.runs_vectorised", lambda *asked: next(answers))
    table = TextTable(may_defer=True)
    numbers = np.concatenate([table.number(TextLabels.of(piece)) for piece in pieces])
    labels, ranks = table.finish()
    assert labels.tolist() == sorted(set(words)) and [labels[rank] for rank in ranks[numbers]] == words


def test_the_size_decides_unless_the_code_is_loaded(monkeypatch):
    monkeypatch.setattr(tiers, "process_tier", None)
    monkeypatch.setattr(tiers, "_allowance", 10**9)
    monkeypatch.setattr(tiers, "_COMPILED_MODULES", {"forest": "not loaded", "paths": "gpugraph"})
    sizes = tiers.MAX_SIZE, tiers.MAX_SIZE + 1
    assert [tiers.runs_vectorised(step, size) for step in ("forest", "paths") for size in sizes] == [True] + [False] * 3
    with tiers.forced("compiled"):
        assert not tiers.runs_vectorised("forest", 1)
