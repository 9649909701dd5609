"""A result's visits as series: each starts at an offset, and again after each period."""

from typing import NamedTuple

import numpy as np

from kvisits.check import visit_starts
from kvisits.model import Result


class Series(NamedTuple):
    """A task with an offset has one. Any other has one for each of its visits in the cycle."""

    task: int
    resource: str
    period: int
    offset: int


def series_of(result: Result) -> list[Series]:
    """Those of a perpetual result, in the order of the tasks."""
    periods, offsets = result.kept()
    found: list[Series] = []
    for name, tasks, instance, cycle, shift in result.parts:
        found += [Series(own, name, periods[own], offsets[own]) for own in tasks if offsets[own] is not None]
        if cycle is not None:
            starts = visit_starts(instance, cycle)
            visits = zip(
                np.array(tasks)[cycle[starts]].tolist(), ((starts + shift) % len(cycle)).tolist(), strict=True
            )
            found += [
                Series(task, name, len(cycle), start) for task, start in visits if offsets[task] is None
            ]
    return sorted(found)
