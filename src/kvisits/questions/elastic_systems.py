"""Elastic tasks in a system. A table for the floors settles resources and offsets; the rest is redone."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product, repeat

import numpy as np
from numpy.typing import NDArray

from kvisits.check import first_starts
from kvisits.engine.answer import Answer, renamed, unknown
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.errors import InputError
from kvisits.model import Instance, Schedule, Status, altered
from kvisits.model.columns import EMPTY
from kvisits.model.instance import on_one_resource
from kvisits.model.shares import Claims, is_elastic
from kvisits.questions.elastic import at_shares, divided, floors
from kvisits.questions.periods import EXACT_WORK, visits_at
from kvisits.questions.solve import decide_part
from kvisits.search.cyclic.rates import LONGEST
from kvisits.systems.assembly import Assembly
from kvisits.systems.system import groups
from kvisits.values import MAX_VALUE, Ints, common_multiple

LOADS = 0.95, 0.8, 0.6, 0.3  # at which the tasks are divided between resources, until one works
_NOT_FOUND = unknown("routing", "the floors can be kept, but no plan for the elastic tasks was found")


def plan_elastic_system(
    instance: Instance, plan: Callable[[Instance, Budget], Answer], budget: Budget
) -> Answer:
    """The plan of an independent part of a system. `plan` is for a resource on which nothing is tied down."""
    if exact := at_shares(instance, Claims.of(instance).caps, None, budget):
        return exact
    table, answer = _for_floors(instance, budget)
    if answer.status != Status.FEASIBLE:
        return answer
    assembly, names = Assembly(instance), instance.resource_names
    assembly.put(np.arange(len(table)), table, answer, list(map(names.index, table.resource_names)) or [0])
    ties = np.where(table.anchored, assembly.offsets, EMPTY)
    for turn, tasks in enumerate(members := groups(assembly.resources)):
        part, share = on_one_resource(instance, tasks), budget.with_time(1 / (len(members) - turn))
        resource, fixed = int(assembly.resources[tasks[0]]), np.where(instance.anchored, ties, EMPTY)[tasks]
        if ties[tasks].max() == EMPTY:
            if (own := plan(part, share)).status != Status.FEASIBLE:
                return _NOT_FOUND
            assembly.put(tasks, part, own, [resource])
        elif part.shares is not None:
            if (cycle := _around(part, ties[tasks], share)) is None:
                return _NOT_FOUND
            own = Answer(Status.FEASIBLE, "routing", offsets=fixed, cycles={0: cycle})
            assembly.put(tasks, part, own, [resource])
        elif resource in assembly.cycles:
            assembly.offsets[tasks] = fixed
    return assembly.answer()


def _for_floors(instance: Instance, budget: Budget) -> tuple[Instance, Answer]:
    """A table for the floors, and the instance that it is of.

    If it can, it holds the kept offsets of plain tasks, and each resource has room for nearly the fair rates.
    """
    hard, claims, count = floors(instance), Claims.of(instance), len(instance.resource_names)
    variants = [*_with_fixed(hard, ~is_elastic(instance)), hard]
    for table, load in product(variants, [*LOADS * (count > 1), 0]):
        fair = np.ceil((instance.durations / claims.fair(load * count)).clip(1, 2**50) - 1e-6)
        most = np.where(is_elastic(instance) & (load > 0), fair.astype(np.int64), MAX_VALUE)
        tighter = {
            key: np.minimum(table.columns[key], most)
            for key in table.columns.keys() & {"deadlines", "periods"}
        }
        brief = replace(budget.with_time(1 / 8), workers=1, work=EXACT_WORK)
        with suppress(OutOfBudget):
            if (answer := decide_part(altered(table, **tighter), brief)).status == Status.FEASIBLE:
                return table, answer
    return hard, decide_part(hard, budget.with_time(1 / 2))


def _with_fixed(instance: Instance, tasks: NDArray[np.bool_]) -> Iterator[Instance]:
    """The instance with these tasks fixed at their kept places, if they have any that are in their ranges."""
    kept, fixed = instance.times("kept_offsets"), instance.times("fixed_offsets")
    held = tasks & (kept != EMPTY) & (fixed == EMPTY)
    homes = zip(
        instance.resources or (), instance.columns.get("kept_resources") or repeat(""), held, strict=False
    )
    resources = [(home,) if own and home in cell else cell for cell, home, own in homes] or None
    with suppress(InputError):
        if held.any():
            yield altered(instance, fixed_offsets=np.where(held, kept, fixed), resources=resources)


def _around(instance: Instance, offsets: Ints, budget: Budget) -> Ints | None:
    """The slots of one resource, on which the tasks that have offsets keep them, and their periods."""
    tied, periods = np.flatnonzero(offsets != EMPTY), instance.periods
    if (lap := common_multiple(periods[tied], LONGEST)) is None:
        return None
    columns = {key: instance.times(key).clip(0) for key in ("deadlines", "min_gaps", "periods")}
    exact = altered(
        instance, **{key: np.where(offsets == EMPTY, own, periods) for key, own in columns.items()}
    )
    periods, offsets = periods[tied], offsets[tied]
    base = renamed(visits_at(exact.subset(tied), (offsets - offsets[0]) % periods, lap), tied)
    if (served := divided(exact, _NOT_FOUND, base, LONGEST, budget).solution) is None:
        return None
    slots = np.asarray(Schedule.of_visits(instance, served))
    lags = offsets - first_starts(instance, slots)[tied]
    turns = lags[periods.argmax()] + np.arange(0, lap, periods.max())
    return np.roll(slots, next(turn for turn in turns if not np.any((turn - lags) % periods)))
