"""The JSON that our Parquet and Arrow files hold beside their columns. Its optional keys leave the version at 1."""

import json
from typing import Any, get_args

import numpy as np

from gpugraph._core.arrays import Array, integer_type
from gpugraph._core.tables import SIDES
from gpugraph._core.weighing import WeightKind
from gpugraph.errors import InputError
from gpugraph.io.reading import Metadata, check_declared_sizes

METADATA_KEY = b"gpugraph"
VERSION = 1


def _damaged(name: str, error: Exception) -> InputError:
    return InputError(f"{name}: its gpugraph metadata is damaged ({error!r})")


def describe_isolated(labels: Array) -> dict[str, Any]:
    """Integer labels are stored as runs, [first, count]; text labels one by one."""
    if labels.dtype == object:
        return {"isolated": list(map(str, labels))}
    starts = np.flatnonzero(np.r_[True, labels[1:] != labels[:-1] + 1][: len(labels)])
    runs = list(zip(labels[starts].tolist(), np.diff(starts, append=len(labels)).tolist(), strict=True))
    return {"isolated_runs": runs} if runs else {}


def _isolated_in(name: str, described: dict[str, Any]) -> Array:
    try:
        runs = [(int(first), int(count)) for first, count in described.get("isolated_runs", [])]
        texts = list(map(str, described.get("isolated", [])))
        dtype = integer_type(min(runs)[0], max(first + count - 1 for first, count in runs)) if runs else np.int32
        if dtype is None or any(count < 1 for _, count in runs):
            raise ValueError("a run of vertices is out of range")
    except (ValueError, KeyError, TypeError, OverflowError, AttributeError) as error:
        raise _damaged(name, error) from None
    check_declared_sizes(name, 1, sum(count for _, count in runs), 0)
    if texts:
        return np.array(texts, object)
    firsts, counts = np.array([first for first, _ in runs], dtype), np.array([count for _, count in runs], np.int64)
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.repeat(firsts, counts) + steps.astype(dtype)


def description_with(
    directed: bool | None, kind: WeightKind | None, isolated_by_side: list[Array] | None = None
) -> dict[str, Any]:
    """Give what the JSON says of every graph. Only a bipartite one has sides."""
    sides = isolated_by_side and dict(zip(SIDES, map(describe_isolated, isolated_by_side), strict=True))
    more = {"direction": "unstated" if directed is None else None, "weight_kind": kind, "sides": sides}
    return {"version": VERSION, "directed": bool(directed)} | {key: each for key, each in more.items() if each}


def read_description(name: str, text: bytes) -> dict[str, Any]:
    try:
        described = json.loads(text)
        version, _ = int(described["version"]), described["directed"]
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        raise _damaged(name, error) from None
    if version > VERSION:
        raise InputError(f"{name} was written by a newer gpugraph (format version {version}): upgrade to read it")
    return described


def apply_description(name: str, described: dict[str, Any], metadata: Metadata) -> None:
    metadata.directed = None if described.get("direction") == "unstated" else bool(described["directed"])
    metadata.trusts_labels, kind = True, described.get("weight_kind")
    metadata.declare_kind(kind if kind in get_args(WeightKind) and metadata.weight_column == "weight" else None)
    if len(isolated := _isolated_in(name, described)):
        metadata.vertices = isolated
    if isinstance(sides := described.get("sides"), dict):
        columns = metadata.source_column, metadata.target_column
        metadata.isolated_by_side = [_isolated_in(name, sides.get(column, {})) for column in columns]
