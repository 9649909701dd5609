"""The text in which each question is answered, and the keys that its command adds to the JSON."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from kvisits.check import longest_gaps, shortest_gaps
from kvisits.cli.display import (
    asked_columns,
    density_text,
    fact_lines,
    facts,
    most_rows,
    name_column,
    proof_text,
    result_lines,
    steady,
    task_lines,
    verdict,
)
from kvisits.cli.elastic import elastic_columns, shares_text
from kvisits.cli.staggered import CLOCK, staggered_lines
from kvisits.cli.systems import notable, system_columns
from kvisits.io.text import counted, printable
from kvisits.model import Balanced, Covering, Result, Staggered, Status
from kvisits.model.gaps import span_text
from kvisits.model.shares import Claims, share_errors
from kvisits.timed.loads import bus_load
from kvisits.timed.service import Service, longest_gaps_of, shortest_gaps_of
from kvisits.timed.tasks import Tasks
from kvisits.values import number_text

Shown: TypeAlias = tuple[Iterable[str], dict[str, Any]]


def _plan(result: Result, tasks: Tasks) -> Shown:
    instance = result.instance
    chosen = tasks.slot is None and instance.timing is not None and instance.timing.slot_bound is None
    if result.status != Status.FEASIBLE or instance.visits is not None:
        return result_lines(result, chosen), {}
    service = Service.of(result)
    figures = {
        "density": float((instance.durations / instance.periods).sum()),
        "busy": service.busy,
        "least_gaps": shortest_gaps_of(result),
        "greatest_gaps": longest_gaps_of(result),
        "rates": service.rates,
    }
    return _plan_lines(result, figures, chosen, CLOCK * tasks.on_can), figures


def _plan_lines(result: Result, figures: dict[str, Any], chosen: bool, clock: str) -> Iterator[str]:
    instance, offsets = result.instance, result.offsets
    shortest, longest, rates = figures["least_gaps"], figures["greatest_gaps"], figures["rates"]
    shown = facts(result, chosen)
    busy = f"{figures['busy']:.2%} of the slots are busy"
    shown["density"] = f"{density_text(figures['density'])}, and {busy}"
    columns, errors = asked_columns(result), rates - 1
    if instance.shares is not None:
        errors = share_errors(instance, result.shares, result.resources)
        floors = float(Claims.of(instance).floors.sum().round(12))
        shown["density"] = f"{density_text(floors)} at the floors, and " * bool(floors) + busy
        shown["shares"] = shares_text(result, errors)
        columns = {key: own for key, own in columns.items() if key in ("task", "duration", "slots held")}
        columns |= elastic_columns(result, errors)
    shown["clock"] = clock or shown.get("clock")
    shown["gaps" if instance.shares is None else "search"] = printable(result.reason)
    shown["schedule"] = shown.pop("schedule")
    yield verdict(result)
    yield from fact_lines(shown)
    if offsets is not None:
        columns["offset"] = lambda task: span_text(instance, offsets[task])
    if not steady(result) or abs(rates - 1).max() > 1e-9:
        columns["shortest gap"] = lambda task: span_text(instance, int(shortest[task]), task)
        columns["longest gap"] = lambda task: span_text(instance, int(longest[task]), task)
        if instance.shares is None:
            columns["extra visits"] = lambda task: _percent(rates[task] - 1)
    tasks = np.sort(np.argsort(-abs(errors).round(9), kind="stable")[: most_rows(instance)]).tolist()
    which = "with most extra visits" if instance.shares is None else "furthest from their fair shares"
    yield from task_lines(instance, system_columns(result, columns), notable(result, tasks), which)


def _percent(excess: float) -> str:
    if abs(excess) < 0.00005:
        return "none" if abs(excess) < 1e-9 else "~0%"
    return f"{excess:+,.1%}" if abs(excess) >= 0.0005 else f"{excess:+.2%}"


def _stagger(result: Staggered, tasks: Tasks) -> Shown:
    load = bus_load(tasks, result.resources)
    return staggered_lines(result, tasks, load), {} if load is None else {"bus_load": load}


def _cover_lines(result: Covering) -> Iterator[str]:
    instance = result.instance
    yield verdict(result)
    yield from fact_lines(facts(result, chosen_slot=False))
    if result.schedule is None:
        return
    gaps = shortest_gaps(instance, result.schedule)
    visits = np.bincount(result.schedule, minlength=len(instance))
    columns: dict[str, Callable[[int], object]] = {
        "task": name_column(instance),
        "period": lambda task: span_text(instance, int(instance.periods[task])),
        "shortest gap": lambda task: span_text(instance, int(gaps[task])) if visits[task] else "unused",
        "visits": visits.__getitem__,
    }
    tasks = np.sort(np.argsort(-visits, kind="stable")[: most_rows(instance)]).tolist()
    yield from task_lines(instance, columns, tasks, "busiest")


def _balance_lines(result: Balanced) -> Iterator[str]:
    instance, cycle, value, bound = result.instance, result.schedule, result.value, result.bound
    if cycle is None or value is None or bound is None:
        yield verdict(result)
        return
    proof = "the least possible" if value == bound else "not proved least"
    yield f"feasible: the greatest weight x gap is {number_text(value)}, {proof}"
    shown = facts(result, chosen_slot=False)
    allowed = "" if result.max_length is None else f", of at most {result.max_length:,}"
    below = f", {float(1 - bound / value):.2%} below the value"
    yield from fact_lines(
        {
            "bound": number_text(bound) + (", which the value meets" if value == bound else below),
            "proof": proof_text(result),
            "method": shown["method"],
            "length": counted(len(cycle), "slot") + allowed,
            "schedule": shown["schedule"],
        }
    )
    gaps, visits = longest_gaps(instance, cycle).tolist(), np.bincount(cycle)
    weighted = [weight * gap for weight, gap in zip(result.weights, gaps, strict=True)]
    columns: dict[str, Callable[[int], object]] = {
        "task": name_column(instance),
        "weight": lambda task: number_text(result.weights[task]),
        "visits": visits.__getitem__,
        "longest gap": gaps.__getitem__,
        "weight x gap": lambda task: number_text(weighted[task]),
    }
    tasks = sorted(range(len(instance)), key=lambda task: -weighted[task])[: most_rows(instance)]
    yield from task_lines(instance, columns, sorted(tasks), "of greatest weight x gap")


ANSWERS: dict[str, Callable[[Any, Any], Shown]] = {  # by question, given the result and its tasks
    "solve": lambda result, _: (result_lines(result), {}),
    "plan": _plan,
    "stagger": _stagger,
    "cover": lambda result, _: (_cover_lines(result), {}),
    "balance": lambda result, _: (_balance_lines(result), {}),
}
