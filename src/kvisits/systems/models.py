"""The complete searches, as models for CP-SAT. They give no certificate."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget
from kvisits.engine.cp_sat import solved
from kvisits.engine.portfolio import MICROSECOND, Strategy, Work, interleave
from kvisits.model import IDLE, Status
from kvisits.model.columns import EMPTY
from kvisits.search.coarse import Coarse
from kvisits.systems.system import FAR, System, groups
from kvisits.values import Ints, changed

MOST_TERMS = 1_000_000  # in a model of slots
SCALE = 10**6  # of a load


class _Model:
    """What both models have: each task's resource, and the offsets with their ranges and chains."""

    def __init__(self, system: System, timed: NDArray[np.bool_], periods: Ints) -> None:
        """The `timed` tasks get an offset, which repeats at these periods."""
        from ortools.sat.python import cp_model

        instance, model = system.instance, cp_model.CpModel()
        self.system, self.model = system, model
        low, high = system.ranges(periods)
        self.fits = high[timed].max(initial=0) < FAR
        self.offsets = {
            task: model.new_int_var(int(low[task]), int(max(low[task], min(high[task], FAR))), "")
            for task in np.flatnonzero(timed).tolist()
        }
        for tail, head, gap in system.links.listed():
            model.add(self.offsets[head] - self.offsets[tail] >= gap)
        self.on = [
            {own: model.new_bool_var("") for own in system.allowed(task)} for task in range(len(system))
        ]
        loads = defaultdict[int, list[Any]](list)
        for task, choices in enumerate(self.on):
            model.add_exactly_one(choices.values())
            for resource, chosen in choices.items():
                loads[resource].append(
                    SCALE * int(instance.durations[task]) // int(instance.deadlines[task]) * chosen
                )
        for terms in loads.values():
            model.add(sum(terms) <= SCALE)

    def answer(self, value: Any) -> Answer:
        """The solution in which the variables have these values."""
        resources = [next(own for own, chosen in choices.items() if value(chosen)) for choices in self.on]
        offsets = np.full(len(resources), EMPTY)
        offsets[list(self.offsets)] = list(map(value, self.offsets.values()))
        return self.system.placed("cp-sat", np.array(resources), offsets, self.system.instance.periods)


def offsets_model(system: System, budget: Budget) -> Strategy:
    """Exact periods: on one resource, two offsets differ by a multiple of a divisor and a rest that fits.

    Where gaps vary, only its refutation holds.
    """
    yield 0
    periods, durations = system.relaxed, system.instance.durations.tolist()
    if max(periods) >= FAR or not (own := _Model(system, np.full(len(system), True), np.array(periods))).fits:
        return None
    low, high = (each.tolist() for each in system.ranges(np.array(periods)))
    for i, j in system.pairs():
        if shared := own.on[i].keys() & own.on[j].keys():
            divisor, together = math.gcd(periods[i], periods[j]), own.model.new_bool_var("")
            for resource in shared:
                own.model.add_bool_or([~own.on[i][resource], ~own.on[j][resource], together])
            laps = own.model.new_int_var((low[j] - high[i]) // divisor, (high[j] - low[i]) // divisor, "")
            rest = own.offsets[j] - own.offsets[i] - divisor * laps
            own.model.add(rest >= durations[i]).only_enforce_if(together)
            own.model.add(rest <= divisor - durations[j]).only_enforce_if(together)
            yield 40 * MICROSECOND
    status, value = yield from solved(own.model, budget)
    return own.answer(value) if status == Status.FEASIBLE else system.refuted("cp-sat") if status else None


def slots_model(system: System, budget: Budget) -> Strategy:
    """Gaps that vary beside offsets that are tied down, slot by slot.

    A solution is a cycle, whose length is a multiple of the exact periods. A refutation is a stretch of time
    that cannot be filled. Both grow, and one of them comes in the end: the states are finite.
    """
    coarse = Coarse.of(system.instance, idles=True)
    small = System(coarse.small)
    lap = math.lcm(*small.instance.periods[small.exact].tolist())

    def tried(lengths: Any, cyclic: bool) -> Strategy:
        for length in lengths:
            status, answer = yield from _slots(small, length, cyclic, budget)
            if status is None:
                break
            if cyclic and answer is not None and answer.offsets is not None:
                cycles = {own: cycle.repeat(coarse.unit) for own, cycle in (answer.cycles or {}).items()}
                offsets = np.maximum(answer.offsets * coarse.unit, EMPTY)
                return changed(answer, offsets=offsets, cycles=cycles, periods=None)
            if not cyclic and status == Status.INFEASIBLE:
                return system.refuted("cp-sat")
        return None

    stretches = (int(small.instance.deadlines.min()) << power for power in count(1))
    return (yield from interleave([tried(count(lap, lap), True), tried(stretches, False)]))


def _slots(
    system: System, length: int, cyclic: bool, budget: Budget
) -> Work[tuple[Status | None, Answer | None]]:
    instance, exact = system.instance, system.exact
    deadlines, durations = instance.deadlines.tolist(), instance.durations.tolist()
    gaps = [0] * len(system) if instance.min_gaps is None else instance.min_gaps.tolist()
    sizes = (
        length * durations[task]
        + (deadline if exact[task] else length * (min(deadline, length) + gaps[task]))
        for task, deadline in enumerate(deadlines)
    )
    if sum(sizes) * system.count > MOST_TERMS or not (own := _Model(system, exact, instance.periods)).fits:
        return None, None
    model, holding = own.model, defaultdict[tuple[int, int], list[tuple[int, Any]]](list)
    for task, deadline in enumerate(deadlines):
        phases = []
        for resource, chosen in own.on[task].items():
            starts = [model.new_bool_var("") for _ in range(deadline if exact[task] else length)]
            windows = partial(_windows, starts, cyclic)
            if exact[task]:
                model.add(sum(starts) == chosen)
                phases += [slot * start for slot, start in enumerate(starts)]
            else:
                model.add(sum(starts) <= length * chosen)
                for window in windows(min(deadline, length) if cyclic else deadline):
                    model.add_bool_or([*window, ~chosen])
                for window in windows(min(gaps[task], length + cyclic)) if gaps[task] > 1 else ():
                    model.add(sum(window) <= 1)
            for slot in range(length):
                begins = range(slot + 1 - durations[task], slot + 1)
                holding[resource, slot] += [
                    (task, starts[begin % len(starts)]) for begin in begins if begin >= 0 or cyclic
                ]
            yield 10 * MICROSECOND * length * (1 + durations[task] // 4)
        if exact[task]:
            model.add(own.offsets[task] == sum(phases) + deadline * model.new_int_var(0, FAR // deadline, ""))
    for holders in holding.values():
        model.add(sum(start for _, start in holders) <= 1)
    status, value = yield from solved(model, budget)
    if status != Status.FEASIBLE or not cyclic:
        return status, None
    answer = own.answer(value)
    assert answer.resources is not None
    cycles: dict[int, Ints] = {
        int(answer.resources[tasks[0]]): np.full(length, IDLE) for tasks in groups(answer.resources)
    }
    for (resource, slot), holders in holding.items():
        for task in [task for task, start in holders if value(start)]:
            cycles[resource][slot] = task
    return status, changed(answer, cycles=cycles)


def _windows(starts: list[Any], cyclic: bool, width: int) -> list[list[Any]]:
    """Each run of so many slots."""
    firsts = range(len(starts) if cyclic else len(starts) - width + 1)
    return [[starts[slot % len(starts)] for slot in range(first, first + width)] for first in firsts]
