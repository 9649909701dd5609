"""Telling whether it is only the slot that makes timed tasks infeasible."""

from dataclasses import replace

import numpy as np

from kvisits.errors import InputError
from kvisits.model import Instance, Result, Status
from kvisits.model.columns import TIMED, binding
from kvisits.model.times import Times
from kvisits.model.units import Quantity, common_divisor, natural_unit
from kvisits.questions.solve import solve
from kvisits.timed.tasks import Tasks

MOST_SECONDS = 1.0  # for the search at a finer slot
MOST_TASKS = 5_000  # with more, the utilisation alone is looked at


def with_rounding_cause(result: Result, seconds: float) -> Result:
    """The result, with `rounding_cause` after its reason."""
    cause = rounding_cause(result, seconds)
    return replace(result, reason=f"{result.reason}; {cause}") if cause else result


def rounding_cause(result: Result, seconds: float) -> str | None:
    """What to say of a refutation that does not, or may not, hold for the times as written.

    It takes about `seconds` at most.
    """
    instance, timing = result.instance, result.instance.timing
    refuted = result.status == Status.INFEASIBLE and result.any_length in (None, Status.INFEASIBLE)
    if not refuted or result.fixed_length or timing is None or timing.slot_bound is not None:
        return None
    tasks, slot = _in_time(instance), Quantity.of(timing.slot, timing.unit)
    deadlines, durations, min_gaps = tasks.in_seconds()
    finest = common_divisor([timing.slot, *map(Times.divisor, tasks.times.values())])
    load, forever = float(np.divide(durations.floats, deadlines.floats).sum()), instance.visits is None
    closes_up = (
        forever and not min_gaps and not instance.anchored.any() and not durations.divisor() % timing.slot
    )  # gaps are whole slots
    if finest == timing.slot or closes_up or (forever and load > tasks.capacity + 1e-9):
        return None
    finer = Quantity.of(finest, natural_unit(finest, timing.unit))
    status = _verdict(tasks, finer, min(seconds, MOST_SECONDS))
    if status == Status.INFEASIBLE:
        return None
    works, on_lin = status == Status.FEASIBLE, (timing.sizing or "").startswith("LIN")
    facts = [f"as written the tasks need {100 * load / tasks.capacity:.4g}% of the time"] * forever
    facts += [f"a slot of {finer} works"] * (works and not on_lin)
    shared = forever and not on_lin and 2 * durations.least() <= timing.slot
    return (
        f"rounding to slots of {slot} {'is' if works else 'may be'} the cause"
        + f": {', and '.join(facts)}" * bool(facts)
        + "; if tasks may share a slot, use kvisits stagger" * shared
    )


def _in_time(instance: Instance) -> Tasks:
    """The tasks before rounding, with any count of slots as the time that it stands for.

    So a visit without a duration keeps the length of the old slot.
    """
    assert instance.timing is not None
    timing, columns = instance.timing, binding(instance.columns)
    columns["durations"] = instance.durations
    columns.pop("periods", None)
    for key in columns.keys() & TIMED.keys():
        columns[key] = timing.times.get(key) or Times.multiples(timing.slot, TIMED[key].listed(columns[key]))
    return Tasks(**columns)


def _verdict(tasks: Tasks, slot: Quantity, seconds: float) -> Status:
    if len(tasks.deadlines) > MOST_TASKS or not seconds:
        return Status.UNKNOWN
    try:
        return solve(tasks.instance(slot), time_limit=seconds, workers=1).status
    except InputError:  # so fine a slot passes a limit on size
        return Status.UNKNOWN
