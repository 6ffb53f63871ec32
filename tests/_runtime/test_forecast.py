from itertools import count

import numpy as np
import pytest

import gpugraph as gg
from gpugraph._runtime import progress
from tests.support.notices import advised, outcome

CYCLE = np.arange(3000), (np.arange(3000) + 1) % 3000


@pytest.fixture
def slow_clock(monkeypatch):
    """Each report comes an hour after the last."""
    hours = count(0, 3600)
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": staticmethod(lambda: next(hours))}))


def test_the_rest_is_told_once_from_the_pace(slow_clock):
    def work():
        with progress.forecast("counting", "stop sooner"):
            for done in range(100):
                progress.report("count", done, 100)

    assert outcome(work)[1] == "at this pace, counting may take another 4 days; stop sooner"


@pytest.mark.parametrize(
    ("job", "option"),
    [
        (lambda **options: gg.diameter(CYCLE, **options), "max_searches"),
        (lambda **options: gg.betweenness(CYCLE, **options), "samples"),
        (lambda: gg.pagerank(CYCLE, personalization=[0], damping=0.99), "iterations"),
    ],
)
def test_a_long_job_names_the_option_that_bounds_it(request, job, option):
    found, notices = outcome(job)
    assert not notices
    request.getfixturevalue("slow_clock")
    notices = outcome(job)[1]
    assert notices.count("at this pace") == 1 and f"`{option}" in notices
    assert option == "iterations" or "the check of" in outcome(found.verify)[1]  # one round proves a PageRank
    if options := advised(notices):
        assert not isinstance(outcome(lambda: job(**options))[0], Exception)


def test_the_diameters_progress_never_goes_back():
    reports = []
    token = progress.display.set(lambda *report: reports.append(report))
    gg.diameter(CYCLE)
    progress.display.reset(token)
    amounts = [(done, total) for _, done, total, _ in reports if total]
    assert len(amounts) > 3 and amounts == sorted(amounts) and len({total for _, total in amounts}) == 1
