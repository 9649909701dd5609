"""Waits and responses at the offsets in use."""

import numpy as np

from kvisits.check.peak import offsets_before
from kvisits.check.queues import worst_waits
from kvisits.check.responses import response_bounds
from kvisits.errors import InputError
from kvisits.model import Staggered
from kvisits.model.columns import EMPTY, OFFSET_KEYS
from kvisits.model.queues import Delays
from kvisits.model.units import common_divisor
from kvisits.queues.clocks import with_clocks
from kvisits.timed.staggering import unplaced
from kvisits.timed.tasks import Tasks
from kvisits.timed.ticks import as_tick
from kvisits.values import changed


def delays_before(result: Staggered) -> Delays:
    """The waits or the responses at the offsets in use, with 0 for a task that has none."""
    offsets = offsets_before(result.instance) or [0] * len(result.instance)
    return worst_waits(result, offsets) if result.waits else response_bounds(result, offsets)


def in_use(tasks: Tasks) -> Staggered:
    """Frames with their responses at the offsets in use, or the earliest, on a tick that rounds nothing."""
    times = (
        own
        for key, own in tasks.exact().times.items()
        if key in ("deadlines", "offsets_in_use", *OFFSET_KEYS)
    )
    blank = unplaced(changed(tasks, slot=as_tick(common_divisor(own.divisor() for own in times))))
    instance, cells = blank.instance, blank.instance.resources
    if any(cell[1:] for cell in cells or ()):
        raise InputError("some frames have a choice of bus: name the one that each is on")
    given = instance.times("offsets_in_use")
    offsets = tuple(np.where(given == EMPTY, instance.ranges[0], given).tolist())
    result = changed(blank, offsets=offsets, resources=cells and tuple(cell[0] for cell in cells))
    if not result.priorities:
        return result
    result = with_clocks(result)
    return changed(result, responses=response_bounds(result, offsets))
