"""Telling Arrow's types apart, without the import of its compute functions."""

import numpy as np
import pyarrow as pa

from gpugraph._core.text_labels import TextLabels


def is_numeric(kind: pa.DataType) -> bool:
    return any(
        test(kind) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)
    )


def is_text(kind: pa.DataType) -> bool:
    return any(test(kind) for test in (pa.types.is_string, pa.types.is_large_string, pa.types.is_string_view))


def text_labels_of(strings: pa.LargeStringArray) -> TextLabels:
    _, offsets, data = strings.buffers()
    return TextLabels(
        np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset), np.frombuffer(data or b"", np.uint8)
    )
