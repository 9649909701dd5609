"""Slot prices for finite tasks: they refute, prune the exact search, and guide the beam."""

from itertools import count

import numpy as np
from numpy.typing import NDArray

from kvisits import _native
from kvisits._native import Outcome
from kvisits.engine.answer import no, yes
from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import MICROSECOND, MILLISECOND, Strategy, drive, limited
from kvisits.search.sorted_tasks import SortedTasks
from kvisits.search.states import state_search
from kvisits.values import Ints

MAX_CELLS = 30_000_000
MAX_SLOTS = 2_000_000  # a step of the minimiser makes some fifty passes over them
BYTES_PER_CELL = 32
BYTES_PER_SLOT = 500  # the minimiser's history, and the rows of all three kernels
MAX_ITERATIONS = 2000
NOISES = (0.3, 1.0, 0.1, 0.6)
BYTES_PER_STATE = 450  # of a beam, beside its tasks and its trail
MAX_WIDTH = 100_000


def table_bytes(tasks: SortedTasks) -> int:
    """What a market takes, beside the states of its searches."""
    return BYTES_PER_CELL * tasks.cells + BYTES_PER_SLOT * tasks.length


def affordable(tasks: SortedTasks, budget: Budget) -> bool:
    """Whether the tables fit."""
    return tasks.cells <= MAX_CELLS and tasks.length <= MAX_SLOTS and table_bytes(tasks) <= budget.memory


class PriceTable:
    """The best prices so far. One strategy improves them while others use them."""

    def __init__(self, tasks: SortedTasks) -> None:
        self.tasks = tasks
        self.prices: NDArray[np.float64] = np.zeros(tasks.length)
        self.settled = False

    def whole_prices(self) -> Ints:
        """The prices as non-negative integers whose sum the kernels can hold."""
        raised = self.prices - self.prices.min()
        return np.asarray(raised * min(4096, 2**29 / max(raised.sum(), 1)), np.int64)

    def pricing(self) -> Strategy:
        """Improve the prices until they settle or refute the tasks."""
        tasks = self.tasks.native()
        search, outcome, work = _native.PriceSearch(tasks), Outcome.RUNNING, 50 * self.tasks.cells
        while outcome == Outcome.RUNNING and search.iterations() < MAX_ITERATIONS:
            outcome = yield from drive(search.run, work)
            self.prices = search.prices()
            whole = self.whole_prices()
            if _native.surplus(tasks, whole) < 0:
                reason = "the visits do not fit, even split into fractions"
                return no("prices", reason, {"kind": "prices", "prices": whole.tolist()})
            yield 5 * self.tasks.cells
            work += work // 5
        self.settled = True
        return None

    def beam(self, budget: Budget) -> Strategy:
        """Beam searches of growing width, each on the latest prices. They find schedules and never refute.

        Every other one has a quota on the states that have made the same visits. It grows only once the
        beam is wide enough for all the states that it lets in.

        The prices treat each task alone, and so miss the slots lost when tasks fall due together. That loss
        decides where deadlines are nearly equal and the density is close to 1, and the quota leaves room for
        thrifty states that rank low.
        """
        tasks, used = self.tasks, None
        horizon = 2 * int(tasks.deadlines[len(tasks) // 2]) + 8
        state_bytes = 8 * tasks.length + 32 * len(tasks) + BYTES_PER_STATE
        widest = max(1, min(budget.memory // state_bytes, MAX_WIDTH))
        width, quota = 1.0, 1
        yield 100 * tasks.cells  # about the time that the first useful prices take
        for attempt in count():
            if used is not self.prices:
                used = self.prices
                search = _native.BeamSearch(tasks.native(), used)
            noise, diverse = NOISES[attempt // 2 % len(NOISES)], attempt % 2 == 1
            search.restart(int(width), horizon, noise, budget.seed + attempt, quota if diverse else 0)
            if (yield from drive(search.run)) == Outcome.FOUND:
                return yes("beam", search.solution())
            if diverse and not search.crowded():
                quota = min(2 * quota, widest)
            width = min(1.4 * width, widest)
            yield 50 * MICROSECOND
        return None

    def priced_search(self, budget: Budget) -> Strategy:
        """The exact search, restarted on better prices until they settle."""
        work = 5 * MILLISECOND + 100 * self.tasks.cells
        while not self.settled:
            yield work
            if answer := (yield from limited(state_search(self.tasks, budget, self.whole_prices()), work)):
                return answer
            work *= 2
        return (yield from state_search(self.tasks, budget, self.whole_prices()))
