import gzip
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

import gpugraph as gg
from gpugraph._runtime import progress

BODY = gzip.compress("".join(f"{x}\t{x + 1}\n" for x in range(5000)).encode())


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A mirror on loopback. Its `reply` is the status, the body and the length that it announces."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests.append(self.path)
            status, body, length = self.server.reply
            self.send_response(status)
            if length:
                self.send_header("Content-Length", str(length))
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as mirror:
        mirror.requests, mirror.reply = [], (200, BODY, len(BODY))
        monkeypatch.setenv("GPUGRAPH_SNAP_URL", f"http://127.0.0.1:{mirror.server_port}/data/")
        monkeypatch.setenv("GPUGRAPH_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=mirror.serve_forever, args=(0.01,), daemon=True).start()
        yield mirror
        mirror.shutdown()


def test_a_graph_is_downloaded_once_with_progress(server):
    reports = []
    token = progress.display.set(lambda *report: reports.append(report))
    assert [gg.read(name).num_edges for name in ("snap:com-lj", "snap:com-lj", "snap:wiki-vote")] == [5000] * 3
    progress.display.reset(token)
    assert server.requests == ["/data/bigdata/communities/com-lj.ungraph.txt.gz", "/data/wiki-Vote.txt.gz"]
    assert ("download com-lj", len(BODY), len(BODY)) in reports


@pytest.mark.parametrize(
    "reply",
    [(200, BODY[:999], len(BODY)), (200, BODY[:999], None), (200, b"", None), (200, b"<html>", 6), (404, b"", None)],
)
def test_a_broken_download_is_never_kept(server, tmp_path, reply):
    whole, server.reply = server.reply, reply
    with pytest.raises(gg.FileError, match="could not download"):
        gg.read("snap:com-lj")
    assert not list(tmp_path.iterdir())
    server.reply = whole
    assert gg.read("snap:com-lj").num_edges == 5000


def test_an_unknown_name_gets_suggestions(server):
    with pytest.raises(gg.InputError, match="com-youtube"):
        gg.read("snap:com-yutube")
    assert not server.requests
