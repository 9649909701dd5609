"""A minimal set of tasks that have no schedule."""

import re
from dataclasses import replace

import numpy as np

from kvisits.model import Instance, Result, Status
from kvisits.model.columns import binding
from kvisits.model.instance import part_of
from kvisits.questions.explain.rounds import Ask
from kvisits.values import Ints


class Conflict:
    """Infeasible `tasks`, most urgent first, that shrink by deletion."""

    def __init__(self, result: Result) -> None:
        self.instance, self.result = result.instance, result
        self.tasks: Ints = np.argsort(self.instance.deadlines, kind="stable")
        self.needed = np.zeros(len(self.instance), np.bool_)

    @property
    def proved(self) -> bool:
        """Whether leaving out any one task is known to make the rest feasible."""
        return len(self.tasks) == 1 or bool(self.needed[self.tasks].all())

    def improve(self, ask: Ask) -> None:
        """Drop runs of tasks from the least urgent end: longer after a success, shorter after a failure."""
        end, run = len(self.tasks), max(1, len(self.tasks) // 2)
        while end > 0 and not self.proved:
            last = self.tasks[end - 1]
            run = min(run, end, len(self.tasks) - 1)
            rest = np.delete(self.tasks, slice(end - run, end))
            result = None if self.needed[last] else ask(self._part(np.sort(rest)))
            if result is not None and result.status == Status.INFEASIBLE:
                self.tasks, self.result = rest, _renumbered(result, np.sort(rest))
                end, run = end - run, 2 * run
            elif result is not None and run > 1:
                run //= 2
            else:
                end -= 1
                if result is not None and result.status == Status.FEASIBLE:
                    self._mark_twins(last)

    def _part(self, tasks: Ints) -> Instance:
        return part_of(self.instance, tasks) if self.instance.system else self.instance.subset(tasks)

    def _mark_twins(self, task: int) -> None:
        """A task that is needed stays so as the set shrinks, and so is every task of the set equal to it."""
        if self.instance.system:  # equal rows may have other places in the chains
            self.needed[task] = True
            return
        columns = map(np.asarray, binding(self.instance.columns).values())
        twins = np.all([column[self.tasks] == column[task] for column in columns], axis=0)
        self.needed[self.tasks[twins]] = True


def _renumbered(result: Result, tasks: Ints) -> Result:
    """The result for some unnamed `tasks`, whose reason calls each by its index among all."""
    if result.instance.names is not None:
        return result
    return replace(
        result, reason=re.sub(r"(?<=\btask )\d+", lambda own: str(tasks[int(own[0])]), result.reason)
    )
