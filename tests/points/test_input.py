"""What can be points: arrays, frames and files."""

import gzip
import io
import random

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import gpugraph as gg
from tests.support.notices import readings_in

X = np.array([[0.5, 0], [10, 0], [1.5, 0], [10, 2]])
FRAME = pd.DataFrame(X, columns=["x", "y"])
NAMES = ["d", "b", "=c", "a"]


def labels_of(points):
    assert np.array_equal(points.coordinates, X)
    forest = gg.minimum_spanning_tree(points)
    assert forest.edge_ids.tolist() == [1, 3, 4]
    return forest.graph.labels.tolist()


class OnlyDlpack:
    def __init__(self, array):
        self._array = array

    def __dlpack__(self, **options):
        return self._array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self._array.__dlpack_device__()


@pytest.mark.parametrize(
    "source",
    [
        X.tolist(),
        np.asfortranarray(X, np.float16),
        X.astype(">f8"),
        OnlyDlpack(X),
        FRAME,
        pd.DataFrame(X),
        pl.from_pandas(FRAME).lazy(),
        pa.table(FRAME),
        pd.DataFrame({"embedding": list(X)}),
        pl.DataFrame({"embedding": X}),
        pa.table({"embedding": X.tolist()}),
    ],
    ids=lambda source: type(source).__module__,
)
def test_rows_are_the_labels_by_default(source):
    assert labels_of(gg.Points(source)) == [0, 1, 2, 3]


@pytest.mark.parametrize("labels", [NAMES, [40, 10, 30, 2**40]])
def test_labels_keep_the_order_of_the_rows(labels, tmp_path):
    for source, options in [
        (FRAME.set_axis(labels), {}),
        (FRAME.assign(who=labels), {"label_column": "who"}),
        (FRAME.assign(who=labels, other="text"), {"label_column": 3, "columns": ["x", 2]}),
        (pl.DataFrame({"doc_id": labels, "embedding": X}), {}),
    ]:
        points = gg.Points(source, **options)
        assert labels_of(points) == labels
    forest = gg.minimum_spanning_tree(points)
    assert [forest.graph.index_of(label) for label in labels] == [0, 1, 2, 3]
    assert forest.path(labels[0], labels[3]) == [labels[row] for row in (0, 2, 1, 3)]
    assert forest.bottleneck(np.array(labels[:2]), np.array(labels[2:])).tolist() == [1, 2]
    assert forest.clusters(2).subgraph(1).labels.tolist() == labels[1::2]
    for name in ("tree.arrow", "tree.parquet", "tree.csv"):
        gg.write(forest, tmp_path / name)
        assert gg.read(tmp_path / name).to_frame().equals(forest.to_frame())


def test_the_frame_may_change_afterwards():
    points = gg.Points(frame := FRAME.copy())
    frame.iloc[0, 0] = 99
    assert labels_of(points)


def test_an_index_with_repeats_is_left_out_with_a_notice():
    with pytest.warns(gg.GraphWarning, match="has 0 twice"):
        assert labels_of(gg.Points(FRAME.set_axis([0, 1, 0, 1]))) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ([[0, 1], [2, np.nan]], {}, "row 1, counted from 0, has NaN or no value in column 1"),
        (FRAME.set_axis(NAMES).replace(2, -np.inf), {}, r"row 3 \('a'\) has -inf in column 'y'"),
        (pl.DataFrame({"x": [1, None]}), {}, "row 1, .* no value in column 'x'"),
        ([[1, 1], [1, 1e200]], {}, "row 1, .* at most 1e.150"),
        ([[1, 1], [0, 0]], {"metric": "cosine"}, "row 1, .* all zeros"),
        (np.ma.masked_equal(X, 2), {}, "row 3 .* masked"),
        ([1, 2], {}, "reshape"),
        ([[1, 2], [3]], {}, "one length"),
        ([["a"]], {}, "real numbers"),
        (X * 1j, {}, "real numbers"),
        (scipy.sparse.eye(3), {}, "toarray"),
        (X, {"metric": "chebyshev"}, "euclidean, cosine"),
        (X, {"min_samples": 0}, "at least 1"),
        (X, {"min_samples": 5}, "only 4 points"),
        (X, {"columns": [1]}, "for tables"),
        (FRAME, {"columns": ["z"]}, "no column 'z'"),
        (FRAME, {"label_column": "y"}, "label 0 stands in rows 0 and 1"),
        (pl.DataFrame({"id": [1, 1], "x": [2, 3]}), {}, "label 1 stands in rows 0 and 1.*`columns`"),
        (pl.DataFrame({"x": ["1.5", "2"], "y": [2, 3]}), {}, "'x' holds '1.5'"),
        (FRAME.assign(kind="star"), {}, "'kind' holds 'star'.*`columns`"),
        (pa.table({"embedding": [[1.0], [1.0, 2.0]]}), {}, "vector in row 1"),
    ],
)
def test_bad_points(source, options, message):
    with pytest.raises(gg.InputError, match=message):
        gg.Points(source, **options)


def saved_by(save, *arguments, **options):
    save(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


TSPLIB = "NAME : a / TYPE : TSP / DIMENSION : 4 / EDGE_WEIGHT_TYPE : EUC_2D / NODE_COORD_SECTION / "
TSPLIB += "1 5.0e-01 0 /  2 10 0 / 3 1.5 0 / 4 10 2 / EOF"
FILES = {
    "npy": (saved_by(np.save, X), [0, 1, 2, 3]),
    "npz": (saved_by(np.savez_compressed, X), [0, 1, 2, 3]),
    "savetxt": (saved_by(np.savetxt, X, header="x y"), [0, 1, 2, 3]),
    "pandas": (saved_by(FRAME.to_csv), [0, 1, 2, 3]),
    "pandas without names": (saved_by(pd.DataFrame(X).to_csv), [0, 1, 2, 3]),
    "names": (saved_by(FRAME.set_axis(NAMES).to_csv, header=False), NAMES),
    "gzip": (gzip.compress(saved_by(FRAME.to_csv, index=False, sep="\t")), [0, 1, 2, 3]),
    "spreadsheet": (saved_by(FRAME.set_axis(NAMES).to_csv, sep=";", decimal=",", encoding="utf-16"), NAMES),
    "windows": (saved_by(FRAME.to_csv, index=False, lineterminator="\r\n", encoding="utf-8-sig"), [0, 1, 2, 3]),
    "blanks after commas": ("id, x, y / 7, 0.5, 0 / 5, 10, 0 / 6, 1.5, 0 / 1, 10, 2", [7, 5, 6, 1]),
    "counted names": ("name,0,1 / #d,0.5,0 / # a remark / b,10,0 / c,1.5,0 / %a,10,2", ["#d", "b", "c", "%a"]),
    "padded ids": ("id,x,y / 7,0.5,0 / 007,10,0 / 8,1.5,0 / 9,10,2", ["7", "007", "8", "9"]),
    "R": ('"x" "y" / "d" 0.5 0 / "b" 10 0 / "=c" 1.5 0 / "a" 10 2', NAMES),
    "parquet": (saved_by(FRAME.set_axis([7, 5, 6, 1]).to_parquet), [7, 5, 6, 1]),
    "arrow": (saved_by(FRAME.to_feather), [0, 1, 2, 3]),
    "tsplib": (TSPLIB, [1, 2, 3, 4]),
}


@pytest.mark.parametrize("kind", FILES)
def test_files_are_told_by_their_content(saved, kind):
    content, labels = FILES[kind]
    assert labels_of(gg.read_points(saved(content, "points"))) == labels


@pytest.mark.parametrize(
    ("kind", "nodes", "distance"),
    [
        ("GEO", "1 16.47 96.10 / 2 16.47 94.44", 153),  # as TSPLIB's formulas give them, rounded up
        ("ATT", "1 6734 1453 / 2 2233 10", 1495),
        ("MAN_2D", "1 0 0 / 2 3 4", 7),
    ],
)
def test_tsplib_is_measured_by_its_own_metric(saved, kind, nodes, distance):
    path = saved(f"NAME: t / DIMENSION: 2 / EDGE_WEIGHT_TYPE: {kind} / NODE_COORD_SECTION / {nodes} / EOF")
    assert gg.minimum_spanning_tree(gg.read_points(path)).total_weight == pytest.approx(distance, abs=0.9)


def test_a_metric_of_tsplib_that_we_lack_is_refused(saved):
    path = saved(TSPLIB.replace("EUC_2D", "MAX_2D"))
    with pytest.raises(gg.InputError, match=r"MAX_2D.*`metric='euclidean'`"):
        gg.read_points(path)
    assert gg.read_points(path, "euclidean").num_dimensions == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y / 1,2 / 3,oops / 5,6", "line 3: in 'y', the coordinate 'oops' is not a number"),
        ("x,y / 1,2 / oops,3 / 5,6", "line 3: in 'x', the coordinate 'oops' is not a number"),
        ("x,y / 1,2 / 3, / 5,6", "line 3: in 'y', there is no value"),
        ("1,2 / 3,4 / 5,6,7", "line 3: more fields than the 2"),
        ('id,v / 1,"[1, 2]" / 2,"[1, 2, 3]"', "line 3: in 'v', expected as many numbers"),
        ("name,kind / a,p / b,p", "'kind' holds 'p'"),
        (b"name,x\nZo\xeb,1\nAl,2\n", "line 2: a label is not UTF-8"),
        (b"SQLite format 3\0" + bytes(90), "GeoPackage.*ogr2ogr"),
        (b"\0\0\x27\x0a" + bytes(96), "shapefile"),
        ("# nothing", "no points"),
        (saved_by(FRAME.to_parquet)[:-8], "Parquet"),
        (TSPLIB.replace("4 10 2 / ", ""), "declares 4 nodes, and has the coordinates of 3"),
        (TSPLIB.replace("1.5 0", "1.5"), "line 8"),
        ("NAME: a / EDGE_WEIGHT_TYPE: EXPLICIT / EDGE_WEIGHT_SECTION / 0 1", "no coordinates"),
    ],
)
def test_bad_files(saved, content, message):
    with pytest.raises(gg.InputError, match=f"points.*{message}"):
        gg.read_points(saved(content, "points"))


@pytest.mark.parametrize("shape", [(5, 1), (10**13, 1)])
def test_a_numpy_file_that_is_cut_off_is_named_as_such(saved, tmp_path, shape):
    with open(path := tmp_path / "short.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<i8", "fortran_order": False, "shape": shape})
        file.write(np.arange(4).tobytes())
    for read in (gg.read_points, lambda listed: gg.read(saved("0 1"), vertices=listed)):
        with pytest.raises(gg.InputError, match=r"short\.npy is cut off: .* but has 32") as caught:
            read(path)
        assert str(caught.value).count("short.npy") == 1


def test_a_numpy_file_without_a_suffix_is_found_to_be_cut_off(saved):
    with pytest.raises(gg.InputError, match="points is cut off"):
        gg.read_points(saved(saved_by(np.save, X)[:-8], "points"))


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_damaged_npz_is_named_as_such(tmp_path, save):
    save(path := tmp_path / "points.npz", np.random.default_rng(0).random((500, 2)))
    whole = path.read_bytes()
    path.write_bytes(whole[:900] + bytes(20) + whole[920:])
    with pytest.raises(gg.InputError, match=r"points\.npz is not a whole NumPy file"):
        gg.read_points(path)


@pytest.fixture(params=["one block", "many blocks"])
def blocks(request, monkeypatch):
    if request.param == "many blocks":
        monkeypatch.setattr("gpugraph.io.text.table.BLOCK_BYTES", 256)


@pytest.mark.parametrize(
    ("delimiter", "line", "label"),
    [
        (" ", "# 0.5 2", "#"),
        (" ", '" 0.5 2', '"'),
        (" ", "at a@b.org 0.5 2", "at a@b.org"),
        (" ", "## 0.5 2 ", "##"),
        (",", "% urban,0.5,2", "% urban"),
        (",", '"well,0.5,2', '"well'),
        (",", '"one\n# two",0.5,2', "one\n# two"),
        ("\t", '5" disk\t0.5\t2', '5" disk'),
        ("\t", "#N/A\t0.5\t2", "#N/A"),
    ],
)
@pytest.mark.parametrize("place", [0, 3, 6000])
def test_no_row_is_lost_to_a_mark(saved, blocks, delimiter, line, label, place):
    rows = [delimiter.join([f"word{row}", f"{row}.5", "1"]) for row in range(place + 5)]
    points = gg.read_points(saved("\n".join([*rows[:place], line, "# a remark", *rows[place:]])), strict=True)
    assert points.num_points == place + 6 and points.coordinates[place].tolist() == [0.5, 2]
    assert gg.minimum_spanning_tree(points).graph.label_of(place) == label


@pytest.mark.parametrize(
    ("content", "shape"),
    [
        ("name,x,y / a,0,0 / # b,1,1 / c,2,2", (2, 2)),
        ("# b,1,1 / a,0,0 / c,2,2", (2, 2)),
        ("name,x,y / a,1,2 / b,3,4 / Total,4,6", (2, 2)),
        ("name,x,y / Total,4,6 / a,1,2 / b,3,4", (2, 2)),
        ("name,x,y / a,1,2 / b,3,4 / All,9,9", (3, 2)),
        ("x,OBJECTID,y,osmid / 0.5,1,2,7 / 1.5,2,3,9", (2, 2)),
        ("# id x y / 1.0e+00 0.5 2 / 2.0e+00 1.5 3", (2, 2)),
        ("name,refractive_index,x / a,1.5,2 / b,1.3,3", (2, 2)),
        ("x,y,name / 1,2,a / 3,4,b", (2, 2)),
        ("species,x,y,note / a,1,2,p / a,3,4,q", (2, 2)),
        ("x,flag / 1,True / 2,false", (2, 2)),
        ("title,year,vector / a,1999,[1 2 3] / a,2001,[4 5 6]", (2, 3)),
        ('title,vector\na,"[1 2\n 3]"\nb,"[4 5\n 6]"', (2, 3)),
        ("place,2019,2020,2021 / a,1,5,2 / b,7,1,3", (2, 3)),
        ("0,1 / 0.5,2.0 / 3.0,4.5", (2, 2)),
        ("x,y / 1,2 / x,y / 3,4", (2, 2)),
        ("2 2 / 7 0.5 1.5 / 9 2.5 0.5", (2, 2)),
    ],
)
def test_what_the_table_settles_is_read_in_silence(saved, content, shape):
    assert gg.read_points(saved(content), strict=True).coordinates.shape == shape


@pytest.mark.parametrize(
    ("content", "cause", "shapes"),
    [
        (" / ".join(f"{row} {row**2} 1" for row in range(1, 13)), "counts the rows", [(12, 2), (12, 3)]),
        ("a,0,1 / b,0.5,2 / c,3,4", "a header or a point", [(2, 2), (3, 2)]),
        ("0,1 / 0.5,2 / 3,4", "a header or a point", [(2, 2), (3, 2)]),
        ("a,3,8 / b,0.5,1.5 / c,2.5,0.1 / d,1.5,1.5", "a header or a point", [(3, 2), (4, 2)]),
        ("u,v / [1 2],[3] / [4 5],[6]", "each hold vectors", [(2, 2), (2, 3)]),
        ("9 2 / a 1 2 / b 3 4", "declares 9 points", [(2, 2)]),
        ("name,x,y / a,1,2 / b,3,4 / Total,9,9", "totals", [(3, 2)]),
        ("town,lat,lon,people / a,52.1,4.3,900 / b,52.2,4.4,70", "it has places", [(2, 2), (2, 3)]),
        ("a_lat,a_lon,b_lat,b_lon / 52.1,4.3,52.2,4.4", "it has places", [(1, 2), (1, 4)]),
    ],
)
def test_an_ambiguous_table_is_refused_with_each_reading(saved, content, cause, shapes):
    with pytest.raises(gg.InputError, match=cause) as refusal:
        gg.read_points(saved(content))
    assert [gg.read_points(saved(content), **x).coordinates.shape for x in readings_in(refusal.value)] == shapes


def test_a_slip_in_the_first_line_is_not_taken_for_a_header(saved):
    with pytest.raises(gg.InputError, match="line 1: this may be a header"):
        gg.read_points(saved("1,oops / 3,4 / 5,6"))


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table])
def test_frames_have_the_rules_of_files(library):
    vectors = library({"title": NAMES, "year": [1990] * 4, "embedding": list(map(str, X.tolist()))})
    assert labels_of(gg.Points(vectors, strict=True)) == NAMES
    classes = library({"x": X[:, 0], "Class": [1, 2, 1, 2], "y": X[:, 1]})
    assert gg.Points(classes).info["columns"] == ["x", "y"]
    places = library({"town": ["a", "b"], "kind": ["p", "p"], "Longitude": [0, 2], "Latitude": [60, 60]})
    assert gg.minimum_spanning_tree(gg.Points(places)).total_weight == pytest.approx(111.19, abs=0.01)


def test_advice_about_many_columns_is_short_and_works(saved, cli_json):
    frame = pd.DataFrame(np.random.default_rng(0).random((5, 40))).add_prefix("d")
    frame.insert(20, "label", 1)
    path = saved(saved_by(frame.to_csv, index=False))
    found = cli_json("info", path, "--points")
    assert (found["dimensions"], found["options"]["columns"]) == (40, ["1-20", "22-41"])
    assert cli_json("mst", path, "--strict", *found["flags"])["dimensions"] == 40


def test_a_workbook_holds_points(tmp_path):
    FRAME.set_axis(["d", "b", "c", "a"]).to_excel(path := tmp_path / "points.xlsx", sheet_name="stars")
    assert labels_of(gg.read_points(path, member="stars")) == ["d", "b", "c", "a"]


def ordinary_table(seed):
    """Its text, its coordinates and its labels."""
    pick, rng = random.Random(seed).choice, np.random.default_rng(seed)
    shape = pick([3, 5, 12, 40, 150]), pick([2, 2, 3, 5, 20])
    x = pick([rng.normal(size=shape).round(pick([2, 4, 12])), rng.integers(0, 5000, shape), rng.random(shape) * 1e-7])
    frame = pd.DataFrame(x, columns=[pick(["x{}", "PC {}"]).format(index) for index in range(shape[1])])
    spelling = pick([None, None, int, "p{}".format, "New Town {}".format, "#t{}".format, 'Lee, "J"; {}'.format])
    labels = list(map(spelling or int, range(shape[0])))
    if spelling:
        frame.insert(0, pick(["id", ""] if spelling is int else ["name", "gene", "Site", ""]), labels)
    delimiter = pick(",,,\t\t;| ")
    style = {"decimal": pick("...,") if delimiter in ";\t" else ".", "quoting": pick([0, 0, 0, 1, 2])}
    has_header = spelling is int or pick([True, True, False])
    text = frame.to_csv(sep=delimiter, index=False, header=has_header, lineterminator=pick(["\n", "\r\n"]), **style)
    return pick(["", "", "# from a survey\n"]) + text + pick(["", "\n"]), x, labels


def test_ordinary_tables_are_read_rightly_with_no_refusal_or_notice():
    for seed in range(400):
        text, x, labels = ordinary_table(seed)
        points = gg.read_points(io.StringIO(text))
        assert np.array_equal(points.coordinates, x) and list(points._labels) == labels, seed
