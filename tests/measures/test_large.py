"""Published values, awkward shapes, and answers that must not depend on the threads or the order of the edges."""

import csv

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.jobs import graph_jobs
from gpugraph.vectorised import paths as vectorised

MEASURES = [job for job in graph_jobs() if job.solve.__module__.startswith("gpugraph.measures")]
SNAP = ["CA-GrQc.txt", "wiki-Vote.txt.gz", "p2p-Gnutella08.txt.gz", "Email-Enron.txt", "facebook_combined.txt"]


def path_of(n, directed=False):
    ends = np.arange(n, dtype=np.int32)
    return gg.Graph.from_edges(ends[:-1], ends[1:], None, n, directed)


@pytest.mark.parametrize("name", SNAP)
def test_stats_gives_snaps_table(public_graph, cli_json, name):
    with public_graph("snap/statistics.tsv").open() as file:
        expected = next(row for row in csv.DictReader(file, delimiter="\t") if row.pop("file") == name)
    record = cli_json("stats", public_graph(f"snap/{name}"), "--verify")
    assert record["effective_diameter"] == pytest.approx(float(expected.pop("effective_diameter")), rel=0.03)
    assert {key: f"{record[key]:.{len(text.partition('.')[2])}f}" for key, text in expected.items()} == expected
    assert record["diameter_is_exact"] and not record["notices"]


@pytest.mark.parametrize("kind", ["directed", "undirected"])
def test_graphalytics_expected_outputs(public_graph, device, tier, kind):
    def expected(job):
        return pytest.approx(np.loadtxt(public_graph(f"graphalytics/example-{kind}-{job}"))[:, 1].tolist(), rel=1e-4)

    graph = gg.read(public_graph(f"graphalytics/example-{kind}.e"), directed=kind == "directed", weight="none")
    assert gg.pagerank(graph, iterations=2, device=device).scores.tolist() == expected("PR")
    assert gg.triangles(graph, directed=True, device=device).clustering.tolist() == expected("LCC")


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", ["planted", "kronecker", "grid", "youtube"])
@pytest.mark.parametrize("job", MEASURES, ids=lambda job: job.name)
def test_the_answer_depends_neither_on_threads_nor_on_the_order_of_edges(job, name, directed):
    """These are large enough for wide levels, several buckets and many spans."""
    made, rng = gg.generate(name, edges=120_000), np.random.default_rng(0)
    turned = rng.random(made.num_edges) < 0.5
    weights = made.w / 7 if name == "planted" else None
    graph = made.with_edges(np.where(turned, made.u, made.v), np.where(turned, made.v, made.u), weights, directed)
    with gg.use_threads(1):
        expected = job.run(graph, "cpu")
    with gg.use_threads(7):
        found = job.run(graph.subgraph(rng.permutation(graph.num_edges)), "cpu")
    assert found.verify() and expected.verify()
    for ours, theirs in list(zip(job.answer_of(found), job.answer_of(expected), strict=True))[job.name == "bridges" :]:
        assert np.asarray(ours).tobytes() == np.asarray(theirs).tobytes()


def test_nothing_recurses_on_a_long_path():
    n = 1_000_000
    table = gg.describe(path_of(20_000, directed=True))
    assert (table.diameter, table.bridges, table.strong_components, table.max_core) == (19_999, 19_999, 20_000, 1)
    graph = path_of(n, directed=True)
    results = [job.run(graph, "cpu") for job in MEASURES if job.name != "betweenness"]
    assert all(result.verify() for result in results)
    found = gg.betweenness(graph, samples=2)
    beyond = np.arange(n)[::-1] * (np.arange(n) > found.sources[:, None])
    assert np.array_equal(found.scores > 0, beyond.any(axis=0)) and found.verify()


def test_counts_of_paths_pass_the_largest_float():
    """A chain of 1,200 diamonds has 2^1200 paths, and runs beside a plain path of the same length."""
    joints = 3 * np.arange(1200)
    plain = np.r_[0, np.arange(3601, 6000), 3600]
    u, v = (
        np.r_[joints, joints, joints + 1, joints + 2, plain[:-1]],
        np.r_[joints + 1, joints + 2, joints + 3, joints + 3, plain[1:]],
    )
    for weights in (None, np.r_[np.full(len(u) - 1, 2), 3]):
        found = gg.betweenness(gg.Graph.from_edges(u, v, weights), samples=40)
        assert np.isfinite(found.scores).all() and found.verify()
    chain = gg.betweenness(gg.Graph.from_edges(u[:4800], v[:4800], directed=True))
    assert chain.scores[1800] * 3600 * 3599 == pytest.approx(1800 * 1800)
    assert chain.scores[1801] * 3600 * 3599 == pytest.approx(1801 * 1798 / 2)


def test_a_count_of_triangles_passes_32_bits():
    n = 3000
    found = gg.triangles(gg.Graph.from_edges(*np.triu_indices(n, 1)))
    assert found.count == n * (n - 1) * (n - 2) // 6 > 2**32 and found.transitivity == found.average_clustering == 1


def test_a_shape_that_does_not_suit_numpy_goes_to_the_compiled_code(monkeypatch):
    monkeypatch.setattr("gpugraph._runtime.tiers.process_tier", "vectorised")
    monkeypatch.setattr(vectorised, "MAX_WORK", 100)
    graph = gg.Graph.from_edges(*np.triu_indices(30, 1))
    assert gg.triangles(graph).count == 4060 and gg.core_numbers(graph).max_core == 29
    assert any(name.startswith("simple lists") for name in graph._derived)
