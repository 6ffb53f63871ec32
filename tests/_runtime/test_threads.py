import threading
from concurrent.futures import Future

import pytest

import gpugraph as gg
from gpugraph._runtime import threads


def interrupted_inside_a_lock(*arguments):
    """What `Condition.wait` does if Ctrl-C comes after it has let go of its lock."""
    with (lock := threading.RLock()):
        lock.release()
        raise KeyboardInterrupt


def test_ctrl_c_while_waiting_for_a_helper_stays_ctrl_c(monkeypatch):
    with pytest.raises(RuntimeError, match="un-acquired"):
        interrupted_inside_a_lock()
    monkeypatch.setattr(Future, "result", interrupted_inside_a_lock)
    for wait in (lambda: threads.run_stoppable(len), lambda: list(threads.map_ahead(abs, [1, 2], 2))):
        with pytest.raises(KeyboardInterrupt):
            wait()


def test_ctrl_c_in_a_decompressor_is_not_taken_for_damage(monkeypatch, saved, cli):
    monkeypatch.setattr("gpugraph.io.source.open_gzip", interrupted_inside_a_lock)
    with pytest.raises(KeyboardInterrupt):
        gg.read(saved(b"\x1f\x8b", "a.gz"))
    monkeypatch.setattr("gpugraph.cli.files.run_info", interrupted_inside_a_lock)
    assert cli("info", "a.gz") == (130, "", "gpugraph: interrupted\n")
