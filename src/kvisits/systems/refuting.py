"""Refuting a system: too much density, one resource by itself, or a few tasks that eject each other."""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from kvisits._native import Outcome
from kvisits.engine.answer import Answer, no
from kvisits.engine.budget import Budget
from kvisits.engine.counting import density_is_low
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, drive, limited
from kvisits.model import Status
from kvisits.periodic.exact_tasks import named
from kvisits.periodic.windings import MOST_JOBS, Distances, pairs_of, wind
from kvisits.systems.assembly import restated
from kvisits.systems.placing import NOISE, SLOWEST, Placing
from kvisits.systems.system import FAR, System, groups
from kvisits.values import MAX_VALUE, Ints, Poll, changed

MOST_SETS = 300  # of allowed resources, whose loads are added up
MOST_RIVALS = 200
SUSPECTS = 2, 3, 4, 6, 9, 13, 20, 30


def overloaded(system: System, poll: Poll) -> Answer | None:
    """A refutation if the tasks that can use only some resources need more than those have."""
    instance, (sets, choice) = system.instance, system.choices
    deadlines, durations, names = instance.deadlines, instance.durations, instance.resource_names
    for task in np.flatnonzero(durations > deadlines)[:1].tolist():
        reason = f"a visit of {instance.label(task)} lasts longer than its deadline"
        return no("capacity", reason, {"kind": "capacity", "tasks": [task]})
    for own in map(set, [*sorted(sets, key=len)[:MOST_SETS], range(system.count)]):
        tasks = np.flatnonzero(np.array(list(map(own.issuperset, sets)))[choice])
        if not density_is_low(deadlines[tasks], durations[tasks], lambda load: load <= len(own), poll):  # noqa: B023 - used at once
            load = (durations[tasks] / deadlines[tasks]).sum()
            shown = next(
                (text for digits in range(4, 17) if float(text := f"{load:.{digits}g}") > len(own)), load
            )
            where = " or ".join(names[index] for index in sorted(own)) if len(own) < system.count else ""
            reason = f"the density{f' of the tasks that must run on {where}' * bool(where)} is {shown}"
            return no(
                "capacity", f"{reason}, above {len(own)}", {"kind": "capacity", "tasks": tasks.tolist()}
            )
    return None


def rivals(system: System) -> Strategy:
    """From each heavy task, collect greedily others that cannot share with any so far."""
    instance, exact = system.instance, np.flatnonzero(system.exact)
    exact = exact[
        np.argsort(instance.periods[exact] / instance.durations[exact], kind="stable")[:MOST_RIVALS]
    ]
    periods, durations = instance.periods[exact], instance.durations[exact]
    apart = durations[:, None] + durations > np.gcd(periods[:, None], periods)
    np.fill_diagonal(apart, False)
    yield 100 * MICROSECOND + 50 * apart.size
    for first in range(len(exact)):
        tasks, left = [int(exact[first])], np.flatnonzero(apart[first])
        while left.size:
            best = left[apart[np.ix_(left, left)].sum(axis=0).argmax()]
            tasks, left = [*tasks, int(exact[best])], left[apart[best, left]]
            if len(tasks) > (count := len(set[int]().union(*map(system.allowed, tasks)))):
                cause = f"no two of them can share a resource, and they have {count:,}"
                reason = f"{named(instance, np.array(tasks))} cannot be placed: {cause}"
                return no("rivals", reason, {"kind": "rivals", "tasks": sorted(tasks)})
            yield 30 * MICROSECOND + 3 * len(left) ** 2
    return None


def each_resource(system: System, budget: Budget) -> Strategy:
    """Decide the tasks that have no choice, a resource at a time, without their ranges and chains."""
    crowded = [tasks for tasks in groups(system.forced, least=2) if system.forced[tasks[0]] >= 0]
    names, turns = system.instance.resource_names, [(tasks, 2 * MILLISECOND) for tasks in crowded]
    for tasks, work in turns:
        _, answer = yield from system.alone(tasks, budget, work)
        if answer.status == Status.INFEASIBLE:
            return restated(answer, tasks, names[system.forced[tasks[0]]] if names else None)
        turns += [(tasks, 2 * work)] * (answer.status == Status.UNKNOWN)
    return None


def suspects(system: System, budget: Budget, search: Callable[[System, Budget], Strategy]) -> Strategy:
    """Run a complete search on the tasks that placing finds hardest, with their chains."""
    if not system.exact.any() or max(system.relaxed) >= FAR:
        return None
    served, laps = set[bytes](), np.array(system.relaxed)
    placing = Placing(system, laps * -(-np.minimum(system.instance.periods, SLOWEST) // laps))
    for attempt in count():
        work = (2 * MILLISECOND + 100 * MICROSECOND * len(system)) * 2**attempt
        failures = (placing.low > placing.high).astype(np.int64)
        if placing.possible:
            placer = placing.start(budget.seed + attempt, NOISE * min(attempt, 1))
            if (yield from drive(placer.run, work)) == Outcome.FOUND:
                break
            failures = placer.failures()
        ranked = np.argsort(-failures, kind="stable")
        for size in SUSPECTS:
            tasks = np.flatnonzero(np.isin(system.chains, system.chains[ranked[:size]]))
            tasks = tasks if len(tasks) <= MOST_JOBS or size == SUSPECTS[0] else np.sort(ranked[:size])
            yield 300 * MICROSECOND
            if tasks.tobytes() in served:
                continue
            if (answer := (yield from limited(search(system.pick(tasks), budget), work))) is None:
                break
            if answer.status == Status.INFEASIBLE:
                return restated(answer, tasks)
            served.add(tasks.tobytes())
    return None


def windings(system: System, budget: Budget) -> Strategy:
    """Branch on the order of two tasks that must share a resource. A solution is only about those pairs."""
    instance, size, forced = system.instance, len(system), system.forced
    if size > MOST_JOBS or 25 * size**4 > budget.memory:
        return None
    periods, durations = system.relaxed, instance.durations.tolist()
    yield 100 * MICROSECOND + 300 * size**3
    certificate, distances = {"kind": "placement"}, _distances(system)
    if distances is not None:
        shared = (pair for pair in system.pairs() if forced[pair[0]] == forced[pair[1]] >= 0)
        distances, proof = yield from wind(distances, pairs_of(periods, durations, shared), "placement")
        if distances is not None:
            return Answer(Status.FEASIBLE, "windings")
        certificate = proof or {}
    cited = certificate | {"tasks": list(range(size))} if certificate else None
    return changed(system.refuted("windings"), certificate=cited)


def _distances(system: System) -> Distances | None:
    """The most by which each offset can exceed each other, with time 0 last; None if they contradict."""
    size, periods, (low, high) = len(system), system.relaxed, system.instance.ranges
    table = np.full((size + 1, size + 1), math.inf, object)
    np.fill_diagonal(table, 0)
    for tail, head, gap in system.links.listed():
        table[head, tail] = min(table[head, tail], -gap)
    if not _close(table):
        return None
    for tasks in groups(system.chains):
        shared = (
            math.gcd(periods[own], periods[other]) for own in tasks for other in range(size) if other != own
        )
        firsts = low[tasks].astype(object) + math.lcm(*shared) - 1  # one of the tasks starts by then
        table[size, tasks] = (firsts[:, None] + table[np.ix_(tasks, tasks)]).max(axis=0)
    table[size, :size] = np.minimum(
        table[size, :size], np.where(high == MAX_VALUE, math.inf, high.astype(object))
    )
    table[:size, size] = -low.astype(object)
    distances: Distances | None = table.tolist() if _close(table) else None
    return distances


def _close(table: Ints) -> bool:
    """Floyd and Warshall's shortest paths, in place. False if some cycle is negative."""
    for via in range(len(table)):
        np.minimum(table, table[:, via, None] + table[via], out=table)
    return bool(table.diagonal().min() >= 0)
