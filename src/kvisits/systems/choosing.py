"""Gaps that vary: choose each task's resource, solve each resource, and go back where that fails."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from kvisits.check import first_starts
from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, Work, efforts
from kvisits.model import Instance, Schedule, Status
from kvisits.model.columns import EMPTY
from kvisits.systems.assembly import Assembly
from kvisits.systems.system import System
from kvisits.values import Ints

Chosen = tuple[int, ...]  # the tasks of one resource, in order

MOST_REMEMBERED = 10_000


class _Resources:
    """The verdicts on sets of tasks, each alone on a resource."""

    def __init__(self, system: System, budget: Budget) -> None:
        self.system, self.budget = system, budget
        self.shares = system.instance.durations / system.instance.deadlines
        self.known: dict[Chosen, tuple[Instance, Answer]] = {}

    def verdict(self, tasks: Chosen, work: float) -> Work[Status]:
        yield 5 * MICROSECOND
        if not tasks or self.shares[list(tasks)].sum() > 1 + 1e-9:
            return Status.INFEASIBLE if tasks else Status.FEASIBLE
        if tasks not in self.known or self.known[tasks][1].status == Status.UNKNOWN:
            self.known[tasks] = yield from self.system.alone(np.array(tasks), self.budget, work)
        return self.known[tasks][1].status

    def forget(self, but: Iterable[Chosen]) -> None:
        if len(self.known) > MOST_REMEMBERED:
            self.known = {tasks: self.known[tasks] for tasks in but if tasks in self.known}

    def answer(self, chosen: Mapping[int, Chosen]) -> Answer | None:
        """Join these feasible sets, if turning each resource's table meets the ranges and chains."""
        system, assembly = self.system, Assembly(self.system.instance)
        anchored, (low, high) = system.instance.anchored, system.instance.ranges
        wanted, offsets, periods = np.clip(system.homes[1], low, high), assembly.offsets, assembly.periods
        for resource, tasks in ((own, np.array(tasks)) for own, tasks in chosen.items() if tasks):
            part, answer = self.known[tuple(tasks.tolist())]
            assembly.put(tasks, part, answer, [resource])
            if not (tied := tasks[anchored[tasks]]).size:
                continue
            if answer.offsets is None and answer.solution is not None:
                starts = first_starts(part, Schedule.of_visits(part, answer.solution))
                offsets[tied] = starts[anchored[tasks]]
            anchor = min(tied, key=lambda task: (high[task] - low[task], system.homes[1][task] == EMPTY))
            shift, known = wanted[anchor] - offsets[anchor], tasks[offsets[tasks] != EMPTY]
            offsets[known] = low[known] + (offsets[known] + shift - low[known]) % periods[known]
            if resource in assembly.cycles:
                assembly.cycles[resource] = np.roll(assembly.cycles[resource], shift)
        tails, heads, gaps, tightest = system.links
        for tail, head, gap in np.c_[tails, heads, gaps][tightest > 0].tolist():  # wait for whole periods
            start, period = int(offsets[head]), int(periods[head])
            start -= min(0, (start - int(offsets[tail]) - gap) // period) * period
            if start > int(high[head]):
                return None
            offsets[head] = start
        holds = np.all(offsets <= high) and np.all(offsets[heads] - offsets[tails] >= gaps)
        return assembly.answer() if holds else None


def dealing(system: System, budget: Budget) -> Strategy:
    """Deal the tasks out evenly, and deal those of a resource that fails and of another anew."""
    own, random = _Resources(system, budget), np.random.default_rng(budget.seed)
    resources, chosen = list(range(system.count)), dict.fromkeys(range(system.count), Chosen())
    chosen[0] = tuple(range(len(system)))
    failing, choice = set(resources), bool(np.any(system.forced == EMPTY))
    for effort in efforts():
        tasks = [task for resource in resources for task in chosen[resource]]
        dealt, failed = _dealt(system, own.shares, np.array(tasks), resources, random), set()
        yield 50 * MICROSECOND + 3 * MICROSECOND * len(tasks)
        for resource, mine in dealt.items():
            status = yield from own.verdict(mine, effort * (3 * MILLISECOND + 200 * MICROSECOND * len(mine)))
            if status == Status.INFEASIBLE and not choice:
                return None
            failed |= {resource} if status != Status.FEASIBLE else set()
        if len(failed) <= len(failing.intersection(resources)):
            chosen, failing = chosen | dealt, failing.difference(resources) | failed
        if not failing and ((answer := own.answer(chosen)) or not choice):
            return answer
        own.forget(chosen.values())
        resources = sorted(
            {int(random.choice(sorted(failing) or system.count)), int(random.integers(system.count))}
        )
        resources = resources if any(map(chosen.get, resources)) else list(range(system.count))
    return None


def _dealt(
    system: System,
    shares: NDArray[np.float64],
    tasks: Ints,
    resources: list[int],
    random: np.random.Generator,
) -> dict[int, Chosen]:
    """Heavy tasks first, each to the lightest resource; or by deadline, filling one after another."""
    alike, noise = random.random() < 0.5, random.lognormal(0, random.choice([0, 0.1, 0.5]), len(tasks))
    keys = system.instance.deadlines[tasks] * noise if alike else -shares[tasks] * noise
    loads, members = dict.fromkeys(resources, 0.0), {own: list[int]() for own in resources}
    mean = shares[tasks].sum() / len(resources)
    for task in tasks[np.lexsort([keys, system.forced[tasks] == EMPTY])].tolist():
        allowed = [own for own in system.allowed(task) if own in loads]
        roomy = (own for own in allowed if alike and loads[own] + shares[task] <= mean)
        resource = next(roomy, min(allowed, key=loads.__getitem__))
        loads[resource] += shares[task]
        members[resource].append(task)
    return {own: tuple(sorted(mine)) for own, mine in members.items()}


def every_choice(system: System, budget: Budget) -> Strategy:
    """Depth first over the resources of the tasks that have a choice, the heaviest first."""
    own, sets = _Resources(system, budget), system.choices[0]
    free = sorted(np.flatnonzero(system.forced == EMPTY).tolist(), key=lambda task: -own.shares[task])
    forced = {each: tuple(np.flatnonzero(system.forced == each).tolist()) for each in range(system.count)}
    kinds = [tuple(resource in allowed for allowed in sets) for resource in forced]  # equal ones are twins

    def search(chosen: dict[int, Chosen], depth: int, work: float) -> Work[Answer | bool]:
        """A solution, or whether every choice from here is refuted."""
        own.forget(chosen.values())
        if depth == len(free):
            verdicts = set()
            for tasks in chosen.values():
                verdicts.add((yield from own.verdict(tasks, work)))
            if verdicts == {Status.FEASIBLE}:
                return own.answer(chosen) or False
            return Status.INFEASIBLE in verdicts
        refuted, task = True, free[depth]
        for resource in {(kinds[each], chosen[each]): each for each in system.allowed(task)}.values():
            more = tuple(sorted([*chosen[resource], task]))
            if (yield from own.verdict(more, work)) != Status.INFEASIBLE:
                found = yield from search(chosen | {resource: more}, depth + 1, work)
                if isinstance(found, Answer):
                    return found
                refuted &= found
        return refuted

    for attempt in range(30):
        if found := (yield from search(forced, 0, MILLISECOND * 3**attempt)):
            return found if isinstance(found, Answer) else system.refuted("choices")
        if all(answer.status != Status.UNKNOWN for _, answer in own.known.values()):
            break
    return None
