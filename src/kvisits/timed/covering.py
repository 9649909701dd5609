"""A covering for timed tasks. Periods are minimum gaps here, so they round up."""

from dataclasses import replace
from typing import Any

from kvisits.errors import InputError
from kvisits.model import Covering
from kvisits.model.times import Times, up
from kvisits.model.units import parse_time
from kvisits.questions.cover import cover
from kvisits.timed.tasks import Tasks


def cover_tasks(tasks: Tasks, slot: str | None = None, **options: Any) -> Covering:
    """Cover tasks as they were read, with the options of `cover`. Times round up to whole slots."""
    if slot is not None:
        tasks = replace(tasks, slot=parse_time(slot))
    periods = tasks.deadlines
    if isinstance(periods, Times):
        if tasks.slot is None:
            raise InputError(
                f"a time such as {periods[0]} needs the length of a slot: give it, as in --slot 1h"
            )
        periods = periods.in_slots(tasks.slot.seconds, up)
    return cover(replace(tasks, deadlines=periods).instance(), **options)
