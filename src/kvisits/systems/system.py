"""A system as its methods see it: resources by index, and chains as bounds on differences of offsets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from threading import Event
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, Work
from kvisits.errors import InputError
from kvisits.model import Instance, Status
from kvisits.model.chains import in_order
from kvisits.model.columns import EMPTY, Features
from kvisits.model.instance import on_one_resource, part_of
from kvisits.values import Ints, changed

Decide: TypeAlias = Callable[[Instance, str, Budget], Answer]  # for tasks on one empty resource

FAR = 2**56  # no period or offset of a search is greater
MAX_LINKS = 1_000_000


class Links(NamedTuple):
    """The offset of each head exceeds that of its tail by at least its gap."""

    tails: Ints
    heads: Ints
    gaps: Ints
    tightest: Ints  # the gap with the chain back to back; below 0 if the link leads back to a chain's start

    def listed(self) -> list[tuple[int, int, int]]:
        """Each tail, head and gap."""
        return list(zip(self.tails.tolist(), self.heads.tolist(), self.gaps.tolist(), strict=True))


@dataclass(frozen=True, eq=False)
class System:
    """An instance, and the means to decide one resource."""

    instance: Instance
    decide: Decide | None = None

    def __len__(self) -> int:
        return len(self.instance)

    @cached_property
    def features(self) -> Features:
        return self.instance.features

    def pick(self, tasks: Ints) -> System:
        """These tasks alone. That only relaxes them, so their refutation holds for all."""
        return System(part_of(self.instance, tasks), self.decide)

    def alone(self, tasks: Ints, budget: Budget, work: float) -> Work[tuple[Instance, Answer]]:
        """These tasks on one empty resource, and their verdict after so much work, or when the race ends."""
        part = on_one_resource(self.instance, tasks)
        own = changed(budget, workers=1, work=work, cancelled=Event(), abandoned=budget.cancelled)
        assert self.decide is not None
        answer = self.decide(part, "auto", own)
        yield int(work if answer.status == Status.UNKNOWN else 300 * MICROSECOND + work / 8)
        return part, answer

    @property
    def count(self) -> int:
        """The number of resources."""
        return len(self.instance.resource_names) or 1

    @cached_property
    def choices(self) -> tuple[list[list[int]], Ints]:
        """The different sets of allowed resources, and the index of each task's."""
        return choices_of(self.instance)

    def allowed(self, task: int) -> list[int]:
        """The resources that a task may use."""
        return self.choices[0][int(self.choices[1][task])]

    @cached_property
    def forced(self) -> Ints:
        """Each task's resource if it has no choice, and otherwise -1."""
        sets, choice = self.choices
        only: Ints = np.array([own[0] if len(own) == 1 else EMPTY for own in sets])[choice]
        return only

    @cached_property
    def exact(self) -> NDArray[np.bool_]:
        """Which tasks keep their period exactly."""
        exact: NDArray[np.bool_] = self.instance.times("min_gaps") == self.instance.deadlines
        return exact

    @cached_property
    def relaxed(self) -> list[int]:
        """Periods under which offsets can refute any system, if they only keep exact tasks apart from others.

        A task whose gaps vary has some visit that misses all exact ones, and so does that visit a common
        multiple of their periods later.
        """
        periods: list[int] = self.instance.periods.tolist()
        lap = math.lcm(*set(self.instance.periods[self.exact].tolist()))
        return [period if exact else lap for period, exact in zip(periods, self.exact, strict=True)]

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Each two tasks of which one at least is exact."""
        return (
            pair for pair in combinations(range(len(self)), 2) if self.exact[pair[0]] or self.exact[pair[1]]
        )

    @cached_property
    def homes(self) -> tuple[Ints, Ints]:
        """The resource and the offset that each task should keep, or -1. It can keep only an allowed one."""
        index = {name: number for number, name in enumerate(self.instance.resource_names)}
        names = self.instance.columns.get("kept_resources") or [""] * len(self)
        resources = np.array([index.get(name, EMPTY) for name in names])
        barred = [
            task
            for task in np.flatnonzero(resources >= 0).tolist()
            if resources[task] not in self.allowed(task)
        ]
        resources[barred] = EMPTY
        return resources, self.instance.times("kept_offsets")

    @cached_property
    def order(self) -> list[int]:
        """The tasks of all chains, each after those that it follows."""
        return in_order(self.instance.after or ())

    @cached_property
    def links(self) -> Links:
        """Those that keep each two tasks in order, and those that bound each latency."""
        instance, given = self.instance, self.instance.times("within")
        durations, within = instance.durations.tolist(), np.where(given == EMPTY, instance.periods, given)
        links: list[tuple[int, int, int, int]] = []
        firsts: dict[int, dict[int, int]] = {}  # the tasks that begin a task's chain, and how long before it
        for task in self.order:
            before, firsts[task] = instance.after[task] if instance.after else (), {}
            for own in before:
                links.append((own, task, durations[own], durations[own]))
                for first, distance in (firsts[own] or {own: 0}).items():
                    firsts[task][first] = max(firsts[task].get(first, 0), distance + durations[own])
            gap = durations[task] - min(int(within[task]), FAR)
            links += [(task, first, gap, -distance) for first, distance in firsts[task].items()]
            if len(links) > MAX_LINKS:
                raise InputError(f"the chains tie more than the limit of {MAX_LINKS:,} pairs of tasks")
        return Links(*np.array(links, np.int64).reshape(-1, 4).T)

    @cached_property
    def chains(self) -> Ints:
        """For each task, the least index among those that are tied to it."""
        return connected(len(self), (link[:2] for link in self.links.listed()))

    def ranges(self, periods: Ints) -> tuple[Ints, Ints]:
        """Bounds on the offsets that lose no table, unless one is FAR.

        A chain can move back by a common multiple of its periods, and its links bound how far it spreads.
        """
        low, high = self.instance.ranges
        start = np.maximum(low, self.homes[1])
        latest = np.minimum(start + np.minimum(periods, FAR) - 1, FAR)
        tails, _, gaps, _ = self.links
        spread = np.bincount(self.chains[tails], np.abs(gaps), len(self))
        for tasks in groups(self.chains, least=2):
            lap = math.lcm(*periods[tasks].tolist())
            latest[tasks] = min(int(start[tasks].max()) + lap + int(1.01 * spread[tasks[0]]), FAR)
        return low, np.minimum(high, latest)

    def placed(self, method: str, resources: Ints, offsets: Ints, periods: Ints) -> Answer:
        """A solution in which every task keeps one of these periods."""
        return Answer(Status.FEASIBLE, method, offsets=offsets, periods=periods, resources=resources)

    def refuted(self, method: str) -> Answer:
        """A refutation of all tasks, whose reason is still to be found."""
        return Answer(Status.INFEASIBLE, method, tasks=np.arange(len(self)))


def choices_of(instance: Instance) -> tuple[list[list[int]], Ints]:
    """The different sets of allowed resources, each by their indices, and the index of each task's set."""
    if instance.resources is None:
        return [[0]], np.zeros(len(instance), np.int64)
    index = {name: number for number, name in enumerate(instance.resource_names)}
    sets: dict[tuple[int, ...], int] = {}
    cells = {
        cell: sets.setdefault(tuple(sorted(map(index.__getitem__, cell))), len(sets))
        for cell in dict.fromkeys(instance.resources)
    }
    return list(map(list, sets)), np.array(list(map(cells.__getitem__, instance.resources)))


def connected(size: int, pairs: Iterable[Sequence[int]]) -> Ints:
    """For each of so many items, the least that the pairs connect it to."""
    parent = list(range(size))

    def root(item: int) -> int:
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    for pair in pairs:
        low, high = sorted(map(root, pair))
        parent[high] = low
    for item in range(size):
        parent[item] = parent[parent[item]]
    return np.array(parent)


def groups(labels: Ints, least: int = 1) -> list[Ints]:
    """The indices that share each label, if they are at least so many."""
    order = np.argsort(labels, kind="stable")
    bounds = np.flatnonzero(np.diff(labels[order], prepend=-2, append=-2)).tolist()
    return [order[low:high] for low, high in pairwise(bounds) if high - low >= least]


def independent(instance: Instance) -> list[Ints]:
    """The tasks, in sets that have neither a resource nor a chain in common."""
    sets, choice = choices_of(instance)
    home = np.array([own[0] for own in sets])[choice]
    pairs = [pair for own in sets for pair in pairwise(own)]
    pairs += {(home[task], home[own]) for task, before in enumerate(instance.after or ()) for own in before}
    return groups(connected(len(instance.resource_names) or 1, pairs)[home])
