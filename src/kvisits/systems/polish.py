"""A table that has been found, made better: fewer tasks move, and the chains are shorter."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kvisits._native import Outcome, Placer
from kvisits.engine.answer import Answer
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.engine.portfolio import (
    MICROSECOND,
    MILLISECOND,
    Work,
    drive,
    finish,
    limited,
)
from kvisits.model import Status
from kvisits.model.columns import EMPTY, KEPT
from kvisits.systems.placing import EFFORT, NOISE, Placing
from kvisits.systems.system import System, groups
from kvisits.values import Ints

REPAIR_STEPS = 12, 300  # after a chain is shortened, and after a task returns to its kept offset
KEEPING_TRIES = 30
POLISH_WORK = 500 * MILLISECOND


def moves(system: System, answer: Answer) -> Ints:
    """The tasks that are not where they should be kept."""
    resources, offsets = system.homes
    away = (answer.offsets != offsets) | ((resources != EMPTY) & (answer.resources != resources))
    return np.flatnonzero(away & (offsets != EMPTY))


def with_few_moves(system: System, answer: Answer, budget: Budget) -> Answer:
    """The answer, or a table in which fewer tasks leave the places that they should keep."""
    return _polished(Polish.keep, system, answer, budget) if KEPT & system.features else answer


def shortened(system: System, answer: Answer, budget: Budget) -> Answer:
    """The answer, or a table with shorter chains."""
    return _polished(Polish.shorten, system, answer, budget) if system.instance.after else answer


def _polished(
    step: Callable[["Polish", int], Work[None]], system: System, answer: Answer, budget: Budget
) -> Answer:
    if answer.status != Status.FEASIBLE or answer.cycles:
        return answer
    if not (polish := Polish(system, answer)).placing.possible:
        return answer
    with suppress(OutOfBudget):
        finish(limited(step(polish, budget.seed), POLISH_WORK), budget.with_time(1 / 2))
    return replace(polish.best, reason=answer.reason)


class Polish:
    """The `best` table so far: first by the tasks that move, and then by the latencies of its chains."""

    def __init__(self, system: System, answer: Answer) -> None:
        self.system, self.best, self.kept = system, answer, np.flatnonzero(system.homes[1] != EMPTY)
        self.placing = Placing(system, answer.repeats(system.instance))

    def keep(self, seed: int) -> Work[None]:
        """Bring tasks back to their kept offsets, in this table and in others that start from those."""
        for attempt in range(KEEPING_TRIES):
            if not len(moves(self.system, self.best)):
                return
            search = self.placing.start(seed + attempt, NOISE, None if attempt else self.best)
            if (yield from drive(search.run, MILLISECOND + 2 * EFFORT * len(self.system))) == Outcome.FOUND:
                away = moves(self.system, self.placing.answer(search))
                yield from self._pin(search, np.setdiff1d(self.kept, away))
                yield from self._pin(search, np.random.default_rng(seed + attempt).permutation(away))
                found = self.placing.answer(search, self.best.method)
                self.best = min(self.best, found, key=lambda own: len(moves(self.system, own)))

    def shorten(self, seed: int) -> Work[None]:
        """Take the slack out of one chain after another: all of it, or else a part. No kept task moves."""
        system, search = self.system, self.placing.start(seed, table=self.best)
        tails, heads, _, tightest = system.links
        yield from drive(search.run)
        yield from self._pin(search, np.setdiff1d(self.kept, moves(system, self.best)))
        back = np.flatnonzero(tightest < 0)[::-1]
        chains = [back[own] for own in groups(system.chains[tails[back]])]
        offsets = search.solution()[1::2]
        search.tighten(back, offsets[heads[back]] - offsets[tails[back]], 0)
        for share in 0, 1 / 2, 1 / 4, 1 / 2:
            for links in chains:
                slack = offsets[tails[links]] - offsets[heads[links]] + tightest[links]
                wanted = tightest[links] - (share * slack).astype(np.int64)
                if slack.any() and search.tighten(links, wanted, REPAIR_STEPS[0] + 2 * len(links)):
                    self.best = self.placing.answer(search, self.best.method)
                    offsets = search.solution()[1::2]
                yield 10 * MICROSECOND + search.debt()

    def _pin(self, search: Placer, tasks: Ints) -> Work[None]:
        resources, offsets = self.system.homes
        for task in tasks.tolist():
            search.fix_offset(task, int(resources[task]), int(offsets[task]), REPAIR_STEPS[1])
            yield MICROSECOND + search.debt()
