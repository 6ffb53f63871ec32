"""The separator out of core, with tiles so small that the test lattices span many."""

import io
import re
import resource
import signal
import subprocess
import sys
import time

import networkx as nx
import numpy as np
import pytest

import gpugraph as gg
from gpugraph.generators.lattice import generate_lattice
from gpugraph.separator import budget, streaming
from gpugraph.separator.check import verify_separator
from gpugraph.separator.files import Segments, read_lattice
from gpugraph.separator.spool import Spool, spooling
from gpugraph.separator.stream_check import verify_streamed
from tests.support.lattices import FAMILIES, random_lattices
from tests.support.optional import needs

pytestmark = pytest.mark.filterwarnings("ignore:the cycle crosses itself")


@pytest.fixture(autouse=True)
def tiny_tiles(monkeypatch):
    monkeypatch.setattr(streaming, "MAX_TILE_BITS", 2)


@pytest.fixture
def sorted_in_memory(monkeypatch):
    """For tests of many lattices, since starting DuckDB takes longer than the rest. Scans come in odd pieces."""
    monkeypatch.setattr(Spool, "sorted", lambda spool, batches: np.sort(np.concatenate(list(batches))))
    monkeypatch.setattr(Spool, "scan", lambda spool, records: iter(np.array_split(records, 7)))


@pytest.fixture
def stored(tmp_path):
    def store(points, u, v, name="lattice.txt"):
        rng = np.random.default_rng(0)
        rows = rng.permutation(np.r_[np.arange(len(u)), : len(u) : 9])  # shuffled, with some twice
        is_turned = rng.random(len(rows)) < 0.5
        ends = np.where(is_turned, [u[rows], v[rows]], [v[rows], u[rows]])
        gg.write(Segments(points, *ends), tmp_path / name)
        return tmp_path / name

    return store


def as_separator(found, sides_file, points, u, v):
    """For the check that works in memory."""
    number = {point: index for index, point in enumerate(map(tuple, points.tolist()))}
    rows = [line.split(",") for line in sides_file.read_text().split()[1:]]
    assert [(int(y), int(x)) for x, y, _ in rows] == sorted(point[::-1] for point in number)
    inside, outside = (
        np.array(sorted(number[int(x), int(y)] for x, y, side in rows if side == name), np.int64)
        for name in ("inside", "outside")
    )
    assert (len(inside), len(outside)) == (found.num_inside, found.num_outside)
    cycle = np.array([number[tuple(point)] for point in found.cycle.tolist()])
    steps = {frozenset(pair) for pair in zip(cycle, np.roll(cycle, -1), strict=True)}
    middles = set(map(tuple, (found.cycle + np.roll(found.cycle, -1, axis=0)).tolist()))
    doubled = (points[u] + points[v]).tolist()
    across = [e for e, middle in enumerate(doubled) if tuple(middle) in middles and {u[e], v[e]} not in steps]
    reported = [{number[x1, y1], number[x2, y2]} for x1, y1, x2, y2 in found.crossing_segments.tolist()]
    assert sorted(map(sorted, reported)) == sorted(sorted([u[e], v[e]]) for e in across)
    assert found.self_crossings == len(cycle) - len(middles)
    return gg.Separator(points, cycle, inside, outside, np.array(across), found.self_crossings, found.stats)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_test_lattices_are_separated(family, stored, tmp_path, monkeypatch, sorted_in_memory):
    by_tiles = 0
    for seed, graph in enumerate(random_lattices(family, 12, 18)):
        monkeypatch.setattr(streaming, "MAX_TILE_BITS", 1 + seed % 3)
        found = gg.stream_separator(stored(*graph), "1G", verify=True, output=tmp_path / "sides.csv")
        verify_separator(*graph, as_separator(found, tmp_path / "sides.csv", *graph))
        by_tiles += not found.stats["used_whole_graph"]
    assert by_tiles >= (3 if family in ("twisted corridors", "dense crossings", "sparse") else 10)


def test_cut_vertices_and_separate_parts_are_found_across_tiles(stored, sorted_in_memory):
    outcomes, rng = set(), np.random.default_rng(0)
    for points, u, v in random_lattices("porous", 60, 14):
        kept = rng.random(len(u)) > rng.choice([0.02, 0.06, 0.3])
        graph = nx.Graph(
            [(tuple(a), tuple(b)) for a, b in zip(points[u[kept]].tolist(), points[v[kept]].tolist(), strict=True)]
        )
        try:
            outcomes.add(gg.stream_separator(stored(points, u[kept], v[kept]), "1G") and "solved")
            assert nx.is_biconnected(graph)
        except gg.InputError as error:
            named = [(int(x), int(y)) for x, y in re.findall(r"\((-?\d+), (-?\d+)\)", str(error))]
            outcomes.add(len(named))
            if len(named) == 1:
                assert named[0] in set(nx.articulation_points(graph))
            else:
                assert not nx.has_path(graph, *named) if named else len(graph) < 3
    assert outcomes >= {"solved", 1, 2}


@pytest.mark.parametrize("suffix", [".txt.gz", ".parquet", ".arrow"])
def test_the_command_on_disk(cli_json, tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(streaming, "MAX_TILE_BITS", 4)
    monkeypatch.setattr(budget, "BYTES_PER_POINT", 2**16)  # so that the lattice is made in many strips
    made, folder = tmp_path / f"g{suffix.replace('arrow', 'csv')}", tmp_path / "it's [temporary]"
    folder.mkdir()
    sizes = cli_json("generate", "lattice", "--vertices", 3000, "--holes", 0.2, "--max-memory", "600M", "-o", made)
    assert all(map(np.array_equal, read_lattice(made), generate_lattice(3000, holes=0.2)))
    options = "--verify", "-o", tmp_path / f"sides{suffix}", "--plot", tmp_path / "p.png"
    record = cli_json("separator", made, "--max-memory", "600M", "--temp-dir", folder, *options)
    assert set(record) > set(cli_json("separator", made)) and not record["used_whole_graph"] and record["bytes_moved"]
    assert (record["vertices"], record["edges"]) == (sizes["vertices"], sizes["edges"]) and not list(folder.iterdir())
    assert (
        gg.read(tmp_path / f"sides{suffix}", source_column="x", target_column="y", weight="none").num_edges
        == sizes["vertices"]
    )


@pytest.mark.parametrize(("tile_bits", "reason"), [(2, "borders of the lattice's pieces"), (4, "need the whole graph")])
def test_a_budget_that_is_too_small_names_one_that_will_do(stored, monkeypatch, sorted_in_memory, tile_bits, reason):
    monkeypatch.setattr(budget, "BYTES_PER_POINT", 100_000)
    monkeypatch.setattr(streaming, "MAX_TILE_BITS", tile_bits)
    monkeypatch.setattr(streaming.Summary, "balanced_cycle", lambda _: None)
    path = stored(*generate_lattice(2000))
    with pytest.raises(gg.MemoryLimitError, match=reason) as refusal:
        gg.stream_separator(path, "500M")
    assert gg.stream_separator(path, re.search(r"max_memory='(.*)'", str(refusal.value))[1], verify=True)
    with pytest.raises(gg.MemoryLimitError, match="max_memory='500M'"):
        gg.stream_separator(path, "100M")


def test_the_check_refuses_each_kind_of_fault(stored, tmp_path, sorted_in_memory):
    for graph in random_lattices("full", 30):
        found = gg.stream_separator(stored(*graph), "1G", output=tmp_path / "sides.csv")
        sides = as_separator(found, tmp_path / "sides.csv", *graph)
        if (np.isin(graph[1], sides.inside) & np.isin(graph[2], sides.outside)).any():
            break
    rows, counts = Segments(*graph).rows, (found.num_inside, found.num_outside)
    corner, n = graph[0].min(axis=0), len(graph[0])
    for cycle, claimed, across, message in [
        (np.r_[found.cycle, found.cycle[:1]], counts, found.crossing_segments, "repeats"),
        (found.cycle[::3], counts, rows, "does not exist"),
        (found.cycle, (counts[0] + 1, counts[1] - 1), found.crossing_segments, "unlike what is said"),
        (found.cycle, counts, rows[:0], "not reported"),
        (corner + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]), (0, n - 4), rows, "over two thirds"),
    ]:
        with spooling(tmp_path, 2**27) as spool, pytest.raises(gg.VerificationError, match=message):
            verify_streamed(np.array_split(rows, 3), cycle, claimed, across, spool)


def test_bad_input_leaves_nothing_behind(saved, tmp_path):
    (folder := tmp_path / "temporary").mkdir()
    for source, options, error, message in [
        (saved("0 0 1 0 / 0 0 2 0", "a.txt"), {}, gg.InputError, "line 2: the edge does not join"),
        (saved("0 0 1 0 / 0 999999999 1 999999999", "b.txt"), {}, gg.InputError, "not connected, or too wide"),
        (saved("x1 y1 x2 y2", "c.txt"), {}, gg.InputError, "has no edge"),
        (io.BytesIO(b"0 0 1 0"), {"verify": True}, gg.InputError, "a pipe does not allow"),
        (saved("0 0 1 0"), {"temp_dir": folder / "missing"}, gg.FileError, "cannot make temporary files in"),
    ]:
        with pytest.raises(error, match=message):
            gg.stream_separator(source, "1G", **{"temp_dir": folder} | options)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("is_sorting", [False, True])
def test_a_disk_that_takes_no_more_is_a_clear_error(tmp_path, is_sorting, monkeypatch):
    write, limits = Spool._write, resource.getrlimit(resource.RLIMIT_FSIZE)

    def write_until_full(spool, batches):
        path = write(spool, batches) if is_sorting else None
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
        return path or write(spool, batches)

    monkeypatch.setattr(Spool, "_write", write_until_full)
    with (
        pytest.raises(gg.FileError, match=r"temporary files in .*: File too large"),
        spooling(tmp_path, 2**27) as spool,
    ):
        try:
            spool.sorted([np.random.default_rng(0).integers(0, 2**60, 10_000)])
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
@needs("duckdb")
def test_an_interrupted_run_removes_its_files(tmp_path, ending):
    command = [sys.executable, "-m", "gpugraph", "separator", "-", "--max-memory", "1G", "--temp-dir", tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while not list(tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.02)
        time.sleep(0.1)
        process.send_signal(ending)
        assert process.wait() == (130 if ending == signal.SIGINT else -ending)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text", ["0,0,1,0\r\n1,0,1,-1\r\n", "# two\n0  0 1.0 0\n\n+1 0 1 -1", "y1 x1 y2 x2\n0 0 0 1\n0 1 -1 1\n"]
)
def test_the_fast_and_the_general_parser_agree(text):
    points, u, v = read_lattice(io.BytesIO(text.encode()))
    assert Segments(points, u, v).rows.tolist() == [[0, 0, 1, 0], [1, 0, 1, -1]]


def test_points_far_apart_are_numbered():
    far = 2**61
    points, u, v = read_lattice(io.BytesIO(f"{far} {far} {far + 1} {far}\n{-far} 0 {-far} 1\n".encode()))
    assert (points[:, 0].tolist(), u.tolist(), v.tolist()) == ([-far, -far, far, far + 1], [2, 0], [3, 1])


@pytest.mark.parametrize("options", [(), ("--max-memory", "700M")])
@needs("duckdb")
def test_a_spreadsheets_error_is_no_comment(saved, cli, options):
    status, _, errors = cli("separator", saved("0 0 1 0 / 1 0 1 1 / #DIV/0! 1 0 1 / 1 1 0 0"), *options)
    assert status == 2 and "line 3: the row starts with a spreadsheet's error" in errors


def test_a_lattice_mostly_in_one_tile_is_solved_whole_in_the_least_budget(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "MAX_TILE_BITS", 10)
    path = tmp_path / "lattice.txt"
    gg.write(Segments(*generate_lattice(70_000, holes=0, ragged=0)), path)  # in order, so a tile starts at its corner
    found = gg.stream_separator(path, budget.LEAST_BYTES, verify=True)
    assert found.stats["used_whole_graph"] and found.stats["tile_side"] == 256


def test_the_name_of_the_temporary_folder_means_nothing(tmp_path):
    (folder := tmp_path / "record=5" / "[a]*").mkdir(parents=True)
    with spooling(folder, 2**27) as spool:
        assert np.concatenate(list(spool.scan(spool.sorted([np.array([9, 1, 7])])))).tolist() == [1, 7, 9]
