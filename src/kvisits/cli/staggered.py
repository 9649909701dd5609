"""The text in which `stagger` answers, and in which `check` gives the responses of frames."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from math import ceil, floor, log10
from typing import Any

import numpy as np

from kvisits.cli.display import asked_columns, fact_lines, facts, most_rows, task_lines, verdict
from kvisits.cli.systems import INDENT, notable, system_columns
from kvisits.io.text import NAME_WIDTH, counted, printable
from kvisits.io.write.caveats import ONE_CLOCK, caveats, name_text, time_text
from kvisits.model import Staggered, Status
from kvisits.model.calendars import at_offset, calendar
from kvisits.model.gaps import span_text
from kvisits.model.queues import Delays, clock_count, only_bounds, ratios, unproved
from kvisits.timed.delays import delays_before
from kvisits.timed.loads import load_percent, load_text
from kvisits.timed.staggering import offsets_text, peak_before
from kvisits.timed.tasks import Tasks

CLOCK = ONE_CLOCK.replace("one clock", "one")  # after the heading "clock"

Facts = dict[str, str | None]


def staggered_lines(result: Staggered, tasks: Tasks, load: float | None) -> Iterator[str]:
    """The verdict, what it rests on, and a table of the tasks."""
    shown = facts(result, tasks.slot is None) | {"bus load": bus_load_text(result, load)}
    if result.status != Status.FEASIBLE:
        yield verdict(result)
        yield from fact_lines({key: shown[key] for key in ("bus load", "frames", "proof")})
        return
    describe = _of_waits if result.waits else _of_responses if result.by == "response" else _of_peak
    headline, found = describe(result)
    yield f"feasible: {headline}"
    shown |= {
        "search": printable(result.reason),
        "slot": None if result.instance.calendars else shown["slot"],
    }
    others = "search", "bus load", "method", "slot", "frames", "resource", "kept"
    yield from fact_lines(found | caveat_facts(result, tasks) | {key: shown.get(key) for key in others})
    yield from table_lines(result)


def caveat_facts(result: Staggered, tasks: Tasks) -> Facts:
    """Which tasks are late, what is assumed, and which clocks the figures hold for."""
    found, first = caveats(result, tasks), CLOCK * tasks.on_can
    if result.instance.senders:
        each = "each sender has its own, and the figures hold at every phase"
        first = each if clock_count(result.instance) > 1 else "that of the one sender"
    found["clock"] = [first] * bool(first) + found.get("clock", [])
    return {heading: INDENT.join(lines) for heading, lines in found.items()}


def bus_load_text(result: Staggered, load: float | None) -> str | None:
    """The share of a bus's time that the frames need."""
    if not load:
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
        found["moved"] = f"{moved:,} of {counted(len(instance), 'job')}, within their hours"
        return f"at most {counted(peak, 'job')} start{'s' * (peak == 1)} in one minute, {proof}", found
    if result.by == "overlap":
        return f"at most {counted(peak, 'task')} run{'s' * (peak == 1)} at once, {proof}", found
    found["mean"] = load_text(result, Fraction(f"{mean:.4g}")) if result.load_unit else f"{mean:,.6g}"
    found["response"] = response_summary(result, result.responses) if result.responses else None
    what = counted(peak, "task") if _by_count(result) else f"a load of {load_text(result, peak)}"
    return f"the busiest tick has {what}, {proof}", found


def _by_count(result: Staggered) -> bool:
    return result.load_unit is None and set(result.loads) == {1}


def _ratio_text(ratio: Fraction) -> str:
    """To three digits, rounded up."""
    scale = Fraction(10) ** (2 - floor(log10(ratio or 1)))
    return f"{float(ceil(ratio * scale) / scale):,.12g}"


def _greatest(result: Staggered, delays: Delays) -> tuple[Fraction, int]:
    """The greatest of these over its period, and its task."""
    found = [own or Fraction() for own in ratios(result, delays)]
    return max(found), found.index(max(found))


def _of_waits(result: Staggered) -> tuple[str, Facts]:
    waits, bound = result.waits or (), result.ratio_bound
    (ratio, task), earlier = _greatest(result, waits), _greatest(result, delays_before(result))[0]
    at_most = "at most " * only_bounds(result)
    found: Facts = {"before": f"{at_most}{_ratio_text(earlier)}, with {offsets_text(result)}"}
    if not ratio:
        return "no task waits", found
    found |= {
        "worst": f"{name_text(result, task)} waits {at_most}{time_text(result, waits[task])}",
        "bound": f"no offsets bring it below {float(bound):.3g}" if bound and bound < ratio else None,
        "order": "first come first served, ties by row, without interruption",
        "late": "none: every task ends within its period",
    }
    return (
        f"the greatest wait over period is {at_most}{_ratio_text(ratio)}, {_proof(result, ratio == bound)}",
        found,
    )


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
        columns["longest wait" if result.waits else "response"] = lambda task: time_text(result, delays[task])
        weights = np.array([np.inf if own is None else float(own) for own in ratios(result, delays)])
        which = f"with the greatest {'wait' if result.waits else 'response'} over period"
    if calendars := instance.calendars:
        columns = {"job": columns["task"], "before": lambda task: printable(calendars[task], NAME_WIDTH)}
        columns["after"] = lambda task: printable(at_offset(calendars[task], offsets[task]), NAME_WIDTH)
    listed = np.sort(np.argsort(-weights, kind="stable")[: most_rows(instance)]).tolist()
    yield from task_lines(instance, columns, notable(result, listed), which)
