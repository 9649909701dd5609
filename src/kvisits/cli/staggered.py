"""The text in which `stagger` answers, and in which `check` gives the responses of frames."""

from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from math import ceil
from typing import Any

import numpy as np

from kvisits.asking import ONE_CLOCK
from kvisits.cli.display import asked_columns, fact_lines, facts, most_rows, task_lines, verdict
from kvisits.cli.systems import INDENT, notable, system_columns
from kvisits.io.text import NAME_WIDTH, counted, printable, some
from kvisits.model import Staggered, Status
from kvisits.model.calendars import at_offset, calendar
from kvisits.model.gaps import span_text
from kvisits.model.queues import clock_count, slots_a_load
from kvisits.model.units import natural_unit, show_time
from kvisits.timed.delays import Delays, delays_before, ratios, unproved
from kvisits.timed.staggering import bus_load, load_percent, load_text, offsets_text, peak_before
from kvisits.timed.tasks import Tasks

MOST_NAMED = 20
CLOCK = ONE_CLOCK.replace("one clock", "one")  # after the heading "clock"

Facts = dict[str, str | None]


def staggered_lines(result: Staggered, tasks: Tasks) -> Iterator[str]:
    """The verdict, what it rests on, and a table of the tasks."""
    shown = facts(result, tasks.slot is None) | {"bus load": bus_load_text(result, tasks)}
    if result.status != Status.FEASIBLE:
        yield verdict(result)
        yield from fact_lines({key: shown[key] for key in ("bus load", "frames", "proof")})
        return
    headline, found = (_of_waits if result.waits else _of_responses if result.by == "response" else _of_peak)(
        result
    )
    yield f"feasible: {headline}"
    yield from fact_lines(
        found
        | response_facts(result)
        | {"search": printable(result.reason), "bus load": shown["bus load"], "method": shown["method"]}
        | {"slot": None if result.instance.calendars else shown["slot"], "clock": clock_text(result, tasks)}
        | {key: shown.get(key) for key in ("frames", "resource", "kept")}
    )
    yield from table_lines(result)


def bus_load_text(result: Staggered, tasks: Tasks) -> str | None:
    """The share of a bus's time that the frames need."""
    if not (load := bus_load(tasks, result.resources)):
        return None
    return f"{load_percent(load)} from these frames, at their longest" + ", on the busiest bus" * bool(
        result.resources
    )


def _proof(result: Staggered, least: bool) -> str:
    if not least:
        return "not proved least"
    return "the least possible" + f" at a tick of {span_text(result.instance, 1)}" * bool(
        result.instance.timing
    )


def _of_peak(result: Staggered) -> tuple[str, Facts]:
    instance, peak, bound, earlier = result.instance, result.peak or 0, result.bound or 0, peak_before(result)
    mean = float((result.loads / instance.periods).sum()) / (len(instance.resource_names) or 1)
    found: Facts = {
        "before": f"{load_text(result, earlier)}, with {offsets_text(result)}",
        "peak": load_text(result, peak),
        "bound": load_text(result, bound)
        + (", which the peak meets" if peak == bound else f", {1 - bound / peak:.2%} below the peak"),
    }
    proof = _proof(result, peak == bound)
    if calendars := instance.calendars:
        moved = sum(
            calendar(own).first != offset for own, offset in zip(calendars, result.offsets or (), strict=True)
        )
        order = (
            f"{INDENT}jobs of one hour may have changed their order; --keep FILE holds those that it lists"
            * bool(moved)
        )
        found["moved"] = f"{moved:,} of {counted(len(instance), 'job')}, within their hours{order}"
        found["assumes"] = "only starts count, not how long a job runs"
        return f"at most {counted(peak, 'job')} start{'s' * (peak == 1)} in one minute, {proof}", found
    if result.by == "overlap":
        return f"at most {counted(peak, 'task')} run{'s' * (peak == 1)} at once, {proof}", found
    found["mean"] = load_text(result, Fraction(f"{mean:.4g}")) if result.load_unit else f"{mean:,.6g}"
    what = counted(peak, "task") if _by_count(result) else f"a load of {load_text(result, peak)}"
    return f"the busiest tick has {what}, {proof}", found


def _by_count(result: Staggered) -> bool:
    return result.load_unit is None and set(result.loads) == {1}


def _ratio_text(ratio: Fraction) -> str:
    """To three digits, rounded up."""
    scale = 10 ** max(
        3 - len(str(int(ratio))) * (ratio >= 1), len(str(int(1 / (ratio or 1)))) + 2 * (ratio < 1)
    )
    return f"{ceil(ratio * scale) / scale:,.12g}"


def time_text(result: Staggered, slots: int | Fraction | None) -> str:
    """A wait or a response."""
    if slots is None or not (timing := result.instance.timing):
        return "no bound" if slots is None else str(slots)
    return show_time(slots * timing.slot, natural_unit(slots * timing.slot or timing.slot, "h"))


def _name(result: Staggered, task: int) -> str:
    return printable(result.instance.label(task), NAME_WIDTH)


def _greatest(result: Staggered, delays: Delays) -> tuple[Fraction, int]:
    """The greatest of these over its period, and its task."""
    found = [own or Fraction() for own in ratios(result, delays)]
    return max(found), found.index(max(found))


def _of_waits(result: Staggered) -> tuple[str, Facts]:
    instance, waits = result.instance, result.waits or ()
    (ratio, task), exact = _greatest(result, waits), not result.clocks and clock_count(instance) == 1
    ends = [wait + load * slots_a_load(result) for wait, load in zip(waits, result.loads, strict=True)]
    late = [
        f"{_name(result, task)} {'ends' if exact else 'may end'} "
        f"{time_text(result, end - period)} past its period"
        for task, (end, period) in enumerate(zip(ends, instance.periods.tolist(), strict=True))
        if end > period
    ]
    late[MOST_NAMED:] = [f"... and {len(late) - MOST_NAMED:,} more"] * (len(late) > MOST_NAMED)
    earlier, at_most = _greatest(result, delays_before(result))[0], "at most " * (not exact)
    found: Facts = {
        "before": f"{at_most}{_ratio_text(earlier)}, with {offsets_text(result)}",
        "worst": (ratio and f"{_name(result, task)} waits {at_most}{time_text(result, waits[task])}") or None,
        "bound": (result.ratio_bound and f"no offsets bring it below {float(result.ratio_bound):.3g}")
        or None,
        "late": INDENT.join(late) or "none: every task ends within its period",
        "assumes": "first come first served, ties by row, without interruption",
    }
    if ratio == result.ratio_bound:
        found["bound"] = None
    if not ratio:
        return "no task waits", found
    proof = _proof(result, ratio == result.ratio_bound)
    return f"the greatest wait over period is {at_most}{_ratio_text(ratio)}, {proof}", found


def response_summary(result: Staggered, responses: Delays) -> str:
    """How many frames are proved on time, and the greatest response."""
    late, size = len(unproved(result, responses)), len(result.instance)
    ratio, bounded = _greatest(result, responses)[0], " that has a bound" * (None in responses)
    count = f"{late:,} of {counted(size, 'frame')} may be late" if late else "every frame is proved on time"
    return count + f"; the greatest response over period{bounded} is at most {_ratio_text(ratio)}" * bool(
        ratio
    )


def _of_responses(result: Staggered) -> tuple[str, Facts]:
    return response_summary(result, result.responses or ()), {
        "before": f"with {offsets_text(result)}, {response_summary(result, delays_before(result))}",
        "peak": f"{load_text(result, result.peak or 0)}, in the busiest tick",
    }


def response_facts(result: Staggered) -> Facts:
    """Which frames may be late, and what the responses rest on."""
    if not (responses := result.responses):
        return {}
    late, events = unproved(result, responses), time_text(result, result.blocking)
    names = some([_name(result, task) for task in late], MOST_NAMED)
    others = "; the others are proved on time" * (len(late) < len(responses))
    return {
        "response": response_summary(result, responses) if result.by != "response" and result.peak else None,
        "late": f"not proved on time: {names}{others}" if late else None,
        "assumes": "frames are queued without jitter and due a period later, each node sends its lowest "
        f"identifier first,{INDENT}and the bus has no errors; "
        + (
            f"event frames count only as blocking, for {events}"
            if result.blocking
            else "there are no event frames"
        )
        + f"{INDENT}transport messages count as event frames, and get no bound"
        * (None in (result.priorities or ())),
    }


def clock_text(result: Staggered, tasks: Tasks) -> str | None:
    """Which clocks the figures hold for."""
    instance, lines = result.instance, []
    if senders := instance.senders:
        named, noun = Counter(senders), "frame" if tasks.on_can else "task"
        none, several = named.pop("", 0), sum(count for own, count in named.items() if "|" in own)
        one = clock_count(instance) == 1
        lines += [
            "that of the one sender"
            if one
            else "each sender has its own, and the figures hold at every phase"
        ]
        lines += [
            f"{counted(several, noun)} with several senders: each is taken as sent by the first"
        ] * bool(several)
        lines += [f"{counted(none, noun)} without a sender: each is on a clock of its own"] * bool(none)
    elif tasks.on_can:
        lines.append(CLOCK)
    if tasks.on_can and not senders and not tasks.one_clock:
        offset_free = ", so the responses ignore the offsets" * bool(result.responses)
        lines.append(f"no senders are named{offset_free}: name them, or give --one-clock")
    elif result.clocks and not result.responses and (any(result.waits or ()) or (result.peak or 0) > 1):
        lines.append("the hyperperiod is too long to walk, so the figures are safe bounds")
    return INDENT.join(lines)


def table_lines(result: Staggered) -> Iterator[str]:
    """A row for each task, or for those that matter most."""
    instance, offsets, delays = result.instance, result.offsets or (), result.waits or result.responses
    columns: dict[str, Callable[[int], Any]] = asked_columns(result)
    weights, which = result.loads / instance.periods, "that load the ticks most"
    columns.pop("in slots", None)
    if not _by_count(result):
        columns["duration" if result.load_unit or result.by != "load" else "load"] = lambda task: load_text(
            result, result.loads[task], duration=True
        )
    if senders := instance.senders:
        columns["sender"] = lambda task: printable(senders[task] or "-", NAME_WIDTH)
    columns["offset"] = lambda task: span_text(instance, offsets[task])
    columns = system_columns(result, columns)
    if delays:
        columns["worst wait" if result.waits else "response"] = lambda task: time_text(result, delays[task])
        weights = np.array([np.inf if own is None else float(own) for own in ratios(result, delays)])
        which = f"with the greatest {'wait' if result.waits else 'response'} over period"
    if calendars := instance.calendars:
        columns = {"job": columns["task"], "before": lambda task: printable(calendars[task], NAME_WIDTH)}
        columns["after"] = lambda task: printable(at_offset(calendars[task], offsets[task]), NAME_WIDTH)
    listed = np.sort(np.argsort(-weights, kind="stable")[: most_rows(instance)]).tolist()
    yield from task_lines(instance, columns, notable(result, listed), which)
