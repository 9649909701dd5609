"""Annealing the offsets of some tasks that queue: the rounds, their temperatures, and their work."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kvisits._native import BurstAnnealer, Freedom, Outcome, QueuedTasks
from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import MILLISECOND, SECOND, Strategy, Work, drive, finish, race
from kvisits.model import Staggered, Status
from kvisits.model.columns import EMPTY
from kvisits.model.queues import Queue
from kvisits.queues.clocks import WALKED, clock_numbers
from kvisits.systems.staggering import Choices
from kvisits.values import Ints

WORK = 700 * MILLISECOND, 20 * MILLISECOND, 4 * SECOND  # of a chain: at least, for each task, and at most
CHAINS = 2
MOVES = 2_000  # of each task in a round, if there is the work for them
MOST_ROUNDS = 16  # each starts again
MOVE = 400, 2  # the work of a move: at least, and for each release
BYTES = 128  # for each release that is walked, in all kernels together
FEW = 12  # tasks, below which temperatures rise no further
TIDIED = 100  # the longest periods of a clock, whose offsets are made short
STEPS = 20  # temperatures in a round

Kernel = tuple[Any, ...]  # one of the annealers, and what it takes after its seed


class Cooling(NamedTuple):
    """A round goes from the first of each pair to the second."""

    temperatures: tuple[float, float]  # as a share of the worst, times the number of tasks
    squarings: tuple[int, int] = 2, 6  # the soft maximum has the power 4, and at the end 32


QUEUED = Cooling((0.4, 0.012))
FINISH = Cooling((0.015, 0.00015))
EVEN = Cooling((0.04, 0.00015), (0, 0))


def work_each(size: int, budget: Budget) -> float:
    """The work of a chain for each of so many tasks, which leaves it the time to cool."""
    in_time = 0.5 * SECOND * budget.remaining() * min(budget.workers / CHAINS, 1)
    return min(WORK[0] + WORK[1] * size, WORK[2], in_time) / size


@dataclass
class Placement:
    """Where all tasks are, in slots and by the index of their resource, and where they may be."""

    queue: Queue
    choices: Choices
    offsets: Ints
    resources: Ints
    in_use: Ints
    budget: Budget
    shortfall: str = ""

    @classmethod
    def of(cls, result: Staggered, budget: Budget) -> "Placement":
        """The result's places, or else the earliest. No task may leave its resource yet."""
        instance, choices = result.instance, Choices.of(result.instance)
        index = {name: number for number, name in enumerate(instance.resource_names)}
        resources = [index.get(name, 0) for name in result.resources or [""] * len(instance)]
        choices = choices._replace(resources=[(own,) for own in resources])
        offsets, in_use = np.array(result.offsets or choices.firsts), instance.times("offsets_in_use")
        return cls(Queue.of(result), choices, offsets, np.array(resources), in_use, budget)

    def _kernel(self, kernel: Kernel, tasks: list[int], offsets: Ints) -> Callable[[int], Any]:
        """What makes the kernel from a seed. It starts at those of these offsets that are allowed."""
        queue, widths = self.queue, self.choices.widths[tasks]
        periods = np.array(queue.periods)[tasks]
        slots, firsts = periods // queue.slot, self.choices.firsts[tasks]
        wanted, present = ((own[tasks] - firsts) % slots for own in (offsets, self.offsets))
        starts = firsts % slots + np.where((offsets[tasks] != EMPTY) & (wanted < widths), wanted, present)
        times = (starts * queue.slot).tolist(), self.resources[tasks].tolist()
        durations = [queue.durations[task] for task in tasks]
        given = QueuedTasks(queue.slot, periods.tolist(), durations, *times)
        resources = [list(self.choices.resources[task]) for task in tasks]
        freedom = Freedom((firsts % slots * queue.slot).tolist(), widths.tolist(), resources)
        return lambda seed: kernel[0](given, freedom, seed % 2**63, *kernel[1:])

    def figures(self, kernel: Kernel, tasks: list[int], budget: Budget) -> list[int]:
        """The kernel's waits or responses of these tasks, where they are. Raises OutOfBudget."""
        budget.poll()
        judge = self._kernel(kernel, tasks, self.offsets)(0)
        finish(drive(lambda work: judge.run(work, 0, 0, math.inf)), budget)
        found: list[int] = judge.figures().tolist()
        return found

    def tidy(self, clocks: list[list[int]]) -> None:
        """Give each task its offset in use or its earliest, among those that change nothing on its clock."""
        for own in clocks:
            periods = np.array([self.queue.periods[task] // self.queue.slot for task in own])
            distinct, counts = np.unique(periods, return_counts=True)
            for period in distinct[counts == 1][-TIDIED:]:
                task = own[int(np.argmax(periods == period))]
                step = np.lcm.reduce(np.gcd(distinct[distinct != period], period), initial=1)
                first, old = self.choices.firsts[task], self.in_use[task]
                holds = (
                    0 <= old - first < self.choices.widths[task] and (old - self.offsets[task]) % step == 0
                )
                self.offsets[task] = old if holds else first + (self.offsets[task] - first) % step

    def even_out(self, clocks: list[list[int]], tasks: list[int], weights: list[float], work: float) -> None:
        """Spread the work of each clock evenly. A pair of tasks counts by the later one's weight."""
        self.anneal((BurstAnnealer, clock_numbers(clocks, tasks), weights), tasks, work, EVEN)

    def anneal(
        self, kernel: Kernel, tasks: list[int], work: float, cooling: Cooling, bound: float = 0
    ) -> None:
        """Improve the places of these tasks with so much work for each, until the worst is down to `bound`.

        One chain starts from the offsets in use, so that the result is no worse.
        """
        choices, periods = self.choices, [self.queue.periods[task] for task in tasks]
        movable = sum(choices.widths[task] > 1 or len(choices.resources[task]) > 1 for task in tasks)
        self.shortfall = self.shortfall or "the time limit was reached" * (not self.budget.remaining())
        if not movable or self.shortfall:
            return
        cycle, work = math.lcm(*periods), work * len(tasks)
        reads = len(tasks) if cooling is EVEN else min(sum(cycle // period for period in periods), WALKED)
        self.budget.reserve(BYTES * reads * (cooling is QUEUED))
        needed = int(movable) * MOVES * (MOVE[0] + MOVE[1] * reads)
        rounds, best = min(max(int(work / needed), 1), MOST_ROUNDS), dict[int, Any]()

        def chain(index: int) -> Strategy:
            fresh = self._kernel(kernel, tasks, self.in_use if index else self.offsets)
            for turn in range(rounds):
                own = fresh(self.budget.seed + index + CHAINS * turn)
                try:
                    yield from _cool(own, min(work / rounds, needed), cooling, len(tasks), bound)
                finally:
                    best[index] = min(best.get(index, own), own, key=_worst)
                if _worst(best[index]) <= bound:
                    return Answer(Status.FEASIBLE, "annealing")
            return None

        self.budget.report("annealing")
        chains = list(map(chain, range(CHAINS)))
        try:
            race(chains, "auto", self.budget)
        except OutOfBudget as error:
            self.shortfall = str(error)
        for own in chains:
            own.close()
        found, firsts = min((best[index] for index in sorted(best)), key=_worst), choices.firsts[tasks]
        slots = np.array(periods) // self.queue.slot
        self.offsets[tasks] = firsts + (found.solution() // self.queue.slot - firsts) % slots
        self.resources[tasks] = found.resources()


def _worst(kernel: Any) -> float:
    return float(kernel.worst())


def _cool(kernel: Any, work: float, cooling: Cooling, size: int, bound: float) -> Work[None]:
    """One round. It ends at a bound that is a count, but a ratio at its bound leaves the others to gain."""
    stages = (
        np.geomspace(*cooling.temperatures, STEPS),
        np.linspace(*cooling.squarings, STEPS, endpoint=False),
    )
    for temperature, squarings in zip(*stages, strict=True):
        settings = temperature / max(size, FEW), int(squarings), bound * isinstance(bound, int)
        outcome = yield from drive(lambda some: kernel.run(some, *settings), work / STEPS)  # noqa: B023
        if outcome != Outcome.RUNNING:
            return
