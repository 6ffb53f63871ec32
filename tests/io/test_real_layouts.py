"""Small files laid out as people's are. Each row of the table gives a command, and pins one outcome:

- silent: the right answer, and no notice.
- noticed: the right answer, and a notice that is only information.
- refused: an error. Where the row has a right answer, one of the error's readings gives it; otherwise it offers none.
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
OF_POINTS = [row for row in ROWS if "--points" in row["command"] + row["says"] or "neighbors" in row["command"]]


def rows_that_are(*outcomes):
    rows = [row for row in ROWS if row["outcome"] in outcomes]
    return pytest.mark.parametrize("row", rows, ids=lambda row: f"{row['file']} {row['command']}")


def agrees(value, text):
    return value == text if isinstance(value, str) else value == pytest.approx(float(text), rel=1e-11, abs=1e-9)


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
        found |= {f"top.{key}": value for first in found.get("top", [])[:1] for key, value in first.items()}
        return code, bool(right) and all(agrees(found[key], text) for key, text in right.items()), found["notices"]

    return run


def test_every_sample_has_a_row_of_a_known_outcome():
    assert {row["file"] for row in ROWS} == {path.name for path in INPUTS.iterdir()} - {"expected.tsv"}
    assert {row["outcome"] for row in ROWS} == {"silent", "noticed", "refused"}


@rows_that_are("silent")
def test_a_plain_file_is_read_in_silence(run, row):
    assert run(row) == run(row, "--strict") == (0, True, [])


@rows_that_are("noticed")
def test_a_notice_is_an_error_in_a_strict_read(run, row):
    code, is_right, (notice,) = run(row)
    assert (code, is_right) == (0, True) and row["says"] in notice
    assert run(row, "--strict")[0] == 2


@rows_that_are("refused")
def test_one_reading_of_an_error_gives_the_right_answer(run, row):
    code, _, (message,) = run(row)
    assert code == 2 and row["says"] in message
    readings = [flags for part in message.split("; or ") if (flags := advised_flags(part))]
    if row["right"]:
        assert (0, True, []) in [run(row, *flags) for flags in readings]
    else:
        assert not readings or "leave out" in message


@pytest.mark.parametrize(
    "file",
    sorted({row["file"] for row in ROWS} - {x["file"] for x in ROWS if x["outcome"] == "refused" or x in OF_POINTS}),
)
def test_info_prints_the_options_that_leave_no_guess(cli, cli_json, tmp_path, file):
    code, out, _ = cli("info", INPUTS / file)
    weights = ["--weight", "none"] if code or "in doubt" in out else []
    flags = shlex.split(cli("info", INPUTS / file, *weights)[1].rpartition("\noptions")[2])
    assert flags == cli_json("info", INPUTS / file, *weights)["flags"] and "--format" in flags
    cli_json("convert", INPUTS / file, tmp_path / "guessed.arrow", *weights)
    cli_json("convert", INPUTS / file, tmp_path / "stated.arrow", *flags)
    assert (tmp_path / "guessed.arrow").read_bytes() == (tmp_path / "stated.arrow").read_bytes()


@pytest.mark.parametrize(
    "row",
    [row for row in OF_POINTS if row["outcome"] == "silent" and "mst" in row["command"]],
    ids=lambda row: row["file"],
)
def test_info_prints_the_options_that_leave_no_guess_about_points(run, cli_json, row):
    flags = cli_json("info", INPUTS / row["file"], *row["command"].split()[1:])["flags"]
    assert run(row | {"command": "mst"}, *flags, "--strict") == (0, True, [])
