"""How a feasible result serves each task, beside what was asked."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kvisits.check import least_gaps, visit_starts, worst_gaps
from kvisits.model import Instance, Result
from kvisits.values import Ints


def _by_task(result: Result, of_cycle: Callable[[Instance, Ints], Any], of_periods: Any) -> Any:
    """A figure for each task: from the cycle of its resource if that has one, and else from its period."""
    if not result.instance.system:
        return (
            of_periods if result.schedule is None else of_cycle(result.instance, np.asarray(result.schedule))
        )
    found = np.array(of_periods)
    for part in result.parts:
        if part.cycle is not None:
            found[part.tasks] = of_cycle(part.instance, part.cycle)
    return found


def _periods(result: Result) -> Ints:
    return result.instance.periods if result.periods is None else np.array(result.periods)


def least_gaps_of(result: Result) -> Ints:
    """Each task's least gap, in slots; 0 if a finite task starts only once."""
    gaps: Ints = _by_task(result, least_gaps, _periods(result))
    return gaps


def worst_gaps_of(result: Result) -> Ints:
    """Each task's greatest gap, in slots."""
    gaps: Ints = _by_task(result, worst_gaps, _periods(result))
    return gaps


def _shares(result: Result) -> NDArray[np.float64]:
    """The share of its resource's slots that each task holds."""

    def of_cycle(instance: Instance, slots: Ints) -> Any:
        visits = np.bincount(slots[visit_starts(instance, slots)], minlength=len(instance))
        return visits * instance.durations / len(slots)

    shares: NDArray[np.float64] = _by_task(result, of_cycle, result.instance.durations / _periods(result))
    return shares


def busy_shares(result: Result) -> dict[str, float]:
    """The share of each resource's slots that are busy, if it has tasks."""
    shares = _shares(result)
    return {part.resource: float(shares[part.tasks].sum()) for part in result.parts}


class Service(NamedTuple):
    """The share of all slots that are busy, and for each task its visits over those it asked for."""

    busy: float
    rates: NDArray[np.float64]

    @classmethod
    def of(cls, result: Result) -> "Service":
        """The service of a perpetual result. Rates compare with the times as written, before rounding."""
        instance, shares = result.instance, _shares(result)
        busy = float(shares.sum()) / (len(instance.resource_names) or 1)
        return cls(busy, shares / instance.durations * _asked(instance))


def _asked(instance: Instance) -> NDArray[np.float64]:
    """Each period in slots and fractions of slots."""
    timing = instance.timing
    if timing is None or (written := timing.times.get("periods") or timing.times.get("deadlines")) is None:
        return instance.periods.astype(np.float64)
    over, under = timing.slot.as_integer_ratio()
    return np.array([top * under / (bottom * over) for top, bottom in written.ratios])
