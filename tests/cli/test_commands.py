import os
import pty
import re
import signal
import subprocess
import sys
import time

import pytest

import gpugraph as gg
from gpugraph.cli import console
from gpugraph.cli.parser import build_parser
from tests.support.cli import run_python, strict_json
from tests.support.graphs import rows_of
from tests.support.paths import ROOT

TOWNS = ROOT / "examples" / "towns.csv"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (["mst"], {"components": 2, "forest_edges": 7, "total_weight": 22}),
        (["mst", "--maximum", "--prune", "exact"], {"total_weight": 41, "exact": True}),
        (["mst", "--max-memory", "1G"], {"components": 2, "total_weight": 22}),
        (["components"], {"components": 2, "largest": 6}),
        (["components", "--max-memory", "1G"], {"components": 2, "largest": 6}),
        (["prune"], {"rule": "exact", "kept": 9}),
        (
            ["sssp", "--source", "Alder", "--target", "Elm"],
            {"reached": 6, "max_distance": 14, "path": ["Alder", "Cedar", "Elm"]},
        ),
        (["sssp", "--source", "Fir,Ivy", "--source", "Alder", "--directed"], {"reached": 7, "max_distance": 11}),
        (["sssp", "--source", "Ivy", "--target", "Fir"], {"distance": "inf", "path": []}),
    ],
)
def test_solving_commands(cli, cli_json, device, command, expected):
    record = cli_json(*command, TOWNS, "--device", device, "--verify")
    assert record | expected | {"vertices": 9, "edges": 12, "device": device, "verified": True} == record
    assert record["algorithm"] != "auto" and {"read", "solve", "verify"} <= set(record["seconds"])
    assert f"on the {device.upper()} by {record['algorithm']}" in cli(*command, TOWNS, "--device", device)[1]


def test_the_main_job_in_a_process_of_its_own(public_graph, gpu_process):
    job = ["mst", public_graph("snap/wiki-Vote.txt.gz"), "--random-weights", 1, "--verify", "--json", "--device"]
    for device in ("cpu", "gpu"):
        record = strict_json(run_python(*gpu_process, "gpugraph", *job, device).stdout)
        expected = {"vertices": 7115, "edges": 103689, "components": 24, "device": device, "verified": True}
        assert record | expected == record


def test_the_classic_output(cli, saved):
    code, out, err = cli("mst", saved("6 3 9 / 4 5 2 / 0 2 9 / 2 3 1"), "--per-component")
    assert (code, out) == (0, "3\n3 10\n1 0\n2 2\n") and not err
    assert [bool(cli("mst", saved("1 2"), "--directed", *quiet)[2]) for quiet in ([], ["--quiet"])] == [True, False]


def test_json_is_strict_and_exact(cli_json, saved):
    assert cli_json("mst", saved("0 1 inf / 1 2 1"))["total_weight"] == "inf"
    assert cli_json("mst", saved(f"0 1 {2**63 - 1} / 1 2 {2**63 - 1}"))["total_weight"] == 2**64 - 2
    assert cli_json("mst", saved("0 1 1"), "--algorithm", "kruskal")["stats"]["edges_scanned_by_component"] == [1]


def test_the_paper_rule_warns_in_json_and_fails_verification(cli, cli_json, saved):
    path = saved("0 1 4 / 0 2 2 / 1 2 3 / 2 3 1")
    for command in (["prune", "--rule"], ["mst", "--prune"]):
        record = cli_json(*command, "paper", path)
        assert record["exact"] is False and "may not be minimal" in record["warning"]
        assert cli(*command, "paper", path, "--verify")[0] == 1


def test_the_summary_says_what_was_understood(cli, saved):
    for command in ("info", "mst"):
        out = cli(command, saved("# Directed graph / # Nodes: 2 Edges: 2 / 0 1 / 1 1"))[1]
        assert all(
            fact in out for fact in ("snap", "directed, as the file shows", "none, so 1 each", "of which 1 loop\n")
        )


def test_output_uses_the_files_own_labels(cli, saved, tmp_path):
    cli("mst", saved("9007199254740992 1 0.5 / 9007199254740993 2 0.25"), "-o", tmp_path / "f.tsv")
    assert (
        tmp_path / "f.tsv"
    ).read_text() == "source\ttarget\tweight\n9007199254740992\t1\t0.5\n9007199254740993\t2\t0.25\n"
    assert cli("convert", TOWNS, tmp_path / "towns.parquet")[0] == 0
    assert rows_of(gg.read(tmp_path / "towns.parquet")) == rows_of(gg.read(TOWNS))


def test_generate_feeds_a_pipe(cli):
    text = cli("generate", "youtube", "--vertices", 500)[1]
    done = run_python("-m", "gpugraph", "mst", "-", "--json", input=text)
    assert (
        strict_json(done.stdout)["total_weight"]
        == gg.minimum_spanning_tree(gg.generate("youtube", vertices=500)).total_weight
    )


@pytest.mark.parametrize("suffix", [".txt", ".csv.gz", ".parquet"])
def test_separator(cli_json, tmp_path, suffix):
    made = cli_json("generate", "lattice", "--vertices", 900, "-o", tmp_path / f"g{suffix}")
    record = cli_json(
        "separator", tmp_path / f"g{suffix}", "--verify", "-o", tmp_path / "sides.csv", "--plot", tmp_path / "s.png"
    )
    sides = [line.split(",")[2] for line in (tmp_path / "sides.csv").read_text().splitlines()[1:]]
    assert len(sides) == made["vertices"] and all(
        sides.count(side) == record[side] for side in ("cycle", "inside", "outside")
    )
    assert len(record["crossing_segments"]) == record["crossing_edges"]
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "text", "message"),
    [
        (["mst", "nowhere.txt"], None, "cannot read nowhere.txt"),
        (["mst"], "0 1 1 / 1 2 x", "line 2"),
        (["mst", "--algorithm", "quick"], "0 1", "unknown algorithm"),
        (["mst", "--threads", "0"], "0 1", "at least 1"),
        (["mst", "--weight", "7"], "0 1", "no column '7'"),
        (["mst", "--format", "xls"], "0 1", "unknown format"),
        (["mst", "--encoding", "klingon"], "0 1", "unknown encoding"),
        (["mst", "--max-memory", "lots"], "0 1", "like 512M"),
        (["mst", "-o", "forest.xlsx"], "0 1", "end it in .tsv"),
        (["mst", "-o", "no/such/folder.csv"], "0 1", "does not exist"),
        (["sssp", "--source", "9"], "0 1", "no vertex 9"),
        (["sssp", "--source", "0", "--target", "x"], "0 1", "no vertex 'x'"),
        (["sssp", "--source", "0"], "0 1 -2", "negative weight -2"),
        (["separator"], "0 0 1 0 / 0 0 2 0", "line 2: the edge does not join"),
        (["separator"], "0 0 1", "four fields"),
        (["separator"], "0 0 1 0 / 1 0 2 0", "(1, 0), point 1, is a cut vertex"),
        (["convert"], "0 1", "name one file"),
        (["compare"], None, "nothing to compare"),
        (["generate", "youtube", "--vertices", "3", "--edges", "9"], None, "from 2 to 3 edges"),
        (["generate", "grid", "--scale", "1e9"], None, "more than is free"),
    ],
)
def test_mistakes_exit_2_with_a_message(cli, saved, arguments, text, message):
    code, out, err = cli(*arguments, *([saved(text)] if text else []))
    assert (code, out) == (2, "") and message in err


def test_doctor_checks_every_kernel(cli_json, gpu):
    record = cli_json("doctor", "--scale", 1e-4)
    assert record["ok"] and list(record["kernels"].values()) == ["ok"] * 10


def test_help_and_import_load_nothing_heavy():
    for command in (["-m", "gpugraph", "--help"], ["-m", "gpugraph", "mst", "--help"], ["-c", "import gpugraph"]):
        done = run_python("-X", "importtime", *command)
        assert done.returncode == 0 and "gpugraph" in done.stderr
        assert not [name for name in ("numba", "cupy", "numpy") if name in done.stderr]


def test_long_work_shows_progress_and_stops_on_ctrl_c(tmp_path):
    gg.shortest_paths(gg.generate("grid", vertices=9), 0, algorithm="few-lengths")
    gg.write(gg.generate("grid", vertices=250_000), tmp_path / "g.txt")
    screen, terminal = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "gpugraph",
        "sssp",
        tmp_path / "g.txt",
        "--source",
        "0",
        "--algorithm",
        "few-lengths",
    ]
    process = subprocess.Popen(
        command, stderr=terminal, stdout=subprocess.DEVNULL, env=os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}
    )
    os.close(terminal)
    try:
        shown = b""
        while b"solve: 00:01" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == 130  # the search alone would take several times as long
    finally:
        process.kill()
        os.close(screen)


def test_a_clock_becomes_a_bar_once_the_amount_is_known(capfd, monkeypatch):
    monkeypatch.setattr(console, "_TICK_SECONDS", 0.01)
    status, shown = console._StatusLine(), ""
    for state, wanted in [(("read", None, None), "read: 00:0"), (("read", 50, 100), "50%|")]:
        status(*state)
        for _ in range(3000):
            if wanted in (shown := shown + capfd.readouterr().err):
                break
            time.sleep(0.01)
    status.stop()
    assert "read: 00:0" in shown and "50%|" in shown


def subcommands():
    return build_parser()._subparsers._group_actions[0].choices


def test_the_help_lists_every_command_once_under_a_heading(cli):
    groups = dict(re.findall(r"(?m)^([a-z][a-z ,-]+):\n((?:  .*\n)+)", cli("--help")[1]))
    del groups["options"], groups["example"]
    assert len(groups) > 3
    assert sorted(re.findall(r"(?m)^  (\w+)", "".join(groups.values()))) == sorted(subcommands())


def test_one_of_a_thing_is_singular(cli, tmp_path):
    (loop := tmp_path / "loop.gr").write_text("p sp 1 1\na 1 1 5\n")
    (edge := tmp_path / "edge.csv").write_text("source,target\na,b\n")
    shown = [cli(name, path)[1] for name in ("info", "mst", "stats", "cores", "betweenness") for path in (loop, edge)]
    shown.append(cli("compare", edge, "--jobs", "forest", "--repeats", 1, "--threads", 1)[1])
    jobs = gg.minimum_spanning_tree, gg.connected_components, gg.prune, gg.core_numbers, gg.betweenness, gg.communities
    for graph in map(gg.read, (loop, edge)):
        shown += map(repr, [graph, gg.pagerank(graph, iterations=1, directed=True), *(job(graph) for job in jobs)])
    text = "\n".join(shown)
    assert "1 edge," in text and "1 vertex" in text
    assert not re.findall(r"(?<![\d,.])1 (?!is\b)[a-z]+s\b", text)


@pytest.mark.parametrize("command", subcommands())
def test_every_option_has_help_and_the_example_runs(cli, command, tmp_path, monkeypatch, own_cache):
    assert all(action.help for action in subcommands()[command]._actions)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("gpugraph.cli.doctor.run_self_check", lambda job, dtypes: None)
    program, *example = cli(command, "--help")[1].splitlines()[-1].split()
    code, _, errors = cli(*example)
    assert (program, example[0], code) == ("gpugraph", command, 0), errors
