"""How a feasible result serves each task, beside what was asked."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kvisits.check import least_gaps, visit_starts, worst_gaps
from kvisits.model import Instance, Result
from kvisits.values import Ints


def least_gaps_of(result: Result) -> Ints:
    """Each task's least gap, in slots; 0 if a finite task starts only once."""
    return (
        result.instance.periods if result.schedule is None else least_gaps(result.instance, result.schedule)
    )


def worst_gaps_of(result: Result) -> Ints:
    """Each task's greatest gap, in slots."""
    return (
        result.instance.periods if result.schedule is None else worst_gaps(result.instance, result.schedule)
    )


class Service(NamedTuple):
    """The share of a cycle's slots that are busy, and for each task its visits over those it asked for."""

    busy: float
    rates: NDArray[np.float64]

    @classmethod
    def of(cls, result: Result) -> "Service":
        """The service of a perpetual result. Rates compare with the times as written, before rounding."""
        instance = result.instance
        if result.schedule is None:
            shares = instance.durations / instance.periods
        else:
            slots = np.asarray(result.schedule)
            visits = np.bincount(slots[visit_starts(instance, slots)], minlength=len(instance))
            shares = visits * instance.durations / len(slots)
        return cls(float(shares.sum()), shares / instance.durations * _asked(instance))


def _asked(instance: Instance) -> NDArray[np.float64]:
    """Each period in slots and fractions of slots."""
    timing = instance.timing
    if timing is None or (written := timing.times.get("periods") or timing.times.get("deadlines")) is None:
        return instance.periods.astype(np.float64)
    over, under = timing.slot.as_integer_ratio()
    return np.array([top * under / (bottom * over) for top, bottom in written.ratios])
