"""What a plan says of elastic tasks: the rate that each asked for and got, in its own unit."""

from collections.abc import Callable

import numpy as np

from kvisits.cli.systems import INDENT
from kvisits.io.text import some
from kvisits.io.write.caveats import name_text
from kvisits.model import Result
from kvisits.model.columns import EMPTY
from kvisits.model.gaps import deadline_text, min_gap_text, period_text, written_time
from kvisits.model.shares import is_elastic
from kvisits.model.units import HERTZ, SECONDS, Quantity
from kvisits.values import MAX_VALUE, Floats

STARVED = 1e-11  # a fair share below this is none


def shares_text(result: Result, errors: Floats) -> str:
    """How near the elastic tasks are to their fair shares, and for which no time is left."""
    instance, worst = result.instance, int(abs(errors).argmax())
    if not errors[worst]:
        return "each elastic task has exactly its fair share of the time"
    shares = result.shares
    got, fair = shares[worst], shares[worst] - errors[worst]
    text = (
        f"the error is {_percent(abs(errors[worst]))} of the time, "
        f"for {name_text(result, worst)}, which has {_percent(got)} where {_percent(fair)} is fair"
    )
    starved = np.flatnonzero(is_elastic(instance) & (shares - errors < STARVED)).tolist()
    names = some([name_text(result, task) for task in starved])
    return text + f"{INDENT}only leftovers, and at least one visit a cycle, go to {names}" * bool(starved)


def elastic_columns(result: Result, errors: Floats) -> dict[str, Callable[[int], object]]:
    """The columns of a table of tasks that take the place of the deadline."""
    instance, shares, priorities = result.instance, result.shares, result.instance.times("priorities")
    elastic, asked, gaps = is_elastic(instance), instance.times("asked_periods"), instance.times("min_gaps")
    by_share = elastic & (asked == EMPTY) & (gaps <= instance.durations)

    def written(task: int) -> Quantity | None:
        if elastic[task]:
            key = "min_gaps" if asked[task] == EMPTY else "asked_periods"
        else:
            key = "deadlines" if instance.periods[task] == instance.deadlines[task] else "periods"
        return written_time(instance, key, task)

    def asked_text(task: int) -> object:
        if by_share[task]:
            return "the rest" if (fair := shares[task] - errors[task]) < STARVED else _percent(fair)
        if not elastic[task]:
            return written(task) or period_text(instance, task)
        return min_gap_text(instance, task) if asked[task] == EMPTY else written(task) or asked[task]

    def got(task: int) -> str:
        slots, unit = instance.durations[task] / shares[task], written(task)
        if by_share[task]:
            return _percent(shares[task])
        if not unit or not instance.timing:
            return _number(slots)
        seconds = slots * float(instance.timing.slot)
        value = 1 / seconds / HERTZ[unit.unit] if unit.unit in HERTZ else seconds / SECONDS[unit.unit]
        return f"{_number(value)} {unit.unit}"

    columns: dict[str, Callable[[int], object]] = {}
    if priorities.max() != EMPTY:
        columns["priority"] = lambda task: "-" if priorities[task] == EMPTY else priorities[task]
    if np.any(elastic & (instance.deadlines < MAX_VALUE)):
        columns["floor"] = lambda task: deadline_text(instance, task) if elastic[task] else "-"
    columns |= {"asked": asked_text, "got": got}
    if not by_share.all():
        columns["of the time"] = lambda task: _percent(shares[task])
    return columns


def _percent(share: float) -> str:
    return f"{_number(100 * share)}%"


def _number(value: float) -> str:
    """Four digits or all before the point, with ~ if there are more."""
    text = np.format_float_positional(value, max(4, len(str(int(value)))), fractional=False, trim="-")
    return "~" * bool(abs(float(text) - value) > 1e-9 * value) + text
