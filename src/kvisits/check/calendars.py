"""The most cron jobs that start in one minute, counted on every kind of day."""

from collections.abc import Sequence

import numpy as np

from kvisits.errors import InputError
from kvisits.model import Instance
from kvisits.model.calendars import HOUR, calendar
from kvisits.values import Ints, Poll


def busiest_minutes(instance: Instance, offsets: Sequence[int], poll: Poll = lambda: None) -> Ints:
    """For each minute of the hour, the most jobs that start in it at any hour of any day."""
    jobs, starts = list(map(calendar, instance.columns["calendars"])), list[Ints]()
    for task, (job, offset) in enumerate(zip(jobs, offsets, strict=True)):
        minutes = np.add(job.minutes, offset - job.first)
        if minutes[0] < 0 or minutes[-1] >= HOUR:
            raise InputError(f"{instance.label(task)} has left its hours")
        starts.append(np.add.outer(HOUR * np.array(job.hours), minutes).ravel())
    most = np.zeros(HOUR, np.int64)
    for day in {own.tobytes(): own for own in np.array([job.days for job in jobs]).T}.values():
        poll()
        counts = np.bincount(
            np.concatenate([[0], *(starts[task] for task in day.nonzero()[0])])[1:], None, 24 * HOUR
        )
        most = np.maximum(most, counts.reshape(24, HOUR).max(axis=0))
    return most
