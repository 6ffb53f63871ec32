"""Seeded property tests of the numeric parser. GPUGRAPH_FUZZ_ROUNDS makes them a long fuzzing run."""

import os
import random
import warnings
from dataclasses import replace

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.io.text.blocks import PADDING, Block
from gpugraph.io.text.fast import FastParser
from gpugraph.io.text.general import parse_text
from gpugraph.io.text.plan import Plan
from gpugraph.io.text.regular import parse_regular
from tests.support.graphs import rows_of

ROUNDS = int(os.environ.get("GPUGRAPH_FUZZ_ROUNDS", 1500))
NOISE = [*'0123456789 \t\r\n,;.-+eE#%"a_\0\xff', "\r\n", "inf", "nan", "99999999", "9223372036854775807"]


def some_integer(rng):
    return rng.choice([1, 1, 1, -1]) * rng.randrange(min(10 ** rng.randint(1, 19), 2**63))


def some_float(rng):
    value = rng.choice([rng.random(), rng.gauss(0, 1) * 10.0 ** rng.randint(-320, 307)])
    awkward = [
        ".5",
        "5.",
        "+1.5",
        "1E5",
        "-inf",
        "Infinity",
        "1e999",
        "1e-999",
        "-0.0",
        "9007199254740993.0",
        "2.4703282292062328e-324",
    ]
    return rng.choice([repr(value), f"{value:.3f}", f"{value:.25e}", rng.choice(awkward)])


def mutated(rng, text):
    pieces = list(text)
    for _ in range(rng.choice([0, 1, 1, 2, 5])):
        at = rng.randrange(len(pieces) + 1)
        pieces[at : at + rng.randint(0, 2)] = rng.choices(NOISE, k=rng.randint(0, 2))
    return "".join(pieces).encode("latin-1")


@pytest.mark.parametrize("block_bytes", [7, 64, 2**20])
def test_files_give_back_the_numbers_written(tier, saved, monkeypatch, block_bytes):
    monkeypatch.setattr("gpugraph.io.read.BLOCK_BYTES", block_bytes)
    for seed in range(60):
        rng = random.Random(seed)
        weight, read_as = rng.choice([(some_integer, int), (some_float, float)])
        rows = [(some_integer(rng), some_integer(rng), weight(rng)) for _ in range(rng.randint(1, 40))]
        gap, end = (
            rng.choice([" ", "\t", "  ", ",", " , ", ";"]),
            rng.choice(["\n", "\r\n", "\r", " \n\n", "\n# 1 2\n"]),
        )
        text = end.join(gap.join(map(str, row)) for row in rows) + rng.choice(["", end])
        graph = gg.read(saved(text.encode()), format="edgelist", decimal=".")
        assert rows_of(graph) == [(a, b, read_as(w)) for a, b, w in rows], seed


@pytest.mark.parametrize("quote", ["", '"'])
def test_floats_have_the_bits_that_python_gives(tier, saved, quote):
    rng = random.Random(0)
    texts = [some_float(rng) for _ in range(60_000)]
    graph = gg.read(saved("".join(f"0,1,{quote}{text}{quote}\n" for text in texts).encode()))
    assert graph.w.tobytes() == np.array(list(map(float, texts))).tobytes()


def some_label(rng):
    return "".join(
        rng.choices(
            ["ann", "B", "7", "x y", "\xc3\xa9", "\xc3\xa0", "\xc2\xa0", "'", "=", '"', "#"], [9] * 5 + [1] * 6, k=3
        )
    )


def some_whole_number(rng):
    value = rng.choice([some_integer(rng), rng.randrange(1000)])
    return rng.choice([f"{value}.0", f"{value}.", f"{value:.18e}", f"{value:g}", f"{value}E2", f"{value}0e-1"])


def labelled_rows(chunk):
    """A block whose labels all spell integers gives them as such, and they become text again with the rest."""
    names = chunk.names and chunk.names.tolist()
    u, v = ([names[each] if names else str(each) for each in ends.tolist()] for ends in (chunk.u, chunk.v))
    return u, v, None if chunk.w is None else chunk.w.tolist()


@pytest.mark.parametrize("label", [some_integer, some_whole_number, some_label])
@pytest.mark.parametrize("quoted", [0, 0.4])
def test_whatever_a_quick_parser_accepts_the_general_one_reads_alike(label, quoted):
    accepted = 0
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        delimiter, weight = rng.choice([None, "\t", ",", ";"]), rng.choice([None, 2, 2, 3])
        max_fields, (source, target) = rng.choice([0, 4]), rng.choice([(0, 1), (0, 1), (1, 0)])
        plan = Plan(
            delimiter=delimiter,
            comment_marks=rng.choice(["", "#", "%", "#%"]) if label is some_label else "#%",
            source=source,
            target=target,
            weight=weight,
            max_fields=max_fields,
            whole_number_ids=label is some_whole_number or (label is some_integer and seed % 3 == 0),
            has_text_labels=label is some_label,
            escaped_labels=label is some_label,
        )
        value = rng.choice([some_integer, some_float, lambda rng: rng.randrange(100)])
        note = rng.choice(["n", 'a\n"b",c', "a\r\nb"]) if quoted and weight != 2 else value(rng)
        rows = [[rng.choice([label(rng), rng.randrange(10**9)]), label(rng), note, value(rng)] for _ in range(3)]
        cells = [
            ['"' + str(x).replace('"', '""') + '"' if rng.random() < quoted or "\n" in str(x) else str(x) for x in row]
            for row in (row[: rng.choice([(weight or 1) + 1, 4])] for row in rows)
        ]
        data = mutated(rng, "\n".join((delimiter or " ").join(row) for row in cells)) + b"\n"
        block = Block(bytearray(data + rng.choice([b"7", b'"', b"1 2\n"]) * PADDING), len(data))
        compiled = None if b"\0" in data else FastParser(plan, is_small=seed % 2 == 0)(block)
        accepted += compiled is not None
        for fast in filter(None, (compiled, parse_regular(block, plan))):
            chunk, line_count = parse_text(block, plan)
            assert (labelled_rows(fast[0]), fast[1]) == (labelled_rows(chunk), line_count), (data, plan)
            assert plan.has_text_labels or chunk.names is None, data
    assert accepted > ROUNDS // 20


@pytest.mark.parametrize("label", [some_integer, lambda rng: rng.choice(["ann", "B", "x-y", "7", "0", "-0", "a.b"])])
def test_what_the_numpy_parser_accepts_the_compiled_one_reads_alike(label):
    """With the same types, since those decide the type of a graph's weights."""
    accepted = 0
    for seed in range(2 * ROUNDS):
        rng = random.Random(seed)
        delimiter, weight = rng.choice([None, "\t", ",", ";", "|"]), rng.choice([None, 2, 2, 0])
        source, target = (1, 2) if weight == 0 else rng.choice([(0, 1), (1, 0)])
        plan = Plan(delimiter=delimiter, source=source, target=target, weight=weight, max_fields=rng.choice([0, 3]))
        plan = replace(plan, has_text_labels=label is not some_integer, comment_marks=rng.choice(["#%", "a", ""]))
        value = rng.choice([some_integer, some_float, lambda rng: rng.randrange(100)])
        rows = [[str(value(rng) if column == weight else label(rng)) for column in range(3)] for _ in range(2)]
        data = mutated(rng, rng.choice(["\n", "\r\n"]).join((delimiter or " ").join(row) for row in rows)) + b"\n"
        block = Block(bytearray(data + bytes(PADDING)), len(data))
        if ours := parse_regular(block, plan):
            accepted += 1
            chunk, lines = FastParser(plan, is_small=True)(block) or parse_text(block, plan)[:2]
            assert (labelled_rows(ours[0]), ours[1]) == (labelled_rows(chunk), lines), (data, plan)
            assert weight is None or ours[0].w.dtype == chunk.w.dtype, (data, plan)
    assert accepted > ROUNDS // 5


def test_damaged_files_give_a_graph_or_an_error_of_ours(saved):
    originals = [
        "0 1 2\n1 2 3.5\n2 0 1\n",
        "5 2 9\n0 1 3\n1 2 4\n",
        "4\n2\n0 1 .5\n1 2 4\n",
        'source,target,weight\n"a",b,1\nb,"c d",2\n',
        "a;b;1,5\nb;c;2\n",
        "# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n",
        "p sp 4 2\na 1 2 3\na 2 4 6\n",
        "%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 2\n2 1 1.5\n3 1 2\n",
        "%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n0\n",
        "% bip weighted\n% 2 2 2\n1 1 3\n2 1 4\n",
        "3 2 1\n2 5 3 6\n1 5\n1 6\n",
    ]
    outcomes = set()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        data = mutated(rng, rng.choice(originals))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gg.GraphWarning)
            try:
                graph = gg.read(saved(data, rng.choice(["g.txt", "g.txt", "g.graph"])))
            except gg.GraphError:
                outcomes.add("refused")
                continue
        outcomes.add("read")
        ends = np.r_[graph.u, graph.v]
        assert ((ends >= 0) & (ends < graph.num_vertices)).all(), data
        assert graph.w is None or (len(graph.w) == len(graph.u) and not np.isnan(graph.w).any()), data
    assert outcomes == {"read", "refused"}
