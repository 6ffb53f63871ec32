"""The same graph, however it was saved."""

import bz2
import gzip
import hashlib
import io
import lzma
import tracemalloc
import zipfile
from contextlib import ExitStack

import numpy as np
import pyarrow as pa
import pytest

import gpugraph as gg
from gpugraph._edges.options import ReadOptions
from gpugraph._runtime import progress
from gpugraph.io.source import Source
from gpugraph.io.text import blocks
from tests.support.graphs import rows_of
from tests.support.optional import needs

pytestmark = pytest.mark.usefixtures("tier")

CLEAN = "source,target,weight\nZoë,Ann,0.5\nAnn,René,0.001\n"
ROWS = [("Zoë", "Ann", 0.5), ("Ann", "René", 0.001)]


def zipped(data, names=("edges.csv",)):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return buffer.getvalue()


COMPRESSORS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped(data, ["readme.html", "edges.csv", "__MACOSX/._edges.csv"]),
}


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n", " \n", ",\n", "\n,,\n")),
        *(CLEAN.replace(",", gap).encode() for gap in (", ", " , ", "\t", " ", "   ", " \t ", "\t\t", "|", ";")),
        CLEAN.rstrip().encode(),
        ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
        CLEAN.encode() + b"\x1a",
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", " ").replace(".", ",").encode(),
        CLEAN.replace("0.5", ".5").replace("0.001", "1e-3").encode(),
        CLEAN.replace("0.5", '"0,5"').replace("0.001", '"0,001"').encode(),
        ('"' + CLEAN.replace(",", '","').replace("\n", '"\r\n"')[:-1]).encode(),
        ('"' + CLEAN.replace(",", '", "').replace("\n", '" \n"')[:-1]).encode(),
        "# café\n".encode("cp1252") + CLEAN.encode(),
    ],
)
def test_saved_forms_give_the_clean_result(saved, data):
    assert rows_of(gg.read(saved(data))) == ROWS


@pytest.mark.parametrize("title", ["Road network\n", "Roads, 2024 export,,\n,,\n"])
def test_a_title_is_skipped(saved, title):
    assert rows_of(gg.read(saved((title + CLEAN).encode()))) == ROWS


def test_a_code_page_has_to_be_named(saved):
    path = saved(CLEAN.encode("cp1252"))
    with pytest.raises(gg.InputError, match=r"line 2: a label is not UTF-8.*`encoding="):
        gg.read(path)
    assert rows_of(gg.read(path, encoding="cp1252")) == ROWS


def test_the_decimal_option_settles_groups_of_digits(saved):
    path = saved("a\tb\t1,234 / b\tc\t5")
    assert gg.read(path, decimal=".").w.tolist() == [1234, 5]
    assert gg.read(path, decimal=",").w.tolist() == [1.234, 5]
    assert gg.read(saved("1;2;1.234,5"), decimal=",").w.tolist() == [1234.5]


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_archives_whole_and_cut_off(saved, kind):
    assert rows_of(gg.read(io.BytesIO(COMPRESSORS[kind](CLEAN.encode())))) == ROWS
    data = COMPRESSORS[kind]("".join(f"{x} {x * x}\n" for x in range(30_000)).encode())
    assert gg.read(saved(data)).num_edges == 30_000
    for keep in (12, len(data) // 2, len(data) - 3):
        with pytest.raises(gg.InputError, match="cut off or damaged"):
            gg.read(saved(data[:keep]))


@pytest.mark.parametrize("kind", ["gzip", "bz2", "xz", "zstd"])
def test_joined_archives_are_read_to_the_end(saved, kind):
    assert gg.read(saved(COMPRESSORS[kind](b"0 1\n") + COMPRESSORS[kind](b"1 2\n"))).num_edges == 2


def test_what_cannot_be_read_is_named(saved, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere\.txt") as caught:
        gg.read(tmp_path / "nowhere.txt")
    assert isinstance(caught.value, gg.GraphError)
    with pytest.raises(gg.InputError, match="holds 0 files"):
        gg.read(tmp_path)
    for data, name, message in [
        (zipped(b"0 1", ["a.txt", "b.txt"]), "two.zip", "holds 2 files"),
        (b"", "empty.txt.gz", "cut off"),
        (b"PAR1\x15\x00", "cut.parquet", "not a whole Parquet file"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "picture.png", "not text"),
        (b"7" * (2 * blocks.MAX_LINE), "long.txt", "longer than the limit of 4 MiB"),
        (b"0 1\n" * 99_999 + b"7" * (blocks.MAX_LINE + 9) + b" 1\n", "late.txt", "longer than the limit of 4 MiB"),
    ]:
        with pytest.raises(gg.InputError, match=message):
            gg.read(saved(data, name))


@pytest.fixture(scope="module")
def million_lines():
    return "".join(f"{x} {x + 1} {x % 7}\n" for x in range(1_000_000))


def test_a_late_float_retypes_the_weights(saved, million_lines):
    graph = gg.read(saved(million_lines + "5 9 0.25"))
    assert graph.w.dtype == np.float64 and graph.w[[6, -1]].tolist() == [6, 0.25]


def test_a_late_string_retypes_the_labels(saved, million_lines):
    graph = gg.read(saved(million_lines + "5 hub 1"))
    assert graph.num_vertices == 1_000_002
    assert rows_of(graph.subgraph(np.array([5, 1_000_000]))) == [("5", "6", 5), ("5", "hub", 1)]


def test_a_late_fault_has_its_line_number(saved, million_lines):
    with pytest.raises(gg.InputError, match="line 1000002: expected 3 fields: '5 9'"):
        gg.read(saved(("# top\n" + million_lines + "5 9\n0 1 1\n").replace("\n", "\r\n").encode()))


def test_sparse_ids_take_no_more_memory(saved):
    def peak(text):
        gg.read(saved(text))
        tracemalloc.start()
        gg.read(saved(text))
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak("10 20 / 20 9000000000000") < peak("10 20 / 20 30") + 2**16


def test_a_file_beyond_memory_names_the_way_out(saved, million_lines, monkeypatch):
    monkeypatch.setattr("gpugraph.io.read.ALWAYS_FITS", 2**20)
    monkeypatch.setattr("gpugraph.io.read.available_memory", lambda: 2**22)
    with pytest.raises(gg.MemoryLimitError, match="stream_spanning_tree"):
        gg.read(saved(million_lines))


def documented_weight(seed, *labels):
    def mix(x):
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
        return x ^ x >> 31

    def code(label):
        digest = hashlib.blake2b(str(label).encode(), digest_size=8).digest()
        return label if isinstance(label, int) else int.from_bytes(digest, "little", signed=True)

    a, b = sorted(map(code, labels))
    return 1 + (mix((mix(mix(seed) ^ a % 2**64) + b) % 2**64) >> 48)


def test_random_weights_follow_the_documented_hash(saved):
    for pairs in ([(3, 9), (9, 3), (-5, 2**40)], [("ann", "bob"), ("bob", "ann"), ("cy", 3)]):
        graph = gg.read(saved(" / ".join(f"{a} {b} 1.5" for a, b in pairs)), random_weights=42)
        assert graph.w.tolist() == [documented_weight(42, *pair) for pair in pairs]


@needs("rapidgzip")
def test_gzip_on_many_threads_is_as_strict(saved):
    text = "".join(f"{x} {x * x}\n" for x in range(300_000)).encode()
    data = gzip.compress(text, 1)
    with gg.use_threads(8), ExitStack() as stack:
        assert not Source(
            saved(data, "a.gz"), ReadOptions(), stack, lambda: 2**32
        ).decompressing_threads  # rapidgzip has it
        assert Source(saved(data, "b.gz"), ReadOptions(), stack, lambda: 2**28).decompressing_threads
        assert [gg.read(saved(data * copies)).num_edges for copies in (1, 2)] == [300_000, 600_000]
        assert {gg.read(saved(data + bytes(zeros))).num_edges for zeros in (1, 4, 9, 10_240)} == {300_000}
        for damaged in (data[:12], data[: len(data) // 2], data[:-3], data[:-8], data[:-6] + b"xx" + data[-4:]):
            with pytest.raises(gg.InputError, match="cut off or damaged"):
                gg.read(saved(damaged))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("block_bytes", [300, 2**20])
@pytest.mark.parametrize(
    ("line", "row"),
    [
        ("{0}.0,{1}.0,{2}", (int, int)),
        ("{0:.18e},{1:.18e},{2}", (int, int)),
        ('"{0}","{1}","{2}"', (int, int)),
        ('"a ""{0}""",b{1},{2}', ('a "{}"'.format, "b{}".format)),
        ('{0},{1},{2},"two\nlines, ""quoted"""', (int, int)),
    ],
)
@pytest.mark.parametrize("tier", ["compiled"], indirect=True)
def test_ordinary_spellings_need_no_general_parser(saved, monkeypatch, line, row, block_bytes, threads):
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", block_bytes)
    monkeypatch.setattr("gpugraph.io.text.general.parse_text", None)
    rows = np.random.default_rng(0).integers(0, 10**7, (4000, 3)).tolist()
    text = "\n".join(["source,target,weight" + ",note" * ("lines" in line), *(line.format(*each) for each in rows)])
    with gg.use_threads(threads):
        assert rows_of(gg.read(saved(text))) == [(row[0](a), row[1](b), w) for a, b, w in rows]


def test_a_long_read_reports_how_far_it_is(saved, million_lines):
    reports = []
    token = progress.display.set(lambda *report: reports.append(report))
    gg.read(path := saved(million_lines))
    progress.display.reset(token)
    done = [report[1] for report in reports if report[0] == "read" and report[2] == path.stat().st_size]
    assert len(done) > 2 and done == sorted(done) and done[-1] == path.stat().st_size


@pytest.mark.parametrize(
    ("name", "start", "filling"),
    [
        ("g.gz", b"", b"\n"),
        ("g.gz", b"0 1\n", b"# a comment\n"),
        ("g.adjlist.gz", b"0 1\n", b" \n"),
        ("g.graph.gz", b"2 1\n2\n1\n", b"\n"),
        ("g.gz", b"<graphml>\n", b" \n"),
        ("g.gz", b"graph [ a 1\n", b" \n"),
        ("g.gz", b"PAR1\x15", b"x"),
    ],
)
def test_a_stream_that_expands_without_edges_is_refused(saved, monkeypatch, name, start, filling):
    monkeypatch.setattr("gpugraph.io.source.FREE_EXPANSION_BYTES", 2**20)
    monkeypatch.setattr("gpugraph.io.source.MAX_BYTES_WITHOUT_EDGES", 2**20)
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", 2**18)
    with pytest.raises(gg.InputError, match="expands to over"):
        gg.read(saved(gzip.compress(start + filling * (2**22 // len(filling))), name))


def test_a_file_that_expands_a_thousandfold_is_refused_early_and_a_real_one_is_not(saved, monkeypatch):
    monkeypatch.setattr("gpugraph.io.source.FREE_EXPANSION_BYTES", 2**10)
    with pytest.raises(gg.InputError, match="expands to over 200 times"):
        gg.read(saved(gzip.compress(b"0 1\n" * 2**22)))
    path = "".join(f"{x} {x + 1}\n" for x in range(2**17))
    assert gg.read(saved(gzip.compress(path.encode()))).num_edges == 2**17


def test_input_past_a_stated_limit_is_refused(saved, monkeypatch):
    packed = b"0 1\n"
    for _ in range(4):
        packed = gzip.compress(packed)
    assert gg.read(saved(packed)).num_edges == 1
    for content, name, message in [
        (gzip.compress(packed), "g.gz", "more than 4 times"),
        (b"graph [ " + b"a [ " * 10**5, "g.gml", "nested more than 1,000"),
        (b"<graphml>" + b"<a>" * 10**5, "g.graphml", "nested more than 1,000"),
    ]:
        with pytest.raises(gg.InputError, match=message):
            gg.read(saved(content, name))


@pytest.mark.parametrize("rows", [1, 3])
def test_a_line_of_points_past_the_limit_is_refused(saved, monkeypatch, rows):
    monkeypatch.setattr("gpugraph.io.tables.MAX_METIS_LINE", 2**17)
    assert gg.read_points(saved((b"1.500000," * 2**12 + b"2\n") * rows)).num_points == rows
    with pytest.raises(gg.InputError, match="longer than"):
        gg.read_points(saved((b"1.500000," * 2**14 + b"2\n") * rows))


def test_an_endless_header_is_refused_unless_the_ends_are_named(saved):
    path = saved(",".join(f"c{x}" for x in range(20_000)) + " / " + ",".join(map(str, range(1, 20_001))))
    with pytest.raises(gg.InputError, match="20,000 columns"):
        gg.read(path)
    assert rows_of(gg.read(path, source_column="c7", target_column="c19999", weight="c2")) == [(8, 20_000, 3)]
