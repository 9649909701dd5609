"""Staggering tasks as they were written: what is minimised, durations as exact loads, and overload."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain, repeat
from operator import truediv
from typing import Any

from kvisits.check import verify
from kvisits.check.peak import greatest_peak
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.errors import InputError
from kvisits.model import Certificate, Instance, Staggered, Status, altered
from kvisits.model.columns import EMPTY
from kvisits.model.queues import MAX_QUEUED, shares
from kvisits.model.results import staggered_loads
from kvisits.model.times import Times, down
from kvisits.model.units import SECONDS, natural_unit, show_time
from kvisits.questions.stagger import as_periods, placed
from kvisits.systems.refuting import MOST_SETS
from kvisits.systems.staggering import packed
from kvisits.timed.tasks import Tasks
from kvisits.timed.ticks import as_tick, divided, on_ticks, rounded, tick_of_offsets
from kvisits.values import changed, simplest

FINER = 3  # times, at least, for a tick that a note offers
MEASURES = "count", "duration", "wait", "overlap", "response"


def stagger_tasks(tasks: Tasks, by: str | None = None, **options: Any) -> Staggered:
    """Stagger tasks as they were read, with the options of `stagger`. Each deadline is an exact period.

    `by` is "count", "duration", "wait", "overlap" or "response". By default it is the response for frames
    with senders, identifiers and a bit rate. Otherwise the tasks' loads count, else their durations, which
    are not rounded to slots. Frames, and tasks that wait, are infeasible if they need more than all the time.
    """
    budget, blank = Budget.start(**options), unplaced(tasks, by)
    if no := overload(tasks, blank.instance, by == "wait"):
        return no
    result = placed(blank, budget)
    if result.resources and (bus_load(tasks, result.resources) or 0) > 1 + 1e-12:
        try:
            buses = packed(blank.instance, [own * (1 - 1e-12) for own in _shares(tasks)], True)
        except OutOfBudget as error:
            return replace(blank, reason=str(error))
        again = placed(replace(blank, instance=altered(blank.instance, resources=buses)), budget)
        return replace(again, instance=blank.instance, bound=again.bound and result.bound)
    return result


def unplaced(tasks: Tasks, by: str | None = None) -> Staggered:
    """The question that `stagger_tasks` asks, as a result without offsets."""
    _refuse_measure(tasks, by)
    tasks = changed(tasks, senders=None) if tasks.one_clock else tasks
    instance = as_periods(on_ticks(tasks, fine=by in ("wait", "overlap")))
    loads, unit = _loads(tasks, by, instance)
    weights = staggered_loads(1 if loads is None else loads, len(instance))
    blank = Staggered(instance, Status.UNKNOWN, "auto", loads=weights, load_unit=unit)
    if by in ("wait", "overlap"):
        return changed(blank, by=by)
    if not unit or not instance.timing or no_responses(tasks):
        return blank
    unknown = not instance.senders and not tasks.one_clock  # so any two frames may have different clocks
    return changed(
        blank,
        by="response" if by == "response" or (by is None and instance.senders) else "load",
        priorities=tuple(tasks.priorities or ()),
        blocking=simplest(tasks.blocking / instance.timing.slot),
        clocks=tuple(range(len(instance))) if unknown else None,
    )


def _refuse_measure(tasks: Tasks, by: str | None) -> None:
    if by not in (None, *MEASURES):
        raise InputError(f"--by: {by!r} is none of {', '.join(MEASURES)}")
    if "calendars" in tasks.columns:
        others = tasks.columns.keys() & {"durations", "resources"} or tasks.loads is not None
        if others or by not in (None, "count") or not tasks.slot or tasks.slot.seconds != SECONDS["min"]:
            raise InputError(
                "a crontab is staggered by the count of jobs that start in each minute, on one machine: "
                "for durations, loads, resources or another tick, give a table"
            )
    if by == "response" and (cause := no_responses(tasks)):
        raise InputError(f"--by: there are no responses, as {cause}")
    if by == "response" and "senders" not in tasks.columns and not tasks.one_clock:
        raise InputError("--by: responses need a column 'sender', or --one-clock")
    if by not in (None, "count") and tasks.durations is None:
        raise InputError("the tasks have no durations: give them, or give their sizes a --bitrate")


def no_responses(tasks: Tasks) -> str | None:
    """Why the responses of the tasks cannot be bounded, if so."""
    if not tasks.on_can or tasks.sizing is None:
        return "they need frames on CAN, with their sizes and a --bitrate"
    if len(tasks.deadlines) > MAX_QUEUED:
        return f"they have a limit of {MAX_QUEUED:,} frames"
    cells = tasks.checked("resources") or repeat([""])
    pairs = zip(tasks.priorities or (), cells, strict=False)
    places = [(own, bus) for own, cell in pairs if own is not None for bus in cell]
    if not places or len(set(places)) < len(places):
        return "they need an identifier for each frame, which no other on its bus has"
    return None


def _loads(tasks: Tasks, by: str | None, instance: Instance) -> tuple[Any, Fraction | None]:
    """The loads, or None for 1 each, and the seconds of a load of 1 if they are durations."""
    if by == "count" or (tasks.loads is None and tasks.durations is None):
        return None, None
    if by is None and tasks.loads is not None:
        return tasks.loads, None
    if not isinstance(tasks.durations, Times):
        return tasks.durations, instance.timing.slot if instance.timing else None
    return _whole_loads(tasks.durations)


def _shares(tasks: Tasks) -> list[float]:
    """The share of a bus's time that each frame needs, if they were timed by their sizes."""
    periods = rounded(tasks).deadlines
    if tasks.sizing is None or not isinstance(tasks.durations, Times) or not isinstance(periods, Times):
        return []
    return list(map(truediv, tasks.durations.floats, periods.floats))


def bus_load(tasks: Tasks, resources: Sequence[str] | None = None) -> float | None:
    """The share of a bus's time that such frames need; on these `resources`, that of the busiest."""
    cells = tasks.checked("resources") if resources is None else [(own,) for own in resources]
    return max(_set_loads(cells, _shares(tasks)).values(), default=None)


def _set_loads(cells: Sequence[Sequence[str]] | None, each: Sequence[Any]) -> dict[frozenset[str], float]:
    """The mean load on each set of resources that some tasks must use, and on all."""
    found = defaultdict[frozenset[str], list[float]](list)
    for cell, share in zip(cells or repeat(()), each, strict=False):
        found[frozenset(cell)].append(share)
    return {
        some: math.fsum(chain(*(own for cell, own in found.items() if cell <= some))) / (len(some) or 1)
        for some in [*list(found)[:MOST_SETS], frozenset[str]().union(*found)]
        if found
    }


def overload(tasks: Tasks, instance: Instance, waiting: bool = False) -> Staggered | None:
    """The no for a bus, or for tasks that are `waiting`, whose queue grows without end at any offsets."""
    if not waiting and not _shares(tasks):
        return None
    loads, unit = _loads(tasks, "duration", instance)
    result = Staggered(
        instance, Status.INFEASIBLE, "load", loads=staggered_loads(loads, len(instance)), load_unit=unit
    )
    result = changed(result, by="wait" if waiting else "load")
    some, load = max(_set_loads(instance.resources, shares(result)).items(), key=lambda item: item[1])
    what = "bus load" if tasks.sizing else "load"
    where = f" on {' and '.join(sorted(some))}" * bool(some)
    reason = f"the {what}{where} is {load_percent(load)}, and no offsets make room for more than 100%"
    certificate: Certificate = {"kind": "load", "resources": sorted(some)} if some else {"kind": "load"}
    result = changed(result, certificate=certificate, reason=reason)
    return result if load > 1 - 1e-9 and verify(result) else None  # the checker counts exactly


def load_percent(load: float) -> str:
    """To one place, or as many as tell it from 100%."""
    texts = (f"{100 * load:.{places}f}".rstrip("0").rstrip(".") for places in range(1, 11))
    return next((text for text in texts if text not in ("0", "100")), f"{100 * load:.0f}") + "%"


def _whole_loads(durations: Times) -> tuple[list[int], Fraction]:
    """The durations as multiples of one unit, and its seconds."""
    unit = durations.divisor()
    if sum(loads := durations.in_slots(unit, down)) > 2**62:
        raise InputError("the durations differ too finely to be added up exactly: round them")
    return loads, unit


def load_text(result: Staggered, load: int | Fraction, duration: bool = False) -> str:
    """A peak, or the load of a task if it is a `duration`: as a time if it is one."""
    if result.load_unit is None or (result.by == "overlap" and not duration):
        return f"{load:,}"
    return show_time(load * result.load_unit, load_time_unit(result))


def peak_before(result: Staggered) -> int:
    """The peak that staggering started from."""
    if result.before is not None:
        return result.before
    if result.by == "overlap":
        return greatest_peak(result, [0] * len(result.loads)) or 0
    return max(sum(result.loads[task] for task in part.tasks) for part in result.parts)


def offsets_text(result: Staggered) -> str:
    """The offsets that staggering started from."""
    if result.instance.calendars:
        return "the minutes as they were"
    in_use = result.instance.columns.get("offsets_in_use")
    if in_use is None or (result.before is None and result.by in ("load", "overlap")):
        return "all offsets 0"
    new = int((in_use == EMPTY).sum())
    others = f", and 0 for {new:,} task{'s' * (new > 1)} without one"
    return (
        "the offsets in use" + ", rounded down to ticks" * bool(tick_of_offsets(result)) + others * bool(new)
    )


def finer_tick(tasks: Tasks, by: str | None, result: Staggered, budget: Budget) -> Staggered | None:
    """A result with a lower peak at a finer tick, if the first try finds one."""
    timing, peak = result.instance.timing, result.peak or 0
    if not timing or tasks.slot or tasks.origin or result.by != "load" or peak <= max(result.loads):
        return None
    if result.load_unit and not isinstance(tasks.durations, Times):  # they are as long as the tick
        return None
    tick = divided(timing.slot, max(-(-peak // max(result.loads)), FINER))
    if result.load_unit and tick < result.load_unit * min(result.loads):
        return None
    with suppress(InputError):
        blank = changed(unplaced(changed(tasks, slot=as_tick(tick)), by), priorities=None, clocks=None)
        found = placed(blank, replace(budget, work=0))
        return found if found.peak is not None and found.peak < peak else None
    return None


def load_time_unit(result: Staggered) -> str:
    """The unit in which to show loads that are durations."""
    return natural_unit(
        (result.peak if result.peak and result.by == "load" else min(result.loads) or 1)
        * (result.load_unit or Fraction(1)),
        "h",
    )
