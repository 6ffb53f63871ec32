import gzip
import io
import tarfile
import zipfile

import pytest

import gpugraph as gg
from tests.support.graphs import rows_of

pytestmark = pytest.mark.filterwarnings("ignore:.*and left out")


def packed(kind, files):
    buffer = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in files.items():
                archive.writestr(name, data)
    else:
        with tarfile.open(fileobj=buffer, mode=f"w:{kind}") as archive:
            for name, data in files.items():
                member = tarfile.TarInfo(name)
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


@pytest.fixture(params=["zip", "", "gz", "bz2"])
def kind(request):
    return request.param


@pytest.mark.parametrize("as_stream", [False, True])
@pytest.mark.parametrize(
    ("graph", "others"),
    [
        ("net/out.net", ["net/README.net", "net/meta.net", "net/ent.net.name"]),
        ("m/m.mtx", ["m/m_coord.mtx", "m/m_nodename.txt"]),
        ("g/g_edges.csv.gz", ["g/g_target.csv", "g/g_features.json"]),
        ("../../outside.txt", []),
    ],
)
def test_the_evident_graph_is_taken(saved, tmp_path, kind, as_stream, graph, others):
    content = gzip.compress(b"1 2 5\n") if graph.endswith(".gz") else b"1 2 5\n"
    data = packed(kind, dict.fromkeys(others, b"7 8\n") | {graph: content})
    found = gg.read(io.BytesIO(data) if as_stream else saved(data, "archive"))
    assert (rows_of(found), found.info["member"]) == ([(1, 2, 5)], graph)
    assert len(list(tmp_path.iterdir())) == (not as_stream) and not (tmp_path / graph).exists()


def test_several_graphs_are_listed_and_member_picks_one(saved, cli, cli_json, kind):
    path = saved(packed(kind, {"ego/0.edges": b"1 2\n", "ego/107.edges": b"1 2\n2 3\n"}), "ego")
    code, _, err = cli("mst", path)
    assert code == 2 and "ego/0.edges, ego/107.edges" in err and "--member" in err
    assert [cli_json("mst", path, "--member", name)["edges"] for name in ("ego/0.edges", "107.edges")] == [1, 2]
    assert "no files named '5.edges'" in cli("mst", path, "--member", "5.edges")[2]
    assert "is no archive" in cli("mst", saved("1 2"), "--member", "x")[2]


def test_a_cut_archive_is_an_error(saved, kind):
    data = packed(kind, {"g.txt": "".join(f"{x} {x * x}\n" for x in range(30_000)).encode()})
    with pytest.raises(gg.InputError, match="cut off or damaged"):
        gg.read(saved(data[: len(data) // 2]))


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_member_may_expand_only_so_far(saved, monkeypatch, is_nested):
    monkeypatch.setattr("gpugraph.io.source.FREE_EXPANSION_BYTES", 2**20)
    bomb = b"0 1\n" * 2**21
    for kind in ("zip", "gz"):
        data = packed(kind, {"g.txt.gz": gzip.compress(bomb)} if is_nested else {"g.txt": bomb})
        for source in (saved(data), io.BytesIO(data)):
            with pytest.raises(gg.InputError, match="expands to over 200 times"):
                gg.read(source)


def test_a_folder_holds_parts_or_one_graph(saved, tmp_path):
    saved(b"", "_SUCCESS"), saved(b"", "part-0.txt"), saved("p sp 3 1 / a 1 2 7", "part-1.txt")
    saved("p sp 5 1 / a 2 3 8", "part-2.txt")
    graph = gg.read(tmp_path)
    assert (rows_of(graph), graph.num_vertices, graph.info["parts"]) == ([(1, 2, 7), (2, 3, 8)], 5, 2)
    saved("id,name / 1,a", "nodes.txt")
    with pytest.raises(gg.InputError, match="Choose one with `member`"):
        gg.read(tmp_path)
    assert gg.read(tmp_path, member="part-2.txt").num_edges == 1
    with pytest.raises(FileNotFoundError, match="no file matches"):
        gg.read(tmp_path / "*.csv")


def test_a_pattern_names_the_matches_that_it_passes_over(saved, tmp_path):
    saved("0 1", "a.txt"), saved("1 2", "_b.txt")
    with pytest.warns(gg.GraphWarning, match=r"left out .*_b\.txt"):
        assert gg.read(tmp_path / "*.txt").num_edges == 1


@pytest.mark.parametrize("as_stream", [False, True])
def test_a_graphalytics_archive_keeps_its_vertices_and_direction(saved, kind, as_stream):
    files = {
        "d/g.v": b"1\n2\n7\n",
        "d/g.e": b"1 2\n",
        "d/g-BFS": b"1 0\n",
        "d/g.properties": b"graph.g.directed = true",
    }
    graph = gg.read(io.BytesIO(packed(kind, files)) if as_stream else saved(packed(kind, files)), strict=True)
    assert (graph.labels.tolist(), graph.directed) == ([1, 2, 7], True)
