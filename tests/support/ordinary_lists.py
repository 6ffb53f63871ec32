"""A seeded corpus of ordinary edge lists, written as people and programs write them."""

import random
from typing import NamedTuple

HEADERS = {
    2: ["source target", "from to", "u v", "user_id friend_id", "a b", "node1 node2", "child parent", "user item"],
    3: [
        *("source target weight", "from to cost", "u v w", "user_id friend_id count", "a b km", "id other length"),
        *("node_id next_id minutes", "customer product quantity", "gene_a gene_b score", "x y z"),
    ],
    4: ["source target weight time", "from to cost year", "user_id friend_id count timestamp", "a b weight kind"],
}
WORDS = "ash beech cedar elm fir hazel larch maple oak pine rowan spruce walnut willow yew".split()  # noqa: SIM905


def _pairs(rng, shape, n):
    if shape == "path":
        return [(i, i + 1) for i in range(n - 1)]
    if shape == "ring":
        return [(i, (i + 1) % n) for i in range(n)]
    if shape == "star":
        return [(0, i) for i in range(1, n)]
    if shape == "tree":
        return [((i - 1) // 2, i) for i in range(1, n)]
    if shape == "parents":
        return [(i, rng.randrange(i)) for i in range(1, n)]
    if shape == "random":
        return [tuple(rng.sample(range(n), 2)) for _ in range(rng.choice([n, 2 * n, 4 * n]))]
    return [(rng.randrange(n // 2), rng.randrange(n // 2, n)) for _ in range(2 * n)]


def _spelling(rng, n):
    base = rng.randrange(10**9, 2 * 10**9)
    scattered = rng.sample(range(10**9, 10**10), n)
    return rng.choice(
        [
            *[lambda i: i, lambda i: i + 1] * 2,
            lambda i: 100 + 10 * i,
            lambda i: base + i,
            lambda i: scattered[i],
            lambda i: f"n{i}",
            lambda i: WORDS[i % len(WORDS)] + "s" * (i // len(WORDS)),
        ]
    )


class OrdinaryList(NamedTuple):
    text: str
    edges: list
    width: int


def ordinary_list(seed):
    rng = random.Random(seed)
    shape = rng.choice(["path", "ring", "star", "tree", "parents", "random", "bipartite"])
    n, width, gap = rng.choice([5, 6, 8, 12, 20, 40, 150]), rng.choice([2, 3, 3, 4]), rng.choice(" \t,")
    pairs, label = _pairs(rng, shape, n), _spelling(rng, n)
    if rng.random() < 0.25:
        pairs = [pair[::-1] for pair in pairs]
    order = rng.choice(["as made"] * 4 + ["shuffled", "reversed"])
    pairs = rng.sample(pairs, len(pairs)) if order == "shuffled" else pairs[:: -1 if order == "reversed" else 1]
    weight = rng.choice([lambda: rng.randint(1, 9), lambda: rng.randint(1, 100), lambda: rng.randint(1, 9999) / 100])
    fourth = rng.choice([lambda: rng.randint(1990, 2025), lambda: rng.randint(15 * 10**8, 17 * 10**8)])
    rows = [(label(a), label(b), weight(), fourth())[:width] for a, b in pairs]
    header = [rng.choice(HEADERS[width]).split()] * (rng.random() < 0.5)
    text = "".join(gap.join(map(str, row)) + "\n" for row in header + rows)
    edges = [(*row[:2], row[2] if width > 2 else 1) for row in rows]
    if header and header[0][:2] == ["child", "parent"]:  # the names say which way an edge goes
        edges = [(b, a, w) for a, b, w in edges]
    return OrdinaryList(text, edges, width)
