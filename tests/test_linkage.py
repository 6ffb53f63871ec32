"""Grouping matched records: a list of all the vertices, two kinds of id, several thresholds, and representatives."""

import pickle
import re

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._core.text_labels import TextLabels
from gpugraph.cpu import text_sorting
from tests.support.optional import optional
from tests.support.paths import ROOT

nx = optional("networkx")
pd = optional("pandas")
pl = optional("polars")

IDS = {
    "small": lambda ids: ids,
    "hashes": lambda ids: (ids.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15),
    "text": lambda ids: np.array([f"r{each}" for each in ids], object),
}


def matches(kind, count=150):
    rng = np.random.default_rng(0)
    left, right = (IDS[kind](rng.integers(0, 200, count)) for _ in range(2))
    return pd.DataFrame({"source": left, "target": right, "weight": rng.integers(0, 100, count) / 100})


def expected_groups(pairs, records, bipartite, least=0):
    graph, sides = nx.Graph(), ("source", "target" if bipartite else "source")
    graph.add_nodes_from(("source", each) for each in records)
    for a, b, score in pairs.itertuples(index=False):
        graph.add_nodes_from(ends := [(sides[0], a), (sides[1], b)])
        graph.add_edges_from([ends] if score >= least else [])
    return sorted(map(sorted, nx.connected_components(graph)))


def groups_in(table, column):
    columns, groups = table.columns(), {}
    vertices = columns["vertex"].tolist()
    for side, vertex, group in zip(
        columns.get("side", ["source"] * len(vertices)), vertices, columns[column].tolist(), strict=True
    ):
        groups.setdefault(group, []).append((side, vertex))
    return groups


def solvers(way, pairs, folder, options):
    """The components, the maximum forest, and the source that checks them."""
    if way == "frame":
        graph = gg.as_graph(pairs, **options)
        return gg.connected_components(graph), gg.maximum_spanning_tree(graph), None
    parts = [folder / f"pairs{number}.parquet" for number in range(3)]
    for number, path in enumerate(parts):
        pairs[50 * number : 50 * number + 50].to_parquet(path)
    if "vertices" in options:
        pd.DataFrame({"town": "x", "record_id": options["vertices"]}).to_csv(folder / "records.csv", index=False)
        options = options | {"vertices": folder / "records.csv"}
    if way == "file":
        graph = gg.read(folder / "pairs*.parquet", **options)
        return gg.connected_components(graph), gg.maximum_spanning_tree(graph), None
    components, forest = (getattr(gg, f"{way}_{job}") for job in ("components", "spanning_tree"))
    return components(parts, **options), forest(parts, maximum=True, **options), parts


@pytest.mark.parametrize("kind", IDS)
@pytest.mark.parametrize(("is_listed", "bipartite"), [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize("way", ["frame", "file", "stream", "dask"])
def test_groups_are_those_of_networkx(tier, tmp_path, way, is_listed, bipartite, kind):
    pairs, records = matches(kind), IDS[kind](np.r_[230:0:-1, 0, 5]) if is_listed else np.array([])
    options = {"bipartite": bipartite} | ({"vertices": records} if is_listed else {})
    components, forest, source = solvers(way, pairs, tmp_path, options)
    expected = expected_groups(pairs, records.tolist(), bipartite)
    assert list(groups_in(components, "component").values()) == expected
    assert groups_in(components.representative_table(), "representative") == {group[0][1]: group for group in expected}
    table = forest.cluster_table([0.9, 0.5])
    assert list(table.columns()) == ["vertex", *["side"] * bipartite, "cluster_0.9", "cluster_0.5"]
    for least in (0.5, 0.9):
        assert list(groups_in(table, f"cluster_{least}").values()) == expected_groups(
            pairs, records.tolist(), bipartite, least
        )
    assert components.verify(source) and forest.verify(source) and forest.clusters(threshold=0.5).verify(source)
    assert pickle.loads(pickle.dumps(components)).to_frame().equals(components.to_frame())
    largest = components.subgraph(int(components.sizes.argmax()), source)
    assert list(groups_in(gg.connected_components(largest), "component").values()) == [max(expected, key=len)]


@pytest.mark.parametrize("way", ["frame", "file", "stream", "dask"])
def test_an_unlisted_record_is_named(tmp_path, way):
    pairs = matches("text")
    records = sorted({*pairs["source"], *pairs["target"]} - {pairs["target"][120]})
    with pytest.raises(
        gg.InputError, match=f"vertex {pairs['target'][120]!r}, which is not in .*(vertices|records.csv)"
    ):
        solvers(way, pairs, tmp_path, {"vertices": records})


@pytest.mark.parametrize(
    ("edges", "listed", "labels"),
    [
        ("1 2", "3 / 1 / 2", [1, 2, 3]),
        ("1 2", "number / 3 / 1 / 2", [1, 2, 3]),
        ("1 2", ",ref / 0,3 / 1,1 / 2,2", [1, 2, 3]),
        ("1 2", "# all of them / 1\ta / 2\tb / 3\tc", [1, 2, 3]),
        ("1 2", "1 / 2 / x9", ["1", "2", "x9"]),
        ("a1 a2", "a0 / a1 / a2", ["a0", "a1", "a2"]),
        ("a1 a2", "reference / a1 / a2", ["a1", "a2"]),
        (
            "source,target / New York,Rome",
            'Oslo / "New York" / Rome / "Paris, Texas"',
            ["New York", "Oslo", "Paris, Texas", "Rome"],
        ),
        ("source,target / name,Rome", "name / Rome", ["Rome", "name"]),
        ("1 2", "\ufeffid;size\r / 2;1,5\r / 1;2,5\r", [1, 2]),
    ],
)
def test_lists_as_people_save_them(saved, edges, listed, labels):
    assert gg.read(saved(edges), vertices=saved(listed, "list.txt")).labels.tolist() == labels


def test_lists_of_other_kinds(saved, tmp_path):
    frame = pl.DataFrame({"id": [3, 1, 2]})
    (
        frame.write_parquet(tmp_path / "a.parquet"),
        frame.write_ipc(tmp_path / "a.arrow"),
        np.save(tmp_path / "a.npy", frame),
    )
    files = [tmp_path / f"a.{suffix}" for suffix in ("parquet", "arrow", "npy")]
    for listed in (*files, frame, frame["id"], range(1, 4), {1, 2, 3}, iter([3, 2, 1])):
        assert gg.read(saved("1 2"), vertices=listed).labels.tolist() == [1, 2, 3]


def test_the_command_gives_the_sides_of_a_path(saved, cli_json):
    record = cli_json("sssp", saved("7 7 / 8 7"), "--bipartite", "--source", "source:7", "--target", 8)
    assert (record["path"], record["path_sides"]) == ([7, 7, 8], ["source", "target", "source"])


def test_a_label_on_both_sides(device, tmp_path):
    graph = gg.as_graph(([7, 7, 8], [7, 9, 9], [1, 2, 3]), bipartite=True, vertices=[7, 8, 5])
    assert (graph.labels.tolist(), graph.sides.tolist(), graph.num_loops) == ([5, 7, 8, 7, 9], [0, 0, 0, 1, 1], 0)
    assert [graph.index_of(label) for label in (8, 9, ("source", 7), ("target", 7))] == [2, 4, 1, 3]
    assert gg.shortest_paths(graph, ("target", 7), device).path_to(8) == [
        ("target", 7),
        ("source", 7),
        ("target", 9),
        ("source", 8),
    ]
    assert gg.minimum_spanning_tree(graph, device).to_networkx().number_of_nodes() == 5
    for label, message in [(7, "both sides"), (np.array([7]), "both sides"), (("target", 8), "no vertex .*8")]:
        with pytest.raises(gg.InputError, match=message):
            gg.shortest_paths(graph, label)
    with pytest.warns(gg.GraphWarning, match="`bipartite=True`, and a list of `vertices` for the 1 "):
        gg.write(graph, tmp_path / "pairs.csv")
    assert gg.read(tmp_path / "pairs.csv", bipartite=True, vertices=[5, 7, 8]).to_frame().equals(graph.to_frame())
    with pytest.raises(gg.InputError, match="streamed with `bipartite=True`"):
        gg.stream_components([graph])
    assert gg.stream_components([graph], bipartite=True).labels.tolist() == [0, 1, 1, 1, 1]


def test_a_graph_on_a_gpu_stays_there(gpu):
    graph = gg.as_graph(gg.Graph.from_edges([1, 2], [1, 1]).to_device(), bipartite=True, vertices=[1, 2, 3])
    assert graph.on_device and gg.connected_components(graph).representatives.get().tolist() == [0, 0, 2, 0]


@pytest.mark.parametrize("kind", ["hashes", "text"])
def test_the_budget_that_a_bipartite_stream_asks_for_will_do(kind):
    ids = IDS[kind](np.arange(30_000))
    parts = [(ids[start : start + 1000], ids[start : start + 1000]) for start in range(0, len(ids), 1000)]
    with pytest.raises(gg.MemoryLimitError) as refusal:
        gg.stream_components(parts, "1M", bipartite=True)
    assert gg.stream_components(parts, re.findall(r"[\d.]+[MG]", str(refusal.value))[-1], bipartite=True).count == len(
        ids
    )


@pytest.mark.parametrize("thresholds", [[], [0.5, 0.5], ["high"], [None], [float("nan")]])
def test_bad_thresholds(thresholds):
    with pytest.raises(gg.InputError, match="threshold"):
        gg.maximum_spanning_tree(([0], [1], [0.5])).cluster_table(thresholds)


@pytest.mark.parametrize("long_run", [2, 2048])
@pytest.mark.parametrize("alphabet", ["01", "\0a", "aZé€😀"])
def test_packed_text_sorts_as_python_does(tiny_spans, monkeypatch, alphabet, long_run):
    monkeypatch.setattr(text_sorting, "LONG_RUN", long_run)
    rng, starts = np.random.default_rng(0), ["", "customer/", "customer/" + "\0" * 20, "https://example.org/a/b/"]
    texts = list(
        {
            starts[rng.integers(4)] + "".join(alphabet[i] for i in rng.integers(len(alphabet), size=rng.integers(14)))
            for _ in range(3000)
        }
    )
    labels = TextLabels.of(texts)
    assert text_sorting.gathered(labels, text_sorting.ascending_order(labels)).tolist() == sorted(texts)


@pytest.mark.parametrize("suffix", [".parquet", ".arrow", ".csv"])
def test_text_labels_are_written_whether_they_are_packed_or_not(tier, tmp_path, saved, suffix):
    groups = gg.connected_components(gg.read(saved("source,target / é,b / =x,c / b,d")))
    gg.write(groups.representative_table(), path := tmp_path / f"groups{suffix}")
    written = {".parquet": pd.read_parquet, ".arrow": pd.read_feather, ".csv": pd.read_csv}[suffix](path)
    first = "'=x" if suffix == ".csv" else "=x"
    assert written.to_numpy().tolist() == [[first, first], ["b", "b"], ["c", first], ["d", "b"], ["é", "b"]]


@pytest.mark.parametrize("streamed", [[], ["--max-memory", "1G"]])
def test_the_commands(cli, cli_json, saved, streamed):
    files = ROOT / "examples" / "matches.csv", "--vertex-list", ROOT / "examples" / "records.csv", "--verify", *streamed
    out = cli("components", *files, "--representatives", "-o", "-")[1]
    assert out.split()[3::2] == ["r1", "r1", "r1", "r4", "r4", "r4", "r7"]
    assert cli_json("cluster", *files, "--thresholds", "0.5,0.9", "--maximum")["cluster_counts"] == [4, 5]
    assert cli_json("cluster", *files, "--thresholds", "0.5,0.9")["cluster_counts"] == [4, 5]
    phones = saved("customer,phone / 1,1 / 2,1 / 3,2"), "--bipartite", "--verify", *streamed
    assert cli_json("components", *phones)["components"] == 2
    assert "2\ttarget\t1\n" in cli("components", *phones, "-o", "-")[1]


def test_the_command_line_names_a_side(cli, cli_json, saved):
    phones = "sssp", saved("customer,phone / 1,1 / 2,1 / 3,2"), "--bipartite"
    assert "name it as source:1 or target:1" in cli(*phones, "--source", 1)[2]
    assert cli_json(*phones, "--source", "source:1", "--target", "source:2")["path"] == [1, 1, 2]


@pytest.mark.parametrize("sample_rows", [4, 8192])
def test_text_columns_with_and_without_a_dictionary(monkeypatch, sample_rows):
    monkeypatch.setattr("gpugraph._edges.arrow.SAMPLE_ROWS", sample_rows)
    pairs = matches("text").assign(target=lambda pairs: "a longer label/" + pairs["source"][::-1].to_numpy())
    assert (
        gg.as_graph(pairs).to_frame().equals(pairs) and gg.as_graph(pairs).num_vertices == 2 * pairs["source"].nunique()
    )


def test_a_text_list_for_integer_sides():
    graph = gg.as_graph(([9, 10], [9, 10]), bipartite=True, vertices=["9", "10", "x"])
    assert graph.labels.tolist() == ["10", "9", "x", "10", "9"] and graph.columns()["target"].tolist() == ["9", "10"]
