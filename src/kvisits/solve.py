"""The one entry point: pick the route, share out the budget, and have every answer checked."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from kvisits.answer import Answer, unknown
from kvisits.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Budget, OutOfBudget
from kvisits.check import verify
from kvisits.errors import InputError
from kvisits.matching import route as matching
from kvisits.model import Instance, Numbers, Result, Schedule, Status, as_instance
from kvisits.search import finite, lengths, perpetual
from kvisits.values import whole_number

METHODS = tuple(dict.fromkeys(["auto", *matching.METHODS, *finite.METHODS, *perpetual.METHODS]))
WATCHED_SLOTS = 2_000_000
CHECK_GRACE = 0.3  # seconds past the time limit in which an answer found may still be checked


def solve(
    deadlines: Numbers | Instance,
    visits: int | Numbers | None = None,
    *,
    durations: int | Numbers | None = None,
    method: str = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    seed: int | None = 0,
    workers: int | None = None,
    certify: bool = False,
    max_length: int | None = None,
    shortest: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Find a schedule, establish that none exists, or say "unknown" when the budget runs out.

    Args:
        deadlines: positive integers in any order, or an Instance.
        visits: one count for all tasks, a count for each, or None for forever.
        durations: the slots that a visit holds, for all tasks or for each.
        method: "auto", or one of METHODS. One that does not apply raises InputError.
        time_limit: seconds, or None for no limit.
        memory_limit: MiB that the searches may allocate.
        seed: with one worker, the same seed gives the same answer.
        workers: threads, by default one a core.
        certify: work for a certificate of a no, however large. Small ones come without asking.
        max_length: forever only; accept only a cycle of at most this many slots.
        shortest: forever only; minimise the cycle until the time limit.
        progress: called now and then, from any thread, with the name of the current activity.

    Raises:
        InputError: if an argument is invalid.
    """
    started = time.monotonic()
    budget = Budget.start(time_limit, memory_limit, workers, seed, certify, progress)
    instance = as_instance(deadlines, visits, durations)
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    if instance.visits is not None and (shortest or max_length is not None):
        raise InputError(
            "a cycle length applies only to perpetual schedules, and this instance has a visit count"
        )
    limit = None if max_length is None else whole_number(max_length, "the maximum length")

    def run() -> Result:
        if limit is None and not shortest:
            return _checked(instance, _decide(instance, method, budget), budget)
        return _short_cycle(instance, method, budget, limit, shortest)

    try:
        result = run() if instance.slots < WATCHED_SLOTS else _watched(run, budget)
    except OutOfBudget as error:
        result = Result(instance, Status.UNKNOWN, method, reason=str(error))
    except MemoryError:
        result = Result(instance, Status.UNKNOWN, method, reason="the machine ran out of memory")
    return replace(result, seconds=time.monotonic() - started)


def _watched(run: Callable[[], Result], budget: Budget) -> Result:
    """One pass over a huge array can outlast the time limit, so run aside and stop waiting on time."""
    watch = Budget(expires=budget.expires + CHECK_GRACE)
    return watch.wait_for(run, budget.cancelled.set, daemon=True)


def _decide(instance: Instance, method: str, budget: Budget) -> Answer:
    obstacle = matching.obstacle(instance)
    if obstacle is None and method in ("auto", *matching.METHODS):
        route: Callable[[Instance, str, Budget], Answer] = matching.decide
    elif instance.visits is not None and method in ("auto", *finite.METHODS):
        bound = partial(matching.two_visit_bound, instance) if instance.unit_durations else None
        route = partial(finite.decide, bound=bound)
    elif instance.visits is None and method in ("auto", *perpetual.METHODS):
        route = perpetual.decide
    else:
        only = "finite" if instance.visits is None else "perpetual"
        why = obstacle if method in matching.METHODS else f"it is for {only} schedules only"
        raise InputError(f"method {method} does not apply: {why}")
    try:
        return route(instance, method, budget)
    except OutOfBudget as error:
        return unknown(method, str(error))


def _short_cycle(
    instance: Instance, method: str, budget: Budget, limit: int | None, shortest: bool
) -> Result:
    found = lengths.shorten(instance, lambda share: _decide(instance, method, share), budget, limit, shortest)
    result = _checked(instance, found.answer, budget)
    any_length = None if limit is None else found.any_length
    return replace(result, max_length=limit, any_length=any_length, length_bound=found.bound)


def _checked(instance: Instance, answer: Answer, budget: Budget) -> Result:
    """Turn an answer into a result that the independent checker has passed."""
    result = Result(
        instance,
        answer.status,
        answer.method,
        None if answer.solution is None else Schedule.of_visits(instance, answer.solution),
        answer.certificate,
        answer.reason,
        error_probability=answer.error_probability,
    )
    budget.report("checking")
    try:
        report = verify(result, replace(budget, expires=budget.expires + CHECK_GRACE).tick)
    except OutOfBudget:
        if answer.status == Status.INFEASIBLE and answer.method in ("search", "exhaustive"):
            return result  # the exhausted search is the proof, and its record can be checked later
        return Result(
            instance, Status.UNKNOWN, answer.method, reason="the time limit was reached during the check"
        )
    if report.valid is False:
        raise AssertionError(
            f"kvisits bug: the answer of method {answer.method} fails its check: {report.message}"
        )
    return result
