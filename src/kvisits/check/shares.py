"""Caps and shares of elastic tasks, in a plan whose deadlines, and so whose floors, have been checked."""

from bisect import bisect

import numpy as np

from kvisits.check.schedule import visit_starts
from kvisits.model import Instance, Result
from kvisits.model.columns import EMPTY
from kvisits.model.shares import asked_periods
from kvisits.values import MAX_VALUE, Floats, Poll

MARGIN = 1e-10  # of the time, for the rounding of floats


def check_shares(result: Result, poll: Poll) -> tuple[bool, str]:
    """Whether no task is served above its rate without need, and all are within the error of their shares."""
    claimed, periods = min(result.share_error or 0, 1), np.array(result.periods or result.instance.periods)
    for _, tasks, instance, cycle, _ in result.parts:
        poll()
        if instance.shares is None:
            continue
        means = periods[tasks].astype(np.float64)
        doubles = 2 * means  # the least sum of two gaps in a row: what dropping a visit leaves
        if cycle is not None:
            starts = visit_starts(instance, cycle)
            counts = np.bincount(cycle[starts])
            means = len(cycle) / counts
            for task, own in enumerate(
                np.split(starts[cycle[starts].argsort(kind="stable")], counts.cumsum()[:-1])
            ):
                around = np.append(own, own[:2] + len(cycle))
                doubles[task] = (around[2:] - around[:-2]).min() if len(own) > 1 else np.inf
        needless = (means < asked_periods(instance) * (1 - 1e-6)) & (doubles <= instance.deadlines)
        for task in np.flatnonzero(needless)[:1].tolist():
            return False, f"{instance.label(task)} is served above its rate, and its floor does not need that"
        errors = abs(instance.durations / means - _fair(instance)) * (instance.shares != EMPTY)
        if not errors.max() <= claimed + MARGIN:
            name = instance.label(int(errors.argmax()))
            return (
                False,
                f"{name} is {errors.max():.4%} of the time from its fair share, not within {claimed:.4%}",
            )
    near = f"is within {100 * claimed:.3g}% of the time of" if claimed else "has exactly"
    return True, f"each elastic task keeps its cap, and {near} its fair share"


def _fair(instance: Instance) -> Floats:
    """Each task's share of the time. A bisection finds the last priority that gets any, and one its level."""
    weights, durations, priorities = (
        instance.times("shares"),
        instance.durations,
        instance.times("priorities"),
    )
    floors = durations / np.where(weights == EMPTY, instance.periods, instance.deadlines)
    gaps = np.maximum(np.maximum(asked_periods(instance), instance.times("min_gaps")), durations)
    caps = np.where(weights == EMPTY, floors, np.maximum(floors, durations / gaps))
    priorities = np.where(priorities == EMPTY, MAX_VALUE, priorities)
    order = np.unique(priorities).tolist()
    fits = bisect(order[:-1], 1, key=lambda last: np.where(priorities <= last, caps, floors).sum())
    parts, low, high = floors, 0.0, 1.0
    for _ in range(110):
        level = (low + high) / 2
        raised = np.where(priorities == order[fits], np.clip(level * weights, floors, caps), floors)
        raised = np.where(priorities < order[fits], caps, raised)
        parts, low, high = (raised, level, high) if raised.sum() <= 1 + 1e-13 else (parts, low, level)
    return parts
