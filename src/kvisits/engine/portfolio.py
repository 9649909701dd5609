"""Running several methods side by side until one has a verdict.

A method is a generator that yields after each slice of work, saying how much it did, and returns its
answer, or None if it gives up. Work is counted in operations worth about a nanosecond each, never by the
clock, so one worker always takes the same path.
"""

import heapq
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import count
from threading import Lock, Thread
from typing import TypeAlias, TypeVar

from kvisits._native import Outcome
from kvisits.engine.answer import Answer, unknown
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.model import Status
from kvisits.values import Ints

T = TypeVar("T")
Work: TypeAlias = Generator[int, None, T]
Strategy: TypeAlias = Work[Answer | None]

MICROSECOND = 1_000
MILLISECOND = 1_000_000
SECOND = 1_000_000_000

FIRST_SLICE = 50 * MICROSECOND
LONGEST_SLICE = 5 * MILLISECOND
THREADS_PAY_AFTER = 3 * MILLISECOND


def drive(run: Callable[[int], Outcome], limit: float = math.inf, before: float = 0) -> Work[Outcome]:
    """Run a native kernel in growing slices until it ends or has had `limit` work, on top of `before`."""
    spent = 0
    while spent < limit:
        work = int(min(FIRST_SLICE + (before + spent) // 2, LONGEST_SLICE, max(limit - spent, FIRST_SLICE)))
        outcome = run(work)
        if outcome != Outcome.RUNNING:
            return outcome
        spent += work
        yield work
    return Outcome.RUNNING


def cool(run: Callable[[int, float], Outcome], temperatures: Iterable[float], limit: float) -> Work[Outcome]:
    """Run an annealing kernel for `limit` work at each temperature, or until it finishes."""
    for temperature in temperatures:
        outcome = yield from drive(lambda work: run(work, temperature), limit)  # noqa: B023 - used at once
        if outcome != Outcome.RUNNING:
            return outcome
    return Outcome.RUNNING


def efforts() -> Iterator[int]:
    """Luby's sequence 1, 1, 2, 1, 1, 2, 4...: restarts after these multiples suit any problem nearly best."""
    for turn in count(1):
        yield from (1 << power for power in range((turn & -turn).bit_length()))


def finish(work: Work[T], budget: Budget) -> T:
    """Run one piece of work to its end. Raises OutOfBudget."""
    try:
        while True:
            next(work)
            budget.poll()
    except StopIteration as stop:
        found: T = stop.value
        return found


def paced(strategy: Work[T], share: float = 1.0, delay: int = 0) -> Work[T]:
    """The strategy with `share` times a rival's work, starting once each rival has had `delay`."""
    yield delay
    try:
        while True:
            yield int(next(strategy) / share)
    except StopIteration as stop:
        found: T = stop.value
        return found


def limited(strategy: Work[T], limit: float) -> Work[T | None]:
    """The strategy, giving up after `limit` work."""
    try:
        while limit > 0:
            work = next(strategy)
            limit -= work
            yield work
    except StopIteration as stop:
        found: T = stop.value
        return found
    return None


def only(status: Status, strategy: Strategy) -> Strategy:
    """The strategy on an easier or a harder problem, where only one of its verdicts holds for ours."""
    answer = yield from strategy
    return answer if answer is not None and answer.status == status else None


def relabelled(strategy: Strategy, order: Ints, size: int) -> Strategy:
    """The strategy about some tasks, answering for `size` tasks among which task i is `order[i]`."""
    answer = yield from strategy
    return answer and answer.relabelled(order, size)


class _Pool:
    """Strategies waiting for a turn; the one that has done least goes next."""

    def __init__(self, strategies: Iterable[Strategy]) -> None:
        self.waiting = [(0, order, strategy) for order, strategy in enumerate(strategies)]
        self.answer: Answer | None = None
        self.lock = Lock()

    def step(self) -> int | None:
        """Give one strategy a turn. Return the work it did, or None if there is nothing more to do."""
        with self.lock:
            if self.answer is not None or not self.waiting:
                return None
            spent, order, strategy = heapq.heappop(self.waiting)
        try:
            work = next(strategy)
        except StopIteration as stop:
            with self.lock:
                self.answer = self.answer or stop.value
            return 0
        with self.lock:
            heapq.heappush(self.waiting, (spent + work, order, strategy))
        return min(work, LONGEST_SLICE)


def interleave(strategies: Iterable[Strategy]) -> Strategy:
    """One strategy made of several that take turns."""
    pool = _Pool(strategies)
    while (work := pool.step()) is not None:
        if pool.answer is None:
            yield work
    return pool.answer


def race(strategies: Iterable[Strategy], method: str, budget: Budget) -> Answer:
    """The first verdict of any strategy, on up to `budget.workers` threads. Raises OutOfBudget."""
    pool = _Pool(strategies)
    errors: list[BaseException] = []

    def work(limit: float = budget.work - THREADS_PAY_AFTER) -> None:
        try:
            while limit > 0 and (done := pool.step()) is not None:
                limit -= done
                if pool.answer is None:
                    budget.poll()
        except BaseException as error:  # Ctrl-C included: the other threads must hear of it
            errors.append(error)
        if pool.answer is not None or errors:
            budget.cancelled.set()

    threads: list[Thread] = []
    try:
        work(min(budget.work, THREADS_PAY_AFTER))
        if not budget.cancelled.is_set() and budget.work > THREADS_PAY_AFTER:
            for _ in range(min(budget.workers, len(pool.waiting)) - 1):
                threads.append(Thread(target=work))
                threads[-1].start()
            work()
        for thread in threads:
            thread.join()
    except KeyboardInterrupt:
        budget.cancelled.set()
        raise
    budget.cancelled.clear()
    for error in errors:
        if pool.answer is None or not isinstance(error, OutOfBudget):
            raise error
    gave_up = (
        "the memory limit was reached"
        if method in ("auto", "search")
        else f"{method} cannot settle this instance"
    )
    return pool.answer or unknown(method, "the work limit was reached" if pool.waiting else gave_up)
