"""Which task each row of a log is a visit of: by its name, or in a CAN log by its identifier."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from kvisits.errors import InputError
from kvisits.io.files import note
from kvisits.io.read import framerows
from kvisits.io.read.columns import Column
from kvisits.io.read.events import Names
from kvisits.io.read.frames import frame_id
from kvisits.io.read.moments import Counts, joined
from kvisits.io.read.titles import option
from kvisits.io.read.traffic import Traffic
from kvisits.model import IDLE
from kvisits.timed.tasks import Tasks


class Served:
    """Reads the blocks of a log whose `first` has these columns. `roles` are those that it uses."""

    def __init__(
        self, first: dict[str, Column], tasks: Tasks, picks: Mapping[str, str], channel: str | None
    ) -> None:
        self.first, self.tasks, self.channel, self.picked = first, tasks, channel, "task" in picks
        self.only_ids = "id" in first and first["id"].at == first["task"].at  # there is no column of names
        self.on_can = "id" in first and framerows.shows_can(first, self.only_ids or bool(tasks.ids))
        self.by = self._identifier_role()
        of_frames = framerows.read_by(first) if self.by or self.on_can else []
        self.roles = [role for role in of_frames if self.by or role not in ("id", "channel")]
        self.roles += ["task"] * (self.by != "id")
        if channel is not None and "channel" not in self.roles:
            raise InputError("only a CAN log has channels, and this is none, or has no column 'channel'")
        self.unknown_names: dict[str, str] = {}  # the first few names of no task, and their places

    def _identifier_role(self) -> str | None:
        """The role of the column whose identifiers tell the tasks, or None if they go by name."""
        tasks, column, ids = self.tasks, self.first["task"], self.first.get("id")
        repeats = ids and tasks.come_from("dbc") and len(set(ids.cells)) < len(ids.cells)  # no row numbers
        numbers = ids and any(frame_id(cell, 16) for cell in set(ids.cells))
        if tasks.ids and numbers and (self.on_can or repeats) and (self.only_ids or not self.picked):
            return "id"
        names = Names(tasks.names, 0)
        if any(names.get(cell) not in (None, IDLE) for cell in set(column.cells)):
            named_by_ids = self.only_ids and all(frame_id(name, 16) for name in tasks.names or ())
            return "id" if self.on_can and named_by_ids else None
        if self.only_ids:
            return "id" if tasks.ids or (self.on_can and not self.picked) else None
        numbered = "task" not in column.title.lower() and any(
            frame_id(cell, 16) for cell in set(column.cells)
        )
        return "task" if tasks.ids and numbered else None

    def read(self, blocks: Iterator[dict[str, Column]]) -> Counts:
        """The task of each row, or IDLE."""
        if (role := self.by) is None:
            return self._by_name(blocks)
        frames = (columns | {"id": columns[role]} for columns in blocks)
        return framerows.served(
            frames, self.first | {"id": self.first[role]}, Traffic(self.tasks, self.channel)
        )

    def _by_name(self, blocks: Iterator[dict[str, Column]]) -> Counts:
        tasks, title = self.tasks, self.first["task"].title
        indices = not self.only_ids or self.picked or tasks.names is None
        if self.only_ids and not self.picked and indices:
            note(f"the tasks have neither names nor identifiers, so the column {title!r} holds their indices")
        task = lru_cache(1 << 18)(Names(tasks.names, len(tasks.deadlines) * indices).get)
        found = []
        for columns in blocks:
            column = columns["task"].legible()
            known = {cell: task(cell) for cell in dict.fromkeys(column.cells)}
            for cell in [cell for cell, own in known.items() if own is None]:
                known[cell] = IDLE
                if len(self.unknown_names) < 5 and cell not in self.unknown_names:
                    self.unknown_names[cell] = column.place(column.cells.index(cell))
            found.append(np.fromiter(map(known.__getitem__, column.cells), np.int32, len(column.cells)))
            if self.on_can:
                found[-1][[other for other, _ in framerows.marks(columns)]] = IDLE
        served, names = joined(found), ", ".join(repr(name[:60]) for name in self.unknown_names)
        cause = f"{next(iter(self.unknown_names.values()), '')}: not among the tasks: {names}"
        if served.max() == IDLE:
            hint = f"; if these are task indices, give --column {option('task', title)}" * (not indices)
            raise InputError(cause + hint if names else f"column {title!r}: no row names a task")
        if names:
            note(f"{cause}; such rows are skipped")
        return served
