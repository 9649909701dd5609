"""Staggering tasks as they were written: what is minimised, and what the result is compared with."""

from contextlib import suppress
from dataclasses import replace
from itertools import repeat
from typing import Any

from kvisits.check.peak import greatest_peak
from kvisits.engine.budget import Budget, OutOfBudget
from kvisits.errors import InputError
from kvisits.model import Staggered, Status, altered
from kvisits.model.columns import EMPTY
from kvisits.model.queues import MAX_QUEUED
from kvisits.model.results import staggered_loads
from kvisits.model.times import Times
from kvisits.model.units import SECONDS
from kvisits.questions.stagger import as_periods, placed
from kvisits.systems.staggering import packed
from kvisits.timed.loads import bus_load, frame_shares, loads_of, overload
from kvisits.timed.tasks import Tasks
from kvisits.timed.ticks import as_tick, divided, on_ticks, tick_of_offsets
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
            buses = packed(blank.instance, [own * (1 - 1e-12) for own in frame_shares(tasks)], True)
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
    loads, unit = loads_of(tasks, by, instance)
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
        priorities=tuple(tasks.can_priorities or ()),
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
    pairs = zip(tasks.can_priorities or (), cells, strict=False)
    places = [(own, bus) for own, cell in pairs if own is not None for bus in cell]
    if tasks.can_priorities and not places:
        return "every frame is a transport message"
    if not places or len(set(places)) < len(places):
        return "they need an identifier for each frame, which no other on its bus has"
    return None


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
    """A result with a lower peak at a finer tick, if the first try finds one.

    It tries one tick, at least FINER times finer, and only for a plain peak of up to MAX_QUEUED tasks at the
    default tick.
    """
    timing, peak = result.instance.timing, result.peak or 0
    if not timing or tasks.slot or tasks.origin or result.by != "load" or peak <= max(result.loads):
        return None
    if len(result.loads) > MAX_QUEUED or (result.load_unit and not isinstance(tasks.durations, Times)):
        return None
    tick = divided(timing.slot, max(-(-peak // max(result.loads)), FINER))
    if result.load_unit and tick < result.load_unit * min(result.loads):
        return None
    with suppress(InputError):
        blank = changed(unplaced(changed(tasks, slot=as_tick(tick)), by), priorities=None, clocks=None)
        found = placed(blank, replace(budget, work=0))
        return found if found.peak is not None and found.peak < peak else None
    return None
