import gpugraph as gg
from gpugraph._runtime import threads


def test_threads_follow_affinity_and_quota(monkeypatch, tmp_path, request):
    request.addfinalizer(threads._cpu_quota.cache_clear)
    monkeypatch.setattr(threads, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: set(range(6)), raising=False)
    for quota, expected in (("max 100000", 6), ("250000 100000", 3)):
        (tmp_path / "cpu.max").write_text(quota)
        threads._cpu_quota.cache_clear()
        assert threads.thread_count() == expected
    with gg.use_threads(9):
        assert threads.thread_count() == 9
