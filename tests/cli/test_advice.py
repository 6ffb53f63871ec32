"""Advice names arguments in Python, and flags on the command line."""

import ast
import re

import pytest

import gpugraph as gg
from gpugraph.cli.advice import with_flags
from tests.support.paths import ROOT


@pytest.mark.parametrize(
    ("advice", "flags"),
    [
        ("`header=False` or `header=True`", "--no-header or --header"),
        ("`directed=False`, `source_column`", "--undirected, --source-column"),
        ("`weight=3`, `weight='none'`, `max_memory='1.5G'`", "--weight 3, --weight none, --max-memory 1.5G"),
        ("`no_edge=-1` `skip_lines=0` `weight='-log p'`", "--no-edge -1 --skip-lines 0 '--weight=-log p'"),
        ("`weight='length (km)'`", "--weight 'length (km)'"),
        ('`weight="Ann\'s"`', "--weight 'Ann'\"'\"'s'"),
        ("`stream_spanning_tree` or `stream_components`", "--max-memory"),
        ("the graph has no vertex ('target', 'f(x)')", "the graph has no vertex target:f(x)"),
        ("line 2 is \"('source', 'a')\"", "line 2 is \"('source', 'a')\""),
        ("the line '`weight='\\x'` `other=1`'", "the line '`weight='\\x'` `other=1`'"),
    ],
)
def test_arguments_become_flags(advice, flags):
    assert with_flags(advice) == flags


def test_each_caller_gets_its_own_spelling(saved, cli):
    guess, fault = saved("nd nw / 0 1"), saved("a\tb\t1,234 / b\tc\t5", "fault.txt")
    with pytest.warns(gg.GraphWarning, match="`header=False` reads it as an edge"):
        gg.read(guess)
    with pytest.raises(gg.InputError, match="set `decimal=','`"):
        gg.read(fault)
    assert "--no-header reads it as an edge" in cli("info", guess)[2] and "set --decimal ," in cli("info", fault)[2]


def test_no_message_below_the_command_line_names_a_flag(cli):
    flags = set(re.findall(r"--[a-z-]{4,}", cli("mst", "--help")[1] + cli("sssp", "--help")[1]))
    for path in (ROOT / "gpugraph").rglob("*.py"):
        if "cli" not in path.parts and path.name != "extras.py":
            ours = re.sub(r".*nvidia-smi.*", "", path.read_text())
            assert not flags & set(re.findall(r"--[a-z-]+", ours)), path


def test_all_advice_has_a_flag():
    for path in (ROOT / "gpugraph").rglob("*.py"):
        tree = ast.parse(path.read_text())
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            texts = [node.value for node in ast.walk(call) if isinstance(node, ast.Constant)]
            for name in re.findall(r"`([a-z_]+)[=`]", " ".join(map(str, texts))):
                assert "stream_" in name or with_flags(f"`{name}`").startswith("--"), (path, name)
