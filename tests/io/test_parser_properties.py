"""Seeded property tests of the numeric parser. GPUGRAPH_FUZZ_ROUNDS makes them a long fuzzing run."""

import os
import random
import warnings

import numpy as np
import pytest

import gpugraph as gg
from gpugraph.io.metadata import Metadata
from gpugraph.io.text.fast_parser import FastParser
from gpugraph.io.text.general_parser import parse_text
from gpugraph.io.text.layout import Layout
from gpugraph.io.text.lines import PADDING, Block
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
def test_files_give_back_the_numbers_written(saved, monkeypatch, block_bytes):
    monkeypatch.setattr("gpugraph.io.reader.BLOCK_BYTES", block_bytes)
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
def test_floats_have_the_bits_that_python_gives(saved, quote):
    rng = random.Random(0)
    texts = [some_float(rng) for _ in range(60_000)]
    graph = gg.read(saved("".join(f"0,1,{quote}{text}{quote}\n" for text in texts).encode()))
    assert graph.w.tobytes() == np.array(list(map(float, texts))).tobytes()


def test_whatever_the_numeric_parser_accepts_the_general_one_reads_alike():
    accepted = 0
    for seed in range(ROUNDS * 2):
        rng = random.Random(seed)
        delimiter, weight = rng.choice([None, "\t", ",", ";"]), rng.choice([None, 2, 2, 3])
        layout = Layout(Metadata(""), delimiter=delimiter, weight=weight, max_fields=rng.choice([0, 4]))
        layout.source, layout.target = rng.choice([(0, 1), (0, 1), (1, 0)])
        value = rng.choice([some_integer, some_float, lambda rng: rng.randrange(100)])
        rows = [
            [rng.randrange(10**9), some_integer(rng), value(rng), value(rng)][: (weight or 1) + 1] for _ in range(3)
        ]
        data = mutated(rng, "\n".join((delimiter or " ").join(map(str, row)) for row in rows)) + b"\n"
        block = Block(bytearray(data + b"7" * (PADDING - 1) + b"\0"), len(data))
        if b"\0" not in data and (fast := FastParser(layout, is_small=seed % 2 == 0)(block)):
            accepted += 1
            chunk, line_count, _ = parse_text(block, layout)
            assert (fast[1], chunk.names) == (line_count, None), data
            for ours, theirs in zip(fast[0][:3], chunk[:3], strict=True):
                assert (ours is None and theirs is None) or ours.tolist() == theirs.tolist(), data
    assert accepted > ROUNDS // 2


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
