import threading
from concurrent.futures import Future

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._runtime import threads
from gpugraph.cpu.primitives.jit import stage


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


@stage
def _add_up(start, stop, seed, values, visits):
    for index in range(start, stop):
        visits[index] += 1
    return seed + values[start:stop].sum()


@pytest.mark.parametrize("count", [1, 2, 32])
def test_a_stage_takes_each_span_once_in_one_call_for_each_thread(count, monkeypatch):
    values, visits, calls = np.arange(2**21), np.zeros(2**21, np.int64), []
    tasks = [(start, stop, start % 7) for start, stop in threads.even_spans(len(values), 500)]

    def counted(*arguments):
        calls.append(threading.get_ident())
        return _add_up(*arguments)

    counted.claims_spans = True
    with gg.use_threads(count):
        sums = threads.run_tasks(counted, tasks, values, visits)
    assert sums == [seed + values[start:stop].sum() for start, stop, seed in tasks]
    assert (visits == 1).all() and len(calls) <= count


def test_ctrl_c_ends_a_stage_between_two_spans(monkeypatch):
    monkeypatch.setattr(threads, "MAX_SPAN", 100)
    values, visits = np.arange(1000), np.zeros(1000, np.int64)

    def interrupted(*arguments):
        _add_up(*arguments)
        raise KeyboardInterrupt

    interrupted.claims_spans = True
    with gg.use_threads(1), pytest.raises(KeyboardInterrupt):
        threads.run_tasks(interrupted, threads.even_spans(1000, 20), values, visits)
    assert visits.sum() == 100
