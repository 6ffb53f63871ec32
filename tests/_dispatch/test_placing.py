"""From a mapped file straight to the GPU."""

import gzip

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._edges.chunk import NumberedEdges
from gpugraph.io.formats import arrow_ipc
from tests.support.cli import run_python, strict_json

pytestmark = pytest.mark.filterwarnings("ignore:the GPU is emulated")

LABELS = {
    "own numbers": np.arange(300),
    "wide": (np.arange(300) - 150) * 2**55,
    "unsigned": np.arange(300, dtype=np.uint64) * 2**55 + 2**62,
    "text": np.array([f"v{x:03}" for x in range(300)], object),
}


def stored(path, labels=LABELS["own numbers"], **changes):
    u, v = np.random.default_rng(0).integers(0, 300, (2, 1500), np.int32)
    edges = NumberedEdges(u, v, np.random.default_rng(1).random(1500), labels)
    for name, (row, value) in changes.items():
        getattr(edges, name)[row] = value
    with path.open("wb") as file:
        arrow_ipc.write_edges(file, edges, False)
    return path


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize(
    "command",
    [
        "mst --random-weights=-7",
        "mst --per-component",
        "components --largest",
        "cluster --clusters 9",
        "mst --weight none",
    ],
)
def test_the_results_are_the_hosts_with_no_pass_on_the_host(gpu, cli_json, tmp_path, monkeypatch, labels, command):
    def run(device):
        record = cli_json(*command.split(), path, "--device", device, "--verify", "-o", tmp_path / "out.csv")
        same = {key: record[key] for key in record.keys() - {"device", "algorithm", "seconds", "stats", "notices"}}
        return same, (tmp_path / "out.csv").read_text()

    path = stored(tmp_path / "g.arrow", LABELS[labels])
    expected = run("cpu")
    monkeypatch.setattr(arrow_ipc.ArrowFile, "_checked", None)
    assert run("gpu") == expected


@pytest.mark.parametrize("damage", [{"u": (7, 300)}, {"v": (1499, -1)}, {"w": (0, np.nan)}, {"w": (9, -np.nan)}])
def test_damage_gets_the_hosts_error(gpu, cli, tmp_path, damage):
    path = stored(tmp_path / "g.arrow", **damage)
    code, _, err = cli("mst", path, "--device", "gpu")
    assert code == 2 and err == cli("mst", path, "--device", "cpu")[2]


def test_infinite_weights_are_no_damage(gpu, cli_json, tmp_path, monkeypatch):
    monkeypatch.setattr(arrow_ipc.ArrowFile, "_checked", None)
    assert cli_json("mst", stored(tmp_path / "g.arrow", w=(3, -np.inf)), "--device", "gpu")["total_weight"] == "-inf"


def test_auto_places_the_edges_only_where_it_takes_the_gpu(launched, cli_json, tmp_path, monkeypatch):
    path = stored(tmp_path / "g.arrow")
    on_cpu = cli_json("mst", path, "--random-weights", 1)
    assert on_cpu["device"] == "cpu" and not launched
    monkeypatch.setenv("GPUGRAPH_GPU_MIN_EDGES", "0")
    monkeypatch.setattr(arrow_ipc.ArrowFile, "_checked", None)
    on_gpu = cli_json("mst", path, "--random-weights", 1)
    assert (on_gpu["device"], on_gpu["total_weight"]) == ("gpu", on_cpu["total_weight"])


def test_a_cached_snap_graph_needs_no_numba_at_any_size(gpu_process, own_cache, tmp_path):
    (own_cache / "wiki-Vote.txt.gz").write_bytes(
        gzip.compress(b"".join(b"%d %d\n" % (x, x * x % 97) for x in range(999)))
    )
    expected = gg.minimum_spanning_tree(gg.read("snap:wiki-Vote", random_weights=1), "cpu")
    gg.write(expected, tmp_path / "expected.tsv")
    (tmp_path / "as_if_large.py").write_text(
        "import sys\n"
        "from gpugraph._runtime import tiers\n"
        "from gpugraph.cli import main\n"
        "from gpugraph.io.text import write\n"
        "tiers.MAX_SIZE = write._PYTHON_ROWS = 0\n"
        "sys.exit(main(sys.argv[1:]) or any(name in sys.modules for name in ('numba', 'pandas')))\n"
    )
    command = "mst", "snap:wiki-Vote", "--random-weights", 1, "--device", "gpu", "--json", "-o", "forest.tsv"
    done = run_python(*gpu_process, "as_if_large", *command, cwd=tmp_path)
    assert done.returncode == 0 and strict_json(done.stdout)["total_weight"] == expected.total_weight, done.stderr
    assert (tmp_path / "forest.tsv").read_bytes() == (tmp_path / "expected.tsv").read_bytes()
