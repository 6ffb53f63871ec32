import pytest

import gpugraph as gg
from gpugraph._runtime.memory import format_size, parse_size


def test_sizes_are_read_and_rounded_up():
    assert [parse_size(text) for text in ("2G", "1.5 MiB", "512kb", 99)] == [2**31, 3 * 2**19, 2**19, 99]
    assert all(parse_size(format_size(size)) >= size for size in (1, 1023, 1025, 10**9, 10**13))
    with pytest.raises(gg.InputError, match="like 512M"):
        parse_size("lots")
