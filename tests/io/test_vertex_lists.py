"""Lists of vertices and of terminals: what is guessed about them is said, and can be stated."""

import zipfile

import pandas as pd
import pytest

import gpugraph as gg
from tests.support.cli import advised_flags
from tests.support.notices import advised, outcome, readings_in
from tests.support.paths import ROOT

TOWNS = ROOT / "examples" / "towns.csv"


@pytest.fixture
def read(saved):
    def read(ends, listed, **options):
        edges, path = saved(f"source,target / {ends}"), saved(listed, "list.txt")
        return outcome(lambda: gg.read(edges, vertices=path, **options).labels.tolist())

    return read


@pytest.mark.parametrize(
    ("ends", "listed", "labels"),
    [
        ("a,b", "a,b,c", ["a", "b", "c"]),
        ("1,2", "1 2 3", [1, 2, 3]),
        ("1,2", "1 Ash / 2 Elm / 3 Fir", [1, 2, 3]),
        ("1,2", "1.0 / 2.0 / 3.0", [1, 2, 3]),
        ("1,2", "1 / #remark / # another / 2", [1, 2]),
        ("#a,b", "#a / b / # a remark / #c", ["#a", "#c", "b"]),
        ("a,b", "town,size / c,7 / a,12 / b,3", ["a", "b", "c"]),
        ("a,b", "id,name / 7,a / 8,b / 9,c", ["a", "b", "c"]),
        ("a,b", "name,id / Ash,a / Elm,b / Fir,c", ["a", "b", "c"]),
        ("a,b", 'id,address / a,"1 High St\nLeeds" / b,none', ["a", "b"]),
        ("a,b", 'a / b / 5" disk', ['5" disk', "a", "b"]),
        ("New York,Rome", "New York / Rome / San Remo", ["New York", "Rome", "San Remo"]),
    ],
)
def test_a_plain_list_is_read_in_silence(read, ends, listed, labels):
    assert read(ends, listed, strict=True) == (labels, "")


@pytest.mark.parametrize(
    ("ends", "listed", "labels"),
    [
        ("r1,r2", "sku / r1 / r2", ["r1", "r2"]),
        ("a@x,b@x", "email / a@x / b@x", ["a@x", "b@x"]),
        ("a,b", "All our records /  / id;n;m / a;1;2 / b;2;3", ["a", "b"]),
    ],
)
def test_what_the_list_settles_is_read_in_silence(read, ends, listed, labels):
    assert read(ends, listed) == (labels, "")


@pytest.mark.parametrize(
    ("ends", "listed", "cause", "readings"),
    [
        ("a@x,b@x", "root / a@x / b@x", "a header or a vertex", [["a@x", "b@x"], ["a@x", "b@x", "root"]]),
        ("ann,bob", "Surname / ann / bob", "a header or a vertex", [["ann", "bob"], ["Surname", "ann", "bob"]]),
        ("a,a", "a,b", "could each be the list", [["a"], ["a", "b"]]),
        ("a,b", "a,b,c / b", "could each be the list", [["a", "b"], ["a", "b", "c"]]),
        ("5,6", "0 / 5 / 6", "a header or a vertex", [[5, 6], [0, 5, 6]]),
        ("a,b", "a,b / b,a / c,d", "could each be the list", [["a", "b", "c"], ["a", "b", "c", "d"]]),
        ("a,b", "id,n / a,1 / b,2 / Total,3", "totals", [["Total", "a", "b"]]),
        ("a,b", 'a / b / "c / d"', "a quote joins 2 lines", [["a", "b", "c\nd"]]),
    ],
)
def test_an_ambiguous_list_is_refused_with_each_reading(read, ends, listed, cause, readings):
    error, _ = read(ends, listed)
    assert cause in str(error)
    assert [read(ends, listed, **options) for options in readings_in(error)] == [(each, "") for each in readings]


def test_the_list_has_options_of_its_own(read, tmp_path):
    with zipfile.ZipFile(archive := tmp_path / "lists.zip", "w") as file:
        file.writestr("old.txt", "x")
        file.writestr("new.txt", "junk\n!remark\n1:a\n2:b\n3:Zo\xeb\n".encode("cp1252"))
    options = {"member": "new.txt", "skip_lines": 1, "comment": "!", "delimiter": ":", "header": False, "column": 2}
    stated = {f"list_{name}": value for name, value in options.items()}
    refusal, _ = read("a,b", archive.read_bytes(), **stated)
    assert "line 5: a label is not UTF-8" in str(refusal)
    assert read("a,b", archive.read_bytes(), **stated, **advised(refusal)) == (["Zo\xeb", "a", "b"], "")


def test_two_columns_of_ids_in_a_parquet_file(read):
    content = pd.DataFrame({"index": [0, 1, 2], "id": [1, 2, 7]}).to_parquet(index=False)
    error, _ = read("1,2", content)
    assert [read("1,2", content, **options)[0] for options in readings_in(error)] == [[0, 1, 2], [1, 2, 7]]


@pytest.mark.parametrize(
    "listed", ["Alder,Elm,Fir", "Alder Elm Fir", "Alder; Elm; Fir;", "terminal / Alder / Elm / Fir"]
)
def test_terminals(saved, cli_json, listed):
    found = cli_json("steiner", TOWNS, "--terminal-list", saved(listed), "--strict")
    assert (found["terminals"], found["notices"]) == (3, [])


def test_the_flags(saved, cli, cli_json):
    edges, listed = saved("source,target / a,b"), ["--vertex-list", saved("Surname / a / b", "list.txt")]
    for way in ([], ["--max-memory", "1G"]):
        readings = map(advised_flags, cli("components", edges, *listed, *way)[2].split("; or "))
        counts = [cli_json("components", edges, *listed, *flags, *way, "--verify")["vertices"] for flags in readings]
        assert counts == [2, 3]
    assert "--no-list-header needs --vertex-list" in cli("components", edges, "--no-list-header")[2]
