"""Small files laid out as people's are. Each row of the table gives a command, and pins one outcome:

- silent: the right answer, and no notice.
- noticed: the right answer, and one notice.
- advised: one notice, whose options give the right answer in silence.
- refused: an error. Where the row has a right answer, the error's options give it; otherwise it offers none.
"""

import csv
import json
import shlex
from pathlib import Path

import pytest

from tests.support.cli import advised_flags

INPUTS = Path(__file__).with_name("inputs")
with (INPUTS / "expected.tsv").open() as table:
    ROWS = list(csv.DictReader(table, delimiter="\t"))
OF_POINTS = [row for row in ROWS if "--points" in row["command"] + row["says"]]


def rows_that_are(*outcomes):
    rows = [row for row in ROWS if row["outcome"] in outcomes]
    return pytest.mark.parametrize("row", rows, ids=lambda row: f"{row['file']} {row['command']}")


@pytest.fixture
def run(cli):
    """The row's command. Return the exit code, whether the answer is right, and the notices or the error."""

    def run(row, *more):
        name, *options = row["command"].split()
        code, out, err = cli(name, INPUTS / row["file"], *options, *more, "--json")
        if code:
            print(err)  # a missing package is then seen, and skips the test
            return code, False, [err.partition("error: ")[2]]
        right, found = dict(pair.split("=") for pair in row["right"].split()), json.loads(out)
        return (
            code,
            bool(right) and all(found[key] == pytest.approx(float(value), rel=1e-11) for key, value in right.items()),
            found["notices"],
        )

    return run


def test_every_sample_has_a_row_of_a_known_outcome():
    assert {row["file"] for row in ROWS} == {path.name for path in INPUTS.iterdir()} - {"expected.tsv"}
    assert {row["outcome"] for row in ROWS} == {"silent", "noticed", "advised", "refused"}


@rows_that_are("silent")
def test_a_plain_file_is_read_in_silence(run, row):
    assert run(row) == run(row, "--strict") == (0, True, [])


@rows_that_are("noticed")
def test_a_right_guess_is_said_and_its_alternative_can_be_read(run, row):
    code, is_right, (notice,) = run(row)
    assert (code, is_right) == (0, True) and row["says"] in notice
    assert run(row, *advised_flags(notice))[0] == 0


@rows_that_are("advised", "refused")
def test_the_advice_gives_the_right_answer(run, row):
    code, is_right, (message,) = run(row)
    assert (code, is_right) == (2 if row["outcome"] == "refused" else 0, False) and row["says"] in message
    if row["right"]:
        assert run(row, *advised_flags(message)) == (0, True, [])
    else:
        assert not advised_flags(message)


@rows_that_are("noticed", "advised")
def test_a_strict_read_refuses_any_doubt_and_says_how_to_state_the_reading(run, row):
    code, _, (message,) = run(row, "--strict")
    assert code == 2 and row["says"] in message
    assert run(row, "--strict", *advised_flags(message.splitlines()[-1])) == (*run(row)[:2], [])


@pytest.mark.parametrize(
    "file",
    sorted({row["file"] for row in ROWS} - {x["file"] for x in ROWS if x["outcome"] == "refused" or x in OF_POINTS}),
)
def test_info_prints_the_options_that_leave_no_guess(cli, cli_json, tmp_path, file):
    flags = shlex.split(cli("info", INPUTS / file)[1].rpartition("\noptions")[2])
    assert flags == cli_json("info", INPUTS / file)["flags"] and "--format" in flags
    cli_json("convert", INPUTS / file, tmp_path / "guessed.arrow")
    assert cli_json("convert", INPUTS / file, tmp_path / "stated.arrow", *flags, "--strict")["notices"] == []
    assert (tmp_path / "guessed.arrow").read_bytes() == (tmp_path / "stated.arrow").read_bytes()


@pytest.mark.parametrize(
    "row", [row for row in OF_POINTS if row["outcome"] in ("silent", "noticed")], ids=lambda row: row["file"]
)
def test_info_prints_the_options_that_leave_no_guess_about_points(run, cli_json, row):
    flags = cli_json("info", INPUTS / row["file"], *row["command"].split()[1:])["flags"]
    assert run(row | {"command": "mst"}, *flags, "--strict") == (0, True, [])
