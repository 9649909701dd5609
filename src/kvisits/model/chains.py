"""Tasks that follow others. `after` has, for each task, the indices of those that it follows."""

from collections.abc import Callable, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

from kvisits.errors import InputError

After: TypeAlias = Sequence[Sequence[int]]

MOST_NAMED = 12


def in_order(after: After, label: Callable[[int], str] = str) -> list[int]:
    """The tasks of all chains, each after those that it follows. Raises InputError for a loop."""
    try:
        return list(TopologicalSorter({task: own for task, own in enumerate(after) if own}).static_order())
    except CycleError as error:
        names = list(map(label, error.args[1][::-1]))
        names[MOST_NAMED:-1] = ["..."] * (len(names) > MOST_NAMED + 1)
        raise InputError(f"the tasks follow each other in a loop: {' after '.join(names)}") from None


def latencies(after: After, durations: Sequence[int], offsets: Sequence[Any]) -> list[int | None]:
    """From the earliest start among all that each task follows, to its end; None if it follows none."""
    first, found = list(offsets), list[int | None]([None] * len(after))
    for task in in_order(after):
        if after[task] and offsets[task] is not None:
            first[task] = min(offsets[task], *(first[own] for own in after[task]))
            found[task] = offsets[task] + durations[task] - first[task]
    return found
