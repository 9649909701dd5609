"""How a feasible result serves each task, beside what was asked."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from kvisits.check import longest_gaps, shortest_gaps
from kvisits.model import Instance, Result
from kvisits.model.shares import NEGLIGIBLE, asked_periods, is_elastic, share_errors, written_periods
from kvisits.values import Floats, Ints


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


def shortest_gaps_of(result: Result) -> Ints:
    """Each task's minimum gap, in slots; 0 if a finite task starts only once."""
    gaps: Ints = _by_task(result, shortest_gaps, _periods(result))
    return gaps


def longest_gaps_of(result: Result) -> Ints:
    """Each task's longest gap, in slots."""
    gaps: Ints = _by_task(result, longest_gaps, _periods(result))
    return gaps


def busy_shares(result: Result) -> dict[str, float]:
    """The share of each resource's slots that are busy, if it has tasks."""
    shares = result.shares
    return {part.resource: float(shares[part.tasks].sum()) for part in result.parts}


def busy_share(result: Result) -> float:
    """The share of all resources' slots that are busy."""
    return _busy(result.instance, result.shares)


def _busy(instance: Instance, shares: Floats) -> float:
    return float(shares.sum()) / (len(instance.resource_names) or 1)


class Service(NamedTuple):
    """The share of all slots that are busy, and for each task its visits over those it asked for."""

    busy: float
    rates: Floats

    @classmethod
    def of(cls, result: Result) -> "Service":
        """The service of a perpetual result. Rates compare with the times as written, before rounding."""
        instance, shares = result.instance, result.shares
        periods = written_periods(instance)
        if instance.shares is not None:  # one without a rate of its own asks for its fair share
            fair = shares - share_errors(instance, shares, result.resources)
            unpaced = instance.durations / np.where(fair > NEGLIGIBLE, fair, shares)
            asked = asked_periods(instance)
            periods = np.where(is_elastic(instance), np.where(asked > 0, asked, unpaced), periods)
        return cls(_busy(instance, shares), shares / instance.durations * periods)
