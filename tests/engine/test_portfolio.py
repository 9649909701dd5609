import threading

import pytest

from kvisits.engine.answer import no
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import MILLISECOND, interleave, limited, paced, race


def worker(name, turns, answer=True):
    for _ in range(turns):
        yield MILLISECOND
    return no(name, "") if answer else None


def endless():
    while True:
        yield MILLISECOND


def failing(error):
    yield from worker("", 20)
    raise error


def test_the_strategy_that_needs_least_work_for_its_share_wins():
    assert race([worker("slow", 9), worker("quick", 5)], "auto", Budget()).method == "quick"
    assert (
        race([paced(worker("favoured", 9), share=3), worker("quick", 5)], "auto", Budget()).method
        == "favoured"
    )
    assert (
        race([worker("slow", 9), paced(worker("late", 5), delay=9 * MILLISECOND)], "auto", Budget()).method
        == "slow"
    )


@pytest.mark.parametrize("workers", [1, 2, 8])
def test_giving_up_leaves_the_others_running(workers):
    nested = interleave([worker("", 3, answer=False), worker("last", 50)])
    assert (
        race(
            [limited(endless(), 10 * MILLISECOND), nested, endless()], "auto", Budget(workers=workers)
        ).method
        == "last"
    )
    assert race([worker("", 9, answer=False)], "swaps", Budget(workers=workers)).status == "unknown"


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_error_stops_every_thread(error):
    before = set(threading.enumerate())
    with pytest.raises(error):
        race([endless(), failing(error), endless()], "auto", Budget(workers=2))
    for thread in set(threading.enumerate()) - before:
        thread.join()


def test_a_blocking_call_is_stopped_when_time_is_up():
    stopped = threading.Event()
    with pytest.raises(OutOfBudget):
        Budget.start(0.01).wait_for(stopped.wait, stopped.set)
    assert stopped.is_set()
