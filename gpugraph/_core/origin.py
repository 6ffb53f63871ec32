"""Where a result came from, and how pickles of every release hold that."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass
from typing import Any, NamedTuple, TypeAlias, TypedDict

from gpugraph._core.arrays import Array

# The layers above define these.
Graph: TypeAlias = Any
Points: TypeAlias = Any
Visited: TypeAlias = Any


class Streamed(TypedDict):
    """How a result's input was read. Plain values, since results are pickled."""

    options: dict[str, Any]
    partition_edges: list[int]
    slots: int  # of the cluster for which it was split; 0 for none


class Origin(NamedTuple):
    """What `verify` needs beside a result. A field is None where it does not apply, or an old pickle lacks it."""

    streamed: Streamed | None = None
    maximum: bool | None = None  # of a forest, or of pruning
    points: Points | None = None  # that a tree joins
    input: Graph | None = None  # that was pruned
    edges: tuple[Array, Array] | None = None  # of the lattice that was separated

    is_strong: bool | None = None  # whether components follow direction
    of_forest_of: Streamed | None = None  # how the input was read, if components are a forest's trees
    cut_from: tuple[Graph, Streamed | None] | None = None  # the forest's input, if components are its clusters
    cut: tuple[Any, ...] | None = None  # and the fields of their `Cut`

    sources: Array | None = None  # of a search
    limit: int | float | None = None  # the distance at which it was stopped
    target: int | None = None  # the vertex at which it was
    visited: Visited = None  # by a search on the CPU; the result's arrays are made from it when first read


UNKNOWN = Origin()
_NOT_PICKLED = {"input": None, "visited": None}


class HasOrigin:
    """A pickle holds each field of the origin by itself, under its name with an underscore before it."""

    _origin: Origin

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_origin"}
        stored = self._origin._asdict() | _NOT_PICKLED
        return state | {f"_{name}": value for name, value in stored.items() if value is not None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = state.copy()
        origin = Origin(*(state.pop(f"_{name}", None) for name in Origin._fields))
        migrate = _MIGRATIONS.get(type(self).__name__)
        vars(self).update(state, _origin=migrate(state, origin) if migrate else origin)


@dataclass(frozen=True, eq=False, repr=False)
class Result(HasOrigin):
    """The origin is an argument and not a field, since `dataclasses.fields` of a result is public."""

    _: KW_ONLY
    _origin: InitVar[Origin] = UNKNOWN

    def __post_init__(self, origin: Origin) -> None:
        vars(self)["_origin"] = origin


def held_whole(num_edges: int) -> Streamed:
    """An input that was in memory, as a stream of one part."""
    return {"options": {}, "partition_edges": [num_edges], "slots": 0}


def _streamed_by_first_release(info: dict[str, Any], stats: Mapping[str, Any]) -> Streamed | None:
    """It recorded nothing, so this is what `info` and `stats` tell. None if the result was not streamed."""
    if "edges" not in stats:
        return None
    options: dict[str, Any] = {}
    if info.get("random_weights") is not None:
        options["random_weights"] = info["random_weights"]
    elif "weight_column" in info and (column := info["weight_column"]) not in ("values", "edge weights"):
        numbered = re.fullmatch(r"column (\d+)", column or "")
        options["weight"] = int(numbered[1]) if numbered else column or "none"
    return held_whole(stats["edges"]) | {"options": options}


def _migrate_edges(state: dict[str, Any], origin: Origin) -> Origin:
    """In an older pickle, the graph of the chosen edges does not know where they came from."""
    if "graph" in state and isinstance(state["graph"]._input_ids, range):
        state["graph"]._input_ids = state["edge_ids"]
    return origin


def _migrate_forest(state: dict[str, Any], origin: Origin) -> Origin:
    source = state["_source"]
    streamed = origin.streamed or _streamed_by_first_release(source.info, state["stats"])
    if trees := state.get("components"):
        vars(trees)["_origin"] = trees._origin._replace(of_forest_of=streamed or held_whole(source.num_edges))
    return _migrate_edges(state, origin._replace(streamed=streamed))


def _migrate_components(state: dict[str, Any], origin: Origin) -> Origin:
    graph = state["source"]
    if origin.streamed is None and (streamed := _streamed_by_first_release(graph.info, state["stats"])):
        origin = origin._replace(streamed=streamed | {"options": {"weight": "none"}})
    if origin.streamed:  # an older pickle does not say that the positions of its graph's edges are not known
        graph._input_ids = None
    return origin


_MIGRATIONS = {
    "SpanningForest": _migrate_forest,
    "Components": _migrate_components,
    "Pruned": _migrate_edges,
    "SteinerTree": _migrate_edges,
}
