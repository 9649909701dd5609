"""A refutation of few tasks, in words: which they are, and what each must keep."""

from collections.abc import Callable

import numpy as np

from kvisits.engine.answer import Answer
from kvisits.model import Instance, Status
from kvisits.model.columns import EMPTY
from kvisits.model.gaps import span_text
from kvisits.model.units import natural_unit, show_time
from kvisits.periodic.exact_tasks import MOST_NAMED, named
from kvisits.systems.assembly import restated
from kvisits.systems.system import System
from kvisits.values import MAX_VALUE, changed

MOST_TRIES = 100


def explained(
    system: System,
    answer: Answer,
    ask: Callable[[System], Answer],
    plainer: Callable[[System], Answer | None],
) -> Answer:
    """The refutation without the tasks that `ask` shows it can spare, with its reason or a `plainer` one."""
    needed, run = set[int](), len(system)
    for _ in range(MOST_TRIES):
        tasks = [] if answer.tasks is None else answer.tasks.tolist()
        if len(tasks) < 2 or not (spare := [task for task in tasks if task not in needed]):
            break
        run = max(1, min(run, len(spare) // 2))
        rest = np.setdiff1d(tasks, spare[-run:])
        if (found := ask(system.pick(rest))).status == Status.INFEASIBLE:
            answer = restated(found, rest)
        elif not (run := run // 2):
            needed.add(spare[-1])
    if answer.tasks is not None and (plain := plainer(system.pick(answer.tasks))):
        answer = restated(plain, answer.tasks)
    if answer.tasks is None:
        return answer
    instance = system.pick(answer.tasks).instance
    limits = [
        f"{instance.label(task)} {_limits(instance, task)}"
        for task in range(min(len(instance), MOST_NAMED + 1))
    ]
    limits[MOST_NAMED:] = ["and so on"] * (len(limits) > MOST_NAMED)
    names = instance.resource_names
    where = f" on {' or '.join(names) if len(names) < 5 else f'{len(names):,} resources'}" * bool(names)
    reason = f"{named(instance, np.arange(len(instance)))} cannot be placed{where}"
    return changed(answer, reason=f"{reason}: {'; '.join(limits)}", tasks=None)


def _limits(instance: Instance, task: int) -> str:
    """What a task must keep."""
    low, high, within = (int(own[task]) for own in (*instance.ranges, instance.times("within")))

    def shown(slots: int) -> str:
        if instance.timing is None or not slots:
            return span_text(instance, slots)
        return show_time(seconds := slots * instance.timing.slot, natural_unit(seconds, "h"))

    least, most = int(instance.times("min_gaps")[task]), int(instance.deadlines[task])
    gap = (
        shown(most)
        if least == most
        else f"{shown(least)} to {shown(most)}"
        if least > 0
        else f"{shown(most)} or less"
    )
    limits = [f"takes {shown(int(instance.durations[task]))} every {gap}"]
    if instance.resources and len(own := instance.resources[task]) < len(instance.resource_names):
        limits.append(f"runs on {' or '.join(own)}")
    if low or high < MAX_VALUE:
        start = (
            f"at {shown(low)}" if low == high else f"by {shown(high)}" if not low else f"from {shown(low)}"
        )
        limits.append(f"starts {start}" + f" to {shown(high)}" * (0 < low < high < MAX_VALUE))
    if instance.after and (before := instance.after[task]):
        limit = f"its period, {shown(int(instance.periods[task]))}" if within == EMPTY else shown(within)
        limits.append(f"follows {named(instance, np.array(before))}, with a latency of at most {limit}")
    return ", ".join(limits[:-1]) + " and " * (len(limits) > 1) + limits[-1]
