"""Elastic tasks, and the share of a resource's time that is fair to each.

A plain task takes what its period needs. An elastic one has a floor, which is its deadline, and a cap: the
rate that it asked for, or its minimum gap. The time that is left goes to one priority after another. Within a
priority all tasks rise together in proportion to their shares, each from its floor until it meets its cap.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kvisits.model.columns import EMPTY
from kvisits.model.instance import Instance
from kvisits.values import MAX_VALUE, Floats, Ints

NEGLIGIBLE = 1e-12  # of all time: less is the rounding of floats


def is_elastic(instance: Instance) -> NDArray[np.bool_]:
    """Which tasks are elastic."""
    found: NDArray[np.bool_] = instance.times("shares") != EMPTY
    return found


def written_periods(instance: Instance) -> Floats:
    """Each period before rounding, in slots and fractions of them."""
    found = _unrounded(instance, "periods", "deadlines")
    return instance.periods.astype(np.float64) if found is None else found


def asked_periods(instance: Instance) -> Floats:
    """The same for the periods that elastic tasks asked for; 0 for a task without one."""
    found = _unrounded(instance, "asked_periods")
    return instance.times("asked_periods").clip(0).astype(np.float64) if found is None else found


def _unrounded(instance: Instance, *keys: str) -> Floats | None:
    """The first of these columns that was given as times."""
    for key in keys:
        if instance.timing and (written := instance.timing.times.get(key)):
            over, under = instance.timing.slot.as_integer_ratio()
            return np.array([top * under / (bottom * over) for top, bottom in written.ratios])
    return None


class Claims(NamedTuple):
    """What each task on one resource must have and may have, as shares of the time, and who goes first."""

    floors: Floats
    caps: Floats
    weights: Floats
    ranks: Ints  # of the priorities, from 0. Tasks without one come last

    @classmethod
    def of(cls, instance: Instance) -> "Claims":
        elastic, durations = is_elastic(instance), instance.durations
        floors = durations / np.where(elastic, instance.deadlines, instance.periods)
        shortest = np.max([asked_periods(instance), instance.times("min_gaps"), durations], axis=0)
        priorities = instance.times("priorities")
        return cls(
            floors,
            np.maximum(floors, elastic * durations / shortest),
            np.maximum(instance.times("shares"), 1).astype(np.float64),
            np.unique(np.where(priorities == EMPTY, MAX_VALUE, priorities), return_inverse=True)[1],
        )

    def among(self, tasks: Ints | NDArray[np.bool_]) -> "Claims":
        """Those of some tasks."""
        return Claims(self.floors[tasks], self.caps[tasks], self.weights[tasks], self.ranks[tasks])

    def fair(self, room: float = 1) -> Floats:
        """Each task's part of so much time."""
        floors, caps, weights, ranks = self
        wanted = np.cumsum(np.bincount(ranks, caps - floors))
        short = np.searchsorted(wanted, room - floors.sum() + room * NEGLIGIBLE)  # the first to get less
        parts, mine = np.where(ranks < short, caps, floors), ranks == short
        if mine.any():  # their sum is linear in the level, between the levels at which a task starts or stops
            levels = np.append(floors[mine] / weights[mine], caps[mine] / weights[mine])
            order = np.argsort(levels, kind="stable")
            slopes = np.cumsum(np.append(weights[mine], -weights[mine])[order])
            sums = np.cumsum(np.append(0, slopes[:-1] * np.diff(levels[order])))
            level = np.interp(room - parts.sum(), sums, levels[order])
            parts[mine] = np.clip(level * weights, floors, caps)[mine]
        return parts


def share_errors(instance: Instance, shares: Floats, resources: Sequence[str] | None = None) -> Floats:
    """By how much each elastic task's share of the time is above its fair one."""
    errors, homes = (
        np.zeros(len(instance)),
        np.unique(resources or [""] * len(instance), return_inverse=True)[1],
    )
    claims = Claims.of(instance)
    for tasks in (homes == home for home in np.unique(homes[is_elastic(instance)])):
        errors[tasks] = shares[tasks] - claims.among(tasks).fair()
    return np.where(is_elastic(instance) & (abs(errors) > NEGLIGIBLE), errors, 0)
