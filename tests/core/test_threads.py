"""Working ahead on other threads, with the results in order."""

import threading

import pytest

from texdsl.core import limits
from texdsl.core.progress import listening
from texdsl.core.threads import each_in_order


@pytest.fixture(autouse=True)
def four_threads(monkeypatch):
    monkeypatch.setenv("TEXDSL_THREADS", "4")


def test_results_and_progress_come_in_order_though_later_items_finish_first():
    third_is_done, heard = threading.Event(), []

    def work(item):
        if item == 1:
            assert third_is_done.wait(60)
        if item == 2:
            third_is_done.set()
        return -item

    with listening(lambda _, done, total: heard.append(done)):
        assert list(each_in_order(work, range(30), "Working")) == list(range(0, -30, -1))
    assert heard == list(range(31))


def test_the_earliest_error_is_raised_and_the_rest_is_left_undone():
    begun = []

    def work(item):
        begun.append(item)
        if item >= 3:
            raise ValueError(item)

    with pytest.raises(ValueError, match=r"^3$"):
        list(each_in_order(work, range(1000), "Working"))
    assert len(begun) < 20


@pytest.mark.parametrize(("size", "alone"), [(1e6, False), (0.6e9, True)])
def test_items_that_would_not_fit_in_memory_together_take_turns(monkeypatch, size, alone):
    monkeypatch.setenv("TEXDSL_MEMORY_GB", "1")

    def work(_):
        limits.require_memory(size, "this")
        return threading.get_ident()

    assert (set(each_in_order(work, range(9), "Working")) == {threading.get_ident()}) == alone
