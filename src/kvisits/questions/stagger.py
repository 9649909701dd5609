"""Offsets for tasks that may share a tick, so that no tick is crowded."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from kvisits.check import verify
from kvisits.check.peak import greatest_peak, offsets_before
from kvisits.engine.budget import CHECK_GRACE, Budget, OutOfBudget
from kvisits.errors import InputError
from kvisits.model import Instance, Staggered, Status, altered
from kvisits.model.columns import OF_SYSTEMS, allow_only, given_gaps_key
from kvisits.model.results import staggered_loads
from kvisits.questions.solve import solve
from kvisits.systems.staggering import staggered
from kvisits.values import changed

MAX_TASKS = 200_000
MAX_PERIODS = 5_000  # distinct ones


def stagger(tasks: Instance, loads: object = None, **limits: Any) -> Staggered:
    """The offsets at which the busiest tick is lightest. The loads are the durations by default."""
    instance = as_periods(tasks)
    weights = staggered_loads(tasks.durations if loads is None else loads, len(instance))
    return placed(Staggered(instance, Status.UNKNOWN, "auto", loads=weights), Budget.start(**limits))


def placed(blank: Staggered, budget: Budget) -> Staggered:
    """The checked offsets for a result that has none yet, which minimise what it is `by`."""
    late = blank.instance.resources or blank.by == "overlap"  # the peak depends on what the search chooses
    before = None if late else _before(blank, budget.with_time(0.2))
    try:
        found = _search(blank, budget.with_time(0.8))  # and time to check
        budget.report("checking")
        if not (report := verify(found, Budget(expires=budget.expires + CHECK_GRACE).poll)):
            raise AssertionError(f"kvisits bug: the offsets of method {found.method} fail: {report.message}")
        before = _before(found, budget) if late else before
    except OutOfBudget as error:
        found = replace(blank, reason=str(error))
    return replace(found, before=before, seconds=time.monotonic() - budget.started)


def _search(blank: Staggered, budget: Budget) -> Staggered:
    if blank.by == "load" and not (blank.instance.senders or blank.instance.calendars or blank.priorities):
        return staggered(blank, budget)
    from kvisits.queues.methods import search

    return search(blank, budget, solve)


def _before(result: Staggered, budget: Budget) -> int | None:
    with suppress(OutOfBudget):
        if result.by != "wait" and (in_use := offsets_before(result.instance)) is not None:
            return greatest_peak(result, in_use, budget.poll)
    return None


def as_periods(tasks: Instance) -> Instance:
    """The tasks with exact periods and no durations, if they can be staggered."""
    allow_only(tasks.columns.keys() & {"after"}, "stagger, in which no task waits for another,")
    allow_only(
        tasks.columns,
        "stagger, whose tasks repeat forever,",
        "durations",
        "min_gaps",
        "periods",
        "calendars",
        *OF_SYSTEMS,
    )
    timing, periods, given = tasks.timing, tasks.periods, given_gaps_key(tasks.columns)
    if timing:  # a time as written stands only beside a period that it rounds to
        times = timing.times.get("deadlines") if tasks.exact else None
        moved = {"deadlines": times, "min_gaps": times, "given_gaps": timing.times.get(given)}
        timing = changed(timing, **moved, durations=None, periods=None)
    exact = {"deadlines": periods, "min_gaps": periods, "given_gaps": tasks.columns.get(given, 0)}
    instance = altered(tasks, **exact, durations=None, periods=None, timing=timing)
    if len(periods) > MAX_TASKS or len(np.unique(periods)) > MAX_PERIODS:
        raise InputError(f"stagger has a limit of {MAX_TASKS:,} tasks and {MAX_PERIODS:,} distinct periods")
    return instance
