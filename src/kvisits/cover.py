"""Pinwheel covering: fill every slot, with no task returning sooner than its period."""

from collections.abc import Callable

from kvisits.engine.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Budget
from kvisits.model import Covering, Instance, Numbers, Schedule, Status, given_periods, plain_tasks
from kvisits.search.cyclic import covering
from kvisits.solve import passed, within_budget


def cover(
    periods: Numbers | Instance,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    seed: int | None = 0,
    workers: int | None = None,
    certify: bool = True,
    progress: Callable[[str], None] | None = None,
) -> Covering:
    """Find a cycle that fills every slot, or establish that none exists. The limits are those of `solve`.

    A task may wait as long as it likes, and need not be used at all. An Instance gives its deadlines as the
    periods, and its names. A no comes with a certificate, unless `certify` is False or it is too large.

    Raises:
        InputError: if an argument is invalid.
    """
    budget = Budget.start(time_limit, memory_limit, workers, seed, certify, progress)
    if isinstance(periods, Instance):
        instance = plain_tasks(periods, "covering")
    else:
        instance = Instance(given_periods(periods))

    def run() -> Covering:
        answer = covering.decide(instance.deadlines, budget)
        schedule = None if answer.solution is None else Schedule(answer.solution)
        result = Covering(instance, answer.status, answer.method, schedule, answer.certificate, answer.reason)
        return passed(result, budget)

    return within_budget(run, Covering(instance, Status.UNKNOWN, "auto"), budget, idles=False)
