"""What Parquet and Arrow files share: typed columns, and our JSON under the metadata key `gpugraph`."""

import json
from typing import Any

import numpy as np
import pyarrow as pa

from gpugraph._core.arrays import Array
from gpugraph._edges.arrow import chunk_from_arrow, table_of
from gpugraph._edges.columns import find_columns
from gpugraph._edges.options import ReadOptions
from gpugraph.errors import InputError
from gpugraph.io.reading import Metadata

METADATA_KEY = b"gpugraph"


def read_description(name: str, text: bytes, newest_version: int) -> dict[str, Any]:
    try:
        described = json.loads(text)
        version, _ = int(described["version"]), described["directed"]
    except (ValueError, KeyError, TypeError, OverflowError) as error:
        raise InputError(f"{name}: its gpugraph metadata is damaged ({error!r})") from None
    if version > newest_version:
        raise InputError(f"{name} was written by a newer gpugraph (format version {version}): upgrade to read it")
    return described


def table_metadata(
    format: str, name: str, schema: pa.Schema, first: pa.RecordBatch | None, options: ReadOptions
) -> tuple[Metadata, list[int]]:
    """Also the indices of the source, the target and any weight. `first` holds the first rows, if there are any."""
    rows = [pa.nulls(0, kind) for kind in schema.types] if first is None else first.columns
    table = table_of(name, schema.names, rows)
    columns = find_columns(table, options)
    metadata = Metadata(format, header="column names: " + ", ".join(schema.names))
    metadata.take_columns(table, columns)
    return metadata, columns.taken


def dictionary_labels(name: str, column: pa.Array) -> Array | None:
    """All that a dictionary column could hold, used or not."""
    if not pa.types.is_dictionary(column.type):
        return None
    chunk = chunk_from_arrow(name, [("labels", column.dictionary)] * 2)
    return chunk.u if chunk.names is None else np.array(chunk.names.tolist(), object)
