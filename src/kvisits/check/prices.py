"""Prices: the tasks cannot afford their visits when every slot has a price.

`prices` gives each slot a non-negative integer. The checker finds each task's cheapest visits, as if it were
alone. Together they must cost more than all the slots, which a schedule would buy once each.
"""

from collections import deque
from collections.abc import Iterable
from itertools import accumulate
from typing import Any

from kvisits.check.fields import CitedTasks, Rejected, demand, integers
from kvisits.values import Poll


class Prices:
    """A schedule without idle slots buys each slot once, so its tasks pay exactly the sum of all prices."""

    def __init__(self, tasks: CitedTasks, certificate: dict[str, Any], poll: Poll) -> None:
        if tasks.visits is None:
            raise Rejected("prices refute only finite instances")
        prices = integers(certificate, "prices")
        self.length = sum(map(int.__mul__, tasks.visits, tasks.durations))
        demand(len(prices) == self.length, f"'prices' must give each of the {self.length} slots a price")
        demand(min(prices) >= 0, "a price is negative")
        self.sums = [0, *accumulate(prices)]
        self.never = self.sums[-1] + 1  # no task of a schedule pays this much
        self.tables: dict[tuple[int, int], list[list[int]]] = {}
        self.poll = poll

    def exceeded(self, tasks: Iterable[tuple[int, int, int, int]], now: int) -> bool:
        """Whether rows of (deadline, duration, visits, slack) must pay more than the slots left cost."""
        return sum(self.least(*row[:3], now, now + row[3]) for row in tasks) > self.after(now)

    def least(self, deadline: int, duration: int, visits: int, first: int, end: int) -> int:
        """The least that a task pays if its next visit starts in a slot from `first` up to `end`, from 0."""
        return visits and min(self._costs(deadline, duration, visits)[first:end], default=self.never)

    def after(self, now: int) -> int:
        """What the slots left cost."""
        return self.sums[-1] - self.sums[now]

    def _costs(self, deadline: int, duration: int, visits: int) -> list[int]:
        """For each 0-based slot, the least that this many visits cost when the first starts there."""
        table = self.tables.setdefault((deadline, duration), [])
        while len(table) < visits:
            self.poll()
            row = [self.sums[s + duration] - self.sums[s] for s in range(self.length - duration + 1)]
            later: deque[int] = deque()  # starts open to the next visit, cheapest on the right
            for s in reversed(range(len(row) if table else 0)):
                if not s % 65536:
                    self.poll()
                if s + duration < len(row):
                    while later and table[-1][later[0]] >= table[-1][s + duration]:
                        later.popleft()
                    later.appendleft(s + duration)
                while later and later[-1] > s + deadline:
                    later.pop()
                row[s] += table[-1][later[-1]] if later else self.never
            table.append(row)
        return table[visits - 1]


def check_prices(tasks: CitedTasks, certificate: dict[str, Any], poll: Poll) -> str:
    """The cheapest visits of each task, chosen as if it were alone, cost more than all slots together."""
    prices = Prices(tasks, certificate, poll)
    rows = zip(tasks.deadlines, tasks.durations, tasks.visits or [], tasks.deadlines, strict=True)
    demand(prices.exceeded(rows, 0), "the tasks can afford their visits")
    return "at the given slot prices, the tasks' cheapest visits cost more than all slots together"
