"""The least deadline that one task can have while the others keep theirs."""

from kvisits.model import Instance, Status
from kvisits.questions.explain.rounds import Ask, needed_deadlines, with_deadlines
from kvisits.values import MAX_VALUE


class LeastDeadline:
    """A bisection that can be taken up again: `fails` is known to be infeasible and `works` feasible."""

    def __init__(self, instance: Instance, task: int, fails: int = 0, works: int | None = None) -> None:
        least = 0 if instance.min_gaps is None else int(instance.min_gaps[task])
        self.instance, self.task, self.fails, self.works = instance, task, max(fails, least - 1), works

    @property
    def proved(self) -> bool:
        """Whether `works` is the least deadline, or no deadline works."""
        return self.fails == (MAX_VALUE if self.works is None else self.works - 1)

    def improve(self, ask: Ask) -> None:
        """Narrow the range as far as the answers allow, passing over deadlines that stay undecided."""
        if self.works is None and not self.proved:
            self._try(MAX_VALUE, ask)
        low, undecided = self.fails, 0
        while self.works is not None and low + 1 < self.works and undecided < 3:
            middle = (low + self.works) // 2
            status = self._try(middle, ask)
            low = low if status == Status.FEASIBLE else middle
            undecided += status == Status.UNKNOWN

    def _try(self, deadline: int, ask: Ask) -> Status:
        deadlines = self.instance.deadlines.copy()
        deadlines[self.task] = deadline
        result = ask(with_deadlines(self.instance, deadlines))
        if result.status == Status.FEASIBLE:
            self.works = int(needed_deadlines(result)[self.task])
        elif result.status == Status.INFEASIBLE:
            self.fails = deadline
        return result.status
