"""Work that is shared among threads."""

import threading
import time

import pytest

from scdmk.core.parallel import map_threads, pinned_threads


@pytest.mark.parametrize("count", [0, 1, 5, 40])
@pytest.mark.parametrize("pause", [0, 0.003])
def test_results_and_reports_come_in_order(count, pause):
    def square(item):
        time.sleep(pause)
        return item**2

    reports = []
    with pinned_threads(2):
        found = map_threads(square, range(count), lambda *both: reports.append(both))
    assert found == [item**2 for item in range(count)]
    assert reports == [(done + 1, count) for done in range(count)]


@pytest.mark.parametrize(("seconds", "is_shared"), [(1e-4, False), (1e-2, True)])
def test_only_long_items_are_shared(seconds, is_shared, monkeypatch):
    clock = [0.0]

    def work(_):
        clock[0] += seconds
        return threading.current_thread()

    monkeypatch.setattr("scdmk.core.parallel.time.perf_counter", lambda: clock[0])
    with pinned_threads(2):
        last = map_threads(work, range(40))[-1]
    assert (last is not threading.current_thread()) == is_shared
