import sys

import pytest

import gpugraph as gg
from gpugraph._runtime.memory import format_size, parse_size
from tests.support.cli import run_python


def test_sizes_are_read_and_rounded_up():
    assert [parse_size(text) for text in ("2G", "1.5 MiB", "512kb", 99)] == [2**31, 3 * 2**19, 2**19, 99]
    assert all(parse_size(format_size(size)) >= size for size in (1, 1023, 1025, 10**9, 10**13))
    with pytest.raises(gg.InputError, match="like 512M"):
        parse_size("lots")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_ulimit_bounds_the_free_memory(limit):
    script = f"""
import resource, psutil
from gpugraph._runtime.memory import available_memory
used = psutil.Process().memory_info()
resource.setrlimit(resource.{limit}, (used.{"vms" if limit == "RLIMIT_AS" else "data"} + 2**27, -1))
print(available_memory())"""
    assert 2**26 < int(run_python("-c", script).stdout) <= 2**27
