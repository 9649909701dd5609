"""What the responses of frames on CAN depend on: their priorities, and the frames that events send."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from kvisits.errors import InputError
from kvisits.io.files import noted
from kvisits.io.read.columns import Column
from kvisits.io.read.frames import frame_id, identified, row_frames
from kvisits.model.units import parse_amount
from kvisits.timed.links import FD_SIZES, Frame, Link
from kvisits.timed.tasks import Tasks


def arbitrated(tasks: Tasks, link: Link, frames: list[Frame], events: list[Frame]) -> Tasks:
    """Frames on CAN with their priorities, if all have identifiers, and with the longest that an event sends.

    A transport message has no priority of its own, and its packets count as events.
    """
    ids = [own for text in tasks.ids or () if (own := frame_id(text, 10))]
    if len(ids) < len(frames):
        return tasks
    kinds = zip(frames, tasks.kinds or (), strict=True)
    events = events + [frame for frame, kind in kinds if kind.on_events or frame.transported]
    priorities = [None if frame.transported else own.priority for own, frame in zip(ids, frames, strict=True)]
    return replace(
        tasks, can_priorities=priorities, blocking=max(map(link.blocking, set(events)), default=Fraction())
    )


def arbitrated_rows(tasks: Tasks, link: Link, columns: Mapping[str, Column]) -> Tasks:
    """The same for a table whose `columns` have all its rows. An event without a size is at its longest."""
    size, periodic = columns.get("dlc") or columns["size"], set(tasks.rows or ())
    rows = list(zip(size.rows, size.cells, columns["id"].cells, strict=True))
    unsized = {
        row
        for row, cell, _ in rows
        if row not in periodic and not re.fullmatch(r"\s*\d{1,9}(\.0)? *(B|[Bb]ytes?)?\s*", cell)
    }
    size = replace(size, cells=["0" if row in unsized else cell for row, cell, _ in rows])
    with noted():  # they were given for the periodic rows
        link, frames = row_frames(identified(tasks, columns).ids, size, link, columns)
    events = [
        frame._replace(size=FD_SIZES[-1] if frame.fd else 8) if row in unsized else frame
        for frame, (row, *cells) in zip(frames, rows, strict=True)
        if row not in periodic and re.search(r"\d", "".join(cells))
    ]
    cyclic = [frame for frame, row in zip(frames, size.rows, strict=True) if row in periodic]
    tasks = arbitrated(tasks, link, cyclic, events)
    for row, cell in zip(size.rows, columns["duration"].cells if "duration" in columns else (), strict=False):
        with suppress(InputError):
            if row not in periodic and (time := parse_amount(cell, columns["duration"].unit())).timed:
                tasks = replace(tasks, blocking=max(tasks.blocking, time.seconds))
    return tasks
