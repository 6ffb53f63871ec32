"""What can be points: arrays, frames and files."""

import gzip
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import gpugraph as gg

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
        (X, {"metric": "manhattan"}, "euclidean, cosine"),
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
    ("content", "notice", "options", "shape"),
    [
        (" / ".join(f"{row} {row**2} 1" for row in range(1, 13)), "counts the rows", {"label_column": "1"}, (12, 2)),
        ("a,0,1 / b,0.5,2 / c,3,4", "`header=False`", {"header": False}, (3, 2)),
        ("0,1 / 0.5,2 / 3,4", "`header=False`", {"header": False}, (3, 2)),
    ],
)
def test_a_doubt_has_advice_that_works(saved, content, notice, options, shape):
    with pytest.warns(gg.GraphWarning, match=notice):
        assert gg.read_points(saved(content)).coordinates.shape != shape
    assert gg.read_points(saved(content), **options).coordinates.shape == shape


def test_a_slip_in_the_first_line_is_not_passed_over_in_silence(saved):
    with pytest.warns(gg.GraphWarning, match="taken as a header"):
        gg.read_points(saved("1,oops / 3,4 / 5,6"))


def test_tsplib_on_a_globe_gets_a_notice(saved):
    with pytest.warns(gg.GraphWarning, match="type GEO"):
        gg.read_points(saved(TSPLIB.replace("EUC_2D", "GEO")))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y / 1,2 / 3,oops / 5,6", "row 1, counted from 0, has 'oops' in column 'y'"),
        ("x,y / 1,2 / oops,3 / 5,6", "row 1, counted from 0, has 'oops' in column 'x'"),
        ("x,y / 1,2 / 3, / 5,6", "row 1, .* no value in column 'y'"),
        ("1,2 / 3,4 / 5,6,7", "Expected 2 columns, got 3: 5,6,7"),
        ("# nothing", "no points"),
        (saved_by(FRAME.to_parquet)[:-8], "Parquet"),
        (TSPLIB.replace("4 10 2 / ", ""), "declares 4 nodes, and has the coordinates of 3"),
        (TSPLIB.replace("1.5 0", "1.5"), "line 8"),
        ("NAME: a / EDGE_WEIGHT_TYPE: EXPLICIT / EDGE_WEIGHT_SECTION / 0 1", "no coordinates"),
    ],
)
def test_bad_files(saved, content, message):
    with pytest.raises(gg.InputError, match=f"points: .*{message}"):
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
