import gzip
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from gpugraph.cli import main
from gpugraph.io.output import replacing
from tests.support.cli import run_python
from tests.support.paths import ROOT

FOREST = "source\ttarget\tweight\n1\t2\t5\n"


def test_a_read_only_file_is_refused(saved, cli):
    (target := saved("kept", "out.tsv")).chmod(0o444)
    code, _, err = cli("mst", saved("1 2 5"), "-o", target)
    assert (code, "read-only" in err, target.read_text()) == (2, True, "kept\n")


def test_a_pipe_and_a_device_are_written_into(saved, cli, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.tsv")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_text)
        assert cli("mst", saved("1 2 5"), "-o", pipe)[0] == 0
    assert received.result() == FOREST and pipe.is_fifo()
    code, _, err = cli("mst", saved("1 2 5"), "-o", "/dev/full")
    assert code == 1 and "No space left" in err


def test_a_dash_is_standard_output_and_the_summary_moves_aside(saved, cli):
    code, out, err = cli("mst", saved("1 2 5"), "-o", "-")
    assert (code, out) == (0, FOREST) and "total weight" in err
    assert cli("convert", saved("1 2 5"), "-", "--quiet") == (0, FOREST, "")


def test_a_full_standard_output_is_one_line(saved):
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "gpugraph", "info", saved("1 2 5"), "--quiet"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, cwd=ROOT)
    assert (done.returncode, done.stderr) == (
        1,
        "gpugraph: error: cannot write standard output: No space left on device\n",
    )


def test_termination_leaves_no_partial_file(tmp_path):
    program = """
import signal, sys
from gpugraph.io.output import replacing
with replacing(sys.argv[1]):
    signal.raise_signal(signal.SIGTERM)
"""
    assert run_python("-c", program, tmp_path / "out.tsv").returncode == -signal.SIGTERM
    assert not list(tmp_path.iterdir())


def test_running_out_of_memory_exits_with_2(saved, cli, monkeypatch):
    monkeypatch.setattr("gpugraph.io.read._read_whole", lambda *_, **__: bytearray(2**62))
    code, _, err = cli("info", saved("1 2"))
    assert code == 2 and "out of memory" in err


def test_control_characters_are_shown_escaped(saved, cli):
    _, out, err = cli("sssp", saved("a\x1b[2J,b,c / x,y\x1b[2J,1 / y\x1b[2J,z,1"), "--source", "x", "--target", "z")
    assert "\x1b" not in out + err and r"x -> y\x1b[2J -> z" in out


@pytest.mark.parametrize("command", ["mst a.csv", "mst . --max-memory 1G", "convert link.txt", "prune a*v"])
def test_an_input_that_is_written_over_is_kept(tmp_path, monkeypatch, cli_json, command):
    (folder := tmp_path / "graph").mkdir()
    monkeypatch.chdir(folder)
    original = "from,to,cost\n1,2,4\n2,3,5\n1,3,9\n"
    Path("a.csv").write_text(original)
    if "link" in command:
        Path("link.txt").symlink_to("a.csv")
    for backup in ("a.csv.bak", "a.csv.bak2"):
        assert [each for each in cli_json(*command.split(), "-o", "a.csv")["notices"] if each.endswith(backup)]
    assert Path("a.csv.bak").read_text() == original and Path("a.csv").read_text().startswith("source,target")
    for _ in range(2):
        assert cli_json("mst", "a.csv", "-o", tmp_path / "b.csv")["notices"] == []
    assert sorted(path.name for path in tmp_path.iterdir()) == ["b.csv", "graph"]


def test_the_file_of_a_killed_run_is_removed_but_not_that_of_a_live_one(tmp_path):
    program = """
import signal, sys
from gpugraph.io.output import replacing
with replacing(sys.argv[1]) as file:
    file.write(bytes(10**5))
    signal.raise_signal(signal.SIGKILL)
"""
    elsewhere, long_left = (tmp_path / f".gpugraph-{name}.partial" for name in ("00000000-1", "0123456789ab"))
    with replacing(tmp_path / "live.tsv") as live:
        live.write(bytes(10**5))
        elsewhere.write_text("another machine may still be writing"), long_left.write_text("x")
        for _ in range(2):
            assert run_python("-c", program, tmp_path / "out.tsv").returncode == -signal.SIGKILL
        assert len(list(tmp_path.iterdir())) == 4
    os.utime(long_left, (0, 0))
    assert run_python("-m", "gpugraph", "generate", "grid", "--vertices", 9, "-o", tmp_path / "out.tsv").returncode == 0
    assert {path.name for path in tmp_path.iterdir()} == {"live.tsv", "out.tsv", elsewhere.name}


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.parquet.gz", gzip.compress(b"PAR1" + bytes(99))), ("a.net", b'*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n')],
    ids=["packed Parquet", "Pajek"],
)
def test_a_full_temporary_folder_is_named(saved, capsys, monkeypatch, name, content):
    monkeypatch.setattr("tempfile.TemporaryFile", lambda: open("/dev/full", "r+b"))  # noqa: SIM115
    code = main(["info", str(saved(content, name))])
    assert code == 1 and re.search(r"temporary copy of .*No space left on device; .* TMPDIR", capsys.readouterr().err)


@pytest.mark.parametrize(
    ("example", "command"),
    [
        ("stars.csv", "mst --points"),
        ("stars.csv", "cluster --points --min-cluster-size 5"),
        ("lattice.txt", "separator"),
        ("towns.csv", "compare"),
    ],
)
def test_a_files_name_stays_text_in_a_picture(cli, tmp_path, example, command):
    pytest.importorskip("matplotlib")
    (path := tmp_path / f"$\\frac{{a$ {example}").write_bytes((ROOT / "examples" / example).read_bytes())
    name, *flags = command.split()
    code, _, err = cli(name, path, *flags, "--plot", picture := tmp_path / "picture.png")
    assert code == 0 and picture.stat().st_size, err  # as a formula, the name would be a fault
