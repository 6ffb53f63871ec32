"""Advice names arguments in Python, and flags on the command line."""

import ast
import pickle
import re

import pytest

import gpugraph as gg
from gpugraph.cli.advice import with_flags
from gpugraph.cli.parser import _COMMANDS
from gpugraph.errors import advise
from tests.support.paths import ROOT


@pytest.mark.parametrize(
    ("message", "in_python", "flags"),
    [
        (
            advise(header=False) + " or " + advise(header=True),
            "`header=False` or `header=True`",
            "--no-header or --header",
        ),
        (
            "set " + advise("source_column", "vertices"),
            "set `source_column` and `vertices`",
            "set --source-column and --vertex-list",
        ),
        (advise(directed=False, no_edge=-1), "`directed=False` `no_edge=-1`", "--undirected --no-edge -1"),
        (advise(weight="-log p"), "`weight='-log p'`", "'--weight=-log p'"),
        (advise(weight="a`b (km)"), "`weight='a`b (km)'`", "--weight 'a`b (km)'"),
        (advise(columns=["x", 3]), "`columns=['x', 3]`", "--columns x,3"),
    ],
)
def test_arguments_become_flags(message, in_python, flags):
    carried = str(pickle.loads(pickle.dumps(gg.InputError(message))))
    assert (carried, with_flags(carried)) == (in_python, flags)


def test_a_users_text_is_never_taken_for_advice(saved, cli):
    assert "'`weight=3`'" in cli("sssp", saved("0 1"), "--source", "`weight=3`")[2]


def test_each_caller_gets_its_own_spelling(saved, cli):
    doubt, fault = saved("from,to,lanes / 0,1,2"), saved("a\tb\t1,234 / b\tc\t5", "fault.txt")
    with pytest.raises(gg.InputError, match=r"`weight='lanes'` takes that column.*gpugraph\.read"):
        gg.minimum_spanning_tree(gg.read(doubt))
    with pytest.raises(gg.InputError, match="`decimal=','`"):
        gg.read(fault)
    assert cli("sssp", doubt, "--source", 0)[2].endswith("--weight none makes each edge weigh 1\n")
    assert "--decimal ," in cli("info", fault)[2]


def test_no_message_below_the_command_line_names_a_flag(cli):
    flags = set(re.findall(r"--[a-z-]{4,}", cli("mst", "--help")[1] + cli("sssp", "--help")[1]))
    for path in (ROOT / "gpugraph").rglob("*.py"):
        if "cli" not in path.parts and path.name != "extras.py":
            ours = re.sub(r".*nvidia-smi.*", "", path.read_text())
            assert not flags & set(re.findall(r"--[a-z-]+", ours)), path


def test_all_advice_is_data_and_has_a_flag(cli):
    helps = " ".join(cli(command, "--help")[1] for command in _COMMANDS)
    for path in (ROOT / "gpugraph").rglob("*.py"):
        for call in (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Call)):
            texts = [node.value for node in ast.walk(call) if isinstance(node, ast.Constant)]
            assert not re.search(
                r"`(?!stream_|read_points|brute|weighted=False)[a-z_]+[=`]", " ".join(map(str, texts))
            ), (path, texts)
            if getattr(call.func, "id", "") == "advise":
                names = [each.value for each in call.args if isinstance(each, ast.Constant)]
                for name in names + [each.arg for each in call.keywords if each.arg not in (None, "distances")]:
                    assert with_flags(advise(name)) in helps, (path, name)
