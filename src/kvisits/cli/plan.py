"""`kvisits plan`."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from typer import Option

from kvisits.budget import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Budget
from kvisits.cli import common
from kvisits.cli.display import (
    asked_columns,
    density_text,
    fact_lines,
    facts,
    most_rows,
    result_lines,
    task_lines,
    verdict,
)
from kvisits.cli.given import LONGEST, Given, takes_tasks
from kvisits.cli.solving import Target, deliver
from kvisits.io.files import note
from kvisits.io.text import printable
from kvisits.io.write.exports import check_output
from kvisits.model import Result, Status
from kvisits.plan import plan
from kvisits.timed.gaps import span_text
from kvisits.timed.planning import plan_tasks
from kvisits.timed.service import Service, least_gaps_of, worst_gaps_of
from kvisits.timed.slots import longest_slot
from kvisits.timed.tasks import Tasks
from kvisits.values import Ints


@takes_tasks(
    slot=Annotated[
        str | None,
        Option(
            metavar="TIME|max",
            help="The length of a slot, or max; by default a round one that divides the times.",
        ),
    ]
)
def command(
    given: Given,
    max_length: common.MaxLength = None,
    certify: common.Certify = False,
    time_limit: common.TimeLimit = DEFAULT_TIME_LIMIT,
    memory_limit: common.MemoryLimit = DEFAULT_MEMORY_LIMIT,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    as_json: common.Json = False,
    output: common.Output = None,
) -> int:
    """Lay out the table to ship: each task at its own rate.

    It has exact periods if any are found. Otherwise each task is served as seldom as it can be, and never
    late. The extension of --output picks the format: .json, .csv, .h for a C header, .svg or .png,
    or .ldf or .dbc for a copy of the bus's own file with the plan in it.

    \b
    kvisits plan tasks.csv --output table.h
    kvisits plan tasks.csv --slot 5ms --tolerance 10%
    kvisits plan frames.csv --bus cluster.ldf --output new.ldf
    kvisits plan 3 7 20 --max-length 64
    """
    if output and check_output(output, given.files) == "dbc":
        given = replace(given, slot=given.slot or "1ms")  # the unit of a start delay
    tasks, slot = given.tasks(*given.read()), given.slot
    target = Target.of(output, tasks, given.bus and given.table)
    with common.progress() as report:
        options: dict[str, Any] = {
            "memory_limit": memory_limit,
            "seed": seed,
            "workers": workers,
            "certify": certify,
            "max_length": max_length,
            "progress": report,
        }
        result = (_at_longest_slot if slot == LONGEST else plan_tasks)(
            tasks, time_limit=time_limit, **options
        )
    chosen = tasks.slot is None and slot is None
    if result.status != Status.FEASIBLE or result.instance.visits is not None:
        if result.status == Status.FEASIBLE and result.instance.min_gaps is None:
            note(
                "counted visits follow each other at once; --exact, --tolerance or least gaps space them out"
            )
        return deliver(result, result_lines(result, chosen), as_json, target)
    figures = _figures(result)
    return deliver(result, _lines(result, figures, chosen), as_json, target, **figures._asdict())


def _at_longest_slot(tasks: Tasks, time_limit: float, **options: Any) -> Result:
    """The plan at the longest slot that works or, if time runs out, the cycle that showed it to work."""
    budget = Budget.start(time_limit)
    found = longest_slot(tasks, time_limit=time_limit / 2, **options)
    if found.status == Status.FEASIBLE:
        planned = plan(found.instance, time_limit=max(budget.remaining(), 0.01), **options)
        found = planned if planned.status == Status.FEASIBLE else found
    return replace(found, seconds=time.monotonic() - budget.started)


class _Figures(NamedTuple):
    """What a plan shows, under the keys that it adds to a result file."""

    density: float
    busy: float
    least_gaps: Ints
    greatest_gaps: Ints
    rates: NDArray[np.float64]


def _figures(result: Result) -> _Figures:
    density, service = float((result.instance.durations / result.instance.periods).sum()), Service.of(result)
    return _Figures(density, service.busy, least_gaps_of(result), worst_gaps_of(result), service.rates)


def _lines(result: Result, figures: _Figures, chosen: bool) -> Iterator[str]:
    instance, offsets = result.instance, result.offsets
    density, busy, least, greatest, rates = figures
    shown = facts(result, chosen)
    shown["density"] = f"{density_text(density)}, and {busy:.2%} of the slots are busy"
    shown["gaps"] = printable(result.reason)
    shown["schedule"] = shown.pop("schedule")
    yield verdict(result)
    yield from fact_lines(shown)
    columns: dict[str, Callable[[int], object]] = asked_columns(result)
    if offsets is not None:
        columns["offset"] = lambda task: span_text(instance, offsets[task])
    columns["least gap"] = lambda task: span_text(instance, int(least[task]), task)
    columns["greatest gap"] = lambda task: span_text(instance, int(greatest[task]), task)
    columns["extra visits"] = lambda task: _percent(rates[task] - 1)
    tasks = np.sort(np.argsort(-abs(rates - 1).round(9), kind="stable")[: most_rows(instance)]).tolist()
    yield from task_lines(instance, columns, tasks, "with most extra visits")


def _percent(excess: float) -> str:
    if abs(excess) < 0.00005:
        return "none" if abs(excess) < 1e-9 else "~0%"
    return f"{excess:+,.1%}" if abs(excess) >= 0.0005 else f"{excess:+.2%}"
