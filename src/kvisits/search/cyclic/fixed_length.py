"""A cycle of exactly so many slots, of which as few as possible are busy.

Counting gives each task's fewest visits, and routing mostly places just those. The exact search decides
the rest. It knows no idle slots, but so many of them are as many tasks that need one visit each.
"""

from dataclasses import replace
from itertools import count

import numpy as np

from kvisits._native import Outcome
from kvisits.engine.answer import Answer, no, yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import Strategy, Work, interleave, limited
from kvisits.engine.proofs import step_limit, with_steps
from kvisits.model import IDLE, Certificate, Instance
from kvisits.search.cyclic.lengths import ring
from kvisits.search.cyclic.rates import WORK, Cycle, Rates
from kvisits.search.sorted_tasks import NOTHING, SortedTasks
from kvisits.values import Floats, Ints

KIND = "fixed length"  # of a certificate
MOST_IDLE = 50  # slots that the exact search is asked to leave


def counted_out(instance: Instance, length: int) -> Answer | None:
    """A refutation if the visits that the deadlines need do not fit in the length."""
    counts = (length - 1) // instance.deadlines + 1
    needed, gaps = np.multiply(counts, instance.durations, dtype=float).sum(), instance.times("min_gaps")
    causes = [f"the visits need {needed:,.0f}"] * bool(needed > length)
    for task in np.flatnonzero(gaps > length // counts)[:1].tolist():
        least, most = int(gaps[task]), int(instance.deadlines[task])
        window = (
            f"{least:,}"
            if least == most
            else f"at least {least:,}"
            if least > length
            else f"{least:,} to {most:,}"
        )
        causes.append(f"{instance.label(task)} cannot have gaps of {window} slots in it")
    return _no(length, causes[0], {"kind": KIND, "rings": []}) if causes else None


def _no(length: int, cause: str, certificate: Certificate | None) -> Answer:
    return no("ring", f"there is no cycle of {length:,} slot{'s' * (length > 1)}: {cause}", certificate)


class FixedLength(Rates):
    """`Rates` for one length, which counting allows. No cycle has fewer busy slots than `bound`."""

    def __init__(self, tasks: SortedTasks, periods: Ints, length: int, budget: Budget) -> None:
        super().__init__(tasks, periods, NOTHING, budget, length)
        self.length, self.attempts = length, count()
        self.bound = int(((length - 1) // tasks.deadlines + 1) @ tasks.durations)
        self.aim = int(
            self._counts(np.array([length]), NOTHING)[0] @ tasks.durations
        )  # more under a tolerance
        if self.aim > length:
            self.periods, self.aimed, self.aim = (
                tasks.deadlines.clip(0, length),
                self.aimed & False,
                self.bound,
            )

    def strategies(self) -> list[Strategy]:
        """Those that find a first cycle, or that there is none."""
        return [self._route(), self._decide()]

    def improve(self) -> Work[None]:
        """Free slots of the `best` cycle until it meets the bound or the work is spent."""
        if self.best.search is None:
            yield from self._thin()
        yield from limited(self._descend(), WORK)
        yield from self._even_out()

    def _costs(self, counts: Ints, lengths: Ints) -> Floats:
        return np.atleast_1d(counts @ self.tasks.durations).astype(np.float64)

    def _descend(self) -> Work[None]:
        while self.best.cost > max(self.aim, self.bound):
            if not (yield from interleave([self._route(), self._free_one()])):
                return

    def _route(self) -> Strategy:
        cost = self.best.cost
        while self.best.cost >= cost:
            if self.longest < self.length:  # there is no memory for it
                return None
            yield from self._attempt(self.length, NOTHING, next(self.attempts))
        return yes("routing", self.best.served)

    def _ring(self, idle: int, most_steps: int = 0) -> Work[tuple[Outcome, Certificate | None]]:
        """Search all cycles with so many idle slots or more, and keep any that is found."""
        tasks, ones = self.tasks, np.ones(idle, np.int64)
        padded = replace(
            tasks,
            deadlines=np.append(tasks.deadlines, self.length * ones),
            durations=np.append(tasks.durations, ones),
            min_gaps=None if tasks.min_gaps is None else np.append(tasks.min_gaps, ones),
        )
        outcome, cycle, steps = yield from ring(padded, self.length, self.budget, most_steps=most_steps)
        if cycle is not None:
            cycle = np.where(cycle < len(tasks), cycle, IDLE)
            if (cost := self._cost_of(tasks.counts(cycle), self.length)) < self.best.cost:
                self.best = Cycle(cycle, cost)
        return outcome, (yield from with_steps({}, steps)) if len(steps) else None

    def _decide(self) -> Strategy:
        """With minimum gaps the search idles by itself, and a task of one slot can take any idle one."""
        yield 60 * self.length
        idles = self.tasks.min_gaps is None and self.tasks.durations.min() > 1 and self.bound < self.length
        rings = []
        for idle in range(1 + idles):
            outcome, record = yield from self._ring(idle, step_limit(self.budget.with_memory(1 / 4)))
            if outcome != Outcome.EXHAUSTED:
                return yes("ring", self.best.served) if outcome == Outcome.FOUND else None
            rings.append(record)
        certificate = {"kind": KIND, "rings": rings} if all(rings) else None
        return _no(self.length, "every order of visits breaks a gap", certificate)

    def _free_one(self) -> Strategy:
        if (idle := self.length - (busy := int(self.best.cost)) + 1) > MOST_IDLE:
            return None
        outcome, _ = yield from self._ring(idle)
        if outcome == Outcome.EXHAUSTED:
            self.bound = busy
        return None if outcome == Outcome.OUT_OF_MEMORY else yes("ring", self.best.served)
