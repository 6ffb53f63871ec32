from types import SimpleNamespace

import psutil
import pytest

import gpugraph as gg
from gpugraph._runtime import cgroups, threads
from gpugraph._runtime.memory import available_memory

GIB = 2**30
JOB, OLD_JOB = "system.slice/slurmstepd.scope/job_7", "slurm/uid_5/job_7"


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """With 6 CPUs and 22 GiB free, of which this process holds a quarter of one."""
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: set(range(6)), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=22 * GIB))
    monkeypatch.setattr(psutil.Process, "memory_info", lambda process: SimpleNamespace(rss=GIB // 4, vms=0, data=0))
    threads._cpu_quota.cache_clear()

    def with_files(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    yield with_files
    threads._cpu_quota.cache_clear()


@pytest.mark.parametrize(
    ("files", "cpus", "gib"),
    [
        ({}, 6, 22),
        ({"membership": "0::/", "cpu.max": "max 100000", "memory.max": "max"}, 6, 22),
        ({"membership": "0::/../host", "cpu.max": "250000 100000", "memory.max": 2 * GIB}, 3, 1.75),
        ({"membership": "4:memory:/docker/abc", "memory/memory.limit_in_bytes": 2 * GIB}, 6, 1.75),
        (
            {
                "membership": f"0::/{JOB}/step_0/user/task_0",
                "system.slice/memory.max": 8 * GIB,
                "system.slice/cpu.max": "200000 100000",
                f"{JOB}/memory.max": GIB,
                f"{JOB}/cpu.max": "400000 100000",
                f"{JOB}/step_0/memory.max": "max",
                f"{JOB}0/memory.max": 1,
            },
            2,
            0.75,
        ),
        ({"membership": f"0::/{JOB}", f"{JOB}/memory.max": 4 * GIB, f"{JOB}/memory.stat": f"anon {GIB}\nfile 9"}, 6, 3),
        (
            {
                "membership": f"5:cpu,cpuacct:/{OLD_JOB}/step_0\n4:memory:/{OLD_JOB}/step_0\n0::/",
                "memory/memory.limit_in_bytes": 2**63 - 4096,
                f"memory/{OLD_JOB}/memory.limit_in_bytes": GIB,
                "cpu/cpu.cfs_quota_us": -1,
                "cpu/cpu.cfs_period_us": 100000,
                f"cpu/{OLD_JOB}/cpu.cfs_quota_us": 50000,
                f"cpu/{OLD_JOB}/cpu.cfs_period_us": 100000,
            },
            1,
            0.75,
        ),
    ],
)
def test_the_least_limit_among_the_ancestors_counts(machine, files, cpus, gib):
    machine(files)
    assert (threads.thread_count(), available_memory() / GIB) == (cpus, gib)
    with gg.use_threads(9):
        assert threads.thread_count() == 9
