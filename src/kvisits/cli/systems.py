"""What the text of an answer adds for a system: its resources, its chains, and the tasks that moved."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kvisits.check.peak import peaks
from kvisits.io.text import NAME_WIDTH, counted, printable, some
from kvisits.model import Result, Staggered, Status
from kvisits.model.chains import latencies
from kvisits.model.columns import EMPTY
from kvisits.model.gaps import span_text
from kvisits.model.queues import shares
from kvisits.model.shares import is_elastic
from kvisits.timed.loads import load_text
from kvisits.timed.service import busy_shares

MOST_RESOURCES = 12
MOST_MOVED = 30
INDENT = f"\n{'':10}"  # under the text of a fact


def system_facts(result: Result) -> dict[str, str | None]:
    """The lines under the verdict."""
    if not result.instance.system or result.status != Status.FEASIBLE:
        return {}
    return {
        "resource": _resources(result),
        "fewest": _fewest(result),
        "clock": _clock(result),
        "chains": _chains(result),
        "kept": _kept(result),
    }


def _resources(result: Result) -> str | None:
    if result.resources is None:
        return None
    if isinstance(result, Staggered) and result.waits:
        each = shares(result)
        loads = {
            name: f"{float(sum(each[task] for task in tasks)):.2%} busy" for name, tasks, *_ in result.parts
        }
    elif isinstance(result, Staggered):
        loads = {
            name: f"a peak of {load_text(result, own)}"
            for name, own in peaks(result, result.offsets or ()).items()
        }
    else:
        loads = {name: f"{share:.2%} busy" for name, share in busy_shares(result).items()}
    lines = [
        f"{printable(name, NAME_WIDTH)} has {counted(result.resources.count(name), 'task')}"
        + (f", {loads[name]}" if name in loads else "")
        for name in result.instance.resource_names[:MOST_RESOURCES]
    ]
    more = len(result.instance.resource_names) - len(lines)
    return INDENT.join(lines + [f"... and {more:,} more"] * bool(more))


def _fewest(result: Result) -> str | None:
    if (bound := result.resource_bound) is None:
        return None
    used = len(set(result.resources or ()))
    proof = "the fewest possible" if used == bound else f"not proved fewest; at least {bound:,} are needed"
    return f"{counted(used, 'resource')}, {proof}"


def _clock(result: Result) -> str | None:
    homes, after = result.resources, result.instance.after or ()
    if homes and any(homes[own] != homes[task] for task, before in enumerate(after) for own in before):
        return "one for all resources, and passing a chain between them takes no time"
    return None


def _latencies(result: Result) -> list[int | None]:
    return latencies(result.instance.after or (), result.instance.durations.tolist(), result.offsets or ())


def _chains(result: Result) -> str | None:
    instance = result.instance
    if not instance.after:
        return None
    found = _latencies(result)
    task = max(range(len(instance)), key=lambda own: found[own] or 0)
    name = printable(instance.label(task), NAME_WIDTH)
    longest = f"{span_text(instance, found[task] or 0)}, to the end of {name}"
    text = f"all in order; the greatest latency is {longest}"
    periods = instance.periods
    for task in (
        task for task, before in enumerate(instance.after) if any(periods[list(before)] != periods[task])
    ):
        name = printable(instance.label(task), NAME_WIDTH)
        return (
            f"{text}{INDENT}{name} follows a task of another period: order and latency hold for first visits"
        )
    return text


def _kept(result: Result) -> str | None:
    instance, moved = result.instance, result.moved
    in_use = instance.times("kept_offsets") != EMPTY
    if not (held := int(in_use.sum())):
        return None
    text = f"all {held:,} offsets in use" if held > 1 else "the offset in use"
    if moved:
        names = some(list(map(instance.label, moved)), MOST_MOVED)
        text = f"{held - len(moved):,} of {counted(held, 'offset')} in use; moved: {names}"
    faster = np.flatnonzero(in_use & ~is_elastic(instance) & (instance.periods != result.kept()[0]))
    names = some(list(map(instance.label, faster.tolist())), MOST_MOVED)
    return text + f"{INDENT}at another period than the one asked for: {names}" * bool(names)


def system_columns(result: Result, columns: dict[str, Callable[[int], object]]) -> dict[str, Any]:
    """The columns of a table of tasks, with each task's resource, its latency, and where it was."""
    instance, resources = result.instance, result.resources
    if not instance.system or result.status != Status.FEASIBLE:
        return columns
    found: dict[str, Any] = {"task": columns["task"]}
    if resources:
        found["resource"] = lambda task: printable(resources[task], NAME_WIDTH)
    found |= columns

    def shown(slots: list[Any]) -> Callable[[int], str]:
        return lambda task: "-" if slots[task] is None else span_text(instance, slots[task])

    periods, offsets = result.kept()
    if result.periods:
        found["kept period"] = shown(
            [None if own is None else periods[task] for task, own in enumerate(offsets)]
        )
    found["offset"] = shown(offsets)
    if instance.after:
        found["latency"] = shown(_latencies(result))
    if "kept_offsets" in instance.columns and (moved := set(result.moved)):
        kept, homes = instance.times("kept_offsets").tolist(), instance.columns.get("kept_resources")
        found["moved from"] = lambda task: (
            span_text(instance, kept[task])
            + (f" on {printable(homes[task], NAME_WIDTH)}" if homes and homes[task] else "")
            if task in moved
            else "-"
        )
    return found


def notable(result: Result, tasks: list[int]) -> list[int]:
    """As many tasks to list, with those first that moved or have the greatest latencies."""
    if not result.instance.system or result.status != Status.FEASIBLE:
        return tasks
    found = _latencies(result)
    chained = sorted((task for task, own in enumerate(found) if own), key=lambda task: -(found[task] or 0))
    moved = result.moved if "kept_offsets" in result.instance.columns else []
    return sorted(list(dict.fromkeys([*moved, *chained, *tasks]))[: len(tasks)])
