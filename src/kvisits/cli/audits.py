"""Audits of a table or a log, as text and as JSON."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from heapq import nlargest
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kvisits.asking import note_rounded
from kvisits.check.audit import (
    MEETS,
    MOST_LISTED,
    Audit,
    Early,
    Miss,
    Offsets,
    ResourceTable,
    Tables,
    Time,
    audit_schedule,
)
from kvisits.check.peak import greatest_peak
from kvisits.cli.display import aligned, fact_lines
from kvisits.errors import InputError
from kvisits.io.files import located, note
from kvisits.io.read.keeping import places_in
from kvisits.io.read.logs import audit_trace, read_trace
from kvisits.io.read.schedules import read_schedule
from kvisits.io.text import NAME_WIDTH, counted, printable
from kvisits.model import IDLE, Instance, Staggered, Status
from kvisits.model.columns import binding
from kvisits.model.gaps import span_text
from kvisits.model.parts import parts_of
from kvisits.model.times import Times
from kvisits.model.units import (
    SLOTS,
    Quantity,
    common_divisor,
    decimal,
    parse_amount,
    show_time,
)
from kvisits.timed.loads import bus_load, load_percent, load_text
from kvisits.timed.staggering import unplaced
from kvisits.timed.tasks import NO_FLOOR, Amounts, Tasks
from kvisits.timed.ticks import as_tick
from kvisits.values import MAX_VALUE, changed

MOST_MISSES = 20
MOST_ROWS = 200

Finding = TypeVar("Finding", Miss, Early)


class Findings(NamedTuple):
    """An audit, with the means to show its moments and each task's spans of time."""

    audit: Audit
    unit: str
    moment: Callable[[Time], str]
    span: Callable[[Time, int], str]
    sizing: str | None = None  # the formula of the durations, if they were checked
    most_listed: int | None = None  # findings of a kind, in JSON
    shared: Staggered | None = None  # the offsets with their peak, if tasks may share a tick
    of_table: bool = False  # and not of a log


def of_schedule(
    tasks: Tasks, path: str | None, cycle: str | None, table: str | None, shared: bool = False, **options: Any
) -> Findings:
    """The audit of the table at `path`, or of the offsets in use, with the options of `read_schedule`."""
    if not path and "offsets_in_use" not in tasks.columns:
        raise InputError("--shared needs --schedule, or offsets in use: a column 'offset', or start delays")
    saved = (path or "").lower().endswith(".json") and tasks.sizing is None
    if tasks.slot is None and (shared or saved or tasks.system):
        tasks = changed(tasks, slot=_slot(tasks, path, shared))
    blank = unplaced(tasks) if shared else None
    if shared:
        note_rounded(tasks)
    instance = blank.instance if blank else tasks.instance()
    with located("--cycle"):
        length = None if cycle is None else _in_slots(parse_amount(cycle), tasks.slot)

    def moment(slot: Time) -> str:
        return f"slot {slot}" + (f" ({span_text(instance, slot - 1)})" if instance.timing else "")

    def span(slots: Time, task: int) -> str:
        return span_text(instance, slots, task)

    found = read_schedule(path, instance, length, table, **options) if path else _in_use(instance)
    audit = audit_schedule(instance, found, shared)
    if not shared and any(fault.startswith(MEETS) for _, fault in audit.faults):
        note("if tasks may share a tick, as after kvisits stagger, give --shared")
    homes = {task: own.resource for own in found for task in own.tasks} if isinstance(found, Tables) else {}
    buses = [homes.get(task, "-") for task in range(len(instance))] if instance.resources and homes else None
    if shared and (load := bus_load(tasks, buses) or 0) > 1 + 1e-12:
        audit.faults.append(
            (IDLE, f"a bus load of {load_percent(load)} is more than any offsets make room for")
        )
    return Findings(audit, SLOTS, moment, span, tasks.sizing, None, blank and _with_peak(blank, found), True)


def _slot(tasks: Tasks, path: str | None, shared: bool) -> Quantity | None:
    """That of a result file, or else the longest that rounds neither the tasks nor the offsets to audit."""
    placed = places_in(path) if path else tasks
    if "deadlines" not in tasks.times or (placed and placed.slot):
        return placed.slot if placed and tasks.times else None
    if not shared and not (tasks.system and "durations" in tasks.times):
        return None
    tick = unplaced(tasks).instance.timing if shared else None
    own = [tick.slot] if tick else [times.divisor() for times in binding(tasks.times).values()]
    theirs = [placed.times.get(key, Times()) for key in ("deadlines", "offsets_in_use")] if placed else []
    slot = common_divisor([*own, *map(Times.divisor, theirs)])
    return as_tick(slot)


def _in_use(instance: Instance) -> Tables:
    """The offsets in use, with 0 for a task that has none."""
    offsets = np.maximum(instance.times("offsets_in_use"), 0)
    cells = instance.resources or [("",)] * len(instance)
    if any(cell[1:] for cell in cells):
        raise InputError("some tasks have a choice of resource: give their table with --schedule")
    parts = parts_of(instance, [cell[0] for cell in cells], {})
    return Tables(
        ResourceTable(own.resource, own.tasks, Offsets(own.instance.periods, offsets[own.tasks]))
        for own in parts
    )


def _with_peak(blank: Staggered, found: Any) -> Staggered:
    """The loads, with the peak of a table of offsets."""
    tables = (
        found if isinstance(found, Tables) else [ResourceTable("", list(range(len(blank.instance))), found)]
    )
    senders = blank.instance.senders
    peaks = [
        greatest_peak(
            Staggered(
                Instance(table.periods, senders=senders and [senders[task] for task in tasks]),
                Status.UNKNOWN,
                "",
                loads=tuple(blank.loads[task] for task in tasks),
            ),
            table.offsets.tolist(),
        )
        for _, tasks, table, _ in tables
        if isinstance(table, Offsets) and len(tasks)
    ]
    return changed(blank, peak=None if None in peaks else max(filter(None, peaks), default=0))


def _in_slots(amount: Quantity, slot: Quantity | None) -> int:
    if amount.timed and (slot is None or amount.seconds % slot.seconds):
        raise InputError(f"{amount} is no whole number of slots{f' of {slot}' if slot else ': give --slot'}")
    return int(amount.seconds / slot.seconds if amount.timed and slot else amount.value)


def of_trace(
    tasks: Tasks, path: str, time_unit: str | None, channel: str | None, in_full: bool, **options: Any
) -> Findings:
    """The audit of the log at `path`. Unless `in_full`, it lists little more than text can show."""
    trace = read_trace(path, tasks, time_unit, channel, **options)

    def span(time: Time, task: int) -> str:
        if trace.unit == SLOTS and tasks.slot is None:
            return decimal(Fraction(time)) or str(time)
        seconds = Fraction(time * tasks.slot.seconds if tasks.slot and trace.unit == SLOTS else time)
        written = tasks.deadlines[task] if isinstance(tasks.deadlines, Times) else tasks.slot
        return show_time(seconds, written.time_unit if written else "s")

    audit = audit_trace(tasks, trace, None if in_full else MOST_LISTED)
    if trace.step and audit.misses and tasks.min_gaps is None:
        note("each cycle time is taken as a strict deadline; --tolerance 10% allows for jitter")
    return Findings(
        audit, SLOTS if trace.unit == SLOTS else "s", trace.show, span, most_listed=trace.most_listed
    )


def _bound(tasks: Tasks, bounds: int | Amounts, task: int) -> str:
    """A task's deadline or minimum gap."""
    bound = bounds if isinstance(bounds, int) else bounds[task]
    if tasks.shares is not None and bound == (NO_FLOOR if isinstance(bound, Quantity) else MAX_VALUE):
        return "none"
    if tasks.slot is None or isinstance(bound, Quantity):
        return str(bound)
    return show_time(int(bound) * tasks.slot.seconds, tasks.slot.time_unit)


def audit_lines(tasks: Tasks, findings: Findings) -> Iterator[str]:
    """The verdict, what went wrong, and a row for each task."""
    audit, _, moment, span, sizing, most, shared, _ = findings
    missed, short = audit.counts()
    counts = {"missed deadline": missed.total(), "short gap": short.total(), "fault": len(audit.faults)}
    problems = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
    bounds = "deadline" if tasks.min_gaps is None else "deadline and minimum gap"
    met = (
        f"every {bounds} is met" if shared is None else "every task keeps its period, and may share its ticks"
    )
    held = ", and every resource, fixed offset, range and chain holds" * (tasks.system and findings.of_table)
    yield f"invalid: {problems}" if problems else f"valid: {met}{held}"
    misses, early = _listed(audit.misses), _listed(audit.early)
    for due, task, late in misses:
        never = "is not served again" if audit.visits[task] else "is never served"
        outcome = never if late is None else f"is served {_in_words(span(late, task))} late"
        yield f"  {printable(tasks.label(task), NAME_WIDTH)} is due at {moment(due)} and {outcome}"
    for start, task, gap in early:
        name = printable(tasks.label(task), NAME_WIDTH)
        yield f"  {name} returns at {moment(start)} after {_in_words(span(gap, task))}, which is too short"
    for task, fault in audit.faults[:MOST_MISSES]:
        name = "" if task == IDLE else f"{printable(tasks.label(task), NAME_WIDTH)} "
        yield f"  {name}{printable(fault)}"
    if unlisted := sum(counts.values()) - len(misses) - len(early) - len(audit.faults[:MOST_MISSES]):
        listed = f"{most:,} of a kind" if most and max(missed.total(), short.total()) > most else "them all"
        yield f"  ... and {unlisted:,} more; --json lists {listed}"
    if shared is not None:
        peak = "not found within the limits" if shared.peak is None else load_text(shared, shared.peak)
        tick = f" of {span_text(shared.instance, 1)}" * bool(shared.instance.timing)
        clock = "; one clock for all senders is assumed" * tasks.on_can
        clock = ", at the worst phase of the senders" if shared.instance.senders else clock
        yield from fact_lines({"peak": f"{peak}, in the busiest tick{tick}{clock}"})
    yield from fact_lines({"frames": sizing and printable(sizing)})
    yield ""
    yield from _audit_table(tasks, findings)


def _listed(found: list[Finding]) -> list[Finding]:
    """The first few, and each task's first, so that one bad task cannot hide another."""
    first: dict[int, Finding] = {}
    for finding in found:
        first.setdefault(finding.task, finding)
    listed = list(first.values())[:MOST_ROWS] + found[:MOST_MISSES]
    return sorted(set(listed), key=lambda finding: finding[:2])


def _audit_table(tasks: Tasks, findings: Findings) -> Iterator[str]:
    audit, span, size = findings.audit, findings.span, len(findings.audit.visits)
    missed, short = audit.counts()
    rows = []
    for task in sorted(nlargest(MOST_ROWS, range(size), key=(missed + short).__getitem__)):
        shortest, longest = audit.least_gaps[task], audit.worst_gaps[task]
        row = {
            "task": printable(tasks.names[task], NAME_WIDTH) if tasks.names else str(task),
            "visits": str(audit.visits[task]),
            "deadline": _bound(tasks, tasks.deadlines, task),
            "longest gap": "endless" if longest is None else span(longest, task),
            "missed": str(missed[task]),
        }
        if tasks.min_gaps is not None:
            row["min gap"] = _bound(tasks, tasks.min_gaps, task)
            row |= {
                "shortest gap": "-" if shortest is None else span(shortest, task),
                "too short": str(short[task]),
            }
        rows.append(row)
    yield from aligned([list(rows[0]), *(list(row.values()) for row in rows)])
    if size > MOST_ROWS:
        yield f"These are {MOST_ROWS} of {size:,} tasks, those with most misses; --json lists them all."


def _in_words(span: str) -> str:
    """A bare number is a number of slots."""
    return counted(int(span), "slot") if span.isdigit() else span


def audit_json(tasks: Tasks, findings: Findings) -> dict[str, Any]:
    """Everything that the audit found."""

    def number(time: Time | None) -> float | None:
        return None if time is None else int(time) if time == int(time) else float(time)

    audit = findings.audit
    missed, short = audit.counts()
    return {
        "valid": audit.valid,
        "unit": findings.unit,
        "tasks": [
            {
                "name": tasks.label(task),
                "visits": audit.visits[task],
                "worst_gap": number(longest),
                "least_gap": number(shortest),
                "missed": missed[task],
                "too_short": short[task],
            }
            for task, (longest, shortest) in enumerate(zip(audit.worst_gaps, audit.least_gaps, strict=True))
        ],
        "misses": [
            {"task": task, "due": number(due), "late": number(late)} for due, task, late in audit.misses
        ],
        "early": [
            {"task": task, "start": number(start), "gap": number(gap)} for start, task, gap in audit.early
        ],
        "faults": [
            {"task": None if task == IDLE else task, "message": message} for task, message in audit.faults
        ],
        **({"peak": findings.shared.peak} if findings.shared else {}),
        **({"sizing": findings.sizing} if findings.sizing else {}),
    }
