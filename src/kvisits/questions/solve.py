"""Whether there is a schedule: pick the methods, share out the budget, and have every answer checked."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from kvisits.check import first_starts, verify
from kvisits.engine.answer import Answer, unknown
from kvisits.engine.budget import CHECK_GRACE, Budget, OutOfBudget
from kvisits.engine.methods import MethodTable
from kvisits.errors import InputError
from kvisits.matching import methods as matching
from kvisits.model import Instance, Result, Schedule, Status, altered, held
from kvisits.model.columns import EMPTY, OF_SYSTEMS, Features, allow_only
from kvisits.periodic import methods as periodic
from kvisits.periodic.clash import refutation
from kvisits.periodic.exact_tasks import ExactTasks
from kvisits.search import windows
from kvisits.search.coarse import Coarse
from kvisits.search.cycles import length_limit
from kvisits.search.cyclic import methods as perpetual
from kvisits.search.cyclic.lengths import Shortened, fitted, shorten
from kvisits.search.finite import methods as finite
from kvisits.systems import methods as systems
from kvisits.systems.assembly import by_parts
from kvisits.systems.system import System
from kvisits.values import Ints, changed, common_multiple, whole_number

R = TypeVar("R", bound=Result)

# An instance takes the first table that has a method for all its features.
METHOD_TABLES: dict[MethodTable[Any], Callable[[Instance, str, Budget], Answer]] = {
    periodic.TABLE: periodic.decide,
    windows.TABLE: partial(windows.decide, rivals=periodic.rivals),
    matching.TABLE: matching.decide,
    finite.TABLE: finite.decide,
    perpetual.TABLE: perpetual.decide,
    systems.TABLE: lambda instance, _, budget: by_parts(instance, decide_part, budget),
}
METHODS = ("auto", *dict.fromkeys(name for table in METHOD_TABLES for name in table.names))
EXHAUSTIVE = ("search", "exhaustive", "windings", "room")  # their refutations stand without a check
WATCHED_SLOTS = 2_000_000
TASK_WEIGHT = 40  # a pass over a task, in Python, takes as long as one over so many slots
LAPS = 40  # a cycle with idle slots is seldom longer than so many of its longest deadline


def solve(
    instance: Instance,
    method: str = "auto",
    max_length: int | None = None,
    shortest: bool = False,
    **limits: Any,
) -> Result:
    """A schedule, a proof that there is none, or "unknown"."""
    budget = Budget.start(**limits)
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown method {method!r}: choose from {', '.join(METHODS)}")
    limit = cycle_limit(instance, max_length, shortest)

    def run() -> Result:
        found = shorten(instance, partial(decide, instance, method), budget, limit, shortest)
        result = checked(instance, found, budget, limit)
        steady = instance.exact or instance.system or result.schedule is None
        return result if steady else changed(result, offsets=None)

    return within_budget(run, Result(instance, Status.UNKNOWN, method), budget, idles=instance.spaced)


def cycle_limit(instance: Instance, max_length: int | None, shortest: bool = False) -> int | None:
    """`max_length`, if the instance can be asked about its cycle's length."""
    if instance.visits is not None and (shortest or max_length is not None):
        raise InputError(
            "a cycle length applies only to perpetual schedules, and this instance has a visit count"
        )
    if instance.system and (shortest or max_length is not None):
        allow_only((key for key in instance.columns if key in OF_SYSTEMS), "a limit on the cycle's length")
    return None if max_length is None else whole_number(max_length, "the maximum length")


def within_budget(run: Callable[[], R], blank: R, budget: Budget, idles: bool) -> R:
    """The result of `run` with the time it took, or `blank` with a reason if time or memory runs out.

    A schedule that `idles` can be many deadlines long, however few its visits are.
    """
    instance = blank.instance
    span = idles and int(instance.deadlines.max()) * (
        LAPS if instance.visits is None else int(instance.visits.max())
    )
    try:
        result = (
            run()
            if max(instance.slots, span, TASK_WEIGHT * len(instance)) < WATCHED_SLOTS
            else _watched(run, budget)
        )
    except OutOfBudget as error:
        result = changed(blank, reason=str(error))
    except MemoryError:
        result = changed(blank, reason="the machine ran out of memory")
    return changed(result, seconds=time.monotonic() - budget.started)


def _watched(run: Callable[[], R], budget: Budget) -> R:
    """One pass over a huge array can outlast the time limit, so run aside and stop waiting on time."""
    watch = Budget(expires=budget.expires + CHECK_GRACE)
    return watch.wait_for(run, budget.abandoned.set)


def decide(instance: Instance, method: str, budget: Budget) -> Answer:
    """The verdict of the methods that suit the instance, not yet checked."""
    try:
        return in_units(instance, lambda small, share: _decider(small, method)(small, method, share), budget)
    except OutOfBudget as error:
        return unknown(method, str(error))


def decide_part(instance: Instance, budget: Budget) -> Answer:
    """The verdict on an independent part of a system."""
    return (
        systems.decide(System(instance, decide), budget)
        if instance.system
        else decide(instance, "auto", budget)
    )


def in_units(instance: Instance, search: Callable[[Instance, Budget], Answer], budget: Budget) -> Answer:
    """The answer of `search`, which counts time in the longest unit that the instance allows."""
    if instance.system:  # each part has a unit of its own
        return search(instance, budget)
    coarse = Coarse.of(instance)
    share = coarse.budget(budget)
    answer = fitted(coarse.small, search(coarse.small, share), share)
    if coarse.unit == 1:
        return answer
    if answer.certificate is not None and answer.certificate["kind"] == "clash":  # it holds in any unit
        return refutation(ExactTasks.of(instance, np.array(answer.certificate["tasks"])))
    return coarse.restored(answer, budget)


def _decider(instance: Instance, method: str) -> Callable[[Instance, str, Budget], Answer]:
    lacking = _lacking(method, instance.features)
    for table, features in lacking.items():
        if not features and table.needs.holds(instance):
            return METHOD_TABLES[table]
    table = min(lacking, key=lambda table: (not table.needs.holds(instance), len(lacking[table])))
    missing = " or ".join(sorted(lacking[table]))
    why = f"does not support {missing}" if missing else f"needs {table.needs.text}"
    raise InputError(f"method {method} does not apply: it {why}")


@cache
def _lacking(method: str, features: Features) -> dict[MethodTable[Any], Features]:
    """The tables that have this method, each with the features that it lacks there."""
    return {table: found for table in METHOD_TABLES if (found := table.lacking(method, features)) is not None}


def checked(instance: Instance, found: Shortened, budget: Budget, limit: int | None = None) -> Result:
    """Turn an answer into a result that the independent checker has passed. `limit` is that on its cycle."""
    if instance.system and found.answer.status == Status.FEASIBLE:
        return passed(_laid_out(instance, found.answer), budget)
    answer, longest = found.answer, min(max(limit or 0, periodic.WRITTEN_SLOTS), length_limit(budget))
    if answer.periods is not None:
        instance = altered(instance, periods=answer.periods, min_gaps=instance.times("min_gaps").clip(0))
    if answer.solution is not None and instance.visits is None and not instance.unit_durations:
        visits, slots = len(answer.solution), int(held(instance.durations, answer.solution).sum())
        # One slot for each task is the size of the input.
        budget.reserve(8 * (slots + 2 * visits - 3 * len(instance)))
    schedule, offsets = _witness(instance, answer, longest)
    result = Result(
        instance,
        answer.status,
        answer.method,
        schedule,
        answer.certificate,
        answer.reason,
        error_probability=answer.error_probability,
        max_length=limit,
        any_length=None if limit is None else found.any_length,
        length_bound=found.bound,
        offsets=None if offsets is None else tuple(offsets.tolist()),
    )
    result = passed(result, budget)
    if found.certificate is not None and result.status == answer.status:
        result = replace(result, certificate=found.certificate)
        bound_alone = replace(result, status=Status.UNKNOWN)  # a schedule has had its check
        check_if_time(bound_alone if answer.status == Status.FEASIBLE else result, budget)
    return result


def _laid_out(instance: Instance, answer: Answer) -> Result:
    """The result for a system's yes."""
    assert answer.offsets is not None and answer.resources is not None
    names, periods = instance.resource_names, answer.repeats(instance)
    cycles = {(names or [""])[own]: Schedule(cycle) for own, cycle in sorted((answer.cycles or {}).items())}
    return Result(
        instance,
        answer.status,
        answer.method,
        None if names else cycles.get(""),
        reason=answer.reason,
        offsets=tuple(None if own == EMPTY else own for own in answer.offsets.tolist()),
        resources=tuple(map(names.__getitem__, answer.resources.tolist())) if names else None,
        schedules=cycles if names else {},
        periods=None if np.array_equal(periods, instance.periods) else tuple(periods.tolist()),
    )


def passed(result: R, budget: Budget) -> R:
    """The result once the checker has passed it, or "unknown" if there is no time for that."""
    budget.report("checking")
    try:
        _check(result, budget, CHECK_GRACE)
    except OutOfBudget:
        if result.status == Status.INFEASIBLE and result.method in EXHAUSTIVE:
            return result  # the exhausted search is the proof, and its record can be checked later
        reason = "the time limit was reached during the check"
        nothing: dict[str, Any] = dict.fromkeys(
            ["schedule", "offsets", "certificate", "resources", "periods"]
        )
        return replace(result, status=Status.UNKNOWN, reason=reason, schedules={}, **nothing)
    return result


def check_if_time(result: Result, budget: Budget) -> bool:
    """Whether there was time to check a bound. That can be done later, so it must not cost the answer."""
    with suppress(OutOfBudget):
        _check(result, budget, CHECK_GRACE / 3)
        return True
    return False


def _check(result: Result, budget: Budget, grace: float) -> None:
    report = verify(result, changed(budget, expires=budget.expires + grace).poll, budget.reserve)
    if report.valid is False:
        raise AssertionError(
            f"kvisits bug: the answer of method {result.method} fails its check: {report.message}"
        )


def _witness(instance: Instance, answer: Answer, longest: int) -> tuple[Schedule | None, Ints | None]:
    """The schedule and the offsets, whichever of them the method found."""
    schedule = None if answer.solution is None else Schedule.of_visits(instance, answer.solution)
    offsets = answer.offsets
    if schedule is not None and (instance.exact or answer.periods is not None):
        offsets = first_starts(instance, schedule)
    if offsets is not None and instance.visits is None:
        length = common_multiple(instance.periods, longest)
        schedule = (
            Schedule.of_offsets(instance.periods, instance.durations, offsets, length) if length else None
        )
    return schedule, offsets
