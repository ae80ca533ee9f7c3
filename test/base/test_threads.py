import threading

import pytest

from mode_detector.base import threads
from mode_detector.base.threads import in_threads


def test_results_keep_their_order_though_later_items_finish_first(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)
    second_is_done = threading.Event()

    def work(item):
        assert item == "second" or second_is_done.wait(30)
        second_is_done.set()
        return item

    assert in_threads(work, ["first", "second"]) == ["first", "second"]


def test_an_error_reaches_the_caller_and_leaves_no_thread_behind():
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        in_threads(lambda item: 1 / item, [1, 0, 2])
    assert threading.active_count() == before
