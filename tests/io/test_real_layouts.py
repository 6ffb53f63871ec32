"""Small files laid out as people's are. Each row of the table gives a command, and the right answer or a notice."""

import csv
import json
from pathlib import Path

import pytest

INPUTS = Path(__file__).with_name("inputs")
with (INPUTS / "expected.tsv").open() as table:
    ROWS = list(csv.reader(table, delimiter="\t"))[1:]


@pytest.mark.parametrize(("file", "command", "right", "words"), ROWS, ids=[f"{row[0]} {row[1]}" for row in ROWS])
def test_the_answer_is_right_or_the_doubt_is_said(cli, file, command, right, words):
    name, *options = command.split()
    code, out, err = cli(name, INPUTS / file, *options, "--json")
    expected = {key: float(value) for key, value in (pair.split("=") for pair in right.split())}
    is_right = (
        code == 0
        and expected
        and expected.items() <= {k: v for k, v in json.loads(out).items() if k in expected}.items()
    )
    said = err.replace(str(INPUTS / file), "").lower()
    assert is_right or (code in (0, 2) and words and any(word.lower() in said for word in words.split("|"))), (out, err)
