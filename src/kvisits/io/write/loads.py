"""The load of each tick, before and after staggering."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from kvisits.check.calendars import busiest_minutes
from kvisits.check.peak import offsets_before
from kvisits.drawing import BLUE, GREY, RED, new_figure
from kvisits.io.text import counted
from kvisits.model import Staggered
from kvisits.model.calendars import HOUR
from kvisits.model.gaps import span_text
from kvisits.model.queues import clock_count, slots_a_load
from kvisits.model.units import SECONDS
from kvisits.timed.loads import load_text, load_time_unit
from kvisits.timed.staggering import offsets_text, peak_before
from kvisits.values import Ints, common_multiple

MAX_TICKS = 1_000_000
SHOWN_SHARE = 0.9  # of the tasks have a whole period in the picture, if the cycle is too long for it
MOST_BARS = 1500  # more ticks are drawn as the busiest of each stretch


def loads_figure(result: Staggered) -> Any:
    """Two charts over the same ticks, each with a scale of its own."""
    instance, timing = result.instance, result.instance.timing
    usual = int(np.quantile(instance.periods, SHOWN_SHARE, method="higher"))
    ticks = min(max(usual, MOST_BARS // 2), MAX_TICKS)
    ticks = (cycle := common_multiple(instance.periods, max(ticks, MOST_BARS))) or ticks
    ticks = HOUR if instance.calendars else ticks
    timed = result.load_unit if result.by == "load" else None
    step = math.ceil(ticks / MOST_BARS)
    edges = np.append(np.arange(0, ticks, step), ticks)
    width = float(timing.slot / SECONDS[timing.unit]) if timing else 1.0
    height = float(timed / SECONDS[load_time_unit(result)]) if timed else 1.0
    figure = new_figure(figsize=(8.5, 4.6), layout="constrained")
    charts = figure.subplots(2, sharex=True)
    proof = (
        "the least possible" + " at this tick" * bool(timing)
        if result.peak == result.bound
        else f"at least {load_text(result, result.bound or 0)}"
    )
    earlier, start = peak_before(result), offsets_text(result)
    titles = (
        f"{start.partition(',')[0].capitalize()}: a peak of {load_text(result, earlier)}",
        f"Staggered: a peak of {load_text(result, result.peak or 0)}, {proof}",
    )
    unit = (
        f"load ({load_time_unit(result)})"
        if timed
        else "load"
        if max(result.loads) > 1 and result.by == "load"
        else "tasks"
    )
    both = (
        (result.before is not None and offsets_before(instance)) or [0] * len(instance),
        result.offsets or (),
    )
    for axes, title, offsets, color in zip(charts, titles, both, (GREY, BLUE), strict=True):
        tops = np.maximum.reduceat(_tick_loads(result, offsets, ticks), edges[:-1]) * height
        axes.stairs(tops, edges * width, fill=True, color=color, linewidth=0)
        if np.count_nonzero(tops) < len(tops) / 2:  # a lone tick is thinner than a pixel
            axes.stairs(tops, edges * width, color=color, linewidth=0.6)
        axes.set_title(title, loc="left", fontweight="bold")
        axes.set(ylabel=f"{unit} a tick", xlim=(-0.005 * ticks * width, ticks * width))
        axes.locator_params(axis="y", integer=not timed)
        axes.spines[["right", "top"]].set_visible(False)
    charts[0].axhline((result.peak or 0) * height, color=BLUE, linewidth=1, label="peak when staggered")
    charts[1].axhline(
        (result.bound or 0) * height, color=RED, linewidth=1, dashes=(4, 3), label="lower bound"
    )
    charts[1].set_ylim(0, 1.1 * (result.peak or 1) * height)
    for axes in charts:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
    shown = f"the cycle of {counted(ticks, 'tick')}" if cycle else f"the first {counted(ticks, 'tick')}"
    shown += f" of {span_text(instance, 1)}" if timing else ""
    shown += f", the busiest of every {step:,}" if step > 1 else ""
    shown += ", on the busiest resource in each" * (len(result.parts) > 1)
    shown += ", with all senders in phase" * (clock_count(instance) > 1)
    shown = "each minute of the hour, at its busiest" if instance.calendars else shown
    charts[1].set_xlabel(f"{f'time ({timing.unit})' if timing else 'tick'}: {shown}")
    charts[1].ticklabel_format(axis="x", style="plain", useOffset=False)
    return figure


def _tick_loads(result: Staggered, offsets: Sequence[int], ticks: int) -> Ints:
    """The load of each tick, on the resource that is busiest in it."""
    if result.instance.calendars:
        return busiest_minutes(result.instance, offsets)
    periods, most, slots = result.instance.periods.tolist(), np.zeros(ticks, np.int64), slots_a_load(result)
    for part in result.parts:
        loads, totals = np.zeros(ticks, np.int64), Counter[tuple[int, int]]()
        for task in part.tasks:
            period, offset, load = periods[task], offsets[task], result.loads[task]
            if result.by == "overlap":
                laps, rest = divmod(math.ceil(load * slots), period)
                loads += laps + ((np.arange(ticks) - offset) % period < rest)
            else:
                totals[period, offset % period] += load
        for (period, offset), load in totals.items():
            loads[offset::period] += load
        np.maximum(most, loads, out=most)
    return most
