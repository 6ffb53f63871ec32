import sys

import pytest

from gpugraph._runtime.cache import cache_folder


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other folders")
@pytest.mark.parametrize("chosen", ["", "/some/where"])
def test_the_cache_folder_is_the_same_without_platformdirs(monkeypatch, chosen):
    platformdirs = pytest.importorskip("platformdirs")
    monkeypatch.delenv("GPUGRAPH_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", chosen)
    monkeypatch.setitem(sys.modules, "platformdirs", None)
    assert cache_folder() == platformdirs.user_cache_path("gpugraph")
