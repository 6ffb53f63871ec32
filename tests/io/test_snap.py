import gzip
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

import gpugraph as gg
from gpugraph._runtime import progress
from gpugraph.io.snap import catalog, download
from tests.support.cli import run_python, strict_json
from tests.support.graphs import rows_of

BODY = gzip.compress("".join(f"{x}\t{x + 1}\n" for x in range(5000)).encode())


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A mirror on loopback. Its `reply` is the status, the body and the length that it announces.

    With a `tag` it serves ranges of that version of the file, and with `cut_after` it hangs up early. It first goes
    through its `troubles`: a status with headers, or None for no answer. `waits` are the client's, which take no time.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            mirror.requests.append(self.path)
            if mirror.troubles:
                return self.refuse(mirror.troubles.pop(0))
            status, body, length = mirror.reply
            start = int(self.headers.get("Range", "=0-").partition("=")[2][:-1])
            start *= mirror.tag is not None and self.headers.get("If-Range") == mirror.tag
            mirror.starts.append(start)
            if start and start == length:
                return self.refuse((416, {"Content-Range": f"bytes */{length}"}))
            self.send_response(206 if start else status)
            if start:
                self.send_header("Content-Range", f"bytes {start}-{length - 1}/{length}")
            if length:
                self.send_header("Content-Length", str(length - start))
            if mirror.tag:
                self.send_header("ETag", mirror.tag)
            self.end_headers()
            self.wfile.write(body[start:][: mirror.cut_after.pop(0) if mirror.cut_after else None])

        def refuse(self, trouble):
            if trouble is not None:
                self.send_response(trouble[0])
                for header in trouble[1].items():
                    self.send_header(*header)
                self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as mirror:
        mirror.requests, mirror.reply, mirror.starts, mirror.tag, mirror.cut_after = (
            [],
            (200, BODY, len(BODY)),
            [],
            None,
            [],
        )
        mirror.troubles, mirror.waits = [], []
        monkeypatch.setattr(download, "time", SimpleNamespace(sleep=mirror.waits.append))
        monkeypatch.setenv("GPUGRAPH_SNAP_URL", f"http://127.0.0.1:{mirror.server_port}/data/")
        monkeypatch.setenv("GPUGRAPH_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=mirror.serve_forever, args=(0.01,), daemon=True).start()
        yield mirror
        mirror.shutdown()


def serve(server, text):
    body = gzip.compress(text.replace(" / ", "\n").encode())
    server.reply = 200, body, len(body)
    return body


def kept(folder):
    return sorted(path.name for path in folder.iterdir() if path.suffix != ".lock")


def test_a_graph_is_downloaded_once_with_progress(server):
    reports = []
    token = progress.display.set(lambda *report: reports.append(report))
    assert [gg.read(name).num_edges for name in ("snap:com-lj", "snap:com-lj", "snap:wiki-vote")] == [5000] * 3
    progress.display.reset(token)
    assert server.requests == ["/data/bigdata/communities/com-lj.ungraph.txt.gz", "/data/wiki-Vote.txt.gz"]
    assert ("download com-lj", len(BODY), len(BODY), "bytes") in reports


@pytest.mark.parametrize(
    "reply",
    [
        (200, BODY[:999], len(BODY)),
        (200, BODY[:999], None),
        (200, b"", None),
        (200, b"<html>", 6),
        (200, BODY[:-8] + bytes(8), len(BODY)),
        (200, BODY[:99] + b"x" + BODY[100:], len(BODY)),
        (404, b"", None),
    ],
)
def test_a_broken_download_is_never_taken_for_the_graph(server, tmp_path, reply):
    whole, server.reply = server.reply, reply
    with pytest.raises(gg.FileError, match="could not download"):
        gg.read("snap:com-lj")
    assert all(name.endswith((".part", ".version")) for name in kept(tmp_path))
    server.reply = whole
    assert gg.read("snap:com-lj").num_edges == 5000


def test_an_unknown_name_gets_suggestions(server):
    with pytest.raises(gg.InputError, match="com-youtube"):
        gg.read("snap:com-yutube")
    assert not server.requests


def test_a_broken_download_is_resumed_in_this_run_and_the_next(server):
    server.tag, server.cut_after = '"one"', [3000, 2000] + [0] * 11
    with pytest.raises(gg.FileError, match=r"the next run goes on from 4\.9K"):
        gg.read("snap:com-lj")
    assert gg.read("snap:com-lj").num_edges == 5000 and server.starts == [0, 3000] + [5000] * 12
    assert server.waits == list(download.WAITS)


def test_a_file_that_has_changed_is_not_resumed(server):
    server.tag, server.cut_after = '"one"', [3000] + [0] * 11
    with pytest.raises(gg.FileError):
        gg.read("snap:com-lj")
    server.tag = '"two"'
    serve(server, "7 8")
    assert rows_of(gg.read("snap:com-lj")) == [(7, 8, 1)]


def test_a_sound_download_is_decompressed_once_and_one_with_a_bad_line_is_kept(server, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(gzip, "open", None)
        gg.read("snap:com-lj")
    serve(server, "0 1 / 2")
    with pytest.raises(gg.InputError, match="line 2"):
        gg.read("snap:wiki-Vote")
    assert "wiki-Vote.txt.gz" in kept(tmp_path)


@pytest.mark.parametrize("ids", [(10, 30, 2**40), (0, 1, 2), ("ann", "bob", 7)])
def test_the_second_run_parses_nothing_with_any_seed(server, tmp_path, monkeypatch, cli_json, ids):
    text = "# Directed graph / # Nodes: 3 Edges: 3 / {0} {1} / {2} {1} / {0} {2}".format(*ids)
    (tmp_path / "plain.gz").write_bytes(serve(server, text))
    settings = [{"random_weights": 1}, {"random_weights": 2, "directed": False}, {}, {"weight": "none"}]
    expected = [gg.read(tmp_path / "plain.gz", **options) for options in settings]
    first = cli_json("info", "snap:com-lj")
    monkeypatch.setattr("gpugraph.io.opening.Source", None)
    assert cli_json("info", "snap:com-lj") == first
    for options, plain in zip(settings, expected, strict=True):
        graph = gg.read("snap:com-lj", **options)
        assert (rows_of(graph), graph.directed) == (rows_of(plain), plain.directed)
        assert graph.info == plain.info | {"file": "snap:com-lj"}
        assert rows_of(gg.stream_spanning_tree("snap:com-lj", **options)) == rows_of(gg.minimum_spanning_tree(plain))


def test_other_options_and_notices_are_not_lost_to_the_parsed_form(server):
    serve(server, f"0 1 {2**70} / 1 2 5")
    for _ in range(2):
        with pytest.warns(gg.GraphWarning, match="beyond 64 bits") as notices:
            assert rows_of(gg.read("snap:com-lj"))[1] == (1, 2, 5)
            assert rows_of(gg.read("snap:com-lj", source_column=2, target_column=1))[1] == (2, 1, 5)
        assert len(notices) == 2


def test_the_catalogue_states_the_direction_and_its_checksum_vouches_for_the_size(server):
    serve(server, "# Nodes: 3 Edges: 9 / 1 0 / 1 2")
    assert [gg.read("snap:com-lj").direction for _ in range(2)] == ["undirected"] * 2


def test_a_stale_or_damaged_parsed_form_is_made_again(server, tmp_path):
    gg.read("snap:com-lj")
    (tmp_path / "com-lj.ungraph.txt.gz").write_bytes(serve(server, "7 8"))
    assert rows_of(gg.read("snap:com-lj")) == [(7, 8, 1)]
    (tmp_path / "com-lj.ungraph.arrow").write_bytes(b"ARROW1 and no more")
    with pytest.warns(gg.GraphWarning, match="parsed again"):
        assert rows_of(gg.read("snap:com-lj")) == [(7, 8, 1)]
    assert gg.read("snap:com-lj").num_edges == gg.read(tmp_path / "com-lj.ungraph.arrow").num_edges == 1


@pytest.mark.parametrize("is_foreseen", [True, False])
def test_a_short_disk_gets_a_notice_and_no_half_file(server, tmp_path, monkeypatch, is_foreseen):
    def fill_the_disk(file, *arguments, **more):
        file.write(b"ARROW1")
        raise OSError(28, "No space left on device")

    if is_foreseen:
        monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=10**6))
    else:
        monkeypatch.setattr("gpugraph.io.formats.arrow_ipc.write_edges", fill_the_disk)
    with pytest.warns(gg.GraphWarning, match="was not kept: .*(only 976.6K free|No space left)"):
        assert gg.read("snap:com-lj").num_edges == 5000
    assert kept(tmp_path) == ["com-lj.ungraph.txt.gz"]


def test_two_runs_at_once_download_once(server, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda _: run_python("-m", "gpugraph", "info", "snap:com-lj", "--json"), range(3)))
    assert [(strict_json(run.stdout)["edges"], strict_json(run.stdout)["notices"]) for run in runs] == [(5000, [])] * 3
    assert len(server.requests) == 1 and kept(tmp_path) == ["com-lj.ungraph.arrow", "com-lj.ungraph.txt.gz"]


def test_the_cache_is_listed_and_cleared_but_for_files_of_others(server, tmp_path, cli, cli_json):
    gg.read("snap:com-lj"), gg.read("snap:wiki-Vote")
    (tmp_path / "mine.txt.gz").write_bytes(BODY)
    listed = cli_json("cache")
    assert [(row["name"], row["kind"]) for row in listed["entries"]] == [
        (name, kind) for name in ("com-lj", "wiki-Vote") for kind in ("download", "parsed")
    ]
    assert listed["entries"][0]["bytes"] == len(BODY) and "com-lj, parsed" in cli("cache")[1]
    cli("cache", "--clear", "snap:com-LiveJournal")
    assert kept(tmp_path) == ["mine.txt.gz", "wiki-Vote.arrow", "wiki-Vote.txt.gz"]
    assert cli_json("cache", "clear")["cleared"] and kept(tmp_path) == ["mine.txt.gz"]


@pytest.mark.parametrize(
    ("name", "file", "directed"),
    [
        *((name, name, True) for name in ("soc-pokec-relationships", "wiki-topcats", "twitter_combined")),
        *((name, name, True) for name in ("email-Eu-core", "twitter-2010", "gplus_combined")),
        *((name, name, False) for name in ("loc-gowalla_edges", "loc-brightkite_edges")),
        ("com-LiveJournal", "bigdata/communities/com-lj.ungraph", False),
        ("soc-Pokec", "soc-pokec-relationships", True),
        ("ego-Facebook", "facebook_combined", False),
        ("ego-Twitter", "twitter_combined", True),
    ],
)
def test_the_table_knows_titles_and_direction(server, name, file, directed):
    serve(server, "2 1 / 0 1")
    for _ in range(2):
        assert gg.shortest_paths(gg.read(f"snap:{name}"), 1).num_reached == (1 if directed else 3)
        assert gg.read(f"snap:{name}", directed=not directed).directed is not directed
    assert server.requests == [f"/data/{file}.txt.gz"]


def test_a_column_of_times_is_no_weight_unless_it_is_asked_for(server):
    serve(server, "9 8 1217567877 / 1 1 1217573801")
    assert [gg.read("snap:sx-stackoverflow").w for _ in range(2)] == [None, None]
    assert gg.read("snap:sx-stackoverflow", weight=3).w.tolist() == [1217567877, 1217573801]


def test_ids_beyond_64_bits_are_text(server):
    serve(server, "116374117927631468606 101765416973555767821")
    assert gg.read("snap:gplus_combined").labels.tolist() == ["101765416973555767821", "116374117927631468606"]


def test_a_busy_or_silent_server_is_asked_again_when_it_says(server):
    in_a_while = formatdate(time.time() + 500, usegmt=True)
    server.troubles = [(503, {}), None, (429, {"Retry-After": "90"}), (503, {"Retry-After": in_a_while}), None]
    server.troubles += [(502, {"Retry-After": "soon"})]
    assert gg.read("snap:com-lj").num_edges == 5000
    assert server.waits == [1, 2, 90, pytest.approx(480, abs=21), 16, 32]


@pytest.mark.parametrize(
    ("troubles", "waits"), [([None] * 9, [1, 2]), ([(404, {})], []), ([(503, {"Retry-After": "9000"})], [])]
)
def test_what_waiting_would_not_mend_fails_soon(server, troubles, waits):
    server.troubles = list(troubles)
    with pytest.raises(gg.FileError, match="could not download"):
        gg.read("snap:com-lj")
    assert server.waits == waits


@pytest.mark.parametrize("troubles", [[], [(416, {})]], ids=["with the length", "without"])
def test_a_download_that_lacks_only_its_name_is_not_fetched_again(server, tmp_path, troubles):
    server.tag, server.troubles = '"one"', list(troubles)
    (tmp_path / "wiki-Vote.txt.gz.part").write_bytes(BODY)
    (tmp_path / "wiki-Vote.txt.gz.version").write_text(server.tag)
    assert gg.read("snap:wiki-Vote").num_edges == 5000 and len(server.requests) == 1


@pytest.mark.parametrize("ids", [(10, 30, 2**40), ("ann", "bob", 7)])
@pytest.mark.parametrize("stream", [gg.stream_spanning_tree, gg.stream_components])
def test_a_first_run_that_is_streamed_leaves_the_parsed_form(server, tmp_path, monkeypatch, stream, ids):
    text = "# Nodes: 3 Edges: 3 / {0} {1} / {2} {1} / {0} {2}".format(*ids)
    (tmp_path / "plain.gz").write_bytes(serve(server, text))
    plain = gg.read(tmp_path / "plain.gz", random_weights=1, directed=True)
    first = stream(["snap:wiki-Vote"], "1G", random_weights=1)
    monkeypatch.setattr("gpugraph.io.opening.Source", None)
    graph = gg.read("snap:wiki-Vote", random_weights=1)
    assert (rows_of(graph), graph.directed, graph.info["format"]) == (rows_of(plain), True, plain.info["format"])
    assert first.verify(plain)


def test_a_stream_goes_on_where_the_disk_is_short(server, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=10**6))
    with pytest.warns(gg.GraphWarning, match="was not kept"):
        assert gg.stream_spanning_tree("snap:com-lj").total_weight == 5000
    assert kept(tmp_path) == ["com-lj.ungraph.txt.gz"]


@pytest.mark.parametrize(("name", "file"), [("ca-GrQc", "CA-GrQc.txt"), ("email-Enron", "Email-Enron.txt")])
def test_the_table_agrees_with_files_that_list_both_directions(public_graph, name, file):
    graph = gg.read(public_graph(f"snap/{file}"))
    arcs = set(zip(graph.u.tolist(), graph.v.tolist(), strict=True))
    assert arcs == {(b, a) for a, b in arcs} and graph.directed is catalog.GRAPHS[name].directed is True


def test_info_and_the_table_agree_on_a_road_network(server, cli_json):
    serve(server, "# Directed graph (each unordered pair of nodes is saved once): roadNet-CA.txt / 0 1 / 1 0")
    info = cli_json("info", "snap:roadNet-CA")
    assert (info["directed"], info["edges"]) == (catalog.GRAPHS["roadNet-CA"].directed, 2)
