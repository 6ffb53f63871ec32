import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import gpugraph as gg
from gpugraph.compare import peers
from gpugraph.gpu import driver, runtime
from gpugraph.gpu.transfer import upload
from gpugraph.jobs import gpu_graph_jobs, job_named
from tests.support.devices import HAS_HARDWARE
from tests.support.graphs import LENGTH_KINDS, random_graph
from tests.support.optional import needs, optional

igraph, nx = optional("igraph"), optional("networkx")


@pytest.fixture
def awkward(tmp_path):
    """Directed, with loops, parallel edges, zero weights and isolated vertices."""
    rng = np.random.default_rng(0)
    graph = gg.Graph.from_edges(*rng.integers(0, 40, (2, 150)), rng.integers(0, 9, 150), num_vertices=45, directed=True)
    gg.write(graph, tmp_path / "$x_.parquet")
    return tmp_path / "$x_.parquet"


CUGRAPH_JOBS = ("forest", "components", "paths", "pagerank", "triangles", "cores", "strong", "communities")
LACKING = {
    "scipy": {"pruning", "pagerank", "triangles", "cores", "diameter", "bridges", "betweenness", "communities"},
    "networkit": {"pruning", "bridges", "betweenness"},
    "rustworkx": {"pruning", "pagerank", "triangles", "diameter", "betweenness", "communities"},
    "igraph": {"pruning", "pagerank"},
}


def rows_in(record):
    return {(row["job"], row["contender"]): row for row in record["graphs"][0]["results"]}


@pytest.mark.parametrize("direction", ["--directed", "--undirected"])
@needs("igraph", "networkit", "rustworkx")
def test_every_installed_peer_agrees_and_is_timed(cli_json, awkward, direction):
    names = ["scipy", "networkit", "rustworkx", "igraph"]
    options = direction, "--peers", ",".join(names), "--device", "cpu", "--repeats", 3
    record = cli_json("compare", awkward, *options)
    without_weights = rows_in(cli_json("compare", awkward, *options, "--weight", "none"))
    assert all("seconds" in row for (job, name), row in without_weights.items() if job not in LACKING.get(name, ()))
    assert set(names) <= set(record["machine"]["versions"])
    for (job, name), row in rows_in(record).items():
        if job == "betweenness":
            assert "has the weight 0" in row["skipped"]
        elif job in LACKING.get(name, ()):
            assert row["skipped"] == f"it has no {job}"
        else:
            assert list(row["seconds"]) == ["compile", "upload", "solve", "download"]
            assert row["spread"]["solve"][0] <= row["seconds"]["solve"] <= row["spread"]["solve"][1]
            assert row["edges_per_second"] == pytest.approx(150 / row["seconds"]["solve"])


@needs("igraph")
def test_igraph_is_not_timed_on_an_answer_that_it_remembers(cli_json, awkward, monkeypatch):
    searched, search = [], igraph.Graph.connected_components
    monkeypatch.setattr(igraph.Graph, "connected_components", lambda graph: (searched.append(graph), search(graph))[1])
    cli_json("compare", awkward, "--peers", "igraph", "--jobs", "components", "--device", "cpu", "--repeats", 3)
    assert len(set(map(id, searched))) == len(searched) > 3


@needs("igraph")
def test_communities_are_compared_by_their_modularity(cli, cli_json, awkward, monkeypatch):
    arguments = "compare", awkward, "--peers", "igraph", "--jobs", "communities", "--device", "cpu", "--repeats", 1
    ours, theirs = rows_in(cli_json(*arguments)).values()
    assert ours["modularity"] == pytest.approx(gg.communities(gg.read(awkward)).modularity)
    assert theirs["modularity"] > 0.2 and cli(*arguments)[1].count("modularity 0.") == 2
    monkeypatch.setattr(igraph.Graph, "community_leiden", lambda *_, **__: SimpleNamespace(membership=[0] * 45))
    assert "its modularity is only" in rows_in(cli_json(*arguments))["communities", "igraph"]["skipped"]


def test_a_peers_wrong_answer_is_marked_and_loses_no_other_time(cli, cli_json, awkward, monkeypatch):
    monkeypatch.setattr(csgraph, "minimum_spanning_tree", lambda matrix: matrix)
    arguments = "compare", awkward, "--peers", "scipy", "--device", "cpu", "--jobs", "forest,paths", "--repeats", 1
    rows = rows_in(cli_json(*arguments))
    wrong = rows.pop(("forest", "scipy"))
    assert wrong["skipped"] == "its answer is WRONG" and "seconds" not in wrong
    assert len(rows) == 3 and all("seconds" in row for row in rows.values())
    assert re.search(r"forest +scipy +not timed: its answer is WRONG", cli(*arguments)[1])


def test_with_no_gpu_the_row_says_why(cli, awkward, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(driver, "query_driver", driver.Driver)
    code, out, _ = cli("compare", awkward, "--workload", "grid", "--scale", 1e-4, "--plot", tmp_path / "c.png")
    assert code == 0 and out.count("not timed: no NVIDIA GPU or driver was found") == 2 * len(gpu_graph_jobs())
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_with_no_gpu_it_suggests_peers_and_that_works(cli, awkward, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    monkeypatch.setattr(driver, "query_driver", driver.Driver)
    command = "compare", awkward, "--jobs", "forest", "--repeats", 1
    code, out, _ = cli(*command, *cli(*command)[1].rpartition(": add ")[2].split())
    assert code == 0 and re.search(r"forest +scipy +[\d.]+ ms", out) and "not installed" not in out
    assert "--peers" not in out + cli(*command, "--device", "cpu")[1]
    monkeypatch.setattr("gpugraph.cli.compare.find_spec", lambda name: None)
    assert "install one of scipy, " in cli(*command)[1]


def test_only_real_hardware_is_timed(cli_json, awkward, gpu, request):
    found = rows_in(cli_json("compare", awkward))
    rows = [found[job.name, "gpu"] for job in gpu_graph_jobs()]
    assert {"seconds" in row for row in rows} == {request.config.stash[HAS_HARDWARE]}
    assert "has no GPU form" in found["bridges", "gpu"]["skipped"]
    assert all("answer agrees" in row["skipped"] for row in rows if "seconds" not in row)


def test_negative_weights_skip_paths(cli_json, saved):
    rows = rows_in(cli_json("compare", saved("0 1 -1 / 1 2 3"), "--peers", "scipy", "--device", "cpu"))
    assert "negative" in rows["paths", "scipy"]["skipped"] and "seconds" in rows["forest", "scipy"]


@pytest.mark.parametrize("error", [RuntimeError("no luck\nat all"), KeyError("no luck"), ZeroDivisionError("no luck")])
@needs("igraph")
def test_a_peer_that_raises_gets_a_row_that_says_so(cli, cli_json, awkward, monkeypatch, error):
    def fail(matrix):
        raise error

    monkeypatch.setattr(csgraph, "minimum_spanning_tree", fail)
    arguments = "compare", awkward, "--peers", "scipy,igraph", "--device", "cpu", "--repeats", 1
    rows = rows_in(cli_json(*arguments))
    assert re.fullmatch(f"it raised {type(error).__name__}: '?no luck'?", rows["forest", "scipy"]["skipped"])
    assert "seconds" in rows["forest", "igraph"] and "seconds" in rows["paths", "scipy"]
    assert "not timed: it raised" in cli(*arguments)[1]


class ImitationRmm:
    """The part of `rmm.mr` that chooses an allocator."""

    class CudaMemoryResource:
        pass

    class PoolMemoryResource:
        def __init__(self, upstream_mr, initial_pool_size=None, maximum_pool_size=None):
            pass

    def __init__(self):
        self.current = self.CudaMemoryResource()

    def get_current_device_resource(self):
        return self.current

    def set_current_device_resource(self, mr):
        self.current = mr


def imitation_cugraph(rmm, types_seen):
    """pylibcugraph 26.10's signatures and traps: it averages, lists both directions, shuffles, and fails on ties."""

    def make_graph(
        handle, properties, src, dst, weight_array=None, store_transposed=False, renumber=False, vertices_array=None
    ):
        assert renumber and isinstance(rmm.current, rmm.PoolMemoryResource)
        u, v, w = src.get(), dst.get(), np.ones(len(src)) if weight_array is None else weight_array.get()
        types_seen.add(weight_array is not None and w.dtype.name)
        assert len(u) and u.dtype == v.dtype == np.int32 and w.dtype.kind == "f"
        assert len(set(zip(u, v, strict=True))) == len(u)
        assert not properties.is_symmetric or set(zip(u, v, w, strict=True)) == set(zip(v, u, w, strict=True))
        return csr_array(
            (w, (u, v)), shape=(max(u.max(), v.max()) + 1 if vertices_array is None else len(vertices_array),) * 2
        )

    def by_vertex(*columns):
        return [upload(column[::-1].copy()) for column in (np.arange(len(columns[0])), *columns)]

    def forest(handle, graph, do_expensive_check=False):
        if graph.dtype == np.float32 and len(set(graph.data)) < graph.nnz // 2:
            raise RuntimeError("Number of edges found by MST is invalid")
        tree = csgraph.minimum_spanning_tree(graph)
        both = (tree + tree.T).tocoo()
        return [upload(column) for column in (both.row, both.col, both.data, np.array([0, both.nnz]))]

    def components(handle, graph, offsets, indices, weights, labels, do_expensive_check):
        return by_vertex(99 - csgraph.connected_components(graph)[1])

    def sssp(handle, graph, source, cutoff, compute_predecessors, do_expensive_check):
        assert compute_predecessors
        distances, before = csgraph.dijkstra(graph, indices=source, return_predecessors=True)
        return by_vertex(np.minimum(distances, np.finfo(graph.dtype).max).astype(graph.dtype), before)

    def bfs(handle, graph, sources, direction_optimizing, depth_limit, compute_predecessors, do_expensive_check):
        assert compute_predecessors and depth_limit <= 0 and sources.dtype == np.int32
        assert not direction_optimizing or (graph != graph.T).nnz == 0
        hops, before = csgraph.dijkstra(graph, indices=sources.item(), return_predecessors=True, unweighted=True)
        vertices, *columns = by_vertex(np.minimum(hops, 2**31 - 1).astype(np.int32), before)
        return *columns, vertices

    def as_networkx(graph, kind="Graph"):
        return nx.from_scipy_sparse_array(graph, create_using=getattr(nx, kind))

    def column_of(by_node):
        return by_vertex(np.array([by_node[node] for node in sorted(by_node)]))

    def strong(handle, graph, offsets, indices, weights, labels, do_expensive_check):
        return by_vertex(csgraph.connected_components(graph, connection="strong")[1])

    def pagerank(handle, graph, sums_at, sums, guess_at, guess, alpha, epsilon, rounds, check, fail_on_nonconvergence):
        assert not fail_on_nonconvergence
        matrix = nx.google_matrix(as_networkx(graph, "DiGraph"), alpha)
        return *by_vertex(np.linalg.matrix_power(matrix, rounds).mean(axis=0).astype(np.float32)), False

    def betweenness(handle, graph, k, random_state, normalized, include_endpoints, do_expensive_check):
        arcs, sources, n = as_networkx(graph, "DiGraph"), k.tolist(), graph.shape[0]
        sums = nx.betweenness_centrality_subset(arcs, sources, list(arcs))
        return column_of({node: sums[node] / (len(sources) - (node in sources)) / (n - 2) for node in arcs})

    def leiden(handle, random_state, graph, max_level, resolution, theta, do_expensive_check):
        groups = nx.community.louvain_communities(as_networkx(graph), seed=random_state)
        return *column_of({node: 7 * label for label, group in enumerate(groups) for node in group}), 0.0

    return SimpleNamespace(
        strongly_connected_components=strong,
        pagerank=pagerank,
        triangle_count=lambda handle, graph, start_list, check: column_of(nx.triangles(as_networkx(graph))),
        core_number=lambda handle, graph, degree_type, check: column_of(nx.core_number(as_networkx(graph))),
        betweenness_centrality=betweenness,
        leiden=leiden,
        ResourceHandle=object,
        GraphProperties=lambda is_symmetric=False, is_multigraph=False: SimpleNamespace(is_symmetric=is_symmetric),
        SGGraph=make_graph,
        minimum_spanning_tree=forest,
        weakly_connected_components=components,
        sssp=sssp,
        bfs=bfs,
    )


def test_the_cugraph_adapter_avoids_its_traps(cli_json, awkward, gpu, monkeypatch):
    rmm, types_seen = ImitationRmm(), set()
    monkeypatch.setitem(sys.modules, "rmm.mr", rmm)
    monkeypatch.setitem(sys.modules, "pylibcugraph", imitation_cugraph(rmm, types_seen))
    # Pretending lets the code that times a device run too. These times go nowhere.
    monkeypatch.setattr(runtime, "is_hardware", lambda: True)
    rows = rows_in(cli_json("compare", awkward, "--peers", "cugraph", "--repeats", 1))
    assert not [rows[job, "cugraph"] for job in CUGRAPH_JOBS if "seconds" not in rows[job, "cugraph"]]
    for direction in ("--directed", "--undirected"):
        options = "--peers", "cugraph", "--jobs", "betweenness,paths", "--weight", "none", "--repeats", 1, direction
        unweighted = rows_in(cli_json("compare", awkward, *options))
        assert all("seconds" in unweighted[job, "cugraph"] for job in ("betweenness", "paths"))
        assert unweighted["paths", "cugraph"]["setting"].startswith("bfs")
    assert rows["forest", "cugraph"]["setting"] == "float64" and types_seen == {False, "float32", "float64"}
    assert isinstance(rmm.current, rmm.CudaMemoryResource)
    assert rows["forest", "gpu"]["peak_bytes"] >= 12 * 150
    with pytest.raises(peers.Unsuited, match="needs from 1"):
        peers.peer_settings("cugraph", job_named("forest"), gg.Graph.from_edges([0], [0]), 0)
    with pytest.raises(peers.Unsuited, match="cannot hold"):
        peers.peer_settings("cugraph", job_named("forest"), random_graph(0, LENGTH_KINDS["above 2^53"]), 0)
    for weights, job, settings in [
        ([2**23, 2**23], "forest", ["float32", "float64"]),
        ([2**24 + 1, 1], "forest", ["float64"]),
        ([2**22, 2**22], "paths", ["float32", "float64"]),
        ([2**24, 1], "paths", ["float64"]),
        ([0.5, 1], "paths", ["float64"]),
    ]:
        path = gg.Graph.from_edges([0, 1], [1, 2], weights)
        assert [steps.setting for steps in peers.peer_settings("cugraph", job_named(job), path, 0)] == settings


@pytest.mark.hardware
def test_real_cugraph_agrees(gpu, cli_json, awkward):
    pytest.importorskip("pylibcugraph")
    rows = rows_in(cli_json("compare", awkward, "--peers", "cugraph"))
    assert not [rows[job, "cugraph"] for job in CUGRAPH_JOBS if "seconds" not in rows[job, "cugraph"]]
