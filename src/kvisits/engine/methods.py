"""The methods for one kind of instance: when each applies, what it can prove, and its share of the race.

The race, the names that `--method` takes, `--help` and the manual are all read from these tables.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from kvisits.engine.budget import Budget
from kvisits.engine.portfolio import Strategy, only, paced
from kvisits.model import Status
from kvisits.model.columns import Features

Case = TypeVar("Case")  # what a table's methods know about their instance

YES, NO = frozenset({Status.FEASIBLE}), frozenset({Status.INFEASIBLE})
BOTH = YES | NO
PROVES = {YES: "feasible", NO: "infeasible", BOTH: "either"}


@dataclass(frozen=True)
class When:
    """A condition on a case, in words and as a test. `&` joins two."""

    text: str
    holds: Callable[[Any], object]

    def __and__(self, other: "When") -> "When":
        text = ", ".join(filter(None, (self.text, other.text)))
        return When(text, lambda case: self.holds(case) and other.holds(case))


ALWAYS = When("", lambda case: True)


def up_to(size: int) -> When:
    """The case has at most so many tasks."""
    return When(f"up to {size:,} tasks", lambda case: len(case) <= size)


def over(size: int) -> When:
    """The case has more than so many tasks."""
    return When(f"over {size:,} tasks", lambda case: len(case) > size)


@dataclass(frozen=True)
class Pace:
    """A method's part in a race. Work is counted as in portfolio.py."""

    share: float = 1  # of the work, beside a rival's 1
    delay: int = 0  # the work that each rival has before it starts,
    per_task: int = 0  # and so much more for each task
    memory: float | None = None  # its part of the limit, if not the table's usual one
    when: When = ALWAYS

    def applied(self, strategy: Strategy, size: int = 0) -> Strategy:
        """The strategy at this pace, on `size` tasks."""
        delay = self.delay + self.per_task * size
        return strategy if self.share == 1 and not delay else paced(strategy, self.share, delay)


@dataclass(frozen=True)
class Method(Generic[Case]):
    """A row of a table."""

    label: str
    says: frozenset[Status]  # any other verdict of its strategies is dropped
    supports: Features  # it keeps these, or refutes without them; tasks with any other are not for it
    start: Callable[[Case, Budget], Strategy | list[Strategy]] | None  # None if it runs outside the race
    how: str
    names: tuple[str, ...] = ()  # the values of `method` that run it
    needs: When = ALWAYS
    auto: tuple[Pace, ...] = (Pace(),)  # it has the first that applies, and does not run if none does
    named: tuple[Pace, ...] = (Pace(),)  # the same, when it is asked for by name
    follows: bool = False  # it waits until the row above has given up

    @property
    def unraced(self) -> bool:
        """Whether it runs on every instance, before the race."""
        return self.start is None and self.auto == (Pace(),)

    def pace(self, case: Case, method: str) -> Pace | None:
        """Its pace on this case, or None if it does not run."""
        if not getattr(case, "features", self.supports) <= self.supports:  # a matching has none
            return None
        for pace in self.auto if method == "auto" else self.named if method in self.names else ():
            if pace.when.holds(case):
                return pace if self.needs.holds(case) else None
        return None

    def trusted(self, strategy: Strategy) -> Strategy:
        """One of its strategies, giving only the verdicts that it can prove."""
        if self.says == BOTH:
            return strategy
        [status] = self.says
        return only(status, strategy)


@dataclass(eq=False)
class MethodTable(Generic[Case]):
    """The methods for one kind of instance. Of two that have done equal work, the earlier goes first."""

    title: str
    rows: list[Method[Case]]
    memory: float | None = None  # a method's usual part in `auto`; None for equal parts of the rest
    size: Callable[[Any], int] = len  # the tasks that count towards a delay
    needs: When = ALWAYS  # of an instance, for the table to apply

    @property
    def names(self) -> tuple[str, ...]:
        """The values of `method` that this table takes, beside "auto"."""
        return tuple(dict.fromkeys(name for row in self.rows for name in row.names))

    def says(self, name: str) -> frozenset[Status]:
        """The verdicts that the methods under this name can give."""
        return frozenset(status for row in self.rows if name in row.names for status in row.says)

    def lacking(self, method: str, features: Features) -> Features | None:
        """The features that keep `method` from this table; None if the table has no such method."""
        rows = [row for row in self.rows if method in row.names or (method == "auto" and row.auto)]
        always = frozenset[str]().union(*(features - row.supports for row in rows if row.unraced))
        return min((always | (features - row.supports) for row in rows), key=len, default=None)

    def refuting(self) -> "MethodTable[Case]":
        """The methods that can refute."""
        return replace(self, rows=[row for row in self.rows if row.says >= NO])

    def strategies(self, case: Case, method: str, budget: Budget, less: int = 0) -> list[Strategy]:
        """The strategies to run side by side, in what is left of the memory after `less` bytes."""
        chosen = [(row, pace) for row in self.rows if row.start and (pace := row.pace(case, method))]
        usual = self.memory if method == "auto" else None
        parts = [usual if pace.memory is None else pace.memory for _, pace in chosen]
        rest = (1 - less / max(budget.memory, 1) - sum(filter(None, parts))) / max(parts.count(None), 1)
        strategies: list[Strategy] = []
        for (row, pace), part in zip(chosen, parts, strict=True):
            assert row.start is not None
            started = row.start(case, budget.with_memory(rest if part is None else part))
            for strategy in started if isinstance(started, list) else [started]:
                own = pace.applied(row.trusted(strategy), self.size(case))
                strategies.append(_either(strategies.pop(), own) if row.follows and strategies else own)
        return strategies


def _either(first: Strategy, second: Strategy) -> Strategy:
    return (yield from first) or (yield from second)
